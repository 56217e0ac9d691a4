"""How well a model fits: the exact gradient and the KL divergence."""

from collections.abc import Mapping

import numpy as np

from . import checks
from .bits import Array
from .dataset import Data, Dataset, as_dataset, column_names, column_order
from .model import Model, require_model
from .parameters import Gradient

Distribution = Model | Data


def nll_gradient(model: Model, data: Data) -> Gradient:
    """The exact gradient of the negative log-likelihood. See :doc:`/book/08-nll`.

    Each entry is beta times the expectation value of its term of H under the data, less that under
    the model. For a `Machine`, the result has only `flat`, in the order of `machine.terms`.

    Args:
        model: The model, which must be small enough to enumerate.
        data: Bits of shape (rows, n), counts or a `Dataset`.
    """
    require_model(model)
    excess = model.dataset(data).probabilities() - model.table.p
    return model.gradient(model.expected_terms(excess))


def kl_divergence(q: Distribution, p: Distribution) -> float:
    """The Kullback-Leibler divergence KL(q || p) in nats, usually KL(data || model).

    States with q = 0 add nothing, and one with q > 0 = p makes the result infinite. A model's
    probabilities are taken in logs, so they never underflow to zero.

    Args:
        q: A model, a `Dataset`, a table of bits, counts, or a flat array of probabilities.
        p: Another distribution, in any of these forms.

    Examples:
        >>> import qcdlib
        >>> round(qcdlib.kl_divergence({"0": 1}, [0.5, 0.5]), 3)
        0.693
    """
    target, other = as_vectors(q, p)
    seen = target > 0
    with np.errstate(divide="ignore"):
        log_p = p.table.log_p[seen] if isinstance(p, Model) else np.log(other[seen])
    return max(float(np.sum(target[seen] * (np.log(target[seen]) - log_p))), 0.0)


def as_vectors(q: Distribution, p: Distribution) -> tuple[Array, Array]:
    """Both distributions as probabilities of the same 2^n states, with columns matched by name."""
    if isinstance(p, Model) and isinstance(q, Model):
        if column_order(q.columns, p.columns):
            raise ValueError("The models have their columns in different orders. Train both alike.")
    elif isinstance(q, Model) and hasattr(p, "columns"):
        p = q.dataset(p)  # type: ignore[arg-type]
    elif hasattr(q, "columns") and not isinstance(q, Model):
        q = as_dataset(q, columns=column_names(p))
    first, second = _probabilities("q", q), _probabilities("p", p)
    if len(first) != len(second):
        raise ValueError(
            f"q and p differ in shape: they cover {len(first)} and {len(second)} states."
        )
    return first, second


def _probabilities(name: str, given: Distribution) -> Array:
    if isinstance(given, Model | Dataset):
        return given.probabilities()
    index = getattr(given, "index", None)  # pandas' value_counts() is in another order
    if isinstance(given, Mapping) or not getattr(index, "is_monotonic_increasing", True):
        return Dataset(given).probabilities()
    array = checks.rectangular(name, given)
    if array.ndim == 0:
        require_model(given)
    if array.ndim != 1:
        return Dataset(array).probabilities()
    values = checks.numbers(name, array)
    if abs(values.sum() - 1) > 1e-6 or values.min() < -1e-12:
        raise ValueError(
            f"{name} is a flat array, so it must hold non-negative probabilities that sum to 1. "
            "Normalise it, or pass samples as a (rows, n) table."
        )
    return np.maximum(values, 0)
