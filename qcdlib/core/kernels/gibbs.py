"""Exact Gibbs chains through an sqRBM's table of all states: `sampler.alternate`, compiled."""

import numpy as np

from ..bits import Array
from . import kernel

MOST_UNITS = 512  # with more hidden units, p(v, h) could underflow
_RAREST = 1e-5  # for a given h with a lower p(h), rounding in 1 + sigma <sigma> would show
_CACHE_CELLS = 1 << 22


@kernel
def run(
    p: Array, means: Array, start: Array, given: Array, bases: Array, uniforms: Array, visits: Array
) -> bool:
    """Fill `visits`, or return False if one of the `given` first h is too rare for this method.

    Each p(v | h^P) is built when a chain first needs it, and cached in a slot under its (P, h).
    """
    (steps, chains, n), m = visits.shape, uniforms.shape[2] - 1
    slots = 1 << min(m, 8)  # enough while the chains keep their bases, and small enough to cache
    for chain in range(chains):
        if bases[0, chain] != bases[min(1, steps - 1), chain]:
            slots = 4 << min(m, 8)
    slots = max(1, min(slots, _CACHE_CELLS // len(p)))  # a power of two
    one, states, width = np.uint64(1), np.uint64(len(p)), np.uint64(1 << min(n, n // 2 + 2))
    grids = np.empty((slots, len(p) + np.int64(width)))
    work = np.zeros(slots + m + chains, np.int64)
    keys, h, v = work[:slots], work[slots : slots + m], work[slots + m :]
    for i in range(n):
        for chain in range(chains):
            v[chain] = 2 * v[chain] + start[chain, i]
    for count in range(3 * steps):  # all steps of the chains that start in one basis, then the next
        first_basis, step = divmod(count, steps)
        is_given = step == 0 and len(given) > 0
        for chain in range(chains):
            if bases[0, chain] != first_basis:
                continue
            first, key = 1 + bases[step, chain] * m, 4 + bases[step, chain]
            for j in range(m):
                mean = means[np.uint64(first + j), np.uint64(v[chain])]
                h[j] = given[chain, j] if is_given else 2 * uniforms[step, chain, j] - 1 >= mean
                key = 2 * key + h[j]
            slot = np.uint64(key & (slots - 1))
            if keys[slot] != key or m > 60:  # past 60 units the key overflows
                keys[slot] = key
                _fill_grid(p, means, first, h, grids[slot])
            total = grids[slot, states + width - one]
            if is_given and total < _RAREST:
                return False
            # Invert the cumulative distribution: find the column, then the row. Counting is
            # faster here than bisection, whose branches cannot be predicted.
            target, column = uniforms[step, chain, m] * total, np.uint64(0)
            for place in range(width):
                column += np.uint64(grids[slot, states + place] <= target)
            found = cell = column if column < width else width - one
            target -= grids[slot, states + cell - one] if cell else 0.0
            while cell + width < states:
                found += width * np.uint64(grids[slot, cell] <= target)
                cell += width
            v[chain] = found
            for i in range(n):
                visits[step, chain, i] = (v[chain] >> (n - 1 - i)) & 1
    return True


@kernel
def _fill_grid(p: Array, means: Array, first: int, h: Array, grid: Array) -> None:
    """Write the cumulative sums of p(v, h) = p(v) prod_j (1 + sigma_j <sigma_j>) / 2.

    The states form a grid. Sums run down each column, and then along the column totals into one
    extra row. One running sum over all states would have to wait for each addition.
    """
    states, width = np.uint64(len(p)), np.uint64(len(grid) - len(p))
    together = (
        3 if len(h) >= 3 else 0
    )  # units in the first pass: storing is slower than multiplying
    for v in range(states):
        joint = p[v]
        if together:
            for j in range(3):
                joint *= 0.5 + (0.5 - h[j]) * means[np.uint64(first + j), v]
        grid[v] = joint
    for j in range(together, len(h)):
        term, half_sigma = np.uint64(first + j), 0.5 - h[j]
        for v in range(states):
            grid[v] *= 0.5 + half_sigma * means[term, v]
    for row in range(width, states, width):
        for column in range(width):
            grid[row + column] += grid[row + column - width]
    total = 0.0
    for column in range(width):
        total += grid[states - width + column]
        grid[states + column] = total
