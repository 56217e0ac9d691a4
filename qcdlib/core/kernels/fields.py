"""Loops over rows of bits. `SqRBM` and `Model` describe the shapes."""

import numpy as np

from ..bits import Array
from . import kernel, summing


@kernel
def fill_design(bits: Array, design: Array) -> None:
    """Write (1, s) for each row of bits."""
    for row in range(bits.shape[0]):
        design[row, 0] = 1
        for i in range(bits.shape[1]):
            design[row, 1 + i] = 1 - 2 * np.int8(bits[row, i])


@summing
def measure_hidden(
    means: Array, by_row: int, v: Array, bases: Array, mass: Array, seed: int, h: Array, out: Array
) -> None:
    """Draw h, and write the sum over the outcomes of mass[row] * (1, sigma)(1, s) to `out`.

    `means` has a column for each row if `by_row`, or else for each state. Zero masses skip the sum.
    """
    (rows, n), m, state = v.shape, h.shape[-1], np.uint64(seed)
    flat_bases, flat_h, columns = bases.ravel(), h.ravel(), np.empty(rows, np.uint64)
    hidden, visible = np.zeros((len(means), rows)), np.empty((1 + n, rows))
    repeats_per_basis = bases.size / rows * m / (len(means) - 1)  # every basis measures a.s
    for row in range(rows):
        visible[0, row], hidden[0, row] = 1, mass[row] * repeats_per_basis
        columns[row] = row if by_row else 0
    for i in range(n):
        for row in range(rows):
            visible[1 + i, row] = 1.0 - 2.0 * v[row, i]
            if not by_row:
                columns[row] += np.uint64(v[row, i]) << np.uint64(n - 1 - i)
    for first in range(0, bases.size, rows):
        for j in range(m):
            for row in range(rows):
                # SplitMix64 turns one seed into all draws, in less time than NumPy fills an array.
                state += np.uint64(0x9E3779B97F4A7C15)
                x = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                uniform = np.int64(x ^ (x >> np.uint64(31))) * 2.0**-63  # from -1 to 1
                term = np.uint64(1 + flat_bases[np.uint64(first + row)] * m + j)
                gap = means[term, columns[row]] - uniform  # its sign is the outcome sigma
                flat_h[np.uint64((first + row) * m + j)] = gap <= 0
                hidden[term, row] = np.copysign(mass[row], gap)
    # This is hidden @ visible.T, without the fixed cost of a BLAS call.
    for k in range(len(out) if mass.any() else 0):
        for i in range(1 + n):
            value = 0.0
            for row in range(rows):
                value += hidden[k, row] * visible[i, row]
            out[k, i] = value
