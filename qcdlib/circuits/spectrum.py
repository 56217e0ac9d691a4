"""Estimating the spectrum of H by annealing, without a table: its two ends, and its energy levels.

A *level* is an eigenstate: a visible state, together with a choice of the higher or the lower
eigenstate for each hidden qubit. Its energy is a.s + sum_j (+-r_j). All energies here include the
factor beta. A row of ``spins`` is (1, s), and ``bloch`` holds the Bloch vectors of the hidden
qubits' input, with shape (3, m).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from .._support.mbar import log_mixture
from ..core import SqRBM, kernel
from ..core.bits import Array, systematic_resample

_WALKERS = 256
_FROZEN = 1e6  # an inverse temperature at which only the lowest level of a block counts
_SHARPNESS = 5.0  # `_best_split` smooths a maximum over states, to within about 1 / this
_RIDGE = 0.01  # its penalty on a bias that stays in H, which widens the spectrum and so costs gates


class Levels(NamedTuple):
    """A weighted sample of levels, which represents the whole spectrum.

    Attributes:
        spins: The rows (1, s), of shape (levels, 1 + n).
        signs: +1 for the higher eigenstate and -1 for the lower, of shape (levels, m).
        energy: The energies, of shape (levels,).
        log_mass: The log probability in the input state that each represents, of shape (levels,).
    """

    spins: Array
    signs: Array
    energy: Array
    log_mass: Array


@dataclass(frozen=True, eq=False)
class Landscape:
    """beta H, split into a field that the input's product state carries, and the remainder.

    Attributes:
        field: The input's distribution is proportional to exp(-field.(1, s)). Shape (1 + n,).
        bias: The remaining visible biases, of shape (1 + n,). Both arrays start with a zero.
        terms: The hidden biases and the weights along X, Y and Z, of shape (1 + n, 3, m).
    """

    field: Array
    bias: Array
    terms: Array

    @classmethod
    def of(cls, model: SqRBM) -> "Landscape":
        """The split in which the input state carries the visible biases."""
        terms = np.zeros((1 + model.n, 3, model.m))
        for p, name in enumerate(model.paulis):
            terms[:, "XYZ".index(name)] = model.beta * np.vstack([model.b[p], model.w[p]])
        return cls(np.append(0, model.beta * model.a), np.zeros(1 + model.n), terms)

    def __neg__(self) -> "Landscape":
        return replace(self, bias=-self.bias, terms=-self.terms)

    def fields(self, spins: Array) -> Array:
        """Phi_j for each row, (rows, 3, m)."""
        return (spins @ self.terms.reshape(len(self.terms), -1)).reshape(len(spins), 3, -1)

    def floor(self, spins: Array) -> Array:
        """The lowest energy in the block of each row."""
        return spins @ self.bias - lengths(self.fields(spins)).sum(axis=1)

    def descend(self, spins: Array) -> Array:
        """The distinct local minima of `floor` that single flips reach from these rows."""
        spins = distinct(spins)
        mixed, gain = np.zeros(self.terms.shape[1:]), np.full(spins.shape, 1e-3)  # ties never flip
        bias = _FROZEN * self.bias
        for _ in range(100):
            if not _sweep(spins, self.fields(spins), self.terms, bias, mixed, _FROZEN, gain):
                break
        return distinct(spins)

    def inputs(self, rng: np.random.Generator) -> Array:
        """Samples from the input state's distribution."""
        spins = np.where(rng.logistic(size=(_WALKERS, len(self.field))) > 2 * self.field, 1.0, -1.0)
        spins[:, 0] = 1
        return spins

    def starts(self, rng: np.random.Generator) -> Array:
        """The lowest-energy spins for hidden qubits that point in random directions.

        These tend to lie in deep minima, even in narrow ones that random spins would not find.
        """
        pointing = rng.normal(size=(_WALKERS, *self.terms.shape[1:]))
        pointing *= self.terms.any(axis=0)
        pointing /= lengths(pointing)[:, None] + 1e-300
        couplings = np.tensordot(pointing, self.terms, ([1, 2], [1, 2]))
        spins = np.where(couplings > self.bias, 1.0, -1.0)
        spins[:, 0] = 1
        return spins

    def log_input(self, spins: Array) -> Array:
        """The log probability of each row in the input state."""
        return -np.logaddexp(0, 2 * spins[:, 1:] * self.field[1:]).sum(axis=1)


