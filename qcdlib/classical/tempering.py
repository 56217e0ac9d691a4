"""Parallel tempering: chains that cross between modes by way of a mixture that has them all."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..core import Array, Data, Dataset, Estimate, SqRBM, checks, kernel, require_sqrbm
from ..core.sampler import Sampler, Walk, run_chains
from .flips import FlipSampler, Sweeper, to_bits
from .mixture import COMPONENTS, Mixture, clusters, find_modes, log_path_weight
from .rao_blackwell import contrast

_JUMP_PROBABILITY = 0.25  # after each sweep
_JUMP_MODES = 16


class ParallelTempering(Sampler):
    """Replicas at the points `ts` of the path from the model, at t = 1, to a mixture, at t = 0.

    The rows of a walk hold all chains of the first replica, then those of the second, and so on.
    Only the first replica follows p(v). `tried` and `accepted` count the swaps.
    """

    _gibbs = False

    def __init__(self, mixture: Mixture, ts: Array, jumps: bool) -> None:
        self.mixture, self.ts, self.jumps = mixture, ts, jumps

    def _walk(
        self, model: SqRBM, v: Array, h: Array | None, bases: Array, rng: np.random.Generator
    ) -> Walk:
        sweeper, mixture, chains = Sweeper(model), self.mixture, len(v) // len(self.ts)
        swept_ts = np.repeat(self.ts[self.ts > 0], chains)
        spins, visits = sweeper.spins(v), np.empty((len(bases), *v.shape), np.uint8)
        for step in range(len(bases)):
            # A replica at t = 0 is drawn afresh from the mixture. The others take a sweep.
            swept = spins[:, : len(swept_ts)].copy()
            fresh = mixture.draw(sweeper, len(v) - len(swept_ts), rng)
            log_p = mixture.sweep(sweeper, swept, mixture.logs(swept), swept_ts, rng)
            spins = np.concatenate([swept, fresh], axis=1)
            log_p = np.concatenate([log_p, sweeper.log_weights(fresh)])

            # Neighbouring replicas may swap their states.
            logs = log_path_weight(log_p, mixture.logs(spins), self.ts[:, None])
            order = _swaps(logs, rng.standard_exponential(len(v) - chains))
            self.tried += len(v) - chains
            self.accepted += int(np.count_nonzero(order < np.arange(len(v))))
            spins = spins.take(order, axis=1)

            if self.jumps and rng.random() < _JUMP_PROBABILITY:
                _jump(model, sweeper, mixture, spins[:, :chains], rng)
            visits[step] = to_bits(spins)
        return Walk(visits)


def can_temper(sampler: object) -> bool:
    """Whether tempered sweeps may stand in for this sampler's own."""
    return isinstance(sampler, FlipSampler) and not sampler.overrides("walk")


