"""CircuitSampler on real plugins, and on devices with faults."""

import numpy as np
import pennylane as qml
import pytest
from quirky import CONDITIONAL, MODEL, Quirky, draw, make

import qcdlib
from qcdlib import CD, CircuitSampler, RaoBlackwellCD, SqRBM, oracle
from qcdlib.errors import BudgetError, StoppedEarlyWarning

from local_devices import DEVICES
from support import LOPSIDED, assert_follows, assert_mean, close, fit, histogram, index, transition


def in_order(shots):
    return shots[np.argsort(index(shots))]


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit", "qiskit.aer"])
def test_ideal_devices_follow_the_conditional(name):
    sampler, h = CircuitSampler(make(name)), np.tile([[0], [1]], (2000, 1))
    for pauli in "XYZ":
        v = sampler.sample_visible(MODEL, h, pauli)
        for i in range(2):
            assert_follows(v[i::2], oracle.visible_conditional(MODEL, [i], pauli))


def test_the_noisy_simulator_follows_its_own_noisy_distribution():
    device, circuit = make("default.mixed"), qcdlib.circuits.visible_circuit(MODEL, [1], "Y")
    noisy, _ = circuit.post_select(qml.execute([circuit.tape()], device)[0])
    assert 1e-4 < qcdlib.total_variation(noisy, CONDITIONAL) < 0.05
    assert_follows(draw(CircuitSampler(device)), noisy)


def test_the_fake_ibm_backend_is_noisy_but_keeps_the_bit_order():
    seen = histogram(draw(CircuitSampler(make("qiskit.remote")), 4000)) / 4000
    others = [CONDITIONAL.reshape(2, 2, 2).T.ravel(), np.full(8, 1 / 8)]
    assert abs(seen - CONDITIONAL).sum() < min(abs(seen - other).sum() for other in others)


@pytest.mark.parametrize("name", DEVICES)
def test_fit_runs_on_every_device_and_counts_every_shot(name):
    sampler = CircuitSampler(make(name))
    with qml.Tracker(sampler.device) as tracker:
        result = fit(hidden=1, steps=2, sampler=sampler, estimator=CD(2, 3))
    assert result.history["circuit_runs"][-1] == sampler.report().shots == tracker.totals["shots"]
    assert result.history["samples"][-1] == 36 < sampler.accepted


def test_shared_shots_give_the_right_chain():
    start, bases = np.tile([1, 0, 0], (3000, 1)), np.repeat([[2], [0]], 3000, axis=1)
    visits = CircuitSampler(Quirky()).walk(MODEL, start, bases).visits
    both = transition(MODEL, "Z")[4][:, None] * transition(MODEL, "X")
    assert_follows(np.hstack(visits), both)


def test_no_shot_is_used_twice():
    # The quirk stamps a serial number on each shot, and lets it pass.
    model, serial = (
        SqRBM.random(9, 1, "X", scale=1e-3),
        iter(np.random.default_rng(0).permutation(512)),
    )

    def stamp(shots):
        stamped = np.zeros_like(shots)
        stamped[:, :9] = qcdlib.all_bits(9)[[next(serial) for _ in shots]]
        return stamped

    walk = CircuitSampler(Quirky(stamp)).walk(model, np.zeros((20, 9)), np.zeros((10, 20), int))
    assert len(set(index(walk.visits.reshape(-1, 9)))) == 200


@pytest.mark.parametrize("estimator", [CD(10, 10), RaoBlackwellCD()], ids=repr)
def test_about_one_job_an_update_and_as_estimated(estimator):
    # An estimate is one random rehearsal, and a single extra job can add a third to it.
    estimated, spent = 0, 0
    for seed in range(3):
        device = Quirky()
        sampler = CircuitSampler(device)
        arguments = {"hidden": 2, "steps": 20, "estimator": estimator, "seed": seed}
        estimate = qcdlib.estimate_cost(LOPSIDED, sampler, **arguments)
        assert not device.batches
        history = fit(sampler=sampler, **arguments).history
        assert history["jobs"][-1] == len(device.batches) <= 25
        for batch in device.batches:
            assert len({tuple(tape.operations) for tape in batch}) == len(batch)
        assert (estimate.qubits, estimate.two_qubit_gates) == (8, 35)
        estimated, spent = estimated + estimate.shots, spent + sum(device.shots())
    assert estimated == pytest.approx(spent, rel=0.25)


