"""The closed forms of an sqRBM. See :doc:`/book/04-sqrbm` and :doc:`/book/06-theorem`.

A *design* matrix holds one (1, s) in each row, where s = 1 - 2 v are the spins. Then
``beta * theta @ design.T`` gives the *fields*: a.s in row 0, and Phi[P, j] in row 1 + P * m + j.
States run along the last axis, where the compiler can vectorise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .bits import Array, from_index
from .kernels import fields as kernels
from .kernels.table import fill_table


def design(bits: Array, dtype: DTypeLike = np.float64) -> Array:
    """(1, s) for each row of bits."""
    result = np.empty((len(bits), 1 + bits.shape[1]), dtype)
    kernels.fill_design(bits, result)
    return result


def lengths(fields: Array, m: int) -> Array:
    """r_j = |Phi_j|, of shape (m, states)."""
    phi = fields[1:].reshape((len(fields) - 1) // m, m, fields.shape[1])
    return np.sqrt(np.einsum("pjv,pjv->jv", phi, phi))


def means(fields: Array, m: int) -> Array:
    """(1, <sigma>) for each column of fields, where <sigma_j^P> = -Phi[P, j] tanh(r_j) / r_j."""
    r, result = lengths(fields, m), np.empty(fields.shape, fields.dtype)
    scale, shape = np.tanh(r) / (-1e-37 - r), (-1, *r.shape)  # the tiny term makes 0 / 0 zero
    result[0] = 1
    np.multiply(fields[1:].reshape(shape), scale, out=result[1:].reshape(shape))
    return result


def log_weights(fields: Array, m: int) -> Array:
    """-a.s + sum_j log cosh r_j for each column of fields: log p(v), up to a constant."""
    r = lengths(fields, m)
    log_cosh = r - np.log1p(np.tanh(r))  # this form cannot overflow
    return log_cosh.sum(axis=0, dtype=np.float64) - fields[0]


def visible_conditional(fields: Array, basis: int, h: Array) -> Array:
    """p(v | h^P) at the states of `fields`. It is computed in logs, so `h` may be of any rarity.

    Unit j gives the factor ((1 + c) e^r + (1 - c) e^-r) / 2, where c = -sigma_j Phi[P, j] / r.
    """
    logs, r = -fields[0], lengths(fields, len(h))
    for j, bit in enumerate(h):
        direction = fields[1 + j :: len(r)] / np.where(r[j] > 0, r[j], 1)
        c = direction[basis] if bit else -direction[basis]
        across = (np.delete(direction, basis, axis=0) ** 2).sum(axis=0) + (r[j] == 0)
        large = 1 + abs(c)
        small = across / large  # 1 - |c|, without cancellation
        with np.errstate(divide="ignore"):
            low, high = np.log(np.where(c > 0, [large, small], [small, large]))
        logs = logs + np.logaddexp(low + r[j], high - r[j])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


class Table(NamedTuple):
    """The closed forms at all 2^n visible states."""

    means: Array
    p: Array
    log_p: Array
    log_z: float  # log of the sum over v of exp(-a.s) prod_j cosh r_j, which is log Z - m log 2


def tabulate(theta: Array, beta: float, m: int) -> Table:
    """Evaluate the closed forms at every visible state, in one compiled pass."""
    states = 1 << (theta.shape[1] - 1)
    parts = np.empty((len(theta), states)), np.empty(states), np.empty(states)
    return Table(*parts, fill_table(np.asarray(theta, np.float64), beta, m, *parts))


def sum_over_states(values: Array) -> Array:
    """The sum over all v of values[:, v] times (1, s), with no (2^n, n) table of spins."""
    n = values.shape[1].bit_length() - 1
    low = min(n, 10)
    blocks = values.reshape(len(values), -1, 1 << low)
    tail = blocks.sum(axis=1) @ _full_design(low)
    if low == n:
        return tail
    return np.hstack([blocks.sum(axis=2) @ _full_design(n - low), tail[:, 1:]])


@cache
def _full_design(n: int) -> Array:
    """The design matrix of all strings of `n` bits."""
    return design(from_index(np.arange(1 << n), n))
