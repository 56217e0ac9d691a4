"""The signal-processing circuits, run as gates, against the dense oracle."""

from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest

from qcdlib import SqRBM, all_bits, circuits, oracle, total_variation
from qcdlib.circuits import polynomial, spectrum
from qcdlib.circuits.construction import construct
from qcdlib.circuits.gates import Condition
from qcdlib.errors import MissedEnergyError, TooLargeError

from support import POOLS, close


def outcomes(circuit):
    device = qml.device("lightning.qubit", wires=circuit.qubits)
    return qml.execute([circuit.tape()], device, diff_method=None)[0]


def run(circuit):
    return circuit.post_select(outcomes(circuit))


def marginal(model):
    return oracle.outcome_probabilities(model, oracle.gibbs_state(model)).sum(axis=1)


def assert_as_planned(circuit, exact, tolerance):
    distribution, acceptance = run(circuit)
    assert total_variation(distribution, exact) <= tolerance
    assert circuit.error <= tolerance
    assert circuit.acceptance == pytest.approx(acceptance, rel=0.3)  # three standard errors


@pytest.mark.parametrize(("seed", "paulis"), list(enumerate(POOLS)))
def test_gates_match_the_oracle(seed, paulis):
    model = SqRBM.random(3, 2, paulis, beta=[0.5, 1, 1.5][seed % 3], scale=0.7, seed=seed)
    for pauli, h in zip("XYZ", np.random.default_rng(seed).integers(2, size=(3, 2)), strict=True):
        circuit = circuits.signal_visible_circuit(model, h, pauli)
        assert circuit.qubits == 6
        assert_as_planned(circuit, oracle.visible_conditional(model, h, pauli), 0.02)
    assert_as_planned(circuits.signal_marginal_circuit(model), marginal(model), 0.02)


def test_error_falls_with_the_tolerance():
    model = SqRBM.random(4, 2, scale=0.6)
    exact, tolerances = oracle.visible_conditional(model, [1, 0], "Y"), [1e-1, 1e-2, 1e-3, 1e-4]
    built = [circuits.signal_visible_circuit(model, [1, 0], "Y", x) for x in tolerances]
    errors = np.array([total_variation(run(circuit)[0], exact) for circuit in built])
    assert (errors <= tolerances).all()
    assert (np.diff(errors) < 0).all()
    assert (np.diff([circuit.two_qubit_gates for circuit in built]) > 0).all()


def test_gates_are_plain_and_counted():
    circuit = circuits.signal_visible_circuit(SqRBM.random(4, 2), [0, 1], "X")
    assert {gate.name for gate in circuit.operations} == {"RY", "RZ", "Rot", "CNOT", "IsingZZ"}
    (tape,), _ = qml.transforms.decompose(circuit.tape(), gate_set={"RY", "RZ", "CNOT"})
    cnots = sum(gate.name == "CNOT" for gate in tape.operations)
    assert cnots == circuit.two_qubit_gates == circuit.steps * (2 * 5 * 2 + 2 * 4)
    assert circuit.probabilities is None


def test_response_is_the_chance_that_a_level_is_kept():
    model = SqRBM.random(3, 1, "Z")  # its terms commute, so the steps are exact
    circuit = circuits.signal_visible_circuit(model, [1], "Z")
    spins = 1 - 2.0 * all_bits(3)
    energy = spins @ (model.a - circuit.input_field - model.w[0, :, 0]) - model.b[0, 0]
    start = np.prod((1 - spins * np.tanh(circuit.input_field)) / 2, axis=1)
    distribution, acceptance = run(circuit)
    close(distribution * acceptance, start * circuit.response(energy))


@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize("a", [[0, 0, 0], [0.5, -2, 1000]])
def test_zero_weights_need_no_step(a, amplify):
    model = SqRBM(a, np.zeros((3, 2)), np.zeros((3, 3, 2)))
    circuit = circuits.signal_visible_circuit(model, [0, 1], "Y", amplify=amplify)
    distribution, acceptance = run(circuit)
    close(distribution, model.probabilities())
    close([acceptance, circuit.acceptance, circuit.two_qubit_gates], [1, 1, 0])


def test_some_zero_weights_and_fields_that_cancel():
    w = np.zeros((3, 4, 2))
    w[:, :3, 0] = [[1, 0, -1], [0, 1, -1], [0, 0, 0]]  # Phi is zero where three spins agree
    model = SqRBM(np.zeros(4), np.zeros((3, 2)), w)
    circuit = circuits.signal_visible_circuit(model, [1, 0], "X")
    assert_as_planned(circuit, oracle.visible_conditional(model, [1, 0], "X"), 0.02)
    assert circuit.two_qubit_gates == circuit.steps * 12


def test_input_field_raises_the_acceptance():
    base = SqRBM.random(6, 1, scale=0.3)
    model = SqRBM(base.a + 2, base.b, base.w)
    circuit = circuits.signal_marginal_circuit(model)
    distribution, acceptance = run(circuit)
    assert total_variation(distribution, marginal(model)) <= 0.02
    assert acceptance > 10 * circuits.marginal_circuit(model).acceptance


