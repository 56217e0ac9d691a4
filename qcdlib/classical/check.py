"""The check with which `fit` ends: the data against fresh samples of the model.

The persistent chains of the run cannot serve for this. Training makes them look like the data even
when they no longer sample the model.
"""

import warnings

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.special import softmax

from ..core import Array, Dataset, Result, SqRBM
from ..errors import PoorFitWarning
from .annealing import anneal, exact_draws
from .mixture import COMPONENTS, Mixture, clusters
from .sample_statistics import deviations, sample_size, subsample

_ROWS, _EXACT_DRAWS, _CHAINS, _CELLS = 2000, 1000, 256, 1 << 22
_CONFIRMATIONS = 3
# How far the samples may be from the data, beyond what chance explains.
_MEANS_TOLERANCE = 0.25  # over all bits, in standard deviations: 4 standard errors for _CHAINS
_BIT_TOLERANCE = 0.25  # for the mean of any one bit
_CLASS_TOLERANCE = 0.05  # for the square root of a class's probability
_COVARIANCE_TOLERANCE = 0.6  # as a fraction of the norm of the data's covariances
_NEGLIGIBLE_COVARIANCE = 0.2  # as a fraction of the norm of their variances


def check_fit(result: Result, data: Dataset, small: bool) -> None:
    """Warn if the means, the correlations or the classes differ by more than chance explains."""
    model, settings = result.model, result.settings
    rng = np.random.default_rng([settings.seed, 1])
    seen = subsample(data, _ROWS, rng)
    # Each comparison allows for sampling noise, whose relative variance is 1 / (number of rows).
    # A small model is meant to learn even the sampling noise of its data. A large one is not.
    given = sample_size(data) or data.given_rows
    halves = (data, data) if small else _halves(data, given, rng)
    data_noise = (0 if small else 1 / given) + (0 if seen is data else 1 / _ROWS)
    half_noise = 0 if halves[0] is data else 2 / given

    def compare(rows: Array, effective_size: int) -> str | None:
        drawn, chance = Dataset(rows), 1 / effective_size
        return (
            _means_mismatch(data, drawn, chance)
            or _correlations_mismatch(seen, drawn, chance + data_noise)
            or _classes_mismatch(*halves, drawn, chance + half_noise)
        )

    if isinstance(model, SqRBM):
        rows = exact_draws(model, _EXACT_DRAWS, rng, _CELLS)
    else:
        rows = model.sample(_EXACT_DRAWS, rng)
    if rows is not None:
        mismatch = compare(rows, _EXACT_DRAWS)
    else:
        sweeps = int(np.clip(settings.steps // 25, 20, 200))
        mismatch = compare(anneal(model, _CHAINS, sweeps, rng), _CHAINS)
        if mismatch:  # one population can lose a rare mode by bad luck, so more must confirm it
            more = [anneal(model, _CHAINS, 2 * sweeps, rng) for _ in range(_CONFIRMATIONS)]
            mismatch = compare(np.vstack(more), _CHAINS)
    if mismatch:
        if not isinstance(model, SqRBM):
            mismatch += " A Machine has no hidden or decay to set: give it more terms instead."
        warnings.warn(
            f"Fresh samples of the trained model do not look like the data: {mismatch} Pass "
            "check=False if you meant to train such a model.",
            PoorFitWarning,
            stacklevel=4,
        )


def _means_mismatch(data: Dataset, drawn: Dataset, chance: float) -> str | None:
    ours, theirs = (1 - drawn.mean_spin) / 2, (1 - data.mean_spin) / 2
    variances = np.maximum(ours * (1 - ours), theirs * (1 - theirs)) + chance
    gaps = abs(ours - theirs)
    overall = np.sqrt(gaps @ gaps / (variances.sum() + 0.1))
    worst = (gaps - 4 * np.sqrt(variances * chance)).max()
    if overall < _MEANS_TOLERANCE and worst < _BIT_TOLERANCE:
        return None
    bit = gaps.argmax()
    return (
        f"their means disagree. They have {ours.mean():.0%} ones against the data's "
        f"{theirs.mean():.0%}, and bit {bit} has {ours[bit]:.0%} against {theirs[bit]:.0%}. The "
        "Markov chains have probably not kept up with the model. Lower the optimiser's rate, or "
        "raise steps, decay or the estimator's k."
    )


def _correlations_mismatch(data: Dataset, drawn: Dataset, chance: float) -> str | None:
    x, y = deviations(data), deviations(drawn)
    variances = (x * x).sum(axis=0, dtype=float)
    others = (y * y).sum(axis=0, dtype=float)
    # Sums of squares of the covariances between different bits.
    theirs = _overlap(x, x) - variances @ variances
    ours = _overlap(y, y) - others @ others
    gap = theirs + ours - 2 * (_overlap(x, y) - variances @ others)
    # Each covariance from N rows errs by about sqrt(var_i var_j / N), and a few bits by more.
    noise = chance * max(variances.sum(), others.sum()) ** 2 * (1.2 + 6 / data.n)
    negligible = _NEGLIGIBLE_COVARIANCE**2 * (variances @ variances + 0.1)
    if gap - noise <= max(_COVARIANCE_TOLERANCE**2 * theirs, negligible):
        return None
    if ours < theirs:
        return (
            f"their correlations disagree, and have only {np.sqrt(max(ours, 0) / theirs):.0%} of "
            "the strength of the data's. Raise hidden, steps or the optimiser's rate, or lower "
            "decay."
        )
    return (
        "their correlations disagree, and are stronger than the data's. Lower the optimiser's "
        "rate or init_scale, or raise steps or decay."
    )


def _halves(data: Dataset, given: int, rng: np.random.Generator) -> tuple[Dataset, Dataset]:
    """Split a sample at random, since clusters overfit the rows that they were fitted to."""
    draws = np.rint(data.weights * given)
    if not np.allclose(draws, data.weights * given):
        return data, data  # the weights are probabilities, not counts
    first = rng.binomial(draws.astype(np.int64), 0.5)
    if not 0 < first.sum() < given:
        return data, data
    one, other = (Dataset(data.rows[x > 0], x[x > 0]) for x in (first, draws - first))
    return one, other


def _classes_mismatch(fitted: Dataset, data: Dataset, drawn: Dataset, chance: float) -> str | None:
    """Compare how often the clusters of `fitted` occur, singly and in groups of similar ones.

    The square root of a frequency in N rows has the standard error 1 / (2 sqrt(N)), however small
    the frequency is. Three standard errors are allowed.
    """
    means, _ = clusters(fitted, COMPONENTS)
    if len(means) < 2:
        return None
    groups = list(np.eye(len(means)))
    for first, second in linkage(means, "average")[:, :2].astype(int):
        groups.append(groups[first] + groups[second])
    mixture, member = Mixture.of(means, np.ones(len(means))), np.array(groups)
    theirs, ours = (member @ _cluster_fractions(mixture, x) for x in (data, drawn))
    gaps = abs(np.sqrt(theirs) - np.sqrt(ours))
    if gaps.max() < _CLASS_TOLERANCE + 1.5 * np.sqrt(chance):
        return None
    worst = gaps.argmax()
    return (
        f"a class of similar rows has {ours[worst]:.1%} of the samples, and {theirs[worst]:.1%} of "
        "the data. Raise hidden or steps. For a large model, leave the estimator to fit."
    )


def _cluster_fractions(mixture: Mixture, data: Dataset) -> Array:
    """The fraction of the data in each component, summed in blocks of rows to save memory."""
    fractions, size = np.zeros(len(mixture.weights)), 1 + _CELLS // (4 * max(data.n, COMPONENTS))
    for first in range(0, len(data.rows), size):
        rows, weights = data.rows[first : first + size], data.weights[first : first + size]
        fractions += softmax(mixture.logs(1 - 2.0 * rows.T), axis=0) @ weights
    return fractions


def _overlap(x: Array, y: Array) -> float:
    """The sum of the products of the entries of x^T x and y^T y, from the smaller matrices."""
    if x.shape[1] < min(len(x), len(y)):
        return float(np.sum((x.T @ x) * (y.T @ y), dtype=float))
    return float(np.sum((x @ y.T) ** 2, dtype=float))
