"""Fresh samples and missing bits: exact where one layer can be summed, and otherwise annealed."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from .._support.progress import bar, say
from .._support.threads import single_thread
from ..core import Array, checks, closed_forms, from_index
from ..core.dataset import column_names, column_order
from ..core.sqrbm import SAMPLE_TABLE_BYTES, SqRBM, require_sqrbm
from ..errors import MixingWarning
from .ais import AnnealedChains
from .flips import to_bits

_QUICK_CELLS = 1 << 28  # terms of an exact sum, in one call
_BLOCK_CELLS = 1 << 20  # a sum of so many is no slower than the fewest chains
_FEWEST_CHAINS, _POPULATION = 32, 256
_CHECKED_ROWS, _EXACT_BITS = 2, 12
_APART = 0.4  # standard deviations; two populations of one distribution are about 0.09 apart


def sample(model: SqRBM, count: int, steps: int, rng: np.random.Generator, progress: bool) -> Array:
    """`SqRBM.sample`, for a model too large to enumerate."""
    with single_thread():
        rows = exact_draws(model, count, rng, _QUICK_CELLS)
        if rows is None:
            rows = _compared_draws(model, count, steps, rng, progress, stacklevel=5)
            if progress:
                say(f"Sampled {count} rows by annealing, in {steps} sweeps.")
    return rows


def complete(
    model: SqRBM,
    rows: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    steps: int = 100,
    seed: checks.Seed = 0,
    progress: bool = True,
) -> Array:
    """Fill in missing bits with one draw a row from p(missing bits | known bits).

    The missing bits of a row follow an sqRBM of their own. The draw is exact if that model is small
    enough to enumerate, which always holds for 12 missing bits and up to 1,800 hidden units.
    Otherwise it comes from population annealing. The two rows that miss most bits, and any that
    repeats often, are annealed twice, with a `MixingWarning` if the results disagree.

    Args:
        model: The model.
        rows: Values of shape (rows, n). Those at missing places are ignored.
        missing: A mask of the missing bits, of shape (n,) or (rows, n). Default: `None`, with
            which NaN or None marks a missing bit.
        steps: The number of sweeps of each chain, if annealing is used. Default: `100`.
        seed: An integer, a NumPy generator, or None for fresh draws. With the same integer, a loop
            over this call repeats the same draws. Default: `0`.
        progress: Whether to show progress, and to say that annealing is used. Default: `True`.

    Returns:
        Bits of shape (rows, n) that agree with every known bit.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM([0, 0], [[0]], [[[9], [9]]], "X")  # its two bits agree
        >>> qcdlib.complete(model, [[1, None], [None, 0]], progress=False).tolist()
        [[1, 1], [0, 0]]
    """
    require_sqrbm(model)
    steps, rng = checks.integer("steps", steps), checks.generator(seed)
    order = column_order(column_names(rows), model.columns)
    if order is not None:  # the model takes on the caller's order, which the result keeps
        model = _restricted(model, np.argsort(order), model.theta[1:, 0])
    if (order := column_order(column_names(missing), column_names(rows))) is not None:
        missing = np.take(np.asarray(missing), order, axis=-1)
    values = np.atleast_2d(checks.rectangular("rows", rows))
    free = _is_missing(values) if missing is None else checks.bits("missing", missing, model.n) == 1
    if free.shape not in (values.shape, (1, values.shape[1])):
        raise ValueError(f"rows has shape {values.shape}, but missing has shape {free.shape}.")
    free = np.broadcast_to(free, values.shape)
    bits = checks.bits("rows", np.where(free, 0, values), model.n)
    alike: dict[bytes, list[int]] = {}
    for i in np.argsort(-free.sum(axis=1), kind="stable")[: free.any(axis=1).sum()]:
        alike.setdefault((bits[i] + 2 * free[i]).tobytes(), []).append(int(i))

    # The more rows differ, the less an exact sum may cost for each.
    cells = max(_BLOCK_CELLS, model.m << _EXACT_BITS, _QUICK_CELLS // max(1, len(alike)) ** 2)
    annealed = 0
    shown = bar(alike.values(), progress and len(alike) > 1, "row", len(alike))
    with single_thread(), shown as groups:
        for group in groups:
            unknown, count = free[group[0]], len(group)
            rest = _given(model, bits[group[0]], unknown)
            drawn = exact_draws(rest, count, rng, cells)
            if drawn is None:
                annealed += 1
                if annealed <= _CHECKED_ROWS or count > _FEWEST_CHAINS:
                    drawn = _compared_draws(rest, count, steps, rng, False, stacklevel=3)
                else:
                    drawn = anneal(rest, _FEWEST_CHAINS, steps, rng)[:count]
            bits[np.ix_(group, unknown)] = drawn
    if progress and annealed:
        say(f"Completed {annealed} distinct rows by annealing, in {steps} sweeps.")
    return bits


def _is_missing(values: Array) -> Array:
    if values.dtype != object:
        return values != values
    return np.isin(values.astype(str), ["nan", "None", "<NA>"])


def _given(model: SqRBM, row: Array, unknown: Array) -> SqRBM:
    """The model of the unknown bits. The known ones only shift the hidden biases."""
    known = np.append(1, np.where(unknown, 0, 1 - 2.0 * row))
    return _restricted(model, np.flatnonzero(unknown), model.theta[1:] @ known)


def _restricted(model: SqRBM, units: Array, hidden_biases: Array) -> SqRBM:
    """The model on these visible units, in this order."""
    kept, modes = np.append(0, 1 + units), model.notes.modes
    theta = model.theta.take(kept, axis=1)
    theta[1:, 0] = hidden_biases
    return model.moved_to(theta).noted(
        columns=None, modes=None if modes is None else modes[:, kept]
    )


def exact_draws(model: SqRBM, count: int, rng: np.random.Generator, cells: int) -> Array | None:
    """Independent draws from p(v), or None if that takes a sum of more than `cells` terms."""
    n, m = model.n, model.m
    if count == 0:
        return np.empty((0, n), np.uint8)
    if model.table_fits(SAMPLE_TABLE_BYTES) and m << n <= cells:
        return from_index(rng.choice(1 << n, count, p=model.table.p), n)
    if len(model.paulis) > 1 or max(n, 64) << m > cells:
        return None
    # With one operator the model is an RBM: sum over v for each h, draw h, and then v given h.
    theta = model.beta * model.theta

    def fields(index: Array) -> Array:
        return closed_forms.design(from_index(index, m)) @ theta

    blocks = np.array_split(np.arange(1 << m), 1 + (n << m) // _BLOCK_CELLS)
    logs = [closed_forms.log_weights(np.ascontiguousarray(fields(x).T), n) for x in blocks]
    means = np.tanh(fields(rng.choice(1 << m, count, p=softmax(np.concatenate(logs))))[:, 1:])
    return (2 * rng.random(means.shape) - 1 < means).view(np.uint8)


def anneal(model: SqRBM, chains: int, steps: int, rng: np.random.Generator) -> Array:
    """The ends of one population of chains, which is resampled whenever its weights spread.

    Copies of one chain drift apart in the sweeps that follow, so the second half stays at p(v).
    """
    population, cooling = AnnealedChains(model, chains, steps, rng), steps - steps // 2
    for step in range(1, steps + 1):
        population.advance(min(step / cooling, 1))
        weights = population.weights()
        if step == cooling or weights @ weights > 2 / chains:
            population.resample()
    return to_bits(population.spins)


def _compared_draws(
    model: SqRBM, count: int, steps: int, rng: np.random.Generator, progress: bool, stacklevel: int
) -> Array:
    """Draws from at least two populations, each with its own search for modes, which must agree."""
    number = max(2, -(-count // _POPULATION))
    with bar(range(number), progress, "run", number) as runs:
        ends = np.array([anneal(model, _POPULATION, steps, rng) for _ in runs])
    fractions = ends.mean(axis=1)
    # Each population against all the others, in units of the spread within one.
    others = (fractions.sum(axis=0) - fractions) / (number - 1)
    spread = (fractions * (1 - fractions)).sum(axis=1).mean() + 1 / _POPULATION
    apart = np.sqrt(((fractions - others) ** 2).sum(axis=1).mean() / spread)
    if apart > _APART:
        warnings.warn(
            "Chains from different starts disagree: their fractions of ones differ by up to "
            f"{np.ptp(fractions, axis=0).max():.2f}. They are stuck in different modes, so the "
            "draws need not follow p(v). Raise steps, or use a model with smaller weights.",
            MixingWarning,
            stacklevel=stacklevel,
        )
    return rng.permutation(ends.reshape(-1, model.n))[:count]
