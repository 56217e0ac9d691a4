"""Choosing the period and the polynomial of a quantum signal processing circuit.

The gates apply the polynomial exactly, but to an effective Hamiltonian, which differs from H by the
Trotter error. So the energy levels of that Hamiltonian determine the whole error of the circuit.
See :doc:`/book/20-signal`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core import Array, SqRBM
from ..errors import TooLargeError
from . import polynomial, spectrum
from .gates import MOST_GATES
from .spectrum import Landscape, Levels

_AIM = 0.9  # of the tolerance, because an error estimated from sampled levels may be a little low
# These fractions of the tolerance may add up to more than 1, because the two errors partly cancel.
_TROTTER_FRACTION, _POLYNOMIAL_FRACTION = 0.65, 0.6
_MOST_TERMS = 1 << 13  # annealing a larger model takes minutes
# Rounding leaves amplitudes of 1e-13 on levels that should be rejected. Their probability, 1e-26,
# has to be less than the tolerance times the success probability.
_ROUNDING = 1e-26


class Spectrum(NamedTuple):
    """The energy levels of a Hamiltonian, and their weights in the input state of a circuit."""

    energy: Array
    log_mass: Array  # the log probability of each level in the input state
    lowest: float
    highest: float
    error: Callable[[Array], float]  # the total variation, given the kept shots' distribution


class Plan(NamedTuple):
    """The parameters of one circuit, and its predicted performance. See `SignalCircuit`."""

    period: float
    coefficients: Array
    lowest: float
    highest: float
    acceptance: float
    error: float


def choose(
    true: Spectrum, trotterised: Callable[[float], Spectrum], tolerance: float, terms: int
) -> Plan:
    """Lengthen the period until the Trotter error is small, and then fit the polynomial.

    `trotterised(period)` gives the spectrum of the effective Hamiltonian, and one Trotter step
    has `terms` terms.
    """
    log_acceptance = spectrum.log_sum(true.log_mass + true.lowest - true.energy)
    if log_acceptance + np.log(tolerance) < np.log(_ROUNDING):
        raise TooLargeError(
            f"The circuit would accept about 1e{log_acceptance / np.log(10):.0f} of its shots, "
            f"so tolerance={tolerance:g} is beyond double precision. Raise the tolerance, "
            "or use a model with fewer units or smaller weights."
        )
    width, allowed = true.highest - true.lowest, tolerance
    period = 1.05 * width + 4  # the margin leaves room for the polynomial's rising edge
    error = true.error(_normalised(true.log_mass))
    if error <= _AIM * tolerance and width < 1:  # the input is good enough as it is
        return Plan(period, np.ones(1), true.lowest, true.highest, 1.0, error)
    for _ in range(12):
        _require_steps(polynomial.FEWEST_STEPS * period, terms, tolerance)
        seen = trotterised(period)
        trotter_error = seen.error(_normalised(seen.log_mass - seen.energy))
        excess = trotter_error / (_TROTTER_FRACTION * allowed)
        if excess > 1:  # the Trotter error falls as 1 / period^2
            period *= 1.02 * excess**0.5
            continue
        x, mass, top = seen.energy - seen.lowest, np.exp(seen.log_mass), true.highest - seen.lowest
        coefficients = polynomial.design(x, mass, top, period, _POLYNOMIAL_FRACTION * allowed)
        if coefficients is None:
            break
        _require_steps(len(coefficients) - 1, terms, tolerance)
        # The polynomial was fitted to E - E_0, but the gates rotate by E itself.
        coefficients *= np.exp(-2j * np.pi * seen.lowest / period * np.arange(len(coefficients)))
        kept = mass * polynomial.response(coefficients, period, seen.energy)
        error = seen.error(kept / kept.sum())
        if error <= _AIM * tolerance:
            acceptance = min(float(kept.sum()), 0.99)
            return Plan(period, coefficients, true.lowest, true.highest, acceptance, error)
        allowed *= 0.95 * _AIM * tolerance / error
    raise _out_of_reach(tolerance)


class Planner:
    """Plans the circuits of one sqRBM, from the levels that annealing samples.

    Attributes:
        landscape: The split of H into the input field and the remainder.
        order: The order of each hidden unit's terms, of shape (1 + n, m). Putting the largest
            first reduces the Trotter error.
        lengths: The norms of the terms in that order, of shape (1 + n, m).
        axes: Their directions, of shape (1 + n, m, 3).
    """

    def __init__(self, model: SqRBM, tolerance: float, hints: Array) -> None:
        if model.n * model.m > _MOST_TERMS:
            raise TooLargeError(
                f"sqRBM({model.n},{model.m}) is too large to plan a circuit for: n times m may be "
                f"at most {_MOST_TERMS:,}. Use fewer units, or MetropolisSampler."
            )
        self.tolerance, start = tolerance, Landscape.of(model)
        lengths = spectrum.lengths(start.terms)
        self.order = np.argsort(-lengths, axis=0, kind="stable")
        self.lengths = np.take_along_axis(lengths, self.order, axis=0)
        terms = np.take_along_axis(start.terms.transpose(0, 2, 1), self.order[..., None], axis=0)
        self.axes = terms / np.maximum(self.lengths, 1e-300)[..., None]
        # Refuse a hopeless model before the slow annealing. Each hidden unit widens the spectrum
        # by about twice its root mean square field.
        width = 2 * np.linalg.norm(lengths, axis=0).sum()
        _require_steps(polynomial.FEWEST_STEPS * width, lengths.size, tolerance)
        self.landscape, self._lows, self._highs = spectrum.survey(start, hints)

    def plan(self, bloch: Array) -> Plan:
        """The plan for hidden qubits whose input has these Bloch vectors, of shape (3, m)."""
        landscape = self.landscape
        levels = spectrum.sample_levels(landscape, bloch, np.random.default_rng(0))
        lows, highs = spectrum.ends(landscape, levels, self._lows, self._highs)
        lowest = float(min(landscape.floor(lows).min(), levels.energy.min()))
        highest = float(max(-(-landscape).floor(highs).min(), levels.energy.max()))
        levels = self._with_minima(levels, lows, bloch)
        thermal = _normalised(levels.log_mass - levels.energy)
        before = spectrum.cosines(landscape.fields(levels.spins), bloch)

        def error(kept: Array) -> float:
            return float(abs(kept - thermal).sum() / 2)

        def trotterised(period: float) -> Spectrum:
            fields = self._fields(levels.spins, period)
            r = spectrum.lengths(fields)
            energy = levels.spins @ landscape.bias + np.einsum("kj,kj->k", levels.signs, r)
            # The fields also change direction a little, and so does their overlap with the input.
            damped = np.exp(-2 * r) + 1e-300
            new, old = (1 - c + (1 + c) * damped for c in (spectrum.cosines(fields, bloch), before))
            log_mass = levels.log_mass + np.log(new / old).sum(axis=1)
            floor = lows @ landscape.bias - spectrum.lengths(self._fields(lows, period)).sum(axis=1)
            return Spectrum(energy, log_mass, min(floor.min(), energy.min()), energy.max(), error)

        true = Spectrum(levels.energy, levels.log_mass, lowest, highest, error)
        return choose(true, trotterised, self.tolerance, self.lengths.size)

    def _fields(self, spins: Array, period: float) -> Array:
        """The fields of the effective Hamiltonian of two Trotter steps, of shape (rows, 3, m).

        On one hidden qubit, the steps are a symmetric product of rotations, real + i vector.sigma.
        It is built from the middle factor outwards, and its logarithm gives the field.
        """
        time = 2 * np.pi / period
        real, vector = np.ones(1), np.zeros((3, self.order.shape[1], len(spins)))
        for k in reversed(range(len(self.order))):
            axis, angle = self.axes[k].T[..., None], time * self.lengths[k, :, None]
            cosine, sine = np.cos(angle), np.sin(angle) * spins.T[self.order[k]]
            along = (vector * axis).sum(axis=0)
            vector += (along * (cosine - 1) + real * sine) * axis
            real = real * cosine - along * sine
        length = np.linalg.norm(vector, axis=0) + 1e-300
        return (vector / length * np.arctan2(length, real) / time).transpose(2, 0, 1)

    def _with_minima(self, levels: Levels, lows: Array, bloch: Array) -> Levels:
        """Add the minima that lie below every sampled level, each with its exact probability."""
        floor = self.landscape.floor(lows)
        deep = floor < levels.energy.min() - 1e-9
        if not deep.any():
            return levels
        lower = (1 - spectrum.cosines(self.landscape.fields(lows[deep]), bloch)) / 2
        log_mass = self.landscape.log_input(lows[deep]) + np.log(lower + 1e-300).sum(axis=1)
        added = lows[deep], -np.ones(lower.shape), floor[deep], log_mass
        return Levels(*map(np.concatenate, zip(levels, added, strict=True)))


def _require_steps(steps: float, terms: int, tolerance: float) -> None:
    if steps > polynomial.MOST_STEPS or 2 * steps * terms > MOST_GATES:
        raise _out_of_reach(tolerance)


def _out_of_reach(tolerance: float) -> TooLargeError:
    return TooLargeError(
        f"tolerance={tolerance:g} is out of reach for this model: the circuit would need more "
        f"than {polynomial.MOST_STEPS:,} Trotter steps or {MOST_GATES:,} gates. Raise the "
        "tolerance, or use a model with fewer units or smaller weights."
    )


def _normalised(logs: Array) -> Array:
    return np.exp(logs - spectrum.log_sum(logs))
