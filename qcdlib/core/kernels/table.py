"""The closed forms at all 2^n visible states."""

import numpy as np

from ..bits import Array
from . import kernel, summing

# Taylor coefficients, from the highest power: of exp(y) in y, and of artanh(z) / z in z^2.
_EXP = 1 / np.cumprod(np.append(1.0, np.arange(1, 13)))[::-1]
_ARTANH = 1 / np.arange(19, 0, -2)
_LOG_2, _ROOT_2 = float(np.log(2)), float(np.sqrt(2))
_SHIFT = 1.5 * 2**52 + 1023  # added to x, it leaves round(x) + 1023 in the lowest bits


@kernel
def fill_fields(theta: Array, beta: float, fields: Array) -> None:
    """Write the fields at all states."""
    n = theta.shape[1] - 1
    for term in range(len(theta)):
        fields[term, 0] = 0
        for i in range(1 + n):
            fields[term, 0] += beta * theta[term, i]
        for place in range(n):  # setting one more bit doubles the part that is filled
            filled, flip = np.uint64(1 << place), 2 * beta * theta[term, n - place]
            for v in range(filled):
                fields[term, filled + v] = fields[term, v] - flip


@kernel
def fill_table(theta: Array, beta: float, m: int, means: Array, p: Array, log_p: Array) -> float:
    """Fill a `Table`, and return its log_z. Working in place keeps it in the processor's cache."""
    fill_fields(theta, beta, means)
    states, work = len(p), means[0]
    for v in range(states):
        log_p[v], p[v] = -means[0, v], 1.0
    for j in range(m):
        for v in range(states):
            work[v] = 0
        for term in range(1 + j, len(means), m):
            for v in range(states):
                work[v] += means[np.uint64(term), v] ** 2
        for v in range(states):  # tanh r and cosh r both come from one exp(-2 r)
            r = np.sqrt(work[v])
            decay = _exp(-2 * r)
            work[v] = (decay - 1) / ((1 + decay) * (r + 1e-37))  # -tanh(r) / r
            log_p[v] += r
            p[v] *= (1 + decay) / 2  # cosh r / exp(r)
        for term in range(1 + j, len(means), m):
            for v in range(states):
                means[np.uint64(term), v] *= work[v]
        if j == m - 1 or j % 512 == 511:  # one log serves many units, short of an underflow
            for v in range(states):
                log_p[v], p[v] = log_p[v] + _log(p[v]), 1.0
    peak = log_p[0]
    for v in range(states):
        peak = log_p[v] if log_p[v] > peak else peak
    for v in range(states):
        p[v], means[0, v] = _exp(log_p[v] - peak), 1.0
    total = _total(p)
    log_z, scale = peak + _log(total), 1 / total
    for v in range(states):
        log_p[v], p[v] = log_p[v] - log_z, p[v] * scale
    return log_z


@summing
def _total(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def _exp(x: float) -> float:
    """exp(x) for x <= 0, as 2^k exp(y) with a small y. Unlike NumPy's, it vectorises in a loop."""
    x = -709.0 if x < -709.0 else x  # there k is -1023, and the bits of 2^k spell 0.0
    shifted = x * (1 / _LOG_2) + _SHIFT
    y = x - (shifted - _SHIFT) * _LOG_2
    even, odd = _EXP[0], 0.0  # two sums in y^2 wait less for each other than one in y
    for i in range(1, len(_EXP), 2):
        odd, even = odd * (y * y) + _EXP[i], even * (y * y) + _EXP[i + 1]
    return (even + y * odd) * np.int64(np.float64(shifted).view(np.int64) << 52).view(np.float64)


@kernel
def _log(x: float) -> float:
    """log(x), likewise, from x = 2^k y with y near 1."""
    k = (np.float64(x * _ROOT_2).view(np.int64) >> 52) - 1023
    y = np.int64(np.float64(x).view(np.int64) - (k << 52)).view(np.float64)
    z, series = (y - 1) / (y + 1), _ARTANH[0]
    for i in range(1, len(_ARTANH)):
        series = series * (z * z) + _ARTANH[i]
    return np.int32(k) * _LOG_2 + 2 * z * series
