"""Shallow circuits, compiled from a table of the distribution. See :doc:`/book/21-shallow`."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import cast

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike

from ..core import Array, Model, SqRBM, checks, from_index, require_model
from ..core.circuit import Circuit, one_row, unqueued
from ..core.errors import TooLargeError
from ..machine import Machine
from . import compiler
from .gates import Condition, Construction, Given, check_tolerance, rotation

MAX_QUBITS = 14
MAX_LAYERS = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class ShallowCircuit(Circuit):
    """A `Circuit` that prepares a distribution directly, so that every shot is a sample.

    Wire i holds bit i, and CNOTs join only neighbouring wires. The circuit is compiled from a
    classical table of the distribution, so it offers no quantum advantage.

    Attributes:
        operations: The PennyLane gates: RZ, RY and CNOT.
        qubits: The number of wires, which is the number of bits in a sample.
        output: All the wires, in order.
        vetoes: Empty, because no shot is rejected.
        acceptance: Always 1.
        probabilities: The exact distribution of the shots without noise, of shape (2^qubits,).
        passes: Always 1.
        layers: The number of layers, each of which has `qubits` - 1 CNOTs.
        error: The total variation between `probabilities` and the target, computed exactly.
        source: A hash of the model, condition and tolerance that it was compiled for, if any.
            The angles differ between processors, so a resumed run finds its job by this hash.
    """

    layers: int
    error: float
    source: str | None = field(default=None, repr=False)


def shallow_marginal_circuit(model: Model, tolerance: float = 0.02) -> ShallowCircuit:
    """A shallow circuit for p(v), on n qubits in a line and without post-selection.

    Layers of n - 1 CNOTs are added until the tolerance is met. The gates are fitted to a table of
    all 2^n probabilities, and do not apply imaginary-time evolution. The fit is iterative, so the
    angles, and sometimes the number of layers, differ between processors.

    Args:
        model: An `SqRBM` or a `Machine`, with at most 14 visible units.
        tolerance: The largest total variation that is allowed between the circuit's distribution
            and the model's. Default: `0.02`.

    Raises:
        TooLargeError: At once for more than 14 qubits. Also if 24 layers miss the tolerance, and
            the message then gives the total variation that they reached.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM.random(4, 2)
        >>> circuit = qcdlib.circuits.shallow_marginal_circuit(model)
        >>> circuit.qubits, circuit.acceptance
        (4, 1.0)
        >>> qcdlib.total_variation(circuit.probabilities, model) <= 0.02
        True

    References:
        T. Szołdra, R. Mukherjee and P. Schmelcher, "Scalable preparation of matrix product states
        with sequential and brick wall quantum circuits", arXiv:2602.12042.
    """
    return ShallowConstruction(model, tolerance).circuit(None)


def shallow_visible_circuit(
    model: Model, h: ArrayLike, pauli: str, tolerance: float = 0.02
) -> ShallowCircuit:
    """A shallow circuit for p(v | h^P), on n qubits. See `shallow_marginal_circuit`.

    Args:
        model: An `SqRBM` or a `Machine`, with at most 14 visible units.
        h: Bits of shape (m,).
        pauli: The basis in which `h` was measured.
        tolerance: The largest total variation from p(v | h^P). Default: `0.02`.
    """
    construction = ShallowConstruction(model, tolerance)
    return construction.circuit(Condition(pauli, one_row("h", h, model.m)))


def shallow_hidden_circuit(
    model: Model, v: ArrayLike, pauli: str, tolerance: float = 0.02
) -> ShallowCircuit:
    """A shallow circuit for a `Machine`'s p(h^P | v), on m qubits. See `shallow_marginal_circuit`.

    Args:
        model: A `Machine` with hidden qubits. An `SqRBM` needs no such circuit.
        v: Bits of shape (n,).
        pauli: The basis in which the hidden qubits are measured.
        tolerance: The largest total variation from p(h^P | v). Default: `0.02`.
    """
    construction = ShallowConstruction(model, tolerance)
    if model.classical_hidden:
        raise ValueError(
            "This model has no interacting hidden qubits, so p(h | v) needs no circuit. For an "
            "SqRBM, use model.hidden_probabilities or circuits.hidden_circuit."
        )
    bits = one_row("v", model.visible(v), model.n)
    return construction.circuit(Condition(pauli, bits, clamped=True))


def shallow_circuits(probabilities: ArrayLike, layers: int) -> list[ShallowCircuit]:
    """The shallow circuits of 0, 1, ..., `layers` layers, for any distribution over bit strings.

    Use it to see how the error falls with depth, or to choose a depth for a noisy device.

    Args:
        probabilities: The distribution, of shape (2^n,), in the order of `all_bits`. n is at
            most 14.
        layers: The number of layers of the last circuit.
    """
    target = checks.numbers("probabilities", probabilities)
    if target.ndim != 1 or len(target) < 2 or len(target).bit_count() != 1:
        raise ValueError(f"probabilities must have the shape (2^n,), not {target.shape}.")
    if target.min() < 0 or abs(target.sum() - 1) > 1e-5:
        raise ValueError("probabilities must be at least 0 and sum to 1. Normalise them.")
    _require_small(len(target).bit_length() - 1)
    fits = islice(_fits(target), checks.integer("layers", layers, least=0) + 1)
    return [_circuit(*fit) for fit in fits]


class ShallowConstruction(Construction[ShallowCircuit]):
    """The shallow circuits of one model."""

    model: SqRBM | Machine

    def __init__(self, model: Model, tolerance: float) -> None:
        require_model(model)
        _require_small(model.n)
        super().__init__(model.moved_to(model.theta.astype(np.float64)), model.n)
        self.tolerance = check_tolerance(tolerance)

    def width(self, given: Given) -> int:
        return self.model.m if given and given.clamped else self.qubits

    def acceptance(self, given: Given) -> float:
        return 1.0

    def ones(self, given: Given) -> Array:
        width = self.width(given)
        return np.asarray(self.distribution(given) @ from_index(np.arange(2**width), width))

    def _build(self, given: Given) -> ShallowCircuit:
        circuit = _compile(self._target(given), self.tolerance)
        # Rounded, because processors differ in the last digits, and in the sign of a zero.
        parameters = (np.round(self.model.theta, 6) + 0.0).tolist()
        source = repr((self.model.layout, parameters, given and tuple(given), self.tolerance))
        return replace(circuit, source=hashlib.sha256(source.encode()).hexdigest())

    def _target(self, given: Given) -> Array:
        _require_small(self.width(given))
        if given is None:
            return self.model.probabilities()
        if given.clamped:  # an sqRBM needs no circuit for its hidden qubits
            return cast(Machine, self.model).hidden_conditional(given.bits, given.basis)
        return self.model.visible_conditional(given.bits, given.basis)


def _require_small(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise TooLargeError(
            f"A shallow circuit is fitted to a table of all states, on at most {MAX_QUBITS} "
            f"qubits, but this one needs {qubits}. Use a smaller model, or method='signal'."
        )


def _fits(target: Array) -> Iterator[tuple[compiler.Ansatz, int, float]]:
    """Each of the compiler's circuits, with its number of layers and its total variation."""
    for layers, ansatz in enumerate(compiler.deepen(target)):
        yield ansatz, layers, float(abs(abs(ansatz.state()) ** 2 - target).sum() / 2)


