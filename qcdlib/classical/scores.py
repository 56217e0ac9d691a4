"""Two more measures of a fit than the paper's KL divergence."""

from typing import SupportsFloat

import numpy as np

from ..core import Data, SqRBM, require_model
from ..core.scores import Distribution, as_vectors
from ..machine import Machine


def total_variation(q: Distribution, p: Distribution) -> float:
    """The total variation distance: half the sum of abs(q - p).

    Args:
        q: A model, a `Dataset`, a table of bits, counts, or a flat array of probabilities.
        p: Another distribution, in any of these forms.
    """
    first, second = as_vectors(q, p)
    return float(np.abs(first - second).sum() / 2)


def log_likelihood(model: SqRBM | Machine, data: Data, log_z: SupportsFloat | None = None) -> float:
    """The mean of log p(v) over the data, in nats.

    Args:
        model: The model.
        data: Bits of shape (rows, n), counts or a `Dataset`: usually held-out rows.
        log_z: The result of `estimate_log_z`, whose error this value then inherits.
            Default: `None`, which enumerates log Z, as only a small model allows.

    Examples:
        >>> import qcdlib
        >>> uniform = qcdlib.SqRBM([0, 0], [[0]], [[[0], [0]]], "Z")
        >>> round(qcdlib.log_likelihood(uniform, [[0, 1], [1, 1]]), 3)
        -1.386
    """
    require_model(model)
    data = model.dataset(data)
    normaliser = model.log_z() if log_z is None else float(log_z)
    return float(np.sum(data.weights * model.log_weights(data.rows)) - normaliser)
