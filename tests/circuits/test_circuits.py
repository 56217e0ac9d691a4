"""The gates, run on a state-vector simulator, against the dense oracle."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcdlib import SqRBM, circuits, oracle

from support import POOLS, close, models


def run(circuit):
    return circuit.post_select(qml.execute([circuit.tape()], qml.device("default.qubit"))[0])


def bits(data, count):
    return data.draw(st.lists(st.integers(0, 1), min_size=count, max_size=count))


def assert_exact(circuit, model, start, distribution):
    half = oracle.propagator(model)
    found, acceptance = run(circuit)
    close(found, distribution)
    close(circuit.probabilities, distribution)
    close([acceptance, circuit.acceptance], np.trace(half @ start @ half).real)


@pytest.mark.parametrize("paulis", POOLS)
@given(data=st.data())
def test_exact_circuits_match_oracle(paulis, data):
    model = data.draw(models(paulis))
    n, m = model.n, model.m
    v, h = bits(data, n), bits(data, m)
    for pauli in "XYZ":
        start = np.kron(np.eye(2**n) / 2**n, oracle.projector(h, pauli))
        distribution = oracle.visible_conditional(model, h, pauli)
        assert_exact(circuits.visible_circuit(model, h, pauli), model, start, distribution)
        start = np.kron(oracle.projector(v), np.eye(2**m) / 2**m)
        distribution = oracle.hidden_conditional(model, v, pauli)
        assert_exact(circuits.hidden_circuit(model, v, pauli), model, start, distribution)


def test_gates_are_few_plain_and_act_on_the_hidden_qubits():
    model = SqRBM.random(4, 2)
    first, second = (circuits.visible_circuit(model, h, "Y") for h in ([0, 0], [0, 1]))
    assert (first.qubits, first.two_qubit_gates) == (9, 5 * 15)
    assert first.depth == first.tape().graph.get_depth()
    assert {gate.name for gate in second.operations} == {"Hadamard", "PauliX", "RY", "CNOT"}
    # h enters as the input state alone: no angle knows it, so no conditional is loaded.
    assert [g for g in second.operations if g != qml.X(5)] == first.operations
    assert circuits.hidden_circuit(model, [0] * 4, "Y").two_qubit_gates == 4


def test_exact_circuit_at_weights_of_a_thousand():
    model = SqRBM.random(3, 2, scale=1000)
    circuit = circuits.visible_circuit(model, [1, 0], "X")
    close(run(circuit)[0], model.visible_conditional([1, 0], "X"))


KINDS = [
    (circuits.trotter_visible_circuit, oracle.visible_conditional),
    (circuits.trotter_hidden_circuit, oracle.hidden_conditional),
]


@pytest.mark.parametrize("build", [kind[0] for kind in KINDS])
@pytest.mark.parametrize("pauli", "XYZ")
@pytest.mark.parametrize(
    ("n", "m", "paulis", "steps", "order"),
    [(1, 1, "XYZ", 2, 1), (1, 1, "XYZ", 1, 2), (2, 1, "YX", 1, 2), (1, 2, "ZY", 1, 1)],
)
def test_trotter_gates_do_what_is_predicted(build, pauli, n, m, paulis, steps, order):
    model = SqRBM.random(n, m, paulis, beta=0.7)
    known = [1, 0][: m if build is circuits.trotter_visible_circuit else n]
    circuit = build(model, known, pauli, steps, order)
    distribution, acceptance = run(circuit)
    close(distribution, circuit.probabilities)
    close(acceptance / circuit.acceptance, 1)


@pytest.mark.parametrize(("build", "exact"), KINDS)
@pytest.mark.parametrize("pauli", "XYZ")
@pytest.mark.parametrize("order", [1, 2])
def test_trotter_error_falls_at_its_order(build, exact, pauli, order):
    model = SqRBM.random(2, 2, beta=0.7)
    coarse, fine = (
        abs(
            build(model, [1, 0], pauli, steps, order).probabilities - exact(model, [1, 0], pauli)
        ).sum()
        for steps in (64, 128)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