def _compile(target: Array, tolerance: float) -> ShallowCircuit:
    least = 1.0
    for ansatz, layers, error in islice(_fits(target), MAX_LAYERS + 1):
        if error <= tolerance:
            return _circuit(ansatz, layers, error)
        least = min(least, error)
    digit = 10.0 ** (math.floor(math.log10(least)) - 1)  # the second significant one
    raise TooLargeError(
        f"With up to {MAX_LAYERS} layers ({ansatz.cnot_after.sum()} CNOTs), a shallow circuit "
        f"reached a total variation of {least:.3g}, which misses tolerance={tolerance:g}. Raise "
        f"it to {math.ceil(least / digit) * digit:.2g} or more, or choose another method."
    )


@unqueued
def _circuit(ansatz: compiler.Ansatz, layers: int, error: float) -> ShallowCircuit:
    gates, columns = [], ansatz.rotations.view(complex)
    for column, wire, cnot in zip(columns, ansatz.wires.tolist(), ansatz.cnot_after, strict=True):
        gates += rotation(column, wire).decomposition()
        if cnot:
            gates.append(qml.CNOT([wire - 1, wire]))
    output = tuple(range(ansatz.wires[-1] + 1))
    probabilities = abs(ansatz.state()) ** 2
    return ShallowCircuit(
        gates, len(output), output, (), 1.0, probabilities, layers=layers, error=error
    )
