"""A model's Hamiltonian as a PennyLane operator."""

import pennylane as qml

from ..core.circuit import unqueued
from ..core.model import Model


@unqueued
def hamiltonian(model: Model) -> qml.operation.Operator:
    """The implementation of `Model.hamiltonian`."""
    words = [qml.pauli.PauliWord(term).operation(wire_order=[0]) for term in model.pauli_terms()]
    return qml.dot(model.flat().tolist(), words)
