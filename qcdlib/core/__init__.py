"""The method of arXiv:2511.11802, complete by itself. It imports nothing else of the library.

- `model`: what training asks of any model.
- `sqrbm`: the paper's model. `parameters` holds a, b and w, and `closed_forms` its formulas.
- `oracle`: the same model as dense matrices, which the closed forms are checked against.
- `dataset`: the data distribution q(v). `targets` has the paper's two data sets.
- `sampler`: the source of samples of p(v | h^P), and a simulated perfect device.
- `estimator`: what an estimator of the gradient does. `cd` is Algorithm 2, and `nll` the baseline.
- `scores`: the exact gradient and the KL divergence.
- `optimizers`, `loop`, `settings` and `history`: Adam, and the training loop with its records.
- `circuit`: gates with a rule for post-selection. `block_encoding` builds Figure 1. Only these
  two load PennyLane, so import them by name.

They rest on `bits`, `checks`, `errors` and the compiled `kernels`. A few convenience methods, such
as `model.save`, call an extension when they are used: `extensions` lists them.
"""

# ruff: noqa: F401
from .bits import Array, from_index, to_index
from .cd import CD
from .dataset import Data, Dataset
from .estimator import Estimate, Estimator
from .history import History, Result
from .kernels import kernel
from .loop import Loop, train
from .model import Model, require_model
from .nll import NLL
from .optimizers import Adam, Optimizer
from .parameters import Gradient
from .sampler import ExactSampler, Sampler, Tally, Walk
from .scores import kl_divergence, nll_gradient
from .settings import Settings, State
from .sqrbm import SqRBM, require_sqrbm
from .targets import all_bits, bars_and_stripes, gaussian, gaussian_probabilities
