"""Draws of p(v), from every kind of sampler."""

import numpy as np
import pennylane as qml
import pytest

import qcdlib
from qcdlib import CircuitSampler, ExactSampler, MetropolisSampler, SqRBM

from support import assert_follows, close, joint


class Conditional(qcdlib.Sampler):
    sample_visible = ExactSampler.sample_visible


@pytest.mark.parametrize("paulis", ["Y", "XZ", "XYZ"])
def test_the_circuit_of_rho_matches_the_oracle(paulis):
    model = SqRBM.random(3, 2, paulis, beta=0.7)
    circuit = qcdlib.circuits.marginal_circuit(model)
    distribution, kept = circuit.post_select(
        qml.execute([circuit.tape()], qml.device("default.qubit"))[0]
    )
    close([distribution, circuit.probabilities], [joint(model).sum(axis=1)] * 2)
    close([kept, circuit.acceptance], np.mean(abs(qcdlib.oracle.propagator(model)) ** 2) * 32)
    assert circuit.two_qubit_gates == 3 * 7


@pytest.mark.parametrize("kind", [ExactSampler, MetropolisSampler, Conditional, CircuitSampler])
def test_every_sampler_follows_the_marginal(kind):
    model = SqRBM.random(3, 1, scale=0.4, beta=0.8)
    sampler = kind(qml.device("default.qubit", seed=0)) if kind is CircuitSampler else kind()
    assert_follows(sampler.sample_marginal(model, 5000), joint(model).sum(axis=1))


def test_a_subclass_with_its_own_conditional_is_not_bypassed():
    class Jammed(ExactSampler):
        def sample_visible(self, model, h, pauli, seed=0):
            return [[0, 1, 1]] * len(h)

    assert Jammed().sample_marginal(SqRBM.random(3, 1), 2).tolist() == [[0, 1, 1]] * 2
