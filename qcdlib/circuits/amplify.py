"""Amplitude amplification: fewer shots of a longer circuit, with the same distribution."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import chain, combinations
from typing import Any

import pennylane as qml

from ..core import checks
from ..core.circuit import unqueued
from ..errors import TooLargeError
from .gates import MOST_GATES, AnyCircuit


def schedule(acceptance: float) -> tuple[int, float]:
    """The number of passes that brings a success probability nearest to 1, and the new value."""
    angle = math.asin(math.sqrt(min(acceptance, 1.0)))
    if angle == 0:
        return 1, 0.0
    passes = 2 * int(math.pi / (4 * angle)) + 1
    return passes, math.sin(passes * angle) ** 2


def amplified_if(amplify: bool, circuit: AnyCircuit) -> AnyCircuit:
    """The circuit, amplified if `amplify` is True."""
    return amplified(circuit) if checks.boolean("amplify", amplify) else circuit


@unqueued
def amplified(circuit: AnyCircuit) -> AnyCircuit:
    """The circuit A, followed by Grover iterations.

    Each iteration negates the outcomes that pass post-selection, undoes A, negates the all-zero
    state, and applies A again. The reflections share one work qubit on a new last wire, which they
    return to 0.
    """
    (passes, acceptance), work = schedule(circuit.acceptance), circuit.qubits
    singles = tuple(group[0] for group in circuit.vetoes if len(group) == 1)
    groups = [group for group in circuit.vetoes if len(group) > 1]
    reflection_gates = 20 * work << len(groups)  # a sign flip takes up to 20 gates per wire
    if acceptance == 0 or passes * (len(circuit.operations) + reflection_gates) > MOST_GATES:
        raise TooLargeError(
            f"Amplifying a success probability of {circuit.acceptance:.1e} would take more than "
            f"{MOST_GATES:,} gates. Use a model with fewer units or smaller weights."
        )
    gates = list(circuit.operations)
    if passes > 1:
        # Modulo 2, the product of (1 - "this group is all ones") is a sum over sets of groups.
        subsets = chain.from_iterable(combinations(groups, k) for k in range(len(groups) + 1))
        mark = [gate for chosen in subsets for gate in _flip_sign(singles, sum(chosen, ()), work)]
        # Trotter steps share their gate objects, so each is inverted only once.
        inverse = {key: _inverse(gate) for key, gate in {id(g): g for g in gates}.items()}
        undo = [inverse[id(gate)] for gate in reversed(gates)]
        gates += [*mark, *undo, *_flip_sign(tuple(range(work)), (), work), *gates] * (passes // 2)
    return replace(circuit, operations=gates, qubits=work + 1, acceptance=acceptance, passes=passes)


def _inverse(gate: Any) -> Any:
    return gate.adjoint() if gate.num_params else gate  # H, X and CNOT are their own inverses


@lru_cache(maxsize=256)
def _flip_sign(zeros: tuple[int, ...], ones: tuple[int, ...], work: int) -> tuple[Any, ...]:
    """One- and two-qubit gates that negate the states with 0 on `zeros` and 1 on `ones`."""
    *controls, target = wires = zeros + ones
    flips, hadamard = [qml.X(wire) for wire in zeros], qml.Hadamard(target)
    if not controls:
        return (*flips, qml.Z(target), *flips)
    gate = qml.MultiControlledX(wires, work_wires=[work], work_wire_type="zeroed")
    (tape,), _ = qml.transforms.decompose(
        qml.tape.QuantumScript([gate]),
        gate_set={"CNOT", "Hadamard", "PauliX", "RY", "RZ", "GlobalPhase"},
    )
    plain = [gate for gate in tape.operations if gate.name != "GlobalPhase"]
    return (*flips, hadamard, *plain, hadamard, *flips)
