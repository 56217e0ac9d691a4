"""Gamma_beta for a `Machine`, by quantum signal processing. See :doc:`/book/23-machines`."""

from collections import defaultdict
from functools import cache, partial
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike
from scipy.special import softmax

from ..core.bits import Array, to_index
from ..core.circuit import Circuit, one_row
from ..machine import Machine
from ..machine.strings import Strings, bras
from . import plan, polynomial
from .amplify import amplified_if
from .gates import Condition, Construction, Given, check_tolerance, conditioned, into, out_of
from .signal import filtered


def machine_circuit(
    machine: Machine,
    pauli: str = "Z",
    *,
    h: ArrayLike | None = None,
    v: ArrayLike | None = None,
    tolerance: float = 0.02,
    amplify: bool = False,
) -> Circuit:
    """A quantum signal processing circuit for one of the distributions of a `Machine`.

    Given `h` it samples p(v | h^P), on n + m + 1 qubits. Given `v` it samples p(h^P | v), and given
    neither it samples p(v), both on m more qubits. The gates follow the terms of H. The polynomial
    is chosen from the model's exact spectrum, so the circuit's `probabilities` and `acceptance` are
    exact, and `tolerance` is a true bound.

    Args:
        machine: The model.
        pauli: The basis of the hidden qubits: one letter for all, or one each. Default: `"Z"`.
        h: The hidden outcome to condition on, as bits of shape (m,). Default: `None`.
        v: The visible state to condition on, as bits of shape (n,). Default: `None`.
        tolerance: The largest total variation distance from the true distribution.
            Default: `0.02`.
        amplify: Whether to use amplitude amplification, on one more qubit. Default: `False`.

    Raises:
        TooLargeError: If the tolerance is out of reach for this model.
    """
    if not isinstance(machine, Machine) or (h is not None and v is not None):
        raise ValueError("machine_circuit takes a qcdlib.Machine, and at most one of h and v.")
    if v is not None and machine.m == 0:
        raise ValueError("This model has no hidden qubit to sample. Leave out v.")
    wider, place = machine.with_basis(pauli)
    given: Given = None
    if h is not None:
        given = Condition(wider.paulis[place], one_row("h", h, machine.m))
    if v is not None:
        bits = one_row("v", machine.visible(v), machine.n)
        given = Condition(wider.paulis[place], bits, clamped=True)
    return amplified_if(amplify, MachineConstruction(machine, tolerance).circuit(given))


class MachineConstruction(Construction):
    """The circuits of one `Machine`."""

    model: Machine

    def __init__(self, machine: Machine, tolerance: float) -> None:
        super().__init__(machine, machine.n + machine.m + 1)
        self.tolerance = check_tolerance(tolerance)

    def ones(self, given: Given) -> Array:
        ones = np.full(self.width(given), 0.5)
        ones[self.qubits - 1] = 1 - self.acceptance(given)
        if given and given.clamped:
            ones[: self.model.n] = given.bits
        elif given:
            ones[self.model.n : self.qubits - 1] = np.nan
        return ones

    def _build(self, given: Given) -> Circuit:
        n, signal, width = self.model.n, self.qubits - 1, self.width(given)
        terms = _terms(self.model, given)
        chosen, kept = _plan(terms, 0 if given and given.clamped else n, given, self.tolerance)
        angles = [(term.rjust(signal, "I"), -2 * np.pi / chosen.period * c) for term, c in terms]
        gamma = filtered(chosen, _step(angles, signal), _step(angles[::-1], signal), signal)
        gates, output = conditioned(self.model, given, gamma, range(signal + 1, width))
        predictions = min(float(kept.sum()), 1.0), kept / kept.sum()
        return Circuit(gates, width, output, ((signal,),), *predictions)


