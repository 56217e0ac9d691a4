"""The correction of noisy samples, and the measure of how noisy they are."""

import warnings

import numpy as np
import pytest
from quirky import CONDITIONAL, MODEL, Quirky, draw, noisy
from scipy import stats

import qcdlib
from qcdlib import CircuitSampler, RaoBlackwellCD, SqRBM, oracle
from qcdlib.circuits.gates import Condition
from qcdlib.devices import agreement
from qcdlib.devices.distributions import ModelDistribution
from qcdlib.errors import NoiseWarning

from support import FALSE_ALARM, LOPSIDED, POOLS, assert_follows, close, fit, joint

ERRORS = stats.norm.isf(FALSE_ALARM / 2)


def from_distribution(distribution, count, rng):
    return qcdlib.all_bits(len(distribution).bit_length() - 1)[
        rng.choice(len(distribution), count, p=distribution)
    ]


@pytest.mark.parametrize("paulis", POOLS)
def test_the_weights_are_the_oracles_and_the_correction_keeps_them(paulis):
    model, rng = SqRBM.random(3, 2, paulis, beta=0.7), np.random.default_rng(0)
    distributions = {
        Condition(pauli, (1, 0)): oracle.visible_conditional(model, [1, 0], pauli)
        for pauli in paulis
    }
    for given, distribution in (distributions | {None: joint(model).sum(axis=1)}).items():
        weights = np.exp(ModelDistribution(model, [given]).log_weights(qcdlib.all_bits(3)))
        close(weights / weights.sum(), distribution)
        assert_follows(
            ModelDistribution(model, [given]).correct(
                from_distribution(distribution, 10_000, rng), rng
            ),
            distribution,
        )


def test_each_row_is_corrected_towards_its_own_distribution():
    givens, rng = [Condition("X", (0,)), Condition("Y", (1,)), None], np.random.default_rng(0)
    v = ModelDistribution(MODEL, givens * 5000).correct(np.zeros((15_000, 3), np.uint8), rng)
    assert_follows(v[0::3], oracle.visible_conditional(MODEL, [0], "X"))
    assert_follows(v[1::3], CONDITIONAL)
    assert_follows(v[2::3], MODEL.probabilities())


@pytest.mark.parametrize("fraction", [0, 0.3])
def test_mitigation_restores_the_conditional_and_the_marginal(fraction):
    sampler = CircuitSampler(noisy(fraction), mitigate=True)
    assert_follows(draw(sampler, 10_000), CONDITIONAL)
    assert_follows(sampler.sample_marginal(MODEL, 10_000), MODEL.probabilities())
    outside = SqRBM(MODEL.a, MODEL.b[:1], MODEL.w[:1], "X")  # a basis that is not in the pool
    v = sampler.sample_visible(outside, np.ones((5000, 1)), "Z")
    assert_follows(v, oracle.visible_conditional(outside, [1], "Z"))


def test_without_mitigation_the_noise_stays():
    with pytest.raises(AssertionError):
        assert_follows(draw(CircuitSampler(noisy(0.3)), 10_000), CONDITIONAL)


@pytest.mark.parametrize("fraction", [0, 0.2, 0.4])
def test_agreement_is_the_fraction_of_samples_that_are_not_random_bits(fraction):
    sampler = CircuitSampler(noisy(fraction), mitigate=True)
    draw(sampler, 20_000)
    cost, kept = sampler.report(), qcdlib.circuits.visible_circuit(MODEL, [1], "Y").acceptance
    good = (1 - fraction) * kept / ((1 - fraction) * kept + fraction * 3 / 8)
    assert abs(cost.agreement - good) < ERRORS * cost.agreement_error < 0.1
    close(cost.predicted_acceptance, kept)
    assert f"agreement {cost.agreement:.2f}, standard error " in str(cost)


@pytest.mark.parametrize("mitigate", [False, True])
@pytest.mark.parametrize("ones", [0.5, 0.2])
def test_pure_noise_draws_one_warning_in_each_run(ones, mitigate):
    sampler = CircuitSampler(noisy(1, ones), mitigate=mitigate)
    for _ in range(2):
        with pytest.warns(NoiseWarning, match="no signal") as caught:
            fit(init=MODEL, hidden=1, steps=6, sampler=sampler, estimator=RaoBlackwellCD(1, 300))
        assert [x.category for x in caught].count(NoiseWarning) == 1
    assert abs(sampler.report().agreement) < ERRORS * sampler.report().agreement_error


def test_the_warning_comes_with_the_first_job_that_shows_it():
    sampler = CircuitSampler(noisy(1))
    with warnings.catch_warnings(action="error"), pytest.raises(NoiseWarning):
        fit(init=MODEL, hidden=1, sampler=sampler, estimator=RaoBlackwellCD(1, 1000))
    assert sampler.jobs == 1
    with pytest.warns(NoiseWarning) as caught:
        CircuitSampler(noisy(1)).sample_marginal(MODEL, 2000)
    assert caught[0].filename == __file__


def test_a_model_of_uniform_bits_gives_no_verdict():
    sampler = CircuitSampler(Quirky())
    sampler.sample_marginal(SqRBM([0, 0], [[0.3]], [[[0], [0]]], "X"), 2000)
    assert sampler.report().agreement is None


def test_the_standard_error_is_the_spread_and_false_alarms_are_as_rare_as_it_says():
    rng, distributions, trials = (
        np.random.default_rng(0),
        ModelDistribution(MODEL, [Condition("Y", (1,))]),
        400,
    )

    def measure(good, count):
        v, raw = (
            from_distribution(good * CONDITIONAL + (1 - good) / 8, count, rng),
            rng.integers(2, size=(3000, 3)),
        )
        halves = np.full(3, 0.5)
        return agreement.weigh(
            distributions, v, distributions.correct(v, rng), raw, halves, 0, rng
        ).agreement()

    found = [measure(0.5, 300) for _ in range(trials)]  # the hardest case that counts as a signal
    values, errors = np.transpose(found)
    assert abs(np.std((values - 0.5) / errors) - 1) < ERRORS / np.sqrt(2 * trials)
    alarms = sum(agreement.is_noise(*x) for x in found)
    assert stats.binom.sf(alarms - 1, trials, stats.norm.sf(3)) > FALSE_ALARM


def test_an_estimate_claims_no_agreement():
    cost = qcdlib.estimate_cost(LOPSIDED, CircuitSampler(Quirky(), mitigate=True), steps=2)
    assert cost.agreement is cost.predicted_acceptance is None
