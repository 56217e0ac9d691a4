"""Parallel tempering from a mixture."""

import numpy as np
import pytest

import qcdlib
from qcdlib import FlipSampler, SqRBM, TemperedCD, all_bits
from qcdlib.classical.mixture import clusters
from qcdlib.classical.sample_statistics import independent_biases

from support import assert_follows, classes, close, fit, mixture, nearest


def test_the_coldest_replicas_follow_the_model_where_plain_sweeps_are_trapped():
    model = SqRBM(np.full(5, 0.1), [[0]], np.full((1, 5, 1), 2.0), "Z")
    rng, ends = np.random.default_rng(0), {}
    for rungs in (1, 4):
        estimator = TemperedCD(k=100, chains=3000, rungs=rungs, components=1)
        start = np.zeros((rungs * 3000, 5), np.uint8)
        ends[rungs] = estimator.estimate(model, np.eye(5), FlipSampler(), rng, start).state[:3000]
    assert_follows(ends[4], model.probabilities())
    assert ends[1].mean() < 0.5 < 0.7 < ends[4].mean()


@pytest.mark.parametrize("bias", [0, 0.5, 1])
def test_every_replica_follows_its_own_distribution(bias):
    model, data = SqRBM.random(4, 2, scale=1.0), qcdlib.Dataset(np.eye(4))
    estimator = TemperedCD(k=30, chains=3000, rungs=3, spacing=0.4, bias=bias)
    state = estimator.estimate(model, data, FlipSampler(), np.random.default_rng(0)).state
    easy = SqRBM(bias * independent_biases(data), [[0]], np.zeros((1, 4, 1)), "Z")
    for replica, t in zip(np.split(state, 3), (1, 0.6, 0.2), strict=True):
        distribution = model.probabilities() ** t * easy.probabilities() ** (1 - t)
        assert_follows(replica, distribution / distribution.sum())


def test_every_replica_follows_its_blend_with_the_mixture():
    model, data = SqRBM.random(4, 2, scale=0.7), qcdlib.Dataset(mixture(4, 200)[0])
    estimator = TemperedCD(k=30, chains=4000, rungs=4, components=3)
    state = estimator.estimate(model, data, FlipSampler(), np.random.default_rng(0)).state
    means, fractions = clusters(data, 3)
    easy = fractions * np.prod((1 + (1 - 2.0 * all_bits(4))[:, None] * means) / 2, axis=2)
    for replica, t in zip(np.split(state, 4), (1, 2 / 3, 1 / 3, 0), strict=True):
        distribution = model.probabilities() ** t * (easy ** (1 - t)).sum(axis=1)
        assert_follows(replica, distribution / distribution.sum())


def test_the_clusters_hold_each_class_with_its_probability():
    patterns, expected, rows = classes(5, 12, 0.03)
    means, fractions = clusters(qcdlib.Dataset(rows), 32)
    own = (means @ (1 - 2.0 * patterns.T)).argmax(axis=1)
    close(np.bincount(own, fractions), expected, 0.02)


@pytest.mark.parametrize(("count", "width", "flipped"), [(4, 15, 0), (6, 6, 0.03)])
def test_separated_classes_keep_their_probabilities(count, width, flipped, tmp_path):
    patterns, fractions, rows = classes(count, width, flipped)
    fit(rows, hidden=16, steps=2500, check=True).model.save(tmp_path / "model")
    model = qcdlib.load(tmp_path / "model")
    close(nearest(model.sample(4096, steps=50, progress=False), patterns), fractions, 0.05)
    # With the first class ruled out, the others keep their proportions.
    known = np.tile(np.where(patterns[0] == 1, 0, np.nan), (4096, 1))
    filled = qcdlib.complete(model, known, steps=50, progress=False)
    close(nearest(filled, patterns)[1:], fractions[1:] / fractions[1:].sum(), 0.07)


def test_the_coldest_replicas_find_a_mode_that_the_data_lack():
    model = SqRBM(np.full(30, 0.01), [[0]], np.full((1, 30, 1), 3.0), "Z")  # all zeros or all ones
    tempered, rng = TemperedCD(k=200, chains=2000), np.random.default_rng(0)
    coldest = tempered.estimate(model, np.zeros((1, 30)), FlipSampler(), rng).state[:2000]
    ones = 1 / (1 + np.exp(-0.6 * np.tanh(3)))
    assert_follows(coldest.mean(axis=1, keepdims=True).round().astype(int), [1 - ones, ones])
