"""Gamma_beta by quantum signal processing (QSP), with no table. See :doc:`/book/20-signal`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike

from ..core import Array, SqRBM, checks, require_sqrbm
from ..core.circuit import Circuit, mixed, one_row
from ..errors import MissedEnergyError
from . import polynomial
from .amplify import amplified_if
from .gates import Condition, Construction, Given, check_tolerance, rotation
from .plan import Plan, Planner
from .spectrum import Landscape


@dataclass(frozen=True, eq=False, kw_only=True)
class SignalCircuit(Circuit):
    """A `Circuit` that keeps an eigenstate of energy E with the probability `response(E)`.

    E is an eigenvalue of beta H minus the field sum_i g_i Z_i that the input state carries, where
    g is `input_field`. `acceptance` is an estimate, and `probabilities` is None.

    Attributes:
        operations: The PennyLane gates.
        qubits: The number of wires.
        output: The wires that hold the sample.
        vetoes: The signal qubit's wire. A shot is rejected if it reads 1.
        acceptance: The estimated success probability of post-selection.
        probabilities: None, because the circuit is built without a table.
        passes: The number of passes through the circuit, which is 1 unless it is amplified.
        steps: The number of Trotter steps in one pass, which is the degree of the polynomial.
        period: The period of `response`, in energy. One Trotter step lasts pi / period.
        lowest: The lowest energy that the search found.
        highest: The highest energy that it found.
        error: The estimated total variation distance of the samples from the true distribution.
            It is not a bound.
    """

    steps: int
    period: float
    lowest: float
    highest: float
    error: float
    _coefficients: Array = field(repr=False)
    _landscape: Landscape = field(repr=False)
    _tolerance: float = field(repr=False)

    @property
    def input_field(self) -> Array:
        """The field g, of shape (n,). The visible input is distributed as exp(-g . s)."""
        return self._landscape.field[1:].copy()

    def response(self, energy: ArrayLike) -> Array:
        """The squared modulus of the polynomial, which is the probability of keeping a level.

        Args:
            energy: The energies at which to evaluate it, of any shape.
        """
        energies = checks.numbers("energy", energy)
        return polynomial.response(self._coefficients, self.period, energies)

    def select(self, shots: ArrayLike) -> Array:
        """Post-select, and check the samples against the assumed ends of the spectrum.

        Args:
            shots: The measured bits, of shape (shots, qubits).

        Raises:
            MissedEnergyError: If the spectrum reaches further than the circuit was built for.
        """
        samples = super().select(shots)
        if len(samples) == 0:
            return samples
        spins = np.column_stack([np.ones(len(samples)), 1 - 2.0 * samples])
        # A level a little above the highest still falls in the unused part of the period.
        spare = (self.period - (self.highest - self.lowest)) / 4
        for name, landscape, assumed, slack in [
            ("lowest", self._landscape, self.lowest, self._tolerance),
            ("highest", -self._landscape, -self.highest, spare),
        ]:
            found = landscape.descend(spins)
            beyond = assumed - landscape.floor(found)
            if beyond.max() > slack:
                raise MissedEnergyError(
                    f"The search missed the {name} energy by {beyond.max():.3g}, so these samples "
                    "are biased. Build the circuit again with hints=error.states.",
                    (found[beyond > slack, 1:] < 0).astype(np.uint8),
                )
        return samples


class SignalConstruction(Construction[SignalCircuit]):
    """The QSP circuits of one sqRBM. They have no table, and only estimate their acceptance."""

    model: SqRBM

    def __init__(self, model: SqRBM, tolerance: float, hints: ArrayLike | None = None) -> None:
        require_sqrbm(model)
        super().__init__(model, model.n + model.m + 1)
        self.tolerance = check_tolerance(tolerance)
        rows = np.empty((0, model.n)) if hints is None else checks.bits("hints", hints, model.n)
        self._hints = np.column_stack([np.ones(len(rows)), 1 - 2.0 * rows])

    def ones(self, given: Given) -> Array:
        circuit, n, m = self.circuit(given), self.model.n, self.model.m
        ones = np.full(self.width(given), np.nan)
        ones[n + m] = 1 - circuit.acceptance
        ones[:n], ones[n + m + 1 :] = (1 + np.tanh(circuit.input_field)) / 2, 0.5
        return ones

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self.model, self.tolerance, self._hints)

    @cached_property
    def _frames(self) -> list[tuple[Array, list[list[Any]]]]:
        """For each hidden qubit, the rotation from Z to its first axis, and those between axes.

        Entry k of the gates holds the rotation from axis k - 1 to axis k, and its inverse.
        """
        planner, frames = self._planner, []
        for j in range(self.model.m):
            to_axes = [_towards(axis) for axis in planner.axes[:, j]]
            between: list[list[Any]] = [[]]
            for k in range(1, np.count_nonzero(planner.lengths[:, j])):
                change = to_axes[k].conj().T @ to_axes[k - 1]
                gate = rotation(change[:, 0], self.model.n + j)
                between.append([gate, gate.adjoint()] if abs(change[1, 0]) > 1e-14 else [])
            frames.append((to_axes[0], between))
        return frames

    def _steps(self, time: float) -> tuple[list[Any], list[Any]]:
        """exp(i time Z_c H) as a product of its terms, in one order and in the reverse."""
        planner, n, m = self._planner, self.model.n, self.model.m
        sources, forward, backward = [n + m, *range(n)], [], []
        for k, j in np.argwhere(planner.lengths).tolist():
            angle = float(-2 * time * planner.lengths[k, j])
            pair = qml.IsingZZ(angle, [sources[planner.order[k, j]], n + j])
            rotations = self._frames[j][1][k]
            forward += [*rotations[:1], pair]
            backward += [*rotations[1:], pair]
        bias = planner.landscape.bias[1:]
        biases = [qml.RZ(float(-2 * time * bias[i]), i) for i in np.flatnonzero(bias).tolist()]
        # Between these CNOTs from the signal qubit c, each Z_i acts as Z_c Z_i.
        used = planner.landscape.terms[1:].any(axis=(1, 2)) | (bias != 0)
        fan = [qml.CNOT([n + m, i]) for i in np.flatnonzero(used).tolist()]
        return [*fan, *biases, *forward, *fan], [*fan, *biases, *backward[::-1], *fan]

    def _build(self, given: Given) -> SignalCircuit:
        n, m, landscape = self.model.n, self.model.m, self._planner.landscape
        signal, qubits = n + m, self.width(given)
        tilts = np.arccos(-np.tanh(landscape.field[1:]))
        gates = [qml.RY(angle, i) for i, angle in enumerate(tilts.tolist())]
        bloch = np.zeros((3, m))
        if given is None:
            gates += mixed(range(n, signal), range(signal + 1, qubits))
        else:
            bloch["XYZ".index(given.basis)] = 1 - 2.0 * np.array(given.bits)
            for j, (frame, _) in enumerate(self._frames):
                gates.append(rotation((frame.conj().T @ _towards(bloch[:, j]))[:, 0], n + j))
        plan = self._planner.plan(bloch)
        gates += filtered(plan, *self._steps(np.pi / plan.period), signal)
        return SignalCircuit(
            gates,
            qubits,
            tuple(range(n)),
            ((signal,),),
            plan.acceptance,
            None,
            steps=len(plan.coefficients) - 1,
            period=plan.period,
            lowest=plan.lowest,
            highest=plan.highest,
            error=plan.error,
            _coefficients=plan.coefficients,
            _landscape=landscape,
            _tolerance=self.tolerance,
        )


def filtered(plan: Plan, forward: list[Any], backward: list[Any], signal: int) -> list[Any]:
    """The polynomial's rotations of the signal qubit, with a Trotter step between each two."""
    first, *later = polynomial.rotations(plan.coefficients)[:, :, 0]
    gates = [rotation(first, signal)]
    for k, column in enumerate(later):
        gates += [*(backward if k % 2 else forward), rotation(column, signal)]
    return gates


