"""Amplitude amplification, run as gates."""

import numpy as np
import pennylane as qml
import pytest

from qcdlib import SqRBM, circuits
from qcdlib.circuits.construction import construct
from qcdlib.circuits.gates import Condition
from qcdlib.errors import TooLargeError

from support import close


def outcomes(circuit):
    device = qml.device("lightning.qubit", wires=circuit.qubits)
    return qml.execute([circuit.tape()], device, diff_method=None)[0]


@pytest.mark.parametrize("method", ["table", "signal"])
@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize("mixed", [False, True])
def test_the_distribution_stays_and_the_success_amplitude_rotates(method, m, mixed):
    model, given = SqRBM.random(3, m, seed=m), None if mixed else Condition("Y", (1, 0, 1)[:m])
    plain, construction = (construct(model, method, 0.1, amplify) for amplify in (False, True))
    short, long = plain.circuit(given), construction.circuit(given)
    found = outcomes(long)
    (distribution, before), (same, after) = (
        short.post_select(outcomes(short)),
        long.post_select(found),
    )
    close(same, distribution)
    close(after, np.sin(long.passes * np.arcsin(np.sqrt(before))) ** 2)
    assert long.passes > 1 and after > 2 / 3
    assert long.acceptance == construction.acceptance(given)
    assert long.qubits == construction.width(given) == short.qubits + 1
    close(found[1::2].sum(), construction.ones(given)[-1])  # the work qubit ends in 0
    assert max(len(gate.wires) for gate in long.operations) == 2
    if method == "table":
        close(long.acceptance, after)
        close(long.probabilities, distribution)


def test_every_public_circuit_takes_the_option():
    model = SqRBM.random(3, 1)
    for build, known in [
        (circuits.visible_circuit, ([1], "X")),
        (circuits.signal_visible_circuit, ([1], "X")),
        (circuits.marginal_circuit, ()),
        (circuits.signal_marginal_circuit, ()),
    ]:
        assert build(model, *known).passes == 1 < build(model, *known, amplify=True).passes


@pytest.mark.parametrize("bias", [20, 1000])
def test_a_hopeless_acceptance_is_refused(bias):
    model = SqRBM([0.0], [[bias]], [[[0.0]]], "Z")
    with pytest.raises(TooLargeError, match="Amplifying"):
        circuits.visible_circuit(model, [0], "Z", amplify=True)


def test_a_real_plugin_runs_the_amplified_signal_circuit():
    model, shots = SqRBM.random(2, 1), 4000
    circuit = circuits.signal_visible_circuit(model, [1], "Y", 0.1, amplify=True)
    device = qml.device("qiskit.aer", wires=circuit.qubits, seed_simulator=0)
    samples = circuit.select(qml.execute([circuit.tape(shots)], device, diff_method=None)[0])
    distribution, acceptance = circuit.post_select(outcomes(circuit))
    found = np.bincount(samples @ [2, 1], minlength=4) / shots
    assert circuit.passes > 1
    assert (
        abs(found - distribution * acceptance) < 4 * np.sqrt(distribution * acceptance / shots)
    ).all()
