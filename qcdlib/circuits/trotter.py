"""The Trotter product: one post-selected factor exp(-x P) for each term of H in each step."""

from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike

from ..core import SqRBM, all_bits, checks, require_sqrbm
from ..core.bits import Array, require_enumerable, to_index
from ..core.block_encoding import damping_angle
from ..core.circuit import Circuit, one_row, unqueued
from ..machine.strings import bras
from .gates import Condition, conditioned, into, out_of


def _groups(model: SqRBM, steps: int, order: int) -> list[tuple[int, float]]:
    """The (basis, imaginary time) of each group of commuting terms, in the order of the gates."""
    require_sqrbm(model)
    steps, pool = checks.integer("steps", steps), list(range(len(model.paulis)))
    if order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, but it is {order!r}.")
    bases = (pool if order == 1 else pool + pool[::-1]) * steps
    time = model.beta / 2 / steps / order
    return [(basis, time * len(list(run))) for basis, run in groupby(bases)]


def _gates(model: SqRBM, groups: list[tuple[int, float]], ancilla: int) -> tuple[list[Any], int]:
    """The product's gates, with fresh ancillas from `ancilla` on, and the next free wire."""
    gates: list[Any] = []

    def factor(x: float, wires: list[int]) -> None:
        """Apply exp(-x Z...Z) / exp(|x|), by rotating an ancilla through one angle per parity."""
        nonlocal ancilla
        if x != 0:
            even, odd = damping_angle(abs(x) + np.array([x, -x]))
            gates.append(qml.RY((even - odd + np.pi) / 2, ancilla))
            gates.extend(qml.CNOT([wire, ancilla]) for wire in wires)
            gates.append(qml.RY((even + odd - np.pi) / 2, ancilla))
            ancilla += 1

    for i in range(model.n):  # these terms commute with all of H, and need no splitting
        factor(model.beta / 2 * model.a[i], [i])
    for basis, time in groups:
        for j, wire in enumerate(range(model.n, model.n + model.m)):
            gates += into(model.paulis[basis], wire)
            factor(time * model.b[basis, j], [wire])
            for i in range(model.n):
                factor(time * model.w[basis, i, j], [i, wire])
            gates += out_of(model.paulis[basis], wire)
    return gates, ancilla


def _blocks(model: SqRBM, groups: list[tuple[int, float]]) -> tuple[Array, Array]:
    """The post-selected operator at each v: a weight, and matrices of shape (2^n, m, 2, 2)."""
    require_enumerable(model.n, 256 * model.m)
    spins = 1 - 2.0 * all_bits(model.n)
    blocks = np.eye(2, dtype=complex)
    for basis, time in groups:
        b, w, to_basis = model.b[basis], model.w[basis], bras(model.paulis[basis])
        phi, scale = b + spins @ w, abs(b) + abs(w).sum(axis=0)
        levels = np.exp(-time * np.stack([scale + phi, scale - phi], axis=-1))
        blocks = to_basis.conj().T @ (levels[..., None] * to_basis) @ blocks
    return np.exp(-model.beta * (spins @ model.a + abs(model.a).sum())), blocks


def _circuit(
    model: SqRBM, groups: list[tuple[int, float]], given: Condition, kept: Array
) -> Circuit:
    """The whole circuit. `kept` holds the probability that a shot gives each outcome and passes."""
    if not kept.sum() > 0:
        raise ValueError(
            "The Trotter product's success probability underflows. Use visible_circuit."
        )
    free = model.n + model.m
    partners = range(free, free + model.m if given.clamped else free)
    gamma, width = _gates(model, groups, partners.stop)
    gates, output = conditioned(model, given, gamma, partners)
    vetoes = tuple((wire,) for wire in range(partners.stop, width))
    return Circuit(gates, width, output, vetoes, float(kept.sum()), kept / kept.sum())


@unqueued
def trotter_visible_circuit(
    model: SqRBM, h: ArrayLike, pauli: str, steps: int, order: int = 2
) -> Circuit:
    """A circuit for p(v | h^P) that approximates imaginary time by a Trotter product.

    Its gates and ancillas grow as steps * n * m, and its error falls as steps^-order. Its success
    probability falls exponentially with the sum of the parameters' absolute values. A table of
    size 2^n is needed only to predict its `acceptance` and `probabilities`.

    Args:
        model: The model.
        h: The hidden outcome, as bits of shape (m,).
        pauli: The basis in which `h` was measured.
        steps: The number of Trotter steps.
        order: 1 for the plain product, or 2 for the symmetric one. Default: `2`.
    """
    n, m, row = model.n, model.m, one_row("h", h, model.m)
    groups, kets = _groups(model, steps, order), bras(checks.pauli(pauli)).conj()[list(row)]
    weights, blocks = _blocks(model, groups)
    kept = weights * (abs(np.einsum("vjab,jb->vja", blocks, kets)) ** 2).sum(axis=2).prod(axis=1)
    return _circuit(model, groups, Condition(pauli * m, row), kept / 2**n)


@unqueued
def trotter_hidden_circuit(
    model: SqRBM, v: ArrayLike, pauli: str, steps: int, order: int = 2
) -> Circuit:
    """A circuit for p(h^P | v) that approximates imaginary time by a Trotter product.

    Its costs are those of `trotter_visible_circuit`, with m more qubits.

    Args:
        model: The model.
        v: The visible state, as bits of shape (n,).
        pauli: The basis in which to measure the hidden qubits.
        steps: The number of Trotter steps.
        order: 1 for the plain product, or 2 for the symmetric one. Default: `2`.
    """
    m, row = model.m, one_row("v", v, model.n)
    require_enumerable(m, 16, "Use fewer hidden units.")
    groups, to_basis = _groups(model, steps, order), bras(checks.pauli(pauli))
    weight, blocks = (table[to_index(np.array(row))] for table in _blocks(model, groups))
    kept = weight * reduce(np.kron, (abs(to_basis @ blocks) ** 2).mean(axis=2))
    return _circuit(model, groups, Condition(pauli * m, row, clamped=True), kept)
