"""The classical samplers against their exact distributions."""

import numpy as np
import pytest

import qcdlib
from qcdlib import ExactSampler, MetropolisSampler, SqRBM, all_bits, oracle

from support import POOLS, assert_follows, assert_mean, histogram, joint, transition


@pytest.mark.parametrize("paulis", POOLS)
def test_exact_sampler_follows_the_conditional(paulis):
    model = SqRBM.random(5, 2, paulis, beta=0.6)
    h = np.tile(all_bits(2), (5000, 1))
    for pauli in "XYZ":
        v = ExactSampler().sample_visible(model, h, pauli)
        for i in range(4):
            assert_follows(v[i::4], oracle.visible_conditional(model, h[i], pauli))


def test_a_product_of_bits_would_fail_that_test():
    model = SqRBM.random(5, 2, beta=0.6)
    distribution = oracle.visible_conditional(model, [0, 1], "X")
    product = (np.random.default_rng(0).random((5000, 5)) < distribution @ all_bits(5)).astype(int)
    with pytest.raises(AssertionError):
        assert_follows(product, distribution)


@pytest.mark.parametrize(
    ("n", "m", "paulis"), [(1, 1, "XYZ"), (3, 12, "XZ"), (3, 70, "XYZ"), (11, 2, "Y")]
)
def test_exact_sampler_at_other_sizes(n, m, paulis):
    model = SqRBM.random(n, m, paulis, beta=0.7, scale=0.5)
    h = np.zeros((2, m), int)
    h[1, 0] = 1  # they differ in the first unit alone, which an overflowing key would lose
    v = ExactSampler().sample_visible(model, np.tile(h, (10_000, 1)), paulis[0])
    for i in range(2):
        assert_follows(v[i::2], model.visible_conditional(h[i], paulis[0]))


def test_a_walk_follows_the_transition_matrices_of_its_bases():
    model = SqRBM.random(3, 2)
    start, bases = np.tile([1, 0, 0], (20_000, 1)), np.repeat([[2], [0]], 20_000, axis=1)
    visits = ExactSampler().walk(model, start, bases).visits
    assert_follows(visits[0], transition(model, "Z")[4])
    assert_follows(visits[1], (transition(model, "Z") @ transition(model, "X"))[4])


@pytest.mark.parametrize("paulis", POOLS)
@pytest.mark.parametrize("kind", [ExactSampler, MetropolisSampler, qcdlib.FlipSampler])
def test_chains_reach_the_marginal(kind, paulis):
    model = SqRBM.random(4, 3, paulis, beta=0.8, scale=0.4)
    start, bases = np.zeros((20_000, 4)), np.zeros((60, 20_000), int)
    assert_follows(kind().walk(model, start, bases).visits[-1], joint(model).sum(axis=1))


@pytest.mark.parametrize("paulis", ["Z", "XZ", "XYZ"])
def test_one_metropolis_step_is_reversible(paulis):
    model, sampler = SqRBM.random(3, 3, paulis), MetropolisSampler()
    start = model.sample(100_000)
    end = sampler.walk(model, start, np.zeros((1, len(start)), int), seed=1).visits[0]
    flow = histogram(np.hstack([start, end])).reshape(8, 8)
    assert (abs(flow - flow.T) <= 5.5 * np.sqrt(flow + flow.T)).all()
    assert (start != end).any()
    assert (sampler.acceptance == 1) == (paulis == "Z")


@pytest.mark.parametrize("scale", [0, 1000])
@pytest.mark.parametrize("paulis", ["Z", "XZ", "XYZ"])
def test_metropolis_at_extreme_weights(paulis, scale):
    unit = SqRBM.random(3, 2, paulis)
    model = SqRBM(scale * unit.a, scale * unit.b, scale * unit.w, paulis)
    end = MetropolisSampler().walk(model, model.sample(4000), np.zeros((3, 4000), int), 1)
    assert_follows(end.visits[-1], model.probabilities())


def test_sample_at_a_size_that_cannot_be_enumerated(capsys):
    small = SqRBM.random(4, 2, beta=0.7, scale=0.6)
    w = np.concatenate([small.w, np.zeros((3, 36, 2))], axis=1)
    model = SqRBM(np.append(small.a, np.ones(36)), small.b, w, beta=0.7)
    assert_follows(model.sample(4000, steps=100)[:, :4], joint(small).sum(axis=1))
    assert "4000 rows by annealing, in 100 sweeps" in capsys.readouterr().err


def test_samples_leave_the_noise_that_they_start_from():
    # Every field is zero at the all-0 row, and long at a random one, as in a trained model.
    w = SqRBM.random(300, 64, scale=0.05).w
    model = SqRBM(np.full(300, -3.0), -w.sum(axis=1), w)
    settled = MetropolisSampler().walk(model, np.zeros((50, 300)), np.zeros((300, 50))).visits[-1]
    assert_mean(model.sample(50, steps=30).mean(axis=1) - settled.mean(axis=1), 0)


def test_a_generator_with_short_words_works_too():
    model, rng = SqRBM.random(3, 2, scale=0.4), np.random.Generator(np.random.MT19937(0))
    walk = MetropolisSampler().walk(model, np.zeros((5000, 3)), np.zeros((30, 5000)), rng)
    assert_follows(walk.visits[-1], model.probabilities())


def test_metropolis_says_what_to_use_for_a_conditional():
    with pytest.raises(ValueError, match="Use ExactSampler"):
        qcdlib.MetropolisSampler().sample_visible(SqRBM.random(2, 1), [[0]], "X")
