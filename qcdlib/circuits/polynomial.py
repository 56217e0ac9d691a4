"""The polynomial P(z) of a quantum signal processing circuit, and the rotations that produce it.

We need |P| <= 1 on the unit circle, and |P|^2 proportional to exp(-x). Here x is the energy above
the ground state, and z = exp(2 pi i x / period). Only |P| matters, because a phase that depends on
the energy cannot change the distribution of v.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import Bounds, milp
from scipy.special import i0

from ..core.bits import Array

MOST_STEPS = 1 << 13
FEWEST_STEPS = 0.2  # per unit of the period. Fewer cannot resolve the decay of exp(-x).

_LONGEST_TIME = 25.0  # of all steps together. A sharper filter would be lost in rounding.
_MOST_STEPS_SOLVED = 32  # the linear program's time grows as the cube of the steps
_SOLVER_PRECISION = 1e-6  # of |P|^2. Success probability times budget has to exceed it.
_UNSEEN = 0.1  # the thermal weight that is spread over all energies, for levels that were missed


class _Fit(NamedTuple):
    coefficients: Array
    kept: float  # the success probability, relative to that of exp(-x / 2) itself

    @property
    def cost(self) -> float:
        """Steps per sample: between steps / kept, and steps / sqrt(kept) with amplification."""
        return (len(self.coefficients) - 1) / min(self.kept, 1) ** 0.6


class _Target:
    """The input's energy distribution on a grid, scaled so that its thermal weights sum to 1."""

    def __init__(
        self, x: Array, mass: Array, width: float, period: float, points: int, budget: float
    ) -> None:
        self.x = np.arange(points) * period / points
        inside = self.x <= width
        cells = np.minimum(np.rint(x * points / period).astype(int), points - 1)
        seen, decay = np.bincount(cells, mass, points), np.exp(-self.x)
        total = seen + _UNSEEN * (seen @ decay) * inside / (inside @ decay)
        self.mass = total / (total @ decay)
        self.thermal = self.mass * decay
        # The cells beyond these hold almost no thermal weight.
        self.occupied = int(np.count_nonzero(self.thermal[::-1].cumsum() > budget / 100))

    def evaluate(self, squares: Array) -> tuple[Array, Array]:
        """The total variation and the success probability of each |P|^2 along the last axis."""
        kept, occupied = np.einsum("...x,x", squares, self.mass), slice(self.occupied)
        sampled = squares[..., occupied] * self.mass[occupied] / kept[..., None]
        return np.maximum(self.thermal[occupied] - sampled, 0).sum(axis=-1), kept


def design(x: Array, mass: Array, width: float, period: float, budget: float) -> Array | None:
    """The cheapest polynomial found whose error is within `budget`, or None.

    Args:
        x: The energies of the sampled levels, above the ground state.
        mass: The probability in the input state that each of them represents.
        width: The highest energy, above the ground state.
        period: The period in energy, which must exceed `width`.
        budget: The total variation distance allowed between the distribution of the levels in the
            kept shots and their thermal distribution.
    """
    target = _Target(x, mass, width, period, _power_of_two(8 * period), budget)
    acceptance = mass @ np.exp(-x)
    # A Kaiser window damps the ringing by about exp(-taper). Rarer success needs more damping.
    tapers = (1 - np.log(budget * np.sqrt(acceptance))) * np.linspace(0.25, 1.15, 8)
    best, steps = None, _even(FEWEST_STEPS * period)
    while steps <= min(MOST_STEPS, _LONGEST_TIME * period / np.pi):
        fit = _tapered(target, period, steps, tapers, budget)
        if fit and (best is None or fit.cost < best.cost):
            best = fit
        if best and (best.kept > 0.6 or steps >= best.cost):
            break  # more steps cannot lower the cost, or only slightly
        steps = max(steps + 2, _even(1.12 * steps))
    if best is None:
        return None
    # The optimal polynomial saves about a fifth of the steps, but is slow to find.
    most = len(best.coefficients) - 1
    steps = _even(0.7 * most)
    while steps <= min(_MOST_STEPS_SOLVED, most) and acceptance * budget > _SOLVER_PRECISION:
        coefficients = _solved(_Target(x, mass, width, period, 6 * steps, budget), steps, budget)
        if coefficients is not None:
            error, kept = target.evaluate(on_circle(coefficients, len(target.x)))
            fit = _Fit(coefficients, float(kept))
            if error < 1.3 * budget and fit.cost < best.cost:  # its own grid was coarser
                best = fit
                if kept > 0.5:
                    break
        steps = max(steps + 2, _even(1.15 * steps))
    return _bounded(best.coefficients)