def _towards(axis: Array) -> Array:
    """A rotation that takes the Z axis to `axis`."""
    half = np.arctan2(np.hypot(axis[0], axis[1]), axis[2]) / 2
    side = np.sin(half) * np.exp(1j * np.arctan2(axis[1], axis[0]))
    return np.array([[np.cos(half), -side.conjugate()], [side, np.cos(half)]])


def signal_visible_circuit(
    model: SqRBM,
    h: ArrayLike,
    pauli: str,
    tolerance: float = 0.02,
    amplify: bool = False,
    *,
    hints: ArrayLike | None = None,
) -> SignalCircuit:
    """A quantum signal processing circuit for p(v | h^P), with polynomially many gates.

    It has n + m + 1 qubits. Neither the circuit nor its planning enumerates the visible states,
    but its success probability still falls exponentially with n. The same arguments always give
    the same circuit.

    Args:
        model: The model.
        h: The hidden outcome, as bits of shape (m,).
        pauli: The basis in which `h` was measured.
        tolerance: The total variation distance from the true distribution to aim for. The error is
            estimated from energy levels that classical annealing samples, so this is not a bound.
            Default: `0.02`.
        amplify: Whether to raise the success probability p to nearly 1 by amplitude amplification.
            That takes one more qubit, and about pi / (2 sqrt(p)) passes through the circuit.
            Default: `False`.
        hints: Further visible states from which to search for the ends of the spectrum, as bits of
            shape (rows, n). Default: `None`.

    Raises:
        TooLargeError: If the tolerance is out of reach for this model.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM.random(n=5, m=2, scale=0.3)
        >>> circuit = qcdlib.circuits.signal_visible_circuit(model, h=[0, 1], pauli="X")
        >>> circuit.qubits, circuit.error < 0.02
        (8, True)

    References:
        Silva, Borges and Aolita, "Fourier-based quantum signal processing", arXiv:2206.02826.

        Motlagh and Wiebe, "Generalized quantum signal processing", PRX Quantum 5, 020368 (2024).
    """
    construction = SignalConstruction(model, tolerance, hints)
    given = Condition(checks.pauli(pauli), one_row("h", h, model.m))
    return amplified_if(amplify, construction.circuit(given))


def signal_marginal_circuit(
    model: SqRBM,
    tolerance: float = 0.02,
    amplify: bool = False,
    *,
    hints: ArrayLike | None = None,
) -> SignalCircuit:
    """A quantum signal processing circuit for p(v), on n + 2m + 1 qubits.

    It is the circuit of `signal_visible_circuit`, with maximally mixed hidden qubits as its input.

    Args:
        model: The model.
        tolerance: The total variation distance to aim for, which is met by an estimate.
            Default: `0.02`.
        amplify: Whether to use amplitude amplification, on one more qubit. Default: `False`.
        hints: Further visible states from which to search for the ends of the spectrum, as bits of
            shape (rows, n). Default: `None`.
    """
    return amplified_if(amplify, SignalConstruction(model, tolerance, hints).circuit(None))
