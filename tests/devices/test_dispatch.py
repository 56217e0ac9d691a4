"""What CircuitSampler sends, and what it keeps when a circuit fails."""

import copy
import pickle

import numpy as np
import pytest
from quirky import CONDITIONAL, MODEL, Flaky, Quirky, draw, make, noisy

import qcdlib
from qcdlib import CD, CircuitSampler, SqRBM
from qcdlib.devices import providers
from qcdlib.errors import BudgetError, DeviceError, StoppedEarlyWarning

from local_devices import DEVICES
from support import LOPSIDED, assert_follows, assert_same_run, fit, transition

START, BASES = np.tile([1, 0, 0], (1500, 1)), np.arange(1500)[None] % 3


def six_circuits(sampler):
    v = sampler.walk(MODEL, START, BASES).visits[0]
    for i, pauli in enumerate("XYZ"):
        assert_follows(v[i::3], transition(MODEL, pauli)[4])


def lengths(device):
    return [tape.shots.total_shots for batch in device.batches for tape in batch]


def state_limits(monkeypatch, least, most):
    monkeypatch.setattr(providers.Provider, "shot_limits", lambda *_: (least, most))


@pytest.mark.parametrize("fraction", [0, 0.3])
def test_a_round_is_one_circuit_and_returns_all_that_it_accepted(fraction):
    sampler = CircuitSampler(noisy(fraction), mitigate=True)
    rows = [sampler.sample_marginal(MODEL, 100, seed) for seed in range(20)]
    assert sampler.circuits == 20 and sum(map(len, rows)) == sampler.accepted
    assert_follows(np.vstack(rows), MODEL.probabilities())
    if fraction == 0:
        assert min(map(len, rows)) < 100 < max(map(len, rows))


@pytest.mark.parametrize(("most", "circuits"), [(1000, 1), (600, 1), (400, 3)])
def test_a_round_is_split_only_if_one_circuit_would_give_under_half(most, circuits, monkeypatch):
    state_limits(monkeypatch, 1, most)
    device, kept = Quirky(), qcdlib.circuits.marginal_circuit(MODEL).acceptance
    CircuitSampler(device).sample_marginal(MODEL, int(1000 * kept))
    assert len(lengths(device)) == circuits and most >= max(lengths(device)) > most / 2


def test_a_round_that_accepts_nothing_goes_again():
    device = Quirky(lambda shots: shots if len(device.batches) > 1 else np.ones_like(shots))
    assert len(CircuitSampler(device).sample_marginal(MODEL, 5)) > 0
    assert len(device.batches) == 2


@pytest.mark.parametrize(("stated", "asked"), [(1, 500), (500, None), (500, 20)])
def test_the_least_shots_are_sent_estimated_and_budgeted(stated, asked, monkeypatch):
    state_limits(monkeypatch, stated, None)
    device, run = Quirky(), {"hidden": 1, "steps": 3, "estimator": CD(1, 1)}
    sampler = CircuitSampler(device, min_shots_per_circuit=asked)
    estimate = qcdlib.estimate_cost(LOPSIDED, sampler, **run)
    fit(sampler=sampler, **run)
    assert lengths(device) == [500] * 9
    assert (estimate.circuits, estimate.shots) == (9, 4500) == (sampler.circuits, sampler.tried)
    with pytest.raises(BudgetError, match="need 500"):
        draw(CircuitSampler(device, 499, min_shots_per_circuit=asked), 1)


@pytest.mark.parametrize("job", [700, 100_000])
def test_long_circuits_are_split_within_both_limits(job, monkeypatch):
    state_limits(monkeypatch, 400, 500)
    device = Quirky()
    sampler = CircuitSampler(device, max_shots_per_job=job)
    estimate = sampler.estimate(MODEL, np.ones((2000, 1)), "Y")
    assert_follows(draw(sampler), CONDITIONAL)
    assert 400 <= min(lengths(device)) <= max(lengths(device)) <= 500
    assert max(device.shots()) <= job
    assert (estimate.circuits, estimate.shots) == (len(lengths(device)), sum(lengths(device)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mitigate": "yes"}, "True or False"),
        ({"min_shots_per_circuit": 0}, "positive integer"),
        ({"min_shots_per_circuit": 600}, "at most 500. Lower min_shots_per_circuit"),
        ({"max_shots_per_job": 50}, "at least 100 .* Raise max_shots_per_job"),
        ({"timeout": -1}, "timeout"),
    ],
)
def test_bad_options_are_refused_at_once(options, cause, monkeypatch):
    state_limits(monkeypatch, 100, 500)
    with pytest.raises(ValueError, match=cause):
        CircuitSampler(Quirky(), **options)


