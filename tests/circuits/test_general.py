"""A general machine's circuits, run as gates, against the dense oracle."""

import pennylane as qml
import pytest
from machines import random_machine

from qcdlib import Machine, SqRBM, all_bits, circuits, oracle, total_variation
from qcdlib.circuits.construction import construct
from qcdlib.circuits.gates import Condition
from qcdlib.errors import TooLargeError

from support import close


def outcomes(circuit):
    device = qml.device("lightning.qubit", wires=circuit.qubits)
    return qml.execute([circuit.tape()], device, diff_method=None)[0]


def assert_as_planned(circuit, exact, tolerance=0.02):
    distribution, acceptance = circuit.post_select(outcomes(circuit))
    assert total_variation(distribution, exact) <= tolerance
    close(distribution, circuit.probabilities, 1e-8)
    close(acceptance / circuit.acceptance, 1, 1e-8)
    assert max(len(gate.wires) for gate in circuit.operations) <= 2


@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize(
    ("n", "basis", "count", "beta"), [(2, "Y", 6, 1.5), (3, "XY", 14, 0.6), (2, "ZYX", 16, 1.0)]
)
def test_gates_match_the_oracle(n, basis, count, beta, amplify):
    machine, m = random_machine(n, len(basis), count, beta=beta), len(basis)
    v, h = [1, 0, 0][:n], [1, 0, 0][:m]
    rho = oracle.outcome_probabilities(machine, oracle.gibbs_state(machine)).sum(axis=1)
    for given, exact, qubits in [
        ({"h": h}, oracle.visible_conditional(machine, h, basis), n + m + 1),
        ({"v": v}, oracle.hidden_conditional(machine, v, basis), n + 2 * m + 1),
        ({}, rho, n + 2 * m + 1),
    ]:
        circuit = circuits.machine_circuit(machine, basis, amplify=amplify, **given)
        assert circuit.qubits == qubits + amplify
        assert_as_planned(circuit, exact)


@pytest.mark.parametrize("tolerance", [0.2, 1e-3, 1e-4])
def test_the_tolerance_is_a_bound(tolerance):
    machine = random_machine(2, 2, 10, seed=1)
    for given, exact in [("h", oracle.visible_conditional), ("v", oracle.hidden_conditional)]:
        circuit = circuits.machine_circuit(machine, "YZ", tolerance=tolerance, **{given: [0, 1]})
        assert_as_planned(circuit, exact(machine, [0, 1], "YZ"), tolerance)


def test_degenerate_empty_and_classical_machines():
    for machine in [
        Machine(0 * qml.Z(0) @ qml.X(1), 1),
        Machine(qml.Z(0) @ qml.X(2) + qml.Z(1) @ qml.X(2) + 40 * qml.I(0), 2),
        Machine(SqRBM.random(2, 2, "Z").hamiltonian(), 2),
    ]:
        v, h = [1, 0][: machine.n], [1, 0][: machine.m]
        for basis in "XZ":
            circuit = circuits.machine_circuit(machine, basis, h=h)
            assert_as_planned(circuit, oracle.visible_conditional(machine, h, basis))
            circuit = circuits.machine_circuit(machine, basis, v=v)
            assert_as_planned(circuit, oracle.hidden_conditional(machine, v, basis))
    ising = Machine(qml.Z(0) @ qml.Z(1) + 0.3 * qml.Z(1), 2)
    assert_as_planned(circuits.machine_circuit(ising), ising.probabilities())


def test_ones_are_those_of_the_gates():
    construction = construct(random_machine(2, 2, 8))
    for given in [Condition("XY", (1, 0)), Condition("XY", (1, 0), clamped=True), None]:
        circuit, ones = construction.circuit(given), construction.ones(given)
        found, known = outcomes(circuit) @ all_bits(circuit.qubits), ones >= 0
        close(found[known], ones[known], 1e-8)
        assert known[list(circuit.output)].all()


def test_what_is_out_of_reach_is_refused():
    with pytest.raises(TooLargeError, match="out of reach"):
        circuits.machine_circuit(random_machine(2, 2, 8, scale=1e6))


@pytest.mark.parametrize(
    ("model", "options", "match"),
    [
        (SqRBM.random(2, 2), {}, "takes a qcdlib.Machine"),
        (random_machine(2, 2, 6), {"h": [0, 1], "v": [0, 1]}, "at most one"),
        (random_machine(2, 2, 6), {"h": [0]}, "h has shape"),
        (random_machine(2, 2, 6), {"tolerance": 2}, "tolerance"),
        (Machine(qml.Z(0), 1), {"v": [0]}, "no hidden"),
    ],
)
def test_bad_input_is_named(model, options, match):
    with pytest.raises(ValueError, match=match):
        circuits.machine_circuit(model, **options)


@pytest.mark.parametrize(
    "name",
    [x for x in circuits.__all__ if x.islower() and not x.startswith(("machine", "shallow"))],
)
def test_the_builders_of_an_sqrbm_refuse_a_machine(name):
    known = () if "marginal" in name else ([0, 1], "X", 1) if "trotter" in name else ([0, 1], "X")
    with pytest.raises(ValueError, match="closed forms"):
        getattr(circuits, name)(random_machine(2, 2, 6), *known)
