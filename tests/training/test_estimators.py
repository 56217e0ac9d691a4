"""The mean and the noise of each estimator, against exact values."""

import numpy as np
import pytest

import qcdlib
from qcdlib import CD, NLL, ExactSampler, MetropolisSampler, RaoBlackwellCD, RaoBlackwellNLL, SqRBM

from support import LOPSIDED, assert_mean, joint, transition

MODEL = SqRBM.random(3, 2, beta=0.8, scale=0.6)


def draws(estimator, model=MODEL, sampler=None, count=3000):
    rng, sampler = np.random.default_rng(0), sampler or ExactSampler()
    return np.array(
        [estimator.estimate(model, LOPSIDED, sampler, rng).gradient.flat() for _ in range(count)]
    )


@pytest.mark.parametrize("paulis", ["Z", "YX", "XYZ"])
@pytest.mark.parametrize("estimator", [CD(60, 4), NLL(1), NLL(1000), RaoBlackwellNLL(5)], ids=repr)
def test_long_chains_and_finite_shots_are_unbiased(estimator, paulis):
    model = SqRBM.random(3, 2, paulis, beta=0.8, scale=0.5)
    assert_mean(draws(estimator, model), qcdlib.nll_gradient(model, LOPSIDED).flat())


@pytest.mark.parametrize("sampler", [ExactSampler(), MetropolisSampler()], ids=repr)
@pytest.mark.parametrize("estimator", [CD(1, 5), RaoBlackwellCD(2, 5)], ids=repr)
def test_persistent_chains_are_unbiased(estimator, sampler):
    rng, gradients = np.random.default_rng(0), []
    for _ in range(300):
        state = None
        for _ in range(20):
            gradient, _, state = estimator.estimate(MODEL, LOPSIDED, sampler, rng, state)
        gradients.append(gradient.flat())
    assert_mean(gradients, qcdlib.nll_gradient(MODEL, LOPSIDED).flat())


def against(model, distribution):
    """The gradient, if the model's side of it were taken under `distribution`."""
    other = qcdlib.nll_gradient(model, qcdlib.Dataset(qcdlib.all_bits(3), distribution))
    exact = qcdlib.nll_gradient(model, LOPSIDED)
    return exact.a - other.a, exact.b - other.b, exact.w - other.w


@pytest.mark.parametrize("paulis", ["Z", "XYZ"])
def test_restarted_cd_has_the_bias_of_its_transition_matrices(paulis):
    model, q = SqRBM.random(3, 2, paulis), LOPSIDED.probabilities()
    parts = [against(model, q @ np.linalg.matrix_power(transition(model, p), 2)) for p in paulis]
    a = np.mean([part[0] for part in parts], axis=0)
    b, w = ([part[i][p] for p, part in enumerate(parts)] for i in (1, 2))
    found = draws(CD(2, 5, persistent=False), model)
    assert_mean(found, qcdlib.Gradient(a, b, w).flat())
    with pytest.raises(AssertionError):
        assert_mean(found, qcdlib.nll_gradient(model, LOPSIDED).flat())


def test_cd_beyond_ten_bits_is_unbiased():
    model, rng = SqRBM.random(11, 2, beta=0.8, scale=0.2), np.random.default_rng(0)
    data = qcdlib.Dataset(rng.integers(2, size=(4, 11)), [4, 3, 2, 1])
    found = [CD(20, 4).estimate(model, data, ExactSampler(), rng).gradient for _ in range(1500)]
    assert_mean([g.flat() for g in found], qcdlib.nll_gradient(model, data).flat())


def test_a_restarted_chain_leaves_from_the_h_of_the_positive_phase():
    class Spy(qcdlib.Sampler):
        def sample_visible(self, model, h, pauli, seed=0):
            seen.append(1 - 2.0 * h[0])
            return np.array([[0, 0, 0]])

    # With s = 1 in the chain and s_0 = -1 in the data, the difference b - w_0 is 2 sigma^(0).
    for seed in range(20):
        seen, rng = [], np.random.default_rng(seed)
        g = CD(1, 1, persistent=False).estimate(MODEL, [[1, 0, 0]], Spy(), rng).gradient
        np.testing.assert_allclose(g.b - g.w[:, 0], 2 * MODEL.beta * np.array(seen))


def test_rao_blackwell_averages_over_steps_and_takes_the_bases_in_turn():
    model, q = SqRBM.random(3, 2), LOPSIDED.probabilities()
    x, y, z = (transition(model, p) for p in "XYZ")
    distribution = q @ (x + y + z + x @ y + y @ z + z @ x) / 6
    found = draws(RaoBlackwellCD(2, 5, persistent=False), model)
    assert_mean(found, qcdlib.Gradient(*against(model, distribution)).flat())


def test_rao_blackwell_has_less_variance_in_every_entry():
    assert (draws(RaoBlackwellCD(10, 5)).var(axis=0) < draws(CD(10, 5)).var(axis=0)).all()


def test_one_shot_gives_whole_spins_and_not_gaussian_noise():
    model, rng = SqRBM.random(3, 2), np.random.default_rng(0)
    estimates = [NLL(1).estimate(model, [[1, 0, 0]], None, rng).gradient for _ in range(100)]
    assert set(np.ravel([g.w for g in estimates]).round(12)) == {-2, 0, 2}


def test_shot_noise_has_the_variance_of_real_measurements():
    # b[X, 0]: one Pauli on each clamped state, and the same one on rho.
    both, sigma = joint(MODEL, "X"), np.array([1, 1, -1, -1])
    clamped, free = both @ sigma / both.sum(axis=1), both.sum(axis=0) @ sigma
    variance = MODEL.beta**2 * (LOPSIDED.probabilities() ** 2 @ (1 - clamped**2) + 1 - free**2) / 7
    errors = draws(NLL(7))[:, 3] - qcdlib.nll_gradient(MODEL, LOPSIDED).b[0, 0]
    assert_mean(errors**2, variance)


@pytest.mark.parametrize(
    ("estimator", "samples"),
    [
        (CD(4, 5), 3 * 4 * 5),
        (RaoBlackwellCD(4, 5), 3 * 4 * 5),
        (NLL(10), 3 * 5 * 10),
        (NLL(10, charged_support=191), 3 * 192 * 10),
        (NLL(), 0),
        (RaoBlackwellNLL(7), 7),
    ],
)
def test_sample_counts(estimator, samples):
    rng = np.random.default_rng(0)
    assert estimator.estimate(MODEL, LOPSIDED, ExactSampler(), rng).samples == samples