def lengths(fields: Array) -> Array:
    """r_j, from (rows, 3, m) to (rows, m)."""
    return np.sqrt(np.einsum("kpj,kpj->kj", fields, fields))


def cosines(fields: Array, bloch: Array) -> Array:
    """The input's expectation value of sigma_j along Phi_j, from (rows, 3, m) to (rows, m)."""
    along = np.einsum("kpj,pj->kj", fields, bloch)
    return np.clip(along / np.maximum(lengths(fields), 1e-300), -1, 1)


def distinct(spins: Array) -> Array:
    """A copy of the rows, each once."""
    spins = np.ascontiguousarray(spins)
    packed = np.packbits(spins < 0, axis=1)
    return spins[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]


def log_sum(logs: Array) -> float:
    """log(sum(exp(logs))). SciPy's takes ten times as long on arrays this small."""
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))


@kernel
def _log_weight(phi: Array, bloch: Array, beta: float) -> float:
    """The log expectation value in the input of exp(-beta sum_j Phi_j.sigma_j), plus a constant."""
    total, product = 0.0, 1.0
    for j in range(phi.shape[1]):
        r = np.sqrt(phi[0, j] ** 2 + phi[1, j] ** 2 + phi[2, j] ** 2)
        along = phi[0, j] * bloch[0, j] + phi[1, j] * bloch[1, j] + phi[2, j] * bloch[2, j]
        cosine = min(1.0, max(-1.0, along / r)) if r > 0 else 0.0
        total += beta * r
        product *= (1 - cosine) + (1 + cosine) * np.exp(-2 * beta * r)
    return total + np.log(product)


@kernel
def _sweep(
    spins: Array,
    fields: Array,
    terms: Array,
    bias: Array,
    bloch: Array,
    beta: float,
    thresholds: Array,
) -> bool:
    """Flip each spin whose gain in log weight exceeds its threshold. Return whether any flipped."""
    flipped, moved = False, np.empty_like(fields[0])
    for row, phi in enumerate(fields):
        before = _log_weight(phi, bloch, beta)
        for i in range(1, len(terms)):
            for p, j in np.ndindex(phi.shape):
                moved[p, j] = phi[p, j] - 2 * spins[row, i] * terms[i, p, j]
            after = _log_weight(moved, bloch, beta)
            if after - before + 2 * spins[row, i] * bias[i] > thresholds[row, i]:
                spins[row, i] *= -1
                phi, moved, before, flipped = moved, phi, after, True
    return flipped


def _anneal(
    landscape: Landscape, bloch: Array, rng: np.random.Generator
) -> list[tuple[float, float, Array, Array, Array]]:
    """Population annealing from the input state to beta = 1.

    Returns beta, log Z, and the walkers' spins, signs and energies, at each temperature.
    """
    spins, beta, log_z, stages = landscape.inputs(rng), 0.0, 0.0, []
    while True:
        fields = landscape.fields(spins)
        r, cosine = lengths(fields), cosines(fields, bloch)
        with np.errstate(divide="ignore"):
            higher = expit(2 * np.arctanh(cosine) - 2 * beta * r)
        signs = np.where(rng.random(r.shape) < higher, 1.0, -1.0)
        energy = spins @ landscape.bias + np.einsum("kj,kj->k", signs, r)
        stages.append((beta, log_z, spins, signs, energy))
        if beta == 1:
            return stages
        # A small enough change keeps the walkers' weights similar, so that resampling loses few.
        colder = min(1.0, beta + 0.5 / max(energy.std(), 2.0))
        logs, beta = (beta - colder) * energy, colder
        total = log_sum(logs)
        log_z += total - np.log(_WALKERS)
        spins = spins[systematic_resample(np.exp(logs - total), _WALKERS, rng)]
        bias, thresholds = landscape.field + beta * landscape.bias, rng.logistic(size=spins.shape)
        _sweep(spins, landscape.fields(spins), landscape.terms, bias, bloch, beta, thresholds)


