"""The partition function, at sizes where p(v) cannot be enumerated."""

import warnings
from dataclasses import dataclass

import numpy as np

from .._support.threads import single_thread
from ..core import Data, SqRBM, checks, require_sqrbm
from ..errors import MixingWarning
from .ais import AnnealedChains
from .mixture import with_modes

_FEWEST_EFFECTIVE = 0.2  # of the chains; with fewer, the error bar itself is unreliable


@dataclass(frozen=True)
class LogZ:
    """An estimate of log Z.

    Attributes:
        value: The estimate. Where it errs, it is most often too low.
        error: Its standard error, from the spread of the importance weights.
        effective_chains: How many equal weights would give that error.
        drift: `value`, less the estimate from a quarter as many temperatures.
        converged: Whether a fifth of the chains are effective, and `drift` is within three of
            its standard errors. A mode that no chain finds escapes this check.
    """

    value: float
    error: float
    effective_chains: float
    drift: float
    converged: bool

    def __float__(self) -> float:
        return self.value


def estimate_log_z(
    model: SqRBM,
    data: Data | None = None,
    *,
    temperatures: int = 2000,
    chains: int = 128,
    seed: checks.Seed = 0,
) -> LogZ:
    """Estimate log Z by annealed importance sampling (AIS), for a model of any size.

    It gives a `MixingWarning` if the estimate has not converged. See :doc:`/book/24-any-size`.

    Args:
        model: The model.
        data: Annealing starts near the modes that a short search finds, and near the clusters of
            these rows. Default: `None`, which uses the clusters that `fit` has noted in a large
            model.
        temperatures: The number of intermediate distributions, with one sweep at each.
            Default: `2000`.
        chains: The number of independent chains. Default: `128`.
        seed: An integer, a NumPy generator, or None for fresh draws. Default: `0`.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM.random(8, 2, scale=0.3)
        >>> abs(qcdlib.estimate_log_z(model).value - model.log_z()) < 0.05
        True
    """
    require_sqrbm(model)
    temperatures = checks.integer("temperatures", temperatures, least=4)
    chains, rng = checks.integer("chains", chains, least=10), checks.generator(seed)
    with single_thread():
        if data is not None:
            model = with_modes(model, model.dataset(data))
        value, error, effective = _anneal(model, temperatures, chains, rng)
        coarse, coarse_error, _ = _anneal(model, temperatures // 4, chains, rng)
    drift = value - coarse
    steady = abs(drift) <= 3 * np.hypot(error, coarse_error) + 1e-4  # single-precision rounding
    converged = bool(steady and effective >= _FEWEST_EFFECTIVE * chains)
    if not converged:
        warnings.warn(
            f"log Z has not converged: {effective:.0f} of {chains} chains are effective, and a "
            f"quarter of the temperatures gives a value {drift:.2g} lower. Log-likelihoods from "
            "it may be too high. Raise temperatures.",
            MixingWarning,
            stacklevel=2,
        )
    return LogZ(value, error, effective, drift, converged)


def _anneal(
    model: SqRBM, temperatures: int, chains: int, rng: np.random.Generator
) -> tuple[float, float, float]:
    """log Z, its error and the effective chains."""
    annealed = AnnealedChains(model, chains, temperatures, rng)
    for step in range(temperatures):
        annealed.advance((step + 1) / temperatures)
    weights = annealed.weights()
    error = float(weights.std(ddof=1) * np.sqrt(chains))
    return annealed.log_z(), error, float(1 / (weights @ weights))
