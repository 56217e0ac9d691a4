"""Fresh samples, missing bits and log Z, on models with separated modes of unequal weight."""

import numpy as np
import pytest
from scipy.special import comb, logsumexp

import qcdlib
from qcdlib import SqRBM, all_bits
from qcdlib.classical.flips import Sweeper
from qcdlib.errors import MixingWarning

from support import assert_follows, close


def magnet(n, a, b, w, paulis):
    """A model whose weight depends only on the number of ones, so that n + 1 terms sum it."""
    pool = len(paulis)
    hidden, weights = np.full((pool, 1), b / pool**0.5), np.full((pool, n, 1), w / pool**0.5)
    return SqRBM(np.full(n, a), hidden, weights, paulis)


def ones_distribution(model, zeros=0):
    """The log weight of each number of ones, given that the first bits are zeros."""
    ones = np.arange(model.n - zeros + 1)
    return np.log(comb(ones[-1], ones)) + model.log_weights(np.arange(model.n) < ones[:, None])


def mostly_ones(model, zeros=0):
    logs = ones_distribution(model, zeros)
    return np.exp(logsumexp(logs[len(logs) * 3 // 4 :]) - logsumexp(logs))


# Two sharp modes. And a broad mode beside one so narrow that random bits never fall into it.
SHAPES = {"mirrored": (60, -0.0125, 0, 1.5), "narrow": (60, 1.2, 52, 1.2)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("paulis", ["Z", "XZ", "XYZ"])
def test_each_mode_gets_its_probability(shape, paulis):
    model = magnet(*SHAPES[shape], paulis)
    expected = mostly_ones(model)
    assert 0.1 < expected < 0.4
    drawn = model.sample(2048, steps=100, progress=False).mean(axis=1) > 0.74
    # Resampled chains are not independent, and have up to four times the variance.
    assert abs(drawn.mean() - expected) < 5 * np.sqrt(4 * expected * (1 - expected) / len(drawn))


@pytest.mark.parametrize("shape", SHAPES)
def test_log_z_counts_each_mode(shape):
    model = magnet(*SHAPES[shape], "XYZ")
    found = qcdlib.estimate_log_z(model, temperatures=300, chains=256)
    assert abs(found.value - logsumexp(ones_distribution(model))) < 5 * found.error < 0.5


def test_a_pool_of_one_is_exact_at_any_width(capsys):
    small = SqRBM.random(4, 3, "Y", beta=0.7)
    w = np.concatenate([small.w, np.zeros((1, 96, 3))], axis=1)
    wide = SqRBM(np.append(small.a, np.ones(96)), small.b, w, "Y", beta=0.7)
    assert_follows(wide.sample(20_000, steps=1)[:, :4], small.probabilities())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("paulis", ["Z", "XYZ"])
def test_completions_of_distinct_rows_give_each_mode_its_probability(paulis):
    # Eight more bits have no weights. They only make every row distinct.
    core = magnet(40, -0.02, 0, 1.5, paulis)
    w = np.concatenate([np.zeros((len(paulis), 8, 1)), core.w], axis=1)
    model = SqRBM(np.append(np.zeros(8), core.a), core.b, w, paulis)
    rows = np.hstack([all_bits(8), np.full((256, 40), np.nan)])
    filled = qcdlib.complete(model, rows, steps=10, progress=False)
    np.testing.assert_array_equal(filled[:, :8], all_bits(8))
    fraction = mostly_ones(core)
    assert_follows(
        filled[:, 8:].mean(axis=1, keepdims=True).round().astype(int), [1 - fraction, fraction]
    )


def test_populations_that_disagree_give_a_warning():
    glass = SqRBM.random(300, 100, scale=10)
    with pytest.warns(MixingWarning, match="different starts disagree"):
        glass.sample(20, steps=10, progress=False)
    with pytest.warns(MixingWarning, match="different starts disagree"):
        qcdlib.complete(glass, [[0] + [None] * 299], steps=10, progress=False)


@pytest.mark.parametrize("paulis", ["Z", "XZ", "XYZ"])
@pytest.mark.parametrize("scale", [0.01, 0.3, 3, 300])
def test_sweeps_keep_the_true_log_weights(paulis, scale):
    model, rng = SqRBM.random(7, 5, paulis, beta=0.8, scale=scale), np.random.default_rng(0)
    sweeper = Sweeper(model)
    spins = sweeper.spins(all_bits(7))
    logs = sweeper.sweep(spins, rng, 0.1)
    close(logs, model.log_weights(spins.T < 0), 1e-4)


def test_sweeps_part_of_the_way_follow_the_tempered_distribution():
    model, rng, easy = SqRBM.random(4, 2), np.random.default_rng(0), np.array([1, -0.5, 0, 2])
    distribution = model.probabilities() ** 0.3 * np.exp(-0.7 * (1 - 2.0 * all_bits(4)) @ easy)
    sweeper = Sweeper(model)
    spins = sweeper.spins(np.zeros((20_000, 4)))
    for _ in range(20):
        sweeper.sweep(spins, rng, 0.3, easy[:, None])
    assert_follows((spins.T < 0).astype(int), distribution / distribution.sum())


@pytest.mark.parametrize("paulis", ["Z", "XYZ"])
@pytest.mark.parametrize("shape", [(60, 0.1, 0, 1.5), (60, 1.2, 58, 1.2)], ids=["mirror", "narrow"])
def test_log_z_counts_a_heavy_mode_far_from_the_data(shape, paulis):
    model = magnet(*shape, paulis)
    heavy_ones = mostly_ones(model) > 0.5
    assert abs(mostly_ones(model) - 0.5) > 0.499
    data = np.random.default_rng(0).random((200, 60)) < (0.02 if heavy_ones else 0.95)
    found = qcdlib.estimate_log_z(model, data, temperatures=300)
    assert (
        found.converged
        and abs(found.value - logsumexp(ones_distribution(model))) < 5 * found.error < 1
    )
