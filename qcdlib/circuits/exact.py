"""The core's exact block encoding, for p(v) and as a `Construction` for `CircuitSampler`."""

from functools import cache, partial

import numpy as np

from ..core import Array, SqRBM, require_sqrbm
from ..core.block_encoding import Angles, angles, circuit_for_v
from ..core.circuit import Circuit
from .amplify import amplified_if
from .gates import Construction, Given


def marginal_circuit(model: SqRBM, amplify: bool = False) -> Circuit:
    """The exact circuit for p(v): Gamma_beta on a maximally mixed state, which gives rho.

    It has n + 2m + 1 qubits and (m + 1)(2^n - 1) CNOTs, with angles from a table of size 2^n.

    Args:
        model: The model.
        amplify: Whether to use amplitude amplification, as in `visible_circuit`. Default: `False`.
    """
    return amplified_if(amplify, TableConstruction(model).circuit(None))


class TableConstruction(Construction):
    """The exact circuits of one sqRBM. Their predictions need only the angles, not the gates."""

    def __init__(self, model: SqRBM) -> None:
        require_sqrbm(model)
        super().__init__(model, model.n + 2 * model.m + 1)
        self._angles = cache(partial(angles, model))

    def _tables(self, given: Given) -> tuple[Angles, Array | None]:
        if given is None:
            return self._angles(self.model.paulis[0]), None
        return self._angles(given.basis), np.array(given.bits)

    def width(self, given: Given) -> int:
        return self.qubits

    def acceptance(self, given: Given) -> float:
        return Angles.predictions(*self._tables(given))[0]

    def distribution(self, given: Given) -> Array:
        return Angles.predictions(*self._tables(given))[1]

    def size_key(self, given: Given) -> tuple[int, ...]:
        return self.model.n, self.model.m, given is None

    def ones(self, given: Given) -> Array:
        ones = np.vstack(Angles.one_probabilities(*self._tables(given)))
        return np.append(np.full(self.model.n, 0.5), ones.mean(axis=1))

    def circuit(self, given: Given) -> Circuit:
        """The gates. They are not kept, because there are exponentially many."""
        return circuit_for_v(*self._tables(given))
