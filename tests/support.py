"""Models and statistical assertions that the tests share."""

from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy import stats

import qcdlib
from qcdlib import SqRBM, oracle

ROOT = Path(__file__).parent.parent
POOLS = ["X", "Y", "Z", "XY", "XZ", "YZ", "XYZ", "ZXY"]
FALSE_ALARM = 1e-6  # the chance that one statistical assertion fails on correct code

# No symmetry under a reversal of the bits, or under flipping them.
LOPSIDED = qcdlib.Dataset([[1, 0, 0], [1, 1, 0], [0, 0, 0], [1, 0, 1]], [5, 3, 1, 1])


@st.composite
def models(draw, paulis, max_n=3, max_m=2):
    """Random models, in which Hypothesis may also set whole groups of parameters to zero."""
    n, m = draw(st.integers(1, max_n)), draw(st.integers(1, max_m))
    model = SqRBM.random(n, m, paulis, scale=0.7, seed=draw(st.integers(0, 2**32)))
    a, b, w = (x * draw(st.sampled_from([1, 1, 1, 0])) for x in (model.a, model.b, model.w))
    return SqRBM(a, b, w, paulis, draw(st.floats(0.1, 1.5)))


def joint(model, pauli="Z"):
    """The oracle's p(v, h^P), from the Gibbs state alone."""
    return oracle.outcome_probabilities(model, oracle.gibbs_state(model), pauli)


def transition(model, pauli):
    """The oracle's matrix of one Gibbs step from v (row) to v' (column)."""
    both = joint(model, pauli)
    return (both / both.sum(axis=1, keepdims=True)) @ (both / both.sum(axis=0)).T


def index(rows):
    return np.array([int("".join(map(str, row)), 2) for row in np.atleast_2d(rows)])


def histogram(rows):
    return np.bincount(index(rows), minlength=2 ** np.shape(rows)[1])


def assert_follows(rows, distribution):
    """An exact binomial test for each outcome."""
    counts, distribution = histogram(rows), np.clip(np.ravel(distribution), 0, 1)
    below, above = (
        stats.binom.cdf(counts, len(rows), distribution),
        stats.binom.sf(counts - 1, len(rows), distribution),
    )
    assert np.minimum(below, above).min() > FALSE_ALARM / (2 * len(distribution)), (
        counts / len(rows),
        distribution,
    )


def assert_mean(values, expected):
    """Each column's mean is within so many standard errors as `FALSE_ALARM` allows."""
    values = np.asarray(values)
    limit = stats.t.isf(FALSE_ALARM / (2 * np.size(expected)), len(values) - 1)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    assert (abs(values.mean(axis=0) - expected) <= limit * error + 1e-12).all()


def close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def fit(data=LOPSIDED, **arguments):
    usual = {"hidden": 2, "steps": 30, "progress": False, "check": False}
    return qcdlib.fit(data, **usual | arguments)


def assert_same_run(first, second):
    np.testing.assert_array_equal(first.model.flat(), second.model.flat())
    assert first.history.keys() == second.history.keys()
    for name in first.history:
        np.testing.assert_array_equal(first.history[name], second.history[name])


def assert_same_moves(result, before, after, fraction=None):
    """A few updates from the file `before` end at the file `after`, which another machine wrote.

    The gap may be this fraction of the way. In single precision, rounding can flip one random draw.
    """
    fraction = fraction or (1e-5 if result.settings.dtype == "float64" else 0.1)
    start, end = qcdlib.load(before).flat(), qcdlib.load(after).flat()
    assert np.linalg.norm(result.model.flat() - end) < fraction * np.linalg.norm(end - start)


def mixture(n, rows):
    """Rows from four classes of unequal probability, from nearly all zeros to nearly all ones."""
    rng = np.random.default_rng(0)
    means = 1 / (1 + np.exp(-rng.normal([[-4], [-2], [0], [3]], 1.5, (4, n))))
    fractions = np.array([0.5, 0.25, 0.15, 0.1])
    bits = rng.random((rows, n)) < means[rng.choice(4, rows, p=fractions)]
    return bits, np.log(np.where(bits[:, None], means, 1 - means).prod(axis=2) @ fractions)


def classes(count, width, flipped=0.0):
    """Patterns that share no ones, their falling probabilities, and noisy rows of them."""
    patterns, sizes = np.repeat(np.eye(count, dtype=np.uint8), width, 1), np.arange(count, 0, -1)
    rows = np.repeat(patterns, 1000 // sizes.sum() * sizes, 0)
    noise = np.random.default_rng(0).random(rows.shape) < flipped
    return patterns, sizes / sizes.sum(), rows ^ noise


def nearest(rows, patterns):
    """The fraction of the rows that is nearest to each pattern."""
    own = (rows[:, None] != patterns).sum(axis=2).argmin(axis=1)
    return np.bincount(own, minlength=len(patterns)) / len(rows)
