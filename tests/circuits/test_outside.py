"""Circuits outside `CircuitSampler`: in a user's QNode, and as OpenQASM."""

import numpy as np
import pennylane as qml
import pytest
from machines import random_machine
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from qcdlib import SqRBM, circuits, total_variation
from qcdlib.circuits.construction import construct
from qcdlib.circuits.gates import Condition

from support import assert_follows, close, histogram

MODEL = SqRBM.random(3, 1, scale=0.7)
ARGUMENTS = {
    "visible_circuit": (MODEL, [1], "Y"),
    "hidden_circuit": (MODEL, [0, 0, 1], "Y"),  # no gate reaches the first two wires
    "machine_circuit": (random_machine(2, 2, 6), "XY"),
    "marginal_circuit": (MODEL,),
    "shallow_marginal_circuit": (MODEL,),
    "shallow_visible_circuit": (MODEL, [1], "Y"),
    "shallow_hidden_circuit": (random_machine(2, 2, 6), [0, 1], "X"),
    "signal_visible_circuit": (MODEL, [1], "Y", 0.1),
    "signal_marginal_circuit": (MODEL, 0.1),
    "trotter_visible_circuit": (SqRBM.random(2, 1, "XY"), [1], "Y", 1, 1),
    "trotter_hidden_circuit": (SqRBM.random(2, 1, "XY"), [0, 1], "Y", 1, 1),
}
BUILDERS = [name for name in circuits.__all__ if name.endswith("_circuit")]
CASES = [(name, {}) for name in BUILDERS]
CASES += [(name, {"amplify": True}) for name in ("visible_circuit", "signal_marginal_circuit")]
CASES += [("machine_circuit", {"h": [1, 0], "amplify": True}), ("machine_circuit", {"v": [0, 1]})]


def build(name, **options):
    return getattr(circuits, name)(*ARGUMENTS[name], **options)


def outcomes(circuit):
    return qml.execute([circuit.tape()], qml.device("default.qubit"))[0]


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_circuit_built_inside_a_qnode_runs_once(name, options):
    @qml.qnode(qml.device("default.qubit"))
    def inside():
        circuit = build(name, **options)
        circuit.tape(), circuit.tape(5, range(1, circuit.qubits + 1)), circuit.to_openqasm()
        for gate in circuit.operations:
            qml.apply(gate)
        return qml.probs(range(circuit.qubits))

    close(inside(), outcomes(build(name, **options)))


@pytest.mark.parametrize("method", ["table", "signal"])
@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize("question", ["circuit", "acceptance", "ones"])
def test_gates_that_are_built_on_demand_are_not_queued(method, amplify, question):
    construction = construct(MODEL, method, 0.1, amplify)
    with qml.queuing.AnnotatedQueue() as queue:
        getattr(construction, question)(Condition("X", (1,)))
    assert not queue


@pytest.mark.parametrize(("name", "options"), CASES)
def test_openqasm_has_the_same_distribution_on_the_same_wires(name, options):
    circuit = build(name, **options)
    program = qasm2.loads(circuit.to_openqasm(), strict=True)
    state = Statevector(program.remove_final_measurements(inplace=False))
    close(state.reverse_qargs().probabilities(), outcomes(circuit))


def test_the_round_trip_through_aer():
    circuit, distribution = build("visible_circuit"), MODEL.visible_conditional([1], "Y")
    program = qasm2.loads(circuit.to_openqasm())
    job = AerSimulator(seed_simulator=0).run(program, shots=20_000, memory=True)
    printed = np.array([list(shot) for shot in job.result().get_memory()], int)
    assert_follows(circuit.select(printed[:, ::-1]), distribution)
    unreversed = histogram(circuit.select(printed))
    assert total_variation(unreversed / unreversed.sum(), distribution) > 0.2
