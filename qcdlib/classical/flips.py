"""Gibbs sampling of one visible bit at a time, on the closed form of p(v).

The hidden qubits are summed out, so they cannot pin the bits. :doc:`/book/24-any-size` explains it.
Here chains are the *columns* of an (n, chains) array of spins, and advance side by side.
"""

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike

from ..core import Array, Sampler, SqRBM, Walk, kernel, require_sqrbm

# log(2 cosh r) = r + log(1 + exp(-2 r)). A polynomial for the second term vectorises, and a call
# of exp does not. It is within 1e-5 at every r, and constant beyond _FAR.
_FAR = 6.5
_TAIL = Chebyshev.interpolate(lambda x: np.log1p(np.exp(-_FAR * (x + 1))), 14)
_POWERS = _TAIL.convert(kind=Polynomial).coef[::-1].astype(np.float32)
_SCALE, _ONE, _TWO = np.array([2 / _FAR, 1, 2], np.float32)


class FlipSampler(Sampler):
    """A classical single-site Gibbs sampler of p(v), at any size.

    A step is a sweep, which draws each bit in turn given all the others. It costs more than a step
    of `MetropolisSampler`, and moves further where there are many hidden units. Sweeps stand in
    for Gibbs steps, and have no basis, so it cannot `sample_visible`. Nothing guarantees that they
    mix fast. For speed, a polynomial replaces each unit's log cosh, with an error below 1e-5.
    See :doc:`/book/24-any-size`.
    """

    _gibbs = False

    def _walk(
        self, model: SqRBM, v: Array, h: Array | None, bases: Array, rng: np.random.Generator
    ) -> Walk:
        require_sqrbm(model)
        sweeper = Sweeper(model)
        spins, visits = sweeper.spins(v), np.empty((len(bases), *v.shape), np.uint8)
        for t in range(len(bases)):
            sweeper.sweep(spins, rng)
            visits[t] = to_bits(spins)
        return Walk(visits)


class Sweeper:
    """A model's parameters, laid out for sweeps."""

    def __init__(self, model: SqRBM) -> None:
        theta = model.theta if model.beta == 1 else model.beta * model.theta
        # Single precision has twice the speed, unless the parameters are too large for it.
        self.dtype = np.float32 if np.abs(theta).max() < 100 else np.float64
        self._theta = theta.astype(self.dtype, copy=False)
        self._columns = np.ascontiguousarray(self._theta.T[1:])
        self._pool = (0,) * len(model.paulis)  # the length of a tuple is known to the compiler

    def spins(self, bits: Array) -> Array:
        """(chains, n) bits as (n, chains) spins."""
        return (1 - 2 * bits.astype(np.int8)).T.astype(self.dtype, order="C")

    def independent(self, biases: Array, rng: np.random.Generator) -> Array:
        """Independent spins with the distribution exp(-biases * s), in the shape of `biases`."""
        gaps = 2 * rng.random(biases.shape, self.dtype) - 1 - np.tanh(biases)
        return np.copysign(1, gaps, dtype=self.dtype)

    def fields(self, spins: Array) -> Array:
        """(a.s, Phi) for each chain, as `closed_forms` has them."""
        return self._theta[:, 1:] @ spins + self._theta[:, :1]

    def log_weights(self, spins: Array) -> Array:
        """The model's log weight of each chain."""
        unchanged, logs = np.zeros((2, spins.shape[1]), self.dtype)
        _log_weights(self.fields(spins), self._columns[0], unchanged, self._pool, logs)
        return logs

    def sweep(
        self, spins: Array, rng: np.random.Generator, t: ArrayLike = 1, biases: Array | None = None
    ) -> Array:
        """Sweep `spins` in place, and return the model's log weights of where they end.

        The stationary distribution is p(v)^t q(v)^(1 - t), where q has independent spins with these
        (n, chains) `biases`, and is uniform by default. `t` is one number, or one for each chain.
        """
        ts = np.full(spins.shape[1], t, self.dtype)
        odds = rng.random(spins.shape, self.dtype)
        odds /= 1 - odds
        with np.errstate(divide="ignore"):
            thresholds = np.log(odds, out=odds)  # a flip that gains more is accepted
        if biases is not None:
            thresholds -= (2 - 2 * ts) * spins * biases
        return _sweep(self._columns, self.fields(spins), spins, ts, thresholds, self._pool)


def to_bits(spins: Array) -> Array:
    """(n, chains) spins as (chains, n) bits."""
    return np.ascontiguousarray(spins.T < 0).view(np.uint8)


@numba.njit(inline="always")
def _log_two_cosh(square: float) -> float:
    r = np.sqrt(square)
    x, even, odd = min(r * _SCALE - _ONE, _ONE), _POWERS[0], _POWERS[1]
    for k in range(2, len(_POWERS) - 1, 2):  # two sums in x^2 wait less than one sum in x
        even, odd = even * (x * x) + _POWERS[k], odd * (x * x) + _POWERS[k + 1]
    return (r + _POWERS[-1]) + x * (even * x + odd)


@kernel
def _log_weights(fields: Array, column: Array, change: Array, pool: tuple, logs: Array) -> None:
    """Write the log weights that the chains would have if one spin changed by so much."""
    size, m = len(pool), (len(fields) - 1) // len(pool)
    for c in range(len(logs)):
        logs[c] = -fields[0, c] - change[c] * column[0]
    for j in range(1, m + 1):  # a branch on the size of the pool would keep it from vectorising
        x, y, z = np.uint64(j), np.uint64(j + m * (size > 1)), np.uint64(j + m * (size - 1))
        wx, wy, wz = column[x], column[y], column[z]
        for c in range(len(logs)):
            logs[c] += _log_two_cosh(
                (fields[x, c] + change[c] * wx) ** 2
                + (fields[y, c] + change[c] * wy) ** 2 * np.float32(size > 1)
                + (fields[z, c] + change[c] * wz) ** 2 * np.float32(size > 2)
            )


@kernel
def _sweep(
    columns: Array, fields: Array, spins: Array, ts: Array, thresholds: Array, pool: tuple
) -> Array:
    """Offer each spin a flip, and keep the fields and the log weights up to date."""
    now, flipped, change = np.zeros_like(ts), np.zeros_like(ts), np.zeros_like(ts)
    _log_weights(fields, columns[0], change, pool, now)
    for i in range(len(spins)):
        for c in range(len(now)):
            change[c] = -_TWO * spins[i, c]
        _log_weights(fields, columns[i], change, pool, flipped)
        flips = 0
        for c in range(len(now)):
            taken = ts[c] * (flipped[c] - now[c]) > thresholds[i, c]
            now[c] = flipped[c] if taken else now[c]
            change[c] = change[c] if taken else np.float32(0)
            spins[i, c] += change[c]
            flips += taken
        if flips:
            for term in range(len(fields)):
                weight = columns[i, term]
                for c in range(len(now)):
                    fields[term, c] += change[c] * weight
    return now
