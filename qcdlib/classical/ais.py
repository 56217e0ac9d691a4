"""Annealed importance sampling (AIS) from a mixture to a model. See :doc:`/book/24-any-size`.

The mixture has a component on every mode that is known or can be found. A chain can then begin
inside a mode that it would never reach from outside, and importance weights correct its mass.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from ..core.bits import Array, systematic_resample
from ..core.sqrbm import SqRBM
from .flips import Sweeper
from .mixture import Mixture, find_modes, log_path_weight

_EXPLORING_CHAINS = 32
_AVERAGED_SWEEPS = 10  # of an exploring chain
_PROBES = 8  # draws from each component, for a first estimate of its mass


class AnnealedChains:
    """Chains that follow the path from the mixture to the model, with their importance weights.

    Attributes:
        spins: (n, chains) spins.
        logs: The log importance weights. At the end of the path, the mean weight estimates Z.
    """

    def __init__(self, model: SqRBM, chains: int, steps: int, rng: np.random.Generator) -> None:
        self._sweeper, self._rng, self._t = Sweeper(model), rng, 0.0
        self._mixture = _initial_mixture(model, self._sweeper, steps, rng)
        self.spins = self._mixture.draw(self._sweeper, chains, rng)
        self._log_p = self._sweeper.log_weights(self.spins)
        # At t = 1, the path counts the model once for each component.
        self.logs = np.full(chains, -np.log(len(self._mixture.weights)))

    def advance(self, t: float) -> None:
        """Reweight the chains to the point `t` of the path, and sweep once."""
        log_q = self._mixture.logs(self.spins)
        before = log_path_weight(self._log_p, log_q, self._t)
        self.logs += log_path_weight(self._log_p, log_q, t) - before
        self._log_p = self._mixture.sweep(self._sweeper, self.spins, log_q, t, self._rng)
        self._t = t

    def weights(self) -> Array:
        """The importance weights, scaled to sum to 1."""
        return softmax(self.logs)

    def log_z(self) -> float:
        """The log of the mean importance weight."""
        return float(np.logaddexp.reduce(self.logs) - np.log(len(self.logs)))

    def resample(self) -> None:
        """Copy the heavy chains and drop the light ones, so that all have the same weight."""
        kept = self._rng.permutation(systematic_resample(self.weights(), len(self.logs), self._rng))
        self.spins, self._log_p = self.spins.take(kept, axis=1), self._log_p[kept]
        self.logs = np.full(len(kept), self.log_z())


def _initial_mixture(
    model: SqRBM, sweeper: Sweeper, steps: int, rng: np.random.Generator
) -> Mixture:
    """The modes that a search finds, and the data's clusters if the model has notes of them.

    Equal parts of the chains go to those modes, to the clusters, and to where the mass seems to be.
    So no mode is left out, and a heavy one gets enough chains to be measured.
    """
    means = _explore(model, sweeper, steps, rng)
    weights = np.full(len(means), 1 / len(means))
    if (known := model.notes.modes) is not None:
        means, weights = np.vstack([means, known[:, 1:]]), np.append(weights, known[:, 0])
    equal = Mixture.of(means, np.ones(len(means)))
    probes = sweeper.independent(np.repeat(equal.biases, _PROBES, axis=1), rng)
    ratios = sweeper.log_weights(probes) - logsumexp(equal.logs(probes), axis=0)
    weights += softmax(ratios).reshape(-1, _PROBES).sum(axis=1)
    return Mixture.of(means, weights / weights.sum())


def _explore(model: SqRBM, sweeper: Sweeper, steps: int, rng: np.random.Generator) -> Array:
    """Mean spins around the modes that a short search finds, one row for each.

    Half of the chains cool from uniform random bits, which finds broad modes. The rest start at
    `find_modes`, which finds narrow ones. A short average makes a mode look narrower than it is,
    so each is shrunk, a little or a lot, towards the mean of the broad ones.
    """
    half = _EXPLORING_CHAINS // 2
    spins = sweeper.independent(np.zeros((model.n, _EXPLORING_CHAINS)), rng)
    for t in np.linspace(0, 1, steps // 10):
        sweeper.sweep(spins, rng, t)
    spins[:, half:] = np.where(find_modes(model, half, rng).T < 0, -1, 1)
    modes = np.zeros((_EXPLORING_CHAINS, model.n))
    for _ in range(_AVERAGED_SWEEPS):
        sweeper.sweep(spins, rng)
        modes += spins.T / _AVERAGED_SWEEPS
    mean = 0.98 * modes[:half].mean(axis=0)
    kept = np.resize([0.9, 0.9, 0.5, 0.5], (_EXPLORING_CHAINS, 1))
    return np.vstack([kept * modes + (1 - kept) * mean, mean, np.zeros_like(mean)])
