"""Fitting layers of gates to a distribution. :doc:`/book/21-shallow` derives the method.

A layer goes down the line of qubits. It rotates qubits 0 and 1 and joins them by a CNOT, does the
same to qubits 1 and 2, and so on. After the last layer, each qubit is rotated once more.

A rotation is the matrix [[a, -b*], [b, a*]]. It is stored as the unit vector (Re a, Im a, Re b,
Im b), on which an optimiser converges in fewer steps than on three Euler angles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._support.threads import single_thread
from ..core import Array, from_index, kernel

_ITERATIONS = 150  # of L-BFGS, after each new layer
_PERTURBATION = 0.15  # of a new layer's rotations from the identity, which is a saddle point
_SMOOTHING = 0.5  # added to each probability in the loss, in units of the uniform 2^-n


class Ansatz(NamedTuple):
    """A circuit, as a sequence of one-qubit rotations in the order of time."""

    rotations: Array  # (steps, 4) unit vectors
    wires: Array  # (steps,) the wire of each rotation
    cnot_after: Array  # (steps,) whether a CNOT from the previous wire onto this one follows

    def state(self) -> Array:
        """The 2^n amplitudes that the circuit prepares from |0...0>."""
        state = np.zeros(2 ** (self.wires[-1] + 1), complex)
        state[0] = 1
        _forward(state, self.rotations.view(complex), self.wires, self.cnot_after)
        return state


def deepen(target: Array) -> Iterator[Ansatz]:
    """Yield circuits of 0, 1, 2, ... layers for a table of 2^n probabilities, without end.

    Each is the starting point for the next. The result depends on nothing but `target`.
    """
    n = len(target).bit_length() - 1
    ones = np.clip(target @ from_index(np.arange(len(target)), n), 0, 1)
    independent = np.zeros((n, 4))  # bits with the target's marginals
    independent[:, 0], independent[:, 2] = np.sqrt(1 - ones), np.sqrt(ones)
    ansatz = Ansatz(independent, np.arange(n), np.zeros(n, bool))

    layer_wires = np.repeat(np.arange(n), 2)[1:-1]  # 0, 1, 1, 2, 2, ..., n - 1
    layer_cnots = np.tile([False, True], n - 1)
    rng = np.random.default_rng(0)
    while True:
        yield ansatz
        # The new layer goes first. CNOTs leave |0...0> unchanged, so little of the fit is lost.
        near_identity = rng.normal([1, 0, 0, 0], _PERTURBATION, (len(layer_wires), 4))
        layer = Ansatz(near_identity, layer_wires, layer_cnots)
        ansatz = _optimise(Ansatz(*map(np.concatenate, zip(layer, ansatz, strict=True))), target)


def loss_and_gradient(ansatz: Ansatz, target: Array) -> tuple[float, Array]:
    """The smoothed Hellinger loss, and its gradient for `rotations`, which may have any length.

    The loss depends on the probabilities alone, so the phases of the amplitudes are free.
    """
    lengths = np.linalg.norm(ansatz.rotations, axis=1, keepdims=True)
    units = ansatz.rotations / lengths
    state = ansatz._replace(rotations=units).state()
    floor = _SMOOTHING / len(target)
    root = np.sqrt(state.real**2 + state.imag**2 + floor)
    residual = root - np.sqrt(target + floor)

    adjoint, gradient = 2 * residual / root * state, np.empty_like(units)
    _backward(state, adjoint, units.view(complex), ansatz.wires, ansatz.cnot_after, gradient)
    gradient -= units * (gradient * units).sum(axis=1, keepdims=True)
    return float(residual @ residual), gradient / lengths


def _optimise(ansatz: Ansatz, target: Array) -> Ansatz:
    def objective(flat: Array) -> tuple[float, Array]:
        loss, gradient = loss_and_gradient(ansatz._replace(rotations=flat.reshape(-1, 4)), target)
        return loss, gradient.ravel()

    options = {"maxiter": _ITERATIONS, "ftol": 1e-15, "gtol": 1e-10}
    with single_thread():
        best = minimize(
            objective, ansatz.rotations.ravel(), jac=True, method="L-BFGS-B", options=options
        )
    rotations = best.x.reshape(-1, 4)
    return ansatz._replace(rotations=rotations / np.linalg.norm(rotations, axis=1, keepdims=True))


@kernel
def _forward(state: Array, rotations: Array, wires: Array, cnot_after: Array) -> None:
    """Apply the circuit to `state`, in place."""
    for step in range(len(wires)):
        a, b, stride = rotations[step, 0], rotations[step, 1], len(state) >> (wires[step] + 1)
        control = 2 * stride if cnot_after[step] else 0
        for pair in range(len(state) // 2):
            low = pair + (pair & -stride)  # the index with a 0 inserted at this wire's bit
            x, y = state[low], state[low + stride]
            flip = stride if low & control else 0
            state[low + flip] = a * x - np.conj(b) * y
            state[low + stride - flip] = b * x + np.conj(a) * y


@kernel
def _backward(
    state: Array, adjoint: Array, rotations: Array, wires: Array, cnot_after: Array, gradient: Array
) -> None:
    """The adjoint method: undo each gate on the state and on the loss's derivative for it."""
    for step in range(len(wires) - 1, -1, -1):
        a, b, stride = rotations[step, 0], rotations[step, 1], len(state) >> (wires[step] + 1)
        control = 2 * stride if cnot_after[step] else 0
        by_a = by_b = 0j
        for pair in range(len(state) // 2):
            low = pair + (pair & -stride)
            flip = stride if low & control else 0
            x, y = state[low + flip], state[low + stride - flip]
            dx, dy = adjoint[low + flip], adjoint[low + stride - flip]
            x, y = np.conj(a) * x + np.conj(b) * y, a * y - b * x
            by_a += dx * np.conj(x) + np.conj(dy) * y
            by_b += dy * np.conj(x) - np.conj(dx) * y
            state[low], state[low + stride] = x, y
            adjoint[low] = np.conj(a) * dx + np.conj(b) * dy
            adjoint[low + stride] = a * dy - b * dx
        gradient[step, 0], gradient[step, 1] = by_a.real, by_a.imag
        gradient[step, 2], gradient[step, 3] = by_b.real, by_b.imag