def test_the_estimate_of_one_call_is_what_is_sent():
    device = Quirky()
    sampler = CircuitSampler(device, max_shots_per_job=1000)
    estimate = sampler.estimate(MODEL, np.ones((2000, 1)), "Y")
    assert_follows(draw(sampler), CONDITIONAL)
    assert max(device.shots()) <= 1000
    assert (estimate.jobs, estimate.shots) == (len(device.batches), sum(device.shots()))
    kept = np.arange(sampler.tried) < sampler.accepted
    assert_mean(kept, qcdlib.circuits.visible_circuit(MODEL, [1], "Y").acceptance)


def test_the_budget_is_never_exceeded_and_the_model_is_kept():
    device = Quirky()
    with pytest.warns(StoppedEarlyWarning, match="budget"):
        result = fit(hidden=1, sampler=CircuitSampler(device, budget=2000))
    assert 0 < result.history["step"][-1] < 30
    assert result.history["circuit_runs"][-1] == sum(device.shots()) <= 2000
    with pytest.raises(BudgetError):
        draw(CircuitSampler(device, budget=0))


@pytest.mark.parametrize("error", [ConnectionError("queue closed"), KeyboardInterrupt()])
def test_a_failure_keeps_the_run_and_a_checkpoint_resumes_it(error, tmp_path):
    arguments = {"hidden": 1, "steps": 8, "checkpoint": tmp_path / "run"}
    with pytest.warns(StoppedEarlyWarning, match=str(error) or "interrupted"):
        first = fit(sampler=CircuitSampler(Quirky(fail_at=4, error=error)), **arguments)
    assert 0 < first.history["step"][-1] <= 4
    close(first.history["kl"][-1], qcdlib.kl_divergence(LOPSIDED, first.model))
    device = Quirky()
    second = fit(sampler=CircuitSampler(device), **arguments)
    assert list(second.history["step"]) == list(range(9))
    assert second.history["circuit_runs"][-1] == first.history["circuit_runs"][-1] + sum(
        device.shots()
    )


def test_too_few_wires():
    with pytest.raises(ValueError, match=r"has 5 wires.*wires=6"):
        fit(hidden=1, sampler=CircuitSampler(qml.device("default.qubit", wires=5)))


@pytest.mark.parametrize("count", [1, 500])
def test_zero_accepted_shots(count):
    device = Quirky(np.ones_like)
    with pytest.raises(ValueError, match="accepted zero"):
        draw(CircuitSampler(device), count)
    assert len(device.batches) <= 4


def test_a_hopeless_acceptance_sends_nothing():
    device, model = Quirky(), SqRBM([0], [[50]], [[[0]]], "Z")
    with pytest.raises(ValueError, match="hopeless"):
        CircuitSampler(device).sample_visible(model, [[0]], "Z")
    assert not device.batches


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit", "qiskit.aer"])
@pytest.mark.parametrize("wires", [list("gfedcba"), [5, 4, 3, 2, 1, 0]])
def test_named_and_reversed_wires(name, wires):
    assert_follows(draw(CircuitSampler(qml.device(name, wires=wires))), CONDITIONAL)


def test_braket_is_asked_for_counts():
    class CountsOnly(Quirky):
        name = "braket.local.qubit"

    device = CountsOnly()
    assert_follows(draw(CircuitSampler(device))[:500], CONDITIONAL)
    assert isinstance(device.batches[0][0].measurements[0], qml.measurements.CountsMP)


def test_a_plugin_that_reverses_its_columns_is_refused():
    sampler = CircuitSampler(Quirky(lambda shots: shots[:, ::-1]))
    with pytest.raises(ValueError, match="reversed order"):
        for seed in range(100):  # each job alone is too small to show it
            draw(sampler, 1, seed)


def test_sorted_shots_do_not_bias_the_draws():
    sampler = CircuitSampler(Quirky(in_order))
    assert_follows(np.vstack([draw(sampler, 2, seed) for seed in range(400)]), CONDITIONAL)
    assert_follows(draw(sampler)[:500], CONDITIONAL)


def test_a_seeded_qiskit_simulator_gets_fresh_seeds():
    device = make("qiskit.aer")
    sampler = CircuitSampler(device)
    assert_follows(np.vstack([draw(sampler, 10) for _ in range(50)]), CONDITIONAL)
    assert device.run_args["seed_simulator"] == 0
    sampler = CircuitSampler(make("qiskit.remote"))
    assert not np.array_equal(draw(sampler, 100), draw(sampler, 100))


def test_another_device_that_repeats_its_shots_is_refused():
    with pytest.warns(StoppedEarlyWarning, match="repeats the same shots"):
        fit(hidden=1, sampler=CircuitSampler(Quirky(reseed=True)))
    for quirk in (in_order, lambda shots: shots):
        sampler = CircuitSampler(Quirky(quirk, reseed=True))
        with pytest.raises(ValueError, match="repeats the same shots"):
            for seed in range(30):
                draw(sampler, 2, seed)
