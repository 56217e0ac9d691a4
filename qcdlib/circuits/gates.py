"""What the builders of circuits share: their base class, the conditions, and common gates."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pennylane as qml

from ..core import Array, Model, checks
from ..core.circuit import Circuit, mixed, unqueued

AnyCircuit = TypeVar("AnyCircuit", bound=Circuit)

_MOST_TOLERANCE = 0.5
MOST_GATES = 1 << 24  # affordable only because repeated parts share their gate objects


class Condition(NamedTuple):
    """The bits that a circuit is conditioned on: h for p(v | h^P), or v for p(h^P | v)."""

    basis: str  # P, in which the hidden qubits are measured
    bits: tuple[int, ...]
    clamped: bool = False  # whether the bits are v


Given = Condition | None
"""Names one of a model's circuits. None is the circuit for p(v), which measures rho."""


class Construction(Generic[AnyCircuit]):
    """One model's circuits, and what they are expected to give without noise.

    A subclass defines `ones` and `_build`. Each circuit is built when it is first needed, and the
    predictions are read from it, unless the subclass has a cheaper way to get them.

    Attributes:
        model: The model.
        qubits: The number of qubits of the circuits for p(v | h^P).
    """

    def __init__(self, model: Model, qubits: int) -> None:
        self.model, self.qubits = model, qubits
        self._circuits: dict[Given, AnyCircuit] = {}

    def width(self, given: Given) -> int:
        """The qubits of one circuit. Unless h is given, each hidden qubit has a Bell partner."""
        return self.qubits + (self.model.m if given is None or given.clamped else 0)

    @unqueued
    def circuit(self, given: Given) -> AnyCircuit:
        """The gates. Its `select` raises `MissedEnergyError` if the samples show a bias."""
        if given not in self._circuits:
            self._circuits[given] = self._build(given)
        return self._circuits[given]

    def acceptance(self, given: Given) -> float:
        """The success probability of post-selection, or an estimate of it."""
        return self.circuit(given).acceptance

    def distribution(self, given: Given) -> Array | None:
        """The distribution of the kept samples, if the construction has a table."""
        return self.circuit(given).probabilities

    def size_key(self, given: Given) -> tuple[int, ...] | None:
        """What the circuit's size depends on, or None if only building the circuit can tell."""

    def ones(self, given: Given) -> Array:
        """The probability of 1 on each wire before post-selection, or NaN where it is unknown."""
        raise NotImplementedError

    def _build(self, given: Given) -> AnyCircuit:
        raise NotImplementedError


def check_tolerance(tolerance: Any) -> float:
    """Return `tolerance` if it is a sensible total variation distance."""
    if checks.positive("tolerance", tolerance) > _MOST_TOLERANCE:
        raise ValueError(
            f"tolerance is a total variation, and must be at most {_MOST_TOLERANCE}, but it is "
            f"{tolerance!r}. Write 2% as 0.02."
        )
    return float(tolerance)


def conditioned(
    model: Model, given: Given, gamma: list[Any], partners: range
) -> tuple[list[Any], tuple[int, ...]]:
    """The paper's Figure 1 around the gates of Gamma_beta, and the wires that hold its sample.

    `given.basis` has a letter for each hidden qubit. Unless h is given, the hidden qubits start
    maximally mixed, with their Bell partners on the wires `partners`.
    """
    n = model.n
    visible, hidden = range(n), range(n, n + model.m)
    if given and given.clamped:
        start = [qml.X(i) for i in visible if given.bits[i]] + mixed(hidden, partners)
        finish = [gate for j in hidden for gate in into(given.basis[j - n], j)]
        return start + gamma + finish, tuple(hidden)
    start = [qml.Hadamard(i) for i in visible]
    if given is None:
        start += mixed(hidden, partners)
    else:
        start += [qml.X(j) for j in hidden if given.bits[j - n]]
        start += [gate for j in hidden for gate in out_of(given.basis[j - n], j)]
    return start + gamma, tuple(visible)


def rotation(column: Array, wire: int) -> Any:
    """The gate of the matrix in SU(2) that has this first column."""
    (top, bottom), (upper, lower) = abs(column).tolist(), np.angle(column).tolist()
    return qml.Rot(-upper - lower, 2 * float(np.arctan2(bottom, top)), lower - upper, wire)


def into(pauli: str, wire: int) -> list[Any]:
    """The gates after which Z measures `pauli`."""
    return [] if pauli == "Z" else [qml.Hadamard(wire) if pauli == "X" else qml.RX(np.pi / 2, wire)]


def out_of(pauli: str, wire: int) -> list[Any]:
    """Their inverse."""
    return [qml.RX(-np.pi / 2, wire)] if pauli == "Y" else into(pauli, wire)
