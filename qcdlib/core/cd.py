"""Generalized contrastive divergence: the paper's Algorithm 2."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from . import checks
from .bits import Array
from .dataset import Data
from .estimator import Estimate
from .model import Model
from .sampler import Sampler, run_chains


@dataclass(frozen=True)
class Chains:
    """The settings that all estimators with Gibbs chains have."""

    k: int
    chains: int
    persistent: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", checks.integer("k", self.k))
        object.__setattr__(self, "chains", checks.integer("chains", self.chains))
        checks.boolean("persistent", self.persistent)

    def _resumed(self, model: Model, state: Array | None) -> Array | None:
        """The states at which the chains stopped, or None if they start at the data."""
        if state is None or not self.persistent:
            return None
        return checks.chains(state, (len(model.paulis) * self.chains, model.n))


@dataclass(frozen=True)
class CD(Chains):
    """The paper's generalized contrastive divergence, CD-k. With the pool "Z" it is classical CD-k.

    Each basis has its own chains, and only their last (v, h) enters the gradient. An update uses
    pool * k * chains samples. See :doc:`/book/09-generalized-cd`.

    A `Machine` needs the sampler for p(h | v) as well, and those draws count as samples too: one
    for each distinct row in each basis, and one for each v of a chain.

    Args:
        k: The number of Gibbs steps in an update. Default: `10`.
        chains: The number of chains for each basis. Default: `10`.
        persistent: Whether the chains go on from where they stopped (persistent CD), or restart
            at the data in every update. Default: `True`.

    Examples:
        >>> import qcdlib
        >>> data = qcdlib.bars_and_stripes(2)
        >>> result = qcdlib.fit(data, estimator=qcdlib.CD(k=5), steps=200, progress=False)
        >>> int(result.history["samples"][-1])  # 200 updates * 3 bases * 5 steps * 10 chains
        30000

    References:
        Demidik, Tüysüz, Grossi and Jansen, arXiv:2511.11802, Algorithm 2.
    """

    k: int = 10
    chains: int = 10
    persistent: bool = True

    def estimate(
        self, model: Model, data: Data, sampler: Sampler, rng: Generator, state: Array | None = None
    ) -> Estimate:
        """One estimate of the gradient, as `Estimator.estimate` describes."""
        data, pool = model.dataset(data), len(model.paulis)

        # Positive phase: draw h ~ p(h^P | v) for each row v of the data, in every basis P, and
        # average each term of H over these (v, h).
        data_bases = _every_basis(pool, len(data.rows))  # (pool, rows)
        data_h, positive = model.measure_hidden(data.rows, data_bases, data.weights, sampler, rng)

        # Each chain goes on from where it stopped, or starts at a (v, h) of the positive phase.
        v, h = self._resumed(model, state), None
        if v is None:
            rows = data.systematic_sample(self.chains, rng)
            v, h = np.tile(data.rows[rows], (pool, 1)), np.concatenate(data_h[:, rows])

        # k Gibbs steps, in which each chain keeps its basis: v ~ p(v | h^P), then h ~ p(h^P | v).
        bases = schedule(pool, self.chains, self.k, shift=0)  # (k, pool * chains)
        v = run_chains(sampler, model, v, bases, rng, h).visits[-1]

        # Negative phase: draw the last h of each chain, and average the same terms over the chains.
        weights = _equal_weights(pool, self.chains)
        _, negative = model.measure_hidden(v, bases[0], weights, sampler, rng)

        samples = bases.size
        if not model.classical_hidden:
            samples += data_bases.size + bases.size + (len(v) if h is None else 0)
        gradient = model.gradient(positive - negative)
        return Estimate(gradient, samples, v if self.persistent else None)


@lru_cache(maxsize=16)
def schedule(pool: int, chains: int, k: int, shift: int) -> Array:
    """The (k, pool * chains) bases, where each chain's basis advances by `shift` at each step."""
    return (np.repeat(np.arange(pool), chains) + shift * np.arange(k)[:, None]) % pool


@lru_cache(maxsize=16)
def _every_basis(pool: int, rows: int) -> Array:
    return np.repeat(np.arange(pool), rows).reshape(pool, rows)


@lru_cache(maxsize=16)
def _equal_weights(pool: int, chains: int) -> Array:
    return np.full(pool * chains, 1 / chains)