@pytest.mark.parametrize("degree", [0, 2, 300])
def test_rotations_give_the_polynomial(degree):
    real, imaginary = np.random.default_rng(0).normal(size=(2, degree + 1))
    wanted = real + 1j * imaginary
    wanted *= np.sqrt(0.99 / polynomial.on_circle(wanted, 1 << 15).max())
    first, *later = polynomial.rotations(wanted)
    for z in np.exp(1j * np.arange(5)):
        state = first[:, 0]
        for matrix in later:
            state = matrix @ ([z, 1] * state)
        assert abs(state[0] - np.polyval(wanted[::-1], z)) < 1e-12


def test_nothing_enumerates(monkeypatch):
    monkeypatch.setattr(SqRBM, "table", property(lambda _: pytest.fail("enumerated")))
    model = SqRBM.random(40, 4, scale=0.2)
    construction = construct(model, "signal", amplify=True)
    for given in [Condition("X", (0, 1, 1, 0)), None]:
        circuit, width = construction.circuit(given), construction.width(given)
        assert circuit.qubits == width == len(construction.ones(given))
        assert construction.acceptance(given) == circuit.acceptance > 0.99
        assert construction.distribution(given) is None
        assert circuit.select(np.zeros((2, width))).shape == (2, 40)


def test_estimates_hold_where_the_sample_is_sparse():
    model = SqRBM.random(16, 1, scale=0.4)
    circuit = circuits.signal_visible_circuit(model, [1], "Z", 0.05)
    assert_as_planned(circuit, model.visible_conditional([1], "Z"), 0.05)


def golf_course():
    """A plain at the energy -68, with two holes of -80 where all 40 bits agree."""
    return SqRBM(np.zeros(40), [[34, -34]], np.ones((1, 40, 2)), "Z")


def test_search_finds_a_hole_that_annealing_cannot():
    circuit = circuits.signal_marginal_circuit(golf_course())
    close([circuit.lowest, circuit.highest], [-80, 80])


def test_a_missed_lowest_energy_is_caught_and_hints_mend_it(monkeypatch):
    monkeypatch.setattr(spectrum.Landscape, "starts", spectrum.Landscape.inputs)
    missed = circuits.signal_marginal_circuit(golf_course())
    shots = np.zeros((2, missed.qubits))
    shots[0, :20] = shots[1, :3] = 1  # on the plain, and on the rim of a hole
    assert len(missed.select(shots[:1])) == 1
    with pytest.raises(MissedEnergyError, match=r"missed the lowest energy by 12\b") as caught:
        missed.select(shots)
    rebuilt = circuits.signal_marginal_circuit(golf_course(), hints=caught.value.states)
    close(rebuilt.lowest, -80)
    assert len(rebuilt.select(shots)) == 2


def test_a_circuit_of_no_steps_checks_its_samples_too():
    circuit = circuits.signal_marginal_circuit(SqRBM.random(3, 1, scale=1e-3))
    shots = np.zeros((1, circuit.qubits))
    assert circuit.steps == 0 and len(circuit.select(shots)) == 1
    with pytest.raises(MissedEnergyError, match="missed the lowest energy"):
        replace(circuit, lowest=circuit.lowest + 1).select(shots)


def test_a_missed_highest_energy_is_caught():
    circuit = circuits.signal_visible_circuit(SqRBM.random(5, 2), [0, 1], "X")
    shots = np.hstack([all_bits(5), np.zeros((32, 3))])
    assert len(circuit.select(shots)) == 32
    with pytest.raises(MissedEnergyError, match="missed the highest energy"):
        replace(circuit, highest=circuit.highest - circuit.period / 2).select(shots)


def test_ones_are_those_of_the_gates():
    construction = construct(SqRBM.random(3, 1), "signal")
    for given in [Condition("Y", (1,)), None]:
        circuit, ones = construction.circuit(given), construction.ones(given)
        found = outcomes(circuit) @ all_bits(circuit.qubits)
        close(np.delete(found, [3, 4]), np.delete(ones, [3, 4]))
        assert np.isnan(ones[3]) and ones[4] == 1 - circuit.acceptance


@pytest.mark.parametrize(
    ("model", "tolerance", "match"),
    [
        (SqRBM.random(3, 2), 1e-12, "out of reach"),
        (SqRBM.random(3, 2), 1e-300, "double precision"),
        (SqRBM.random(3, 2, scale=1e50), 0.02, "out of reach"),
        (SqRBM.random(784, 100), 0.02, "too large to plan"),
    ],
)
def test_what_is_out_of_reach_is_refused(model, tolerance, match):
    with pytest.raises(TooLargeError, match=match):
        circuits.signal_marginal_circuit(model, tolerance)


@pytest.mark.parametrize(
    "bad",
    [
        *({"tolerance": x} for x in (0, -1, 2, np.nan, "0.02", True)),
        {"amplify": "yes"},
        {"h": [0, 1, 1]},
        {"pauli": "W"},
        {"hints": [[0, 1]]},
        {"model": "model.npz"},
    ],
)
def test_bad_input_is_named(bad):
    arguments = {"model": SqRBM.random(3, 2), "h": [0, 1], "pauli": "X"} | bad
    with pytest.raises(ValueError, match=f"(?i){next(iter(bad))}"):
        circuits.signal_visible_circuit(**arguments)


def test_unknown_method_is_refused():
    with pytest.raises(ValueError, match="'table', 'signal' or 'shallow'"):
        construct(SqRBM.random(3, 2), "trotter")
