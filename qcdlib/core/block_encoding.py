"""The paper's Figure 1, by an exact block encoding of exp(-beta (H - E0) / 2).

Each circuit has only the gates that its conditional needs. See :doc:`/book/07-circuits`.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike

from . import checks, extensions
from .bits import Array, require_enumerable, to_index, walsh
from .circuit import Circuit, mixed, one_row, unqueued
from .closed_forms import lengths
from .sqrbm import SqRBM, require_sqrbm

_BYTES_PER_GATE = 1000


class Angles(NamedTuple):
    """The RY angles of the block encoding, for every visible state."""

    rotation: Array  # (m, 2^n): from the basis P to that of Phi_j.sigma, with |1> the higher level
    damping: Array  # (m, 2^n): leaves an ancilla in |0> with the amplitude exp(-r_j)
    weight: Array  # (2^n,): leaves one in |0> with the amplitude exp(-beta (E(v) - E0) / 2)

    def one_probabilities(self, h: Array | None) -> tuple[Array, Array, Array]:
        """For each v, the probability of 1 on the hidden qubits and on both kinds of ancilla."""
        higher = np.full_like(self.rotation, 0.5)
        if h is not None:
            higher = np.sin(self.rotation / 2 + np.pi / 2 * h[:, None]) ** 2
        return higher, np.sin(self.damping / 2) ** 2, np.sin(self.weight / 2) ** 2

    def predictions(self, h: Array | None) -> tuple[float, Array]:
        """The success probability of the circuit for `h`, and the distribution of its samples."""
        higher, damped, rejected = self.one_probabilities(h)
        kept = (1 - rejected) * np.prod(1 - higher * damped, axis=0)
        return float(kept.mean()), kept / kept.sum() if kept.any() else kept


def angles(model: SqRBM, pauli: str) -> Angles:
    """The angles for the basis `pauli`. They come from a table of 2^n states."""
    require_sqrbm(model)
    model, basis = model.with_basis(pauli)
    fields = model.all_fields()
    r, phi = lengths(fields, model.m), fields[1:].reshape(-1, model.m, 1 << model.n)
    across = np.linalg.norm(np.delete(phi, basis, axis=0), axis=0)
    lowest = fields[0] - r.sum(axis=0)
    rotation = np.arctan2(across, -phi[basis])
    return Angles(rotation, damping_angle(r), damping_angle((lowest - lowest.min()) / 2))


def damping_angle(x: Any) -> Any:
    """The angle of the RY that leaves |0> with the amplitude exp(-x)."""
    return 2 * np.arctan2(np.sqrt(-np.expm1(-2 * x)), np.exp(-x))


def _multiplexer(table: Array, controls: list[int], target: int) -> list[Any]:
    """The uniformly controlled RY(table[v]) on a target in |0> or |1>, up to a sign.

    Rotations alternate with 2^n - 1 CNOTs along a Gray code. The CNOT that would close the cycle is
    left out, which leaves an X where the first control is 1. The angle pi - theta makes up for it.
    """
    size, n = len(table), len(controls)
    corrected = np.concatenate([table[: size // 2], np.pi - table[size // 2 :]])
    rotations = (walsh(corrected) / size).tolist()
    gates = [qml.RY(rotations[0], target)]
    for i in range(1, size):
        gates.append(qml.CNOT([controls[n - (i & -i).bit_length()], target]))
        gates.append(qml.RY(rotations[i ^ (i >> 1)], target))
    return gates


@unqueued
def circuit_for_v(tables: Angles, h: Array | None) -> Circuit:
    """The circuit that samples p(v | h^P), or p(v) if `h` is None."""
    m, n = len(tables.damping), len(tables.weight).bit_length() - 1
    require_enumerable(n, (4 * m + 2) * _BYTES_PER_GATE, "The circuit would need as many gates.")
    qubits, targets = n + 2 * m + 1, [*tables.damping, tables.weight]
    gates = [qml.Hadamard(i) for i in range(n)]
    if h is None:  # a mixed qubit needs no rotation, and one that is only measured is a random bit
        gates += [qml.Hadamard(n + j) for j in range(m)]
    else:
        gates += [qml.X(n + j) for j in range(m) if h[j]]
        targets = [*tables.rotation, *targets]
    for target, table in enumerate(targets, start=qubits - len(targets)):
        gates += _multiplexer(table, list(range(n)), target)
    # An ancilla damps the higher level alone, so it counts only where its hidden qubit reads 1.
    vetoes = (*((n + j, n + m + j) for j in range(m)), (n + 2 * m,))
    return Circuit(gates, qubits, tuple(range(n)), vetoes, *tables.predictions(h))


def visible_circuit(model: SqRBM, h: ArrayLike, pauli: str, amplify: bool = False) -> Circuit:
    """The exact circuit for p(v | h^P), scaled by the ground-state energy.

    It has n + 2m + 1 qubits and (2m + 1)(2^n - 1) CNOTs. Its angles come from a table of size
    2^n, so it is no faster to build than the conditional is to compute.

    Args:
        model: The model.
        h: The hidden outcome, as bits of shape (m,).
        pauli: The basis in which `h` was measured.
        amplify: Whether to raise the success probability by amplitude amplification. That takes
            one more qubit, and about pi / (2 sqrt(acceptance)) passes. Default: `False`.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM.random(3, 1)
        >>> circuit = qcdlib.circuits.visible_circuit(model, h=[1], pauli="X")
        >>> circuit.qubits, circuit.two_qubit_gates
        (6, 21)
    """
    circuit = circuit_for_v(angles(model, pauli), np.array(one_row("h", h, model.m)))
    return extensions.call("amplified", circuit) if checks.boolean("amplify", amplify) else circuit


@unqueued
def hidden_circuit(model: SqRBM, v: ArrayLike, pauli: str) -> Circuit:
    """The exact circuit for p(h^P | v), scaled by the ground-state energy.

    It has n + 3m + 1 qubits and 2m CNOTs: v is known, so no gate needs it as a control.

    Args:
        model: The model.
        v: The visible state, as bits of shape (n,).
        pauli: The basis in which the hidden qubits are measured.
    """
    tables, n, m, row = angles(model, pauli), model.n, model.m, one_row("v", v, model.n)
    require_enumerable(m, 16, "Use fewer hidden units.")
    rotation, damping, weight = (table[..., to_index(np.array(row))] for table in tables)
    hidden, last = range(n, n + m), n + 2 * m
    gates = [qml.X(i) for i in range(n) if row[i]]
    gates += mixed(hidden, range(last + 1, last + 1 + m))
    for j, wire in enumerate(hidden):  # a mixed qubit is in every eigenbasis already
        gates += _multiplexer(np.array([0, damping[j]]), [wire], wire + m)
        gates.append(qml.RY(-rotation[j], wire))
    gates.append(qml.RY(float(weight), last))

    higher, agree = np.cos(damping / 2) ** 2, np.cos(rotation / 2) ** 2
    ones = (1 - agree + higher * agree) / (1 + higher)
    distribution = reduce(np.kron, np.column_stack([1 - ones, ones]))
    acceptance = float(np.cos(weight / 2) ** 2 * np.prod((1 + higher) / 2))
    vetoes = tuple((wire,) for wire in range(n + m, last + 1))
    return Circuit(gates, last + 1 + m, tuple(hidden), vetoes, acceptance, distribution)