def sample_levels(landscape: Landscape, bloch: Array, rng: np.random.Generator) -> Levels:
    """Levels from all over the spectrum, for hidden qubits whose input has these Bloch vectors.

    Annealing runs towards both ends. The multistate Bennett acceptance ratio (MBAR) then combines
    all temperatures. A fixed number of its self-consistent iterations is accurate enough here.
    The rows come in the order of beta, from -1 to 1.
    """
    upwards = [(-b, z, s, -t, -e) for b, z, s, t, e in _anneal(-landscape, bloch, rng)]
    betas, log_zs, *columns = zip(*upwards[::-1], *_anneal(landscape, bloch, rng), strict=True)
    spins, signs, energy = map(np.concatenate, columns)
    sizes, counts = np.full(len(betas), _WALKERS), np.ones(len(energy))
    log_mass = -log_mixture(-np.outer(betas, energy), sizes, counts, np.array(log_zs), 20)
    return Levels(spins, signs, energy, log_mass - log_sum(log_mass))


def ends(landscape: Landscape, levels: Levels, lows: Array, highs: Array) -> tuple[Array, Array]:
    """Local minima and maxima, from the coldest walkers at both ends and from earlier results."""
    return (
        landscape.descend(np.vstack([lows, levels.spins[-_WALKERS:]])),
        (-landscape).descend(np.vstack([highs, levels.spins[:_WALKERS]])),
    )


def survey(start: Landscape, hints: Array) -> tuple[Landscape, Array, Array]:
    """The split with the highest success probability, and its lowest and highest known states.

    The success probability is Z divided by the largest ratio of a state's weight to its
    probability in the input. That largest ratio is convex in the field. As in a cutting-plane
    method, it is minimised over the states known so far, and a search then adds the states that
    are worst for the new field.
    """
    rng, mixed = np.random.default_rng(0), np.zeros(start.terms.shape[1:])
    levels, landscape = sample_levels(start, mixed, rng), start
    lows, highs = ends(start, levels, np.vstack([hints, start.starts(rng)]), hints)
    known = distinct(np.vstack([levels.spins[-2 * _WALKERS :], hints, lows]))
    tried = [start]
    for _ in range(30):
        landscape = _best_split(start, landscape.field, known)
        floor = landscape.floor(known)
        worst = _lowest(known, floor)
        lows = landscape.descend(np.vstack([worst, landscape.starts(rng)]))
        known = distinct(np.vstack([known, lows]))
        tried.append(landscape)
        if landscape.floor(lows).min() > floor.min() - 0.05:
            break
    best = min(tried, key=lambda x: np.logaddexp(x.field, -x.field).sum() - x.floor(known).min())
    lows = best.descend(np.vstack([_lowest(known, best.floor(known)), hints]))
    lows = _lowest(lows, best.floor(lows))
    return best, lows, (-best).descend(np.vstack([highs, hints, (-best).starts(rng)]))


def _best_split(start: Landscape, guess: Array, known: Array) -> Landscape:
    """Minimise the log of that largest ratio over the `known` states, from the field `guess`."""
    floor = start.floor(known)

    def cost(bias: Array) -> tuple[float, Array]:
        field, logs = start.field - bias, -_SHARPNESS * (floor + known @ bias)
        total = log_sum(logs)
        value = total / _SHARPNESS + np.logaddexp(field, -field).sum() + _RIDGE * bias @ bias
        gradient = 2 * _RIDGE * bias - np.exp(logs - total) @ known - np.tanh(field)
        gradient[0] = 0
        return value, gradient

    bias = minimize(cost, start.field - guess, jac=True, method="L-BFGS-B", tol=1e-4).x
    return Landscape(start.field - bias, bias, start.terms)


def _lowest(rows: Array, floors: Array) -> Array:
    """The rows with the lowest floors. NumPy's default sort breaks ties by the processor."""
    return rows[np.argsort(floors, kind="stable")[:_WALKERS]]