@dataclass(frozen=True)
class TemperedCD:
    """The Rao-Blackwellised gradient, with samples from parallel tempering.

    Each chain has `rungs` replicas. They lie on a path from the model to a mixture of independent
    bits, which is fitted to the data and so has every class in it. The last replica is drawn from
    that mixture afresh, the others take a sweep, and then neighbours may swap states. Only the
    replica that follows the model enters the gradient. Now and then it may also jump to a mode that
    the model has and the data lack. It needs `FlipSampler`. See :doc:`/book/24-any-size`.

    Args:
        k: The number of sweeps in an update. Default: `1`.
        chains: The number of chains. An update uses k * chains * rungs samples. Default: `32`.
        rungs: The number of replicas of each chain. Default: `4`.
        spacing: By how much the exponent of p(v) falls from one replica to the next. Default:
            `None`, with which it reaches 0 at the last. With one component, None means
            `min(2 / sqrt(n), 1 / rungs)`.
        bias: A factor on the mixture's biases, from 0 for uniform bits to 1. Default: `1.0`.
        components: The number of components of the mixture. A single one cannot hold the
            proportions of classes that are far apart. Default: `None`, which gives 32, or 1 if
            `spacing` or `bias` is given.

    References:
        Desjardins, Courville, Bengio, Vincent and Delalleau, "Tempered Markov chain Monte Carlo for
        training of restricted Boltzmann machines", AISTATS 2010.
    """

    k: int = 1
    chains: int = 32
    rungs: int = 4
    spacing: float | None = None
    bias: float = 1.0
    components: int | None = None

    def __post_init__(self) -> None:
        if self.components is None:
            plain = self.spacing is None and np.array_equal(self.bias, 1)
            object.__setattr__(self, "components", COMPONENTS if plain else 1)
        for name in ("k", "chains", "rungs", "components"):
            object.__setattr__(self, name, checks.integer(name, getattr(self, name)))
        bias = checks.numbers("bias", self.bias)
        if bias.ndim or not 0 <= bias <= 1:
            raise ValueError(f"bias must be one number from 0 to 1, but it is {self.bias!r}.")
        object.__setattr__(self, "bias", float(bias))
        if self.spacing is not None:
            object.__setattr__(self, "spacing", checks.positive("spacing", self.spacing))
            if self.spacing * (self.rungs - 1) > 1:
                raise ValueError(
                    f"spacing must be at most 1 / (rungs - 1), but it is {self.spacing}."
                )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"components": 1} | state)  # as in pickles from before it existed

    def estimate(
        self,
        model: SqRBM,
        data: Data,
        sampler: Sampler,
        rng: np.random.Generator,
        state: Array | None = None,
    ) -> Estimate:
        """One estimate of the gradient, as `Estimator.estimate` describes."""
        require_sqrbm(model)
        if not can_temper(sampler):
            raise ValueError(
                f"TemperedCD sweeps hotter copies of the model, and would never use {sampler}. "
                "Leave out the sampler, or use RaoBlackwellCD."
            )
        data, count = model.dataset(data), self.rungs * self.chains
        if state is None:
            state = data.rows[rng.permutation(data.systematic_sample(count, rng))]
        state = checks.chains(state, (count, model.n))
        mixture = _mixture(data.whole, self.components, self.bias)
        replicas = ParallelTempering(mixture, self._ts(model.n), jumps=self.components != 1)
        visits = run_chains(replicas, model, state, np.zeros((self.k, count)), rng).visits
        sampler.tried += replicas.tried
        sampler.accepted += replicas.accepted
        samples = visits[:, : self.chains].reshape(-1, model.n)
        return Estimate(contrast(model, data, samples), self.k * count, visits[-1])

    def _ts(self, n: int) -> Array:
        """The exponent of p(v) in each replica."""
        if self.spacing is None and self.components != 1:
            return 1 - np.arange(self.rungs) / max(1, self.rungs - 1)
        return 1 - np.arange(self.rungs) * (self.spacing or min(1 / self.rungs, 2 / math.sqrt(n)))


def _jump(
    model: SqRBM, sweeper: Sweeper, mixture: Mixture, spins: Array, rng: np.random.Generator
) -> None:
    """An independence Metropolis step, whose proposal covers the model's own modes too.

    The replicas know only the data's modes. Another one could grow until it had all of the mass.
    """
    means = find_modes(model, _JUMP_MODES, rng)
    both = mixture.joined(Mixture.of(means, np.full(_JUMP_MODES, 1 / _JUMP_MODES)))
    proposals = both.draw(sweeper, spins.shape[1], rng)
    states = np.hstack([proposals, spins])
    ratios = sweeper.log_weights(states) - log_path_weight(0, both.logs(states), 0)
    new, old = ratios.reshape(2, -1)
    np.copyto(spins, proposals, where=new - old > -rng.standard_exponential(len(new)))


@lru_cache(maxsize=2)
def _mixture(data: Dataset, components: int, bias: float) -> Mixture:
    return Mixture.of(*clusters(data, components), bias)


@kernel
def _swaps(logs: Array, slack: Array) -> Array:
    """Propose a swap to each pair of neighbours. Return which state ends up in each place.

    `logs[replica, state]` is the log weight that the state would have in that replica. The swaps
    go from the mixture towards the model, so a fresh draw can reach the first replica at once.
    """
    order, chains = np.arange(logs.shape[1]), logs.shape[1] // len(logs)
    for place in range(len(slack) - 1, -1, -1):
        replica, cold, hot = place // chains, order[place], order[place + chains]
        after = logs[replica, hot] + logs[replica + 1, cold]
        if after - logs[replica, cold] - logs[replica + 1, hot] > -slack[place]:
            order[place], order[place + chains] = hot, cold
    return order
