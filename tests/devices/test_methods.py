"""CircuitSampler with the signal construction, and with amplification."""

import numpy as np
import pennylane as qml
import pytest
from quirky import CONDITIONAL, MODEL, Quirky, draw, noisy

import qcdlib
from qcdlib import CD, CircuitSampler, SqRBM
from qcdlib.circuits.construction import construct
from qcdlib.circuits.gates import Condition
from qcdlib.circuits.signal import SignalCircuit
from qcdlib.errors import (
    MissedEnergyError,
    MixingWarning,
    NoiseWarning,
    StoppedEarlyWarning,
    TooLargeError,
)

from support import LOPSIDED, assert_follows, fit

OPTIONS = [{"method": "signal"}, {"method": "signal", "amplify": True}, {"amplify": True}]


class RandomBits(qml.devices.Device):
    """Pure noise, at any width."""

    rng = np.random.default_rng(0)

    def execute(self, circuits, execution_config=None):
        sizes = [(x.shots.total_shots, len(x.measurements[0].wires)) for x in circuits]
        return tuple(self.rng.integers(2, size=size) for size in sizes)


@pytest.fixture
def no_table(monkeypatch):
    # A tiny model looks p(h | v) up in its table, for speed. Treat it as a large one.
    monkeypatch.setattr("qcdlib.core.sqrbm._LOOKUP_BITS", 0)
    monkeypatch.setattr(SqRBM, "table", property(lambda _: pytest.fail("a table was asked for")))


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_samples_follow_their_circuits_and_cost_what_was_estimated(options):
    sampler, circuits = CircuitSampler(Quirky(), **options), construct(MODEL, **options)
    estimate = sampler.estimate(MODEL, np.ones((3000, 1)), "Y")
    drawn = {Condition("Y", (1,)): draw(sampler, 3000)}
    spent = sampler.report()
    assert (estimate.qubits, estimate.two_qubit_gates) == (spent.qubits, spent.two_qubit_gates)
    assert estimate.shots == pytest.approx(spent.shots, rel=0.25)
    drawn[None] = sampler.sample_marginal(MODEL, 3000)
    for (given, v), truth in zip(drawn.items(), [CONDITIONAL, MODEL], strict=True):
        circuit = circuits.circuit(given)
        distribution, _ = circuit.post_select(
            qml.execute([circuit.tape()], qml.device("default.qubit"))[0]
        )
        assert_follows(v, distribution)
        assert qcdlib.total_variation(distribution, truth) < 0.03


@pytest.mark.parametrize("h", [[[0], [1]], [[1], [0]]], ids=str)
def test_an_estimate_counts_the_gates_of_the_most_amplified_circuit(h):
    model = SqRBM(a=[0, 0], b=[[1.5]], w=[[[0.1], [0.1]]], paulis="X")
    few, many = sorted(
        qcdlib.circuits.visible_circuit(model, row, "X", amplify=True).two_qubit_gates for row in h
    )
    estimate = CircuitSampler(Quirky(), amplify=True).estimate(model, h, "X")
    assert few < many == estimate.two_qubit_gates


def test_amplification_saves_shots():
    plain, amplified = (
        qcdlib.estimate_cost(LOPSIDED, CircuitSampler(Quirky(), amplify=x), hidden=1, steps=3)
        for x in (False, True)
    )
    assert amplified.shots < plain.shots / 2 and amplified.two_qubit_gates > plain.two_qubit_gates


def test_chains_of_signal_circuits_need_no_table_and_few_jobs(no_table):
    sampler = CircuitSampler(qml.device("lightning.qubit", seed=0), mitigate=True, method="signal")
    for seed in range(4):
        sampler.walk(MODEL, np.zeros((30, 3)), np.tile(np.arange(30) % 3, (5, 1)), seed)
    assert sampler.jobs <= 6  # without a forecast there would be about twenty


def test_forty_bits_are_estimated_budgeted_and_checked(no_table):
    model, data = (
        SqRBM.random(40, 2, scale=0.08),
        np.random.default_rng(0).integers(2, size=(9, 40)),
    )
    sampler = CircuitSampler(RandomBits(), mitigate=True, method="signal", tolerance=0.05)
    run = {"init": model, "steps": 1, "estimator": CD(2, 1)}
    estimate = qcdlib.estimate_cost(data, sampler, **run)
    assert estimate.qubits == 43 and estimate.shots > 6
    with pytest.warns(NoiseWarning):
        assert sampler.sample_marginal(model, 300).shape[1] == 40
    sampler.budget = sampler.circuit_runs
    with pytest.warns(StoppedEarlyWarning, match="budget"):
        fit(data, sampler=sampler, **run)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_noise_and_reversed_wires_are_noticed(options):
    with pytest.warns(NoiseWarning):
        draw(CircuitSampler(noisy(1), **options), 3000)
    with pytest.raises(ValueError, match="reversed order"):
        draw(CircuitSampler(Quirky(lambda shots: shots[:, ::-1]), **options))


def test_a_model_that_outgrows_its_circuits_is_kept():
    sampler, leap = CircuitSampler(Quirky(), method="signal"), qcdlib.SGD(1e5)
    with pytest.warns(StoppedEarlyWarning):
        result = fit(init=MODEL, hidden=1, sampler=sampler, estimator=CD(1, 1), optimizer=leap)
    assert result.history["step"][-1] == 1
    with pytest.raises(TooLargeError) as refusal:
        sampler.sample_marginal(result.model, 10)
    assert isinstance(refusal.value, qcdlib.errors.SamplingError)


def test_samples_that_show_a_missed_energy_are_thrown_away(monkeypatch):
    select, hints, state = SignalCircuit.select, [], np.array([[1, 0, 1]], np.uint8)

    def hinted(*arguments):
        hints.append(arguments[-1])
        return construct(*arguments)

    def missed_until(builds):
        def select_or_raise(self, shots):
            if len(hints) < builds:
                raise MissedEnergyError("missed", state)
            return select(self, shots)

        hints.clear()
        monkeypatch.setattr(SignalCircuit, "select", select_or_raise)
        return CircuitSampler(Quirky(), method="signal")

    monkeypatch.setattr("qcdlib.devices.sampler.construct", hinted)
    sampler = missed_until(2)
    with pytest.warns(MixingWarning, match="discarded"):
        assert len(sampler.sample_marginal(MODEL, 50)) == sampler.accepted
    assert sampler.circuits == 2 and hints[0] is None and np.array_equal(hints[1], state)
    with pytest.warns(MixingWarning), pytest.raises(MissedEnergyError):
        missed_until(9).sample_marginal(MODEL, 50)
    assert len(hints) == 3


@pytest.mark.parametrize(
    "options", [{"method": "trotter"}, {"tolerance": 0}, {"tolerance": 2}, {"amplify": "yes"}]
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        CircuitSampler(Quirky(), **options)
