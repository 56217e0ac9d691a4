"""A general machine on a simulated device."""

import numpy as np
import pennylane as qml
import pytest
from machines import random_machine
from pennylane import X, Z

import qcdlib
from qcdlib import CD, CircuitSampler, Machine, SqRBM, circuits, oracle, total_variation
from qcdlib.errors import NoiseWarning, StoppedEarlyWarning

from support import assert_follows, close, joint

MACHINE = random_machine(3, 2, 12)
TERMS = [Z(0), Z(1), Z(0) @ X(2), Z(1) @ X(3), X(2) @ X(3), Z(2) @ Z(3), Z(2)]
SMALL = Machine(qml.dot([0.3, -0.1, 0.6, 0.6, -0.6, 0.2, 0.2], TERMS), 2)
DATA = np.repeat(qcdlib.all_bits(2), [110, 20, 10, 60], axis=0)
RUN = {"init": SMALL, "estimator": CD(1, 100, persistent=False), "batch_size": 100}
RUN |= {"optimizer": qcdlib.SGD(0.8, 0.4), "progress": False, "check": False}


def make(kind=CircuitSampler, name="lightning.qubit", **options):
    return kind(qml.device(name, wires=9, seed=0), **options)


@pytest.mark.parametrize("options", [{}, {"method": "signal"}, {"amplify": True}], ids=repr)
@pytest.mark.parametrize("basis", ["XY", "ZZ"])
def test_gates_draw_both_conditionals_and_the_marginal(basis, options):
    sampler, h, v = make(**options), [1, 0], [1, 1, 0]
    for rows, given, exact in [
        (
            sampler.sample_visible(MACHINE, [h] * 3000, basis),
            {"h": h},
            oracle.visible_conditional(MACHINE, h, basis),
        ),
        (
            sampler.sample_hidden(MACHINE, [v] * 3000, basis),
            {"v": v},
            oracle.hidden_conditional(MACHINE, v, basis),
        ),
        (sampler.sample_marginal(MACHINE, 3000), {}, joint(MACHINE).sum(axis=1)),
    ]:
        distribution = circuits.machine_circuit(MACHINE, basis, **given).probabilities
        assert total_variation(distribution, exact) <= 0.02
        assert_follows(rows, distribution)
    cost = sampler.report()
    assert cost.circuits >= 3 and cost.shots > 9000


def test_the_report_has_the_widest_and_the_longest_circuit():
    sampler = make()
    sampler.sample_hidden(MACHINE, [0, 1, 1], "XY")
    sampler.sample_visible(MACHINE, [0, 1], "XY")
    wide = circuits.machine_circuit(MACHINE, "XY", v=[0, 1, 1])
    long = circuits.machine_circuit(MACHINE, "XY", h=[0, 1])
    assert sampler.report().qubits == wide.qubits > long.qubits
    assert sampler.report().two_qubit_gates == long.two_qubit_gates > wide.two_qubit_gates


def test_each_row_gets_its_own_circuit_in_one_job():
    sharp = Machine(3 * Z(0) @ X(2) - 3 * Z(1) @ Z(3) + 0.1 * Z(2) @ Z(3), 2)
    sampler, v = make(), np.tile(qcdlib.all_bits(2), (50, 1))
    assert (sampler.sample_hidden(sharp, v, "XZ") == v ^ [1, 0]).mean() > 0.95
    assert sampler.jobs <= 2 and sampler.circuits <= 6  # one of them may be short, and refilled


def test_an_sqrbm_needs_no_circuit_for_its_hidden_units():
    model, sampler = SqRBM.random(2, 2), make()
    distribution = oracle.hidden_conditional(model, [0, 1], "Y")
    assert_follows(sampler.sample_hidden(model, [[0, 1]] * 5000, "Y"), distribution)
    assert sampler.circuit_runs == 0


def test_it_trains_through_gates_at_about_the_estimated_cost():
    run, sampler = RUN | {"steps": 12}, make()
    cost = qcdlib.estimate_cost(DATA, sampler, **run)
    assert sampler.circuit_runs == 0
    history = qcdlib.fit(DATA, sampler=sampler, **run).history
    spent = sampler.report()
    assert history["kl"][-1] < history["kl"][0] / 2
    assert history["circuit_runs"][-1] == spent.shots
    assert sampler.accepted >= history["samples"][-1]  # which counts the draws of h too
    assert spent.qubits == cost.qubits == 7 and spent.jobs >= 3 * 12
    for name in ("shots", "jobs", "circuits", "two_qubit_gates"):
        assert 1 / 2 < getattr(spent, name) / getattr(cost, name) < 2


def test_chains_keep_the_distribution_over_several_steps():
    sampler, start = make(tolerance=1e-3), SMALL.sample(4000)
    walk = sampler.walk(SMALL, start, np.arange(3 * 4000).reshape(3, -1) % 2, seed=1)
    assert_follows(walk.visits[-1], SMALL.probabilities())
    assert sampler.accepted >= 6 * 4000


def test_the_budget_stops_a_run_and_the_checkpoint_goes_on(tmp_path):
    run, sampler = RUN | {"steps": 6, "checkpoint": tmp_path / "run"}, make()
    sampler.budget = qcdlib.estimate_cost(DATA, sampler, **run).shots // 2
    with pytest.warns(StoppedEarlyWarning, match="budget"):
        result = qcdlib.fit(DATA, sampler=sampler, **run)
    assert sampler.circuit_runs <= sampler.budget and 0 < result.history["step"][-1] < 6
    close(qcdlib.load(tmp_path / "run").flat(), result.model.flat(), 0)
    assert qcdlib.fit(DATA, sampler=make(), **run).history["step"][-1] == 6


def test_a_machine_without_hidden_qubits_trains():
    ising, sampler = Machine(0 * Z(0) @ Z(1) + 0 * Z(0), 2), make()
    run = RUN | {"init": ising, "steps": 10, "optimizer": qcdlib.SGD(0.3)}
    kl = qcdlib.fit(DATA, sampler=sampler, **run).history["kl"]
    assert kl[-1] < kl[0] / 2 and sampler.report().qubits == 3


def test_an_own_hidden_conditional_is_used():
    class Own(CircuitSampler):
        def sample_hidden(self, model, v, pauli, seed=0):
            return np.zeros((len(v), 2))

    sampler = make(Own)
    sampler.walk(SMALL, [[0, 1]] * 5, np.zeros((2, 5), int))
    assert sampler.report().qubits == 5  # no circuit for h, which has 7


def test_noise_in_the_hidden_draws_is_noticed():
    @qml.transform
    def scramble(tape):
        noise = [qml.DepolarizingChannel(0.75, wire) for wire in (2, 3)]
        return [tape.copy(operations=[*tape.operations, *noise])], lambda results: results[0]

    sampler = CircuitSampler(scramble(qml.device("default.mixed", wires=7, seed=0)))
    with pytest.warns(NoiseWarning):
        sampler.sample_hidden(SMALL, [[0, 0]] * 3000, "XX")
    clean = make()
    clean.sample_hidden(SMALL, [[0, 0]] * 3000, "XX")
    assert abs(clean.report().agreement - 1) < 5 * clean.report().agreement_error


def test_mitigation_is_refused_before_a_shot_is_sent():
    sampler = make(mitigate=True)
    with pytest.raises(ValueError, match="mitigate needs the closed forms"):
        qcdlib.fit(DATA, sampler=sampler, **RUN)
    assert sampler.circuit_runs == 0