def test_only_the_sixth_circuit_is_sent_again(capsys):
    device = Flaky({6, 7})
    sampler = CircuitSampler(device)
    six_circuits(sampler)
    assert len(device.billed) == sampler.circuits == 8 and len(set(device.billed[5:])) == 1
    assert sum(device.billed) == sampler.circuit_runs
    assert capsys.readouterr().err.count("is sent again") == 2


def test_retries_end_and_a_later_call_gets_the_paid_circuits():
    device = Flaky({6, 7, 8})
    sampler = CircuitSampler(device)
    with pytest.raises(DeviceError, match="lost"):
        six_circuits(sampler)
    assert len(device.billed) == 8
    six_circuits(sampler)
    assert len(device.billed) == 9 and sum(device.billed) == sampler.circuit_runs


def test_paid_circuits_serve_no_other_model():
    sampler, other = CircuitSampler(Flaky({6, 7, 8})), SqRBM(-MODEL.a, MODEL.b, MODEL.w)
    with pytest.raises(DeviceError):
        six_circuits(sampler)
    v = sampler.walk(other, START, BASES).visits[0]
    assert_follows(v[::3], transition(other, "X")[4])


def test_a_retry_stays_within_the_budget():
    whole = Flaky(())
    six_circuits(CircuitSampler(whole))
    device = Flaky({6})
    with pytest.raises(BudgetError, match=r"lost.*budget"):
        six_circuits(CircuitSampler(device, sum(whole.billed)))
    assert device.billed == whole.billed


@pytest.mark.parametrize("error", [ValueError("no such gate"), KeyboardInterrupt()])
def test_a_refusal_or_ctrl_c_is_not_retried_and_unsent_circuits_are_not_counted(error):
    device = Flaky({2}, error)
    with pytest.warns(StoppedEarlyWarning):
        result = fit(hidden=1, sampler=CircuitSampler(device))
    assert len(device.billed) == 2 and result.history["circuit_runs"][-1] == sum(device.billed)


@pytest.mark.parametrize("name", DEVICES)
def test_a_result_can_be_pickled_and_copied(name):
    sampler = CircuitSampler(make(name))
    result = fit(hidden=1, steps=1, sampler=sampler, estimator=CD(1, 1))
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert_same_run(twin, result)
        assert twin.settings.sampler.report() == sampler.report()
        assert "CircuitSampler" in str(twin.settings)
    assert copy.copy(sampler).device is sampler.device is not None


def test_a_copy_samples_with_its_device_or_asks_for_one():
    for device in (make("default.qubit"), Quirky(lambda shots: shots)):
        assert draw(copy.deepcopy(CircuitSampler(device)), 5).shape == (5, 3)
    sampler = CircuitSampler(make("lightning.qubit"))
    draw(sampler, 5)  # from here on the device holds a compiled object
    twin = copy.deepcopy(sampler)
    with pytest.raises(ValueError, match=r"sampler\.device = "):
        draw(twin)
    twin.device = make("lightning.qubit")
    assert_follows(draw(twin), CONDITIONAL)


def test_the_cost_leads_with_what_providers_bill():
    assert str(qcdlib.Cost(7, 30, 60, 1, 10, 12_345, 0.5)).startswith(
        "10 circuits and 12,345 shots"
    )


def test_an_estimate_calls_no_callback():
    calls, sampler = [], CircuitSampler(Quirky())
    run = {"hidden": 1, "steps": 2, "callback": lambda *arguments: calls.append(arguments)}
    assert qcdlib.estimate_cost(LOPSIDED, sampler, **run).circuits and not calls
