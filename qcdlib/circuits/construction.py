"""The choice among the ways to build the circuits of `CircuitSampler`."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Model, SqRBM, checks
from ..core.circuit import Circuit
from .amplify import amplified, schedule
from .exact import TableConstruction
from .gates import Construction, Given, check_tolerance
from .general import MachineConstruction
from .shallow import ShallowConstruction
from .signal import SignalConstruction


class _Amplified(Construction):
    """The circuits of another construction, with amplitude amplification."""

    def __init__(self, plain: Construction) -> None:
        super().__init__(plain.model, plain.qubits + 1)
        self.plain = plain

    def width(self, given: Given) -> int:
        return self.plain.width(given) + 1

    def circuit(self, given: Given) -> Circuit:
        return amplified(self.plain.circuit(given))

    def acceptance(self, given: Given) -> float:
        return schedule(self.plain.acceptance(given))[1]

    def distribution(self, given: Given) -> Array | None:
        return self.plain.distribution(given)

    def size_key(self, given: Given) -> tuple[int, ...] | None:
        key, passes = self.plain.size_key(given), schedule(self.plain.acceptance(given))[0]
        return None if key is None else (*key, passes)

    def ones(self, given: Given) -> Array:
        return np.append(np.full(self.plain.width(given), np.nan), 0)


# An update of CD asks three times for one machine's circuits, and planning them is slow.
_of_machine = lru_cache(maxsize=1)(MachineConstruction)
_shallow_of_machine = lru_cache(maxsize=1)(ShallowConstruction)


def check_options(method: Any, tolerance: Any, amplify: Any) -> None:
    """Refuse options that no model could make right."""
    if not isinstance(method, str) or method not in ("table", "signal", "shallow"):
        raise ValueError(f"method must be 'table', 'signal' or 'shallow', but it is {method!r}.")
    check_tolerance(tolerance)
    if checks.boolean("amplify", amplify) and method == "shallow":
        raise ValueError("A shallow circuit rejects no shots, so it needs no amplify. Drop it.")


def construct(
    model: Model,
    method: str = "table",
    tolerance: float = 0.02,
    amplify: bool = False,
    hints: ArrayLike | None = None,
) -> Construction:
    """The construction for these options. The table is exact, and needs no tolerance or hints."""
    check_options(method, tolerance, amplify)
    if method == "shallow":
        build = ShallowConstruction if model.classical_hidden else _shallow_of_machine
        return build(model, tolerance)
    plain: Construction
    if not isinstance(model, SqRBM):  # the other two need hidden qubits that do not interact
        plain = _of_machine(model, tolerance)
    elif method == "table":
        plain = TableConstruction(model)
    else:
        plain = SignalConstruction(model, tolerance, hints)
    return _Amplified(plain) if amplify else plain