def _terms(machine: Machine, given: Given) -> list[tuple[str, float]]:
    """The terms of beta H in the order of a Trotter step, grouped by their hidden factor.

    If v is clamped, they are the terms of its block H_v, which acts on the hidden qubits alone.
    """
    n, terms = machine.n, defaultdict[str, float](float)
    for term, c in zip(machine.terms, (machine.beta * machine.theta).tolist(), strict=True):
        if given and given.clamped:
            terms[term[n:]] += -c if np.dot([p == "Z" for p in term[:n]], given.bits) % 2 else c
        else:
            terms[term] += c
    return sorted(terms.items(), key=lambda item: item[0][::-1])


def _plan(
    terms: list[tuple[str, float]], n: int, given: Given, tolerance: float
) -> tuple[plan.Plan, Array]:
    """The plan, and for each outcome the probability that a shot gives it and is kept."""
    strings, c = Strings([term for term, _ in terms], n), np.array([c for _, c in terms])
    groups, identity = np.array([term[n:] for term in strings.terms]), np.eye(1 << strings.m)
    energy, states = np.linalg.eigh(strings.blocks(c))
    middle = (energy.min() + energy.max()) / 2

    def outcomes(states: Array, levels: Array) -> Array:
        if given and given.clamped:
            return np.asarray(abs(bras(given.basis) @ states[0]) ** 2 @ levels)
        return np.asarray(levels.reshape(1 << n, -1).sum(axis=1))

    def error(states: Array, levels: Array) -> float:
        return float(abs(outcomes(states, levels) - target).sum() / 2)

    def spectrum(energy: Array, states: Array) -> plan.Spectrum:
        mass = np.full(energy.shape, 1 / len(identity))
        if given and not given.clamped:
            mass = abs(bras(given.basis)[to_index(np.array(given.bits, int))] @ states) ** 2
        log_mass = np.log(mass.ravel() / (1 << n) + 1e-300)
        levels = energy.ravel()
        return plan.Spectrum(levels, log_mass, levels.min(), levels.max(), partial(error, states))

    @cache
    def effective(period: float) -> tuple[Array, Array]:
        """The eigensystem of the effective Hamiltonian of a pair of Trotter steps."""
        time = np.pi / period
        product = np.exp(-2j * time * middle) * identity
        for group in reversed(dict.fromkeys(groups)):  # from the middle factor outwards
            part = time * strings.blocks(c * (groups == group))  # a multiple of a Pauli string
            size = np.linalg.norm(part[:, :1], axis=2, keepdims=True)
            factor = np.cos(size) * identity + 1j * np.sinc(size / np.pi) * part
            product = factor @ product @ factor
        # The Cayley transform is Hermitian, with an eigenvalue tan(x / 2) for each e^ix.
        cayley = 1j * np.linalg.solve(identity + product, identity - product)
        tangents, states = np.linalg.eigh(cayley)
        return middle + np.arctan(tangents) / time, states

    true = spectrum(energy, states)
    target = outcomes(states, softmax(true.log_mass - true.energy))
    chosen = plan.choose(true, lambda period: spectrum(*effective(period)), tolerance, 2 * len(c))
    seen = spectrum(*effective(chosen.period))
    response = polynomial.response(chosen.coefficients, chosen.period, seen.energy)
    return chosen, outcomes(effective(chosen.period)[1], np.exp(seen.log_mass) * response)


def _step(angles: list[tuple[str, float]], signal: int) -> list[Any]:
    """One Trotter step: for each Pauli string, a rotation about Z_c times that string.

    CNOTs collect the string's parity on the signal qubit c. They are not undone for the factors
    that the next string has too.
    """
    gates, held = [], "I" * signal
    for term, angle in [*((term, angle) for term, angle in angles if angle), (held, 0)]:
        for wire, (old, new) in enumerate(zip(held, term, strict=True)):
            if old != new and old != "I":
                gates += [qml.CNOT([wire, signal]), *out_of(old, wire)]
            if old != new and new != "I":
                gates += [*into(new, wire), qml.CNOT([wire, signal])]
        if angle:
            gates.append(qml.RZ(angle, signal))
        held = term
    return gates