def _tapered(
    target: _Target, period: float, steps: int, tapers: Array, budget: float
) -> _Fit | None:
    """The Fourier series of exp(-x / 2), with a Kaiser window, and its jump shifted below 0."""
    points, k = len(target.x), np.arange(steps + 1) - steps // 2
    window = i0(tapers[:, None] * np.sqrt(1 - (2 * k / steps) ** 2))
    series = window / (0.5 + 2j * np.pi * k / period)
    squares = on_circle(series, points)
    peaks = squares.max(axis=1, keepdims=True)
    shifts = slice(0, int(min(8 / period, 1) * points), 2)
    rolled = sliding_window_view(np.tile(squares / peaks, 2), points, axis=1)[:, shifts]
    error, kept = target.evaluate(rolled)
    taper, shift = np.unravel_index(np.argmax(np.where(error <= budget, kept, 0)), kept.shape)
    if error[taper, shift] > budget:
        return None
    moved = series[taper] * np.exp(2j * np.pi * k * shift * shifts.step / points)
    return _Fit(moved / np.sqrt(peaks[taper]), kept[taper, shift])


def _solved(target: _Target, steps: int, budget: float) -> Array | None:
    """The highest success probability within the budget, by a linear program in |P|^2."""
    points = len(target.x)
    # |P|^2 is a real Fourier series, whose coefficients are the first variables.
    waves = np.exp(2j * np.pi / points * np.outer(np.arange(points), np.arange(steps + 1)))
    square = np.hstack([waves.real, waves.imag[:, 1:]])
    kept, occupied = target.mass @ square, target.occupied
    sampled = target.mass[:occupied, None] * square[:occupied]
    short = np.outer(target.thermal[:occupied], kept) - sampled
    # Each cell has a slack variable of at least its shortfall. They sum to the total variation.
    values = np.pad(square, [(0, 0), (0, occupied)])
    errors = np.block([[short, -np.eye(occupied)], [-budget * kept, np.ones(occupied)]])
    found = milp(
        -np.pad(kept, (0, occupied)),
        constraints=[(values, 0, 1), (errors, -np.inf, 0)],
        bounds=Bounds(np.repeat([-1, 0], [len(kept), occupied])),
        options={"presolve": False},
    )
    if not found.success or -found.fun < 0.1:
        return None
    constant, cosine, sine = np.split(found.x[: len(kept)], [1, 1 + steps])
    fine = _power_of_two(128 * steps)
    values = fine * np.fft.irfft(np.append(constant, (cosine - 1j * sine) / 2), fine)
    return _bounded(_factor(abs(values) + 1e-12, steps))


def response(coefficients: Array, period: float, x: Array) -> Array:
    """|P|^2 at each energy."""
    return np.asarray(abs(np.polyval(coefficients[::-1], np.exp(2j * np.pi / period * x))) ** 2)


def on_circle(coefficients: Array, points: int) -> Array:
    """|P|^2 at evenly spaced points of the unit circle, from z = 1."""
    values = np.fft.ifft(coefficients, points, norm="forward")
    return values.real**2 + values.imag**2


def _bounded(coefficients: Array) -> Array:
    """P scaled to a peak just under 1, where its complement has no zero on the circle."""
    peak = on_circle(coefficients, _power_of_two(64 * len(coefficients))).max()
    return coefficients * np.sqrt(0.99 / peak)


def _factor(square: Array, degree: int) -> Array:
    """The polynomial with no root inside the unit circle whose squared modulus is `square`."""
    cepstrum = np.fft.rfft(np.log(square), norm="forward")[:-1]
    cepstrum[0] /= 2
    values = np.exp(np.fft.ifft(cepstrum, len(square), norm="forward"))
    return np.fft.fft(values, norm="forward")[: degree + 1]


def rotations(coefficients: Array) -> Array:
    """The (degree + 1, 2, 2) matrices R with <0| R_d D ... R_1 D R_0 |0> = P(z), D = diag(z, 1).

    `qml.poly_to_angles` does the same by finding roots, in a time that grows as the cube of the
    degree. The complement Q, with |P|^2 + |Q|^2 = 1, comes from an FFT here (Berntson and
    Sünderhauf), and each rotation is then factored out of the pair (Motlagh and Wiebe).
    """
    degree = len(coefficients) - 1
    rest = 1 - on_circle(coefficients, _power_of_two(256 * (degree + 1))) + 1e-300
    pair, found = np.array([coefficients, _factor(rest, degree)], complex), []
    for _ in range(degree):
        p, q = pair[:, 0] / np.hypot(*abs(pair[:, 0]))
        found.append([[q.conjugate(), p], [-p.conjugate(), q]])
        top, bottom = np.array([[q, -p], [p.conjugate(), q.conjugate()]]) @ pair
        pair = np.array([top[1:], bottom[:-1]])
    p, q = pair[:, 0]
    return np.array([[[p, -q.conjugate()], [q, p.conjugate()]], *found[::-1]])


def _even(number: float) -> int:
    return max(2, 2 * round(number / 2))


def _power_of_two(least: float) -> int:
    return 1 << int(np.ceil(np.log2(least)))
