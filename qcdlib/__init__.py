"""Generalized contrastive divergence for semi-quantum restricted Boltzmann machines.

`qcdlib.core` is the paper's method, complete by itself. Each extension adds one thing to it:

- `io`: data files, and saved models.
- `machine`: models with any Hamiltonian that the paper's Theorem 1 allows.
- `classical`: estimators that need fewer samples, and Markov chains for large models.
- `circuits`: circuits with fewer gates than the exact block encoding.
- `devices`: sampling on a PennyLane device, with budgets, providers and noise.

`fit` is the front door: it chooses among them, and keeps checkpoints. Every public name is
imported when it is first used, so importing this package loads no extension, and neither PennyLane
nor matplotlib.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from . import _moved

if TYPE_CHECKING:
    from . import circuits, core, errors, experiments, oracle, plots  # noqa: F401
    from .classical import *  # noqa: F403
    from .core import *  # noqa: F403
    from .costs import estimate_cost as estimate_cost
    from .devices import *  # noqa: F403
    from .fit import fit as fit
    from .io import *  # noqa: F403
    from .machine import Machine as Machine
    from .targets import *  # noqa: F403

__version__ = "0.4.0"

# The public names, under the module that provides them.
_NAMES = {
    "core": """
        CD NLL Adam Dataset Estimate Estimator ExactSampler Gradient Result Sampler Settings
        SqRBM all_bits bars_and_stripes gaussian gaussian_probabilities kl_divergence
        nll_gradient
    """,
    "io": "load read_bits",
    "machine": "Machine",
    "targets": "cardinality parity",
    "classical": """
        FlipSampler LogZ MetropolisSampler RaoBlackwellCD RaoBlackwellNLL TemperedCD complete
        SGD estimate_log_z log_likelihood total_variation
    """,
    "devices": "CircuitSampler Cost",
    "fit": "fit",
    "costs": "estimate_cost",
}
HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

_SUBMODULES = ["circuits", "core", "data", "errors", "experiments", "oracle", "plots"]

__all__ = sorted([*HOMES, *_SUBMODULES])


class _LazyPackage(ModuleType):
    """The class of this package, whose names and submodules are imported on first use."""

    def __getattr__(self, name: str) -> Any:
        if name not in HOMES:
            return _moved.submodule(__name__, name)
        value = getattr(import_module(f".{HOMES[name]}", __name__), name)
        setattr(self, name, value)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module qcdlib.fit would otherwise hide the function of the same name.
        if not (name in HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _LazyPackage
# First, or a folder that an upgrade left behind with only its caches would pass for an old package.
sys.meta_path.insert(0, _moved.Finder())
