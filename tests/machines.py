"""General machines for the tests, and their distributions from PennyLane's dense matrices alone."""

import numpy as np
import pennylane as qml
from scipy.linalg import expm

from qcdlib import Machine, all_bits, oracle


def operator(strings, coefficients):
    return qml.dot(coefficients, [qml.pauli.string_to_pauli_word(x) for x in strings])


def random_strings(n, m, count, seed=0):
    """Distinct strings of any weight, among them two of three bodies that do not commute."""
    rng = np.random.default_rng(seed)
    found = {"ZZ".ljust(n + m - 1, "I") + x: None for x in "XY"} if n > 1 and m else {}
    while len(found) < count:
        found["".join([*rng.choice(list("IZ"), n), *rng.choice(list("IXYZ"), m)])] = None
    return list(found)


def random_machine(n, m, count, seed=0, beta=1.0, scale=0.5):
    coefficients = np.random.default_rng(seed).normal(0, scale, count)
    return Machine(operator(random_strings(n, m, count, seed), coefficients), n, beta)


def dense_joint(hamiltonian, n, m, basis, beta=1.0):
    """Z p(v, h), as (2^n, 2^m)."""
    state = expm(-beta * qml.matrix(hamiltonian, wire_order=range(n + m)))
    blocks = np.einsum("vavb->vab", state.reshape(2**n, 2**m, 2**n, 2**m))
    return np.einsum("vab,hba->vh", blocks, [oracle.projector(h, basis) for h in all_bits(m)]).real
