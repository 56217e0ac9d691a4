"""Circuits that sample a model: the paper's Figure 1 as gates, and shallow circuits.

See :doc:`/book/07-circuits` first.

- `gates`: what the builders share, including their base class. `operators` has H itself.
- `exact`: the core's exact block encoding, for p(v) and for `CircuitSampler`.
- `trotter`: the product of one post-selected factor for each term of H.
- `signal`: a polynomial of H by quantum signal processing, with no table. `plan` chooses its steps,
  from what `spectrum` learns by annealing. `polynomial` fits it.
- `general`: the same for a `Machine`, planned from its exact spectrum.
- `shallow`: direct state preparation by a few layers of gates, which `compiler` fits to a table.
- `amplify`: amplitude amplification, for any circuit.
- `construction`: the choice among these that `CircuitSampler` makes.
"""

# ruff: noqa: F401
from ..core.block_encoding import hidden_circuit, visible_circuit
from ..core.circuit import Circuit
from .exact import marginal_circuit
from .general import machine_circuit
from .shallow import (
    ShallowCircuit,
    shallow_circuits,
    shallow_hidden_circuit,
    shallow_marginal_circuit,
    shallow_visible_circuit,
)
from .signal import SignalCircuit, signal_marginal_circuit, signal_visible_circuit
from .trotter import trotter_hidden_circuit, trotter_visible_circuit

# Without this, `import *` would also take the submodules, and hide the standard library's `signal`.
__all__ = [name for name in dir() if "circuit" in name.lower()]
