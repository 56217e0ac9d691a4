"""Many updates from each round of samples, by importance reweighting.

See :doc:`/book/19-rounds`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.mbar import log_mixture
from ..core import Array, Dataset, Estimate, Sampler, SqRBM, closed_forms
from .rao_blackwell import contrast, draw_marginal

_KEPT_ROUNDS = 20  # older ones would cost time and memory, and carry little weight
_LEAST_EFFECTIVE = 0.5  # of the effective sample size that a round began with


class Buffer(NamedTuple):
    """The samples of the latest rounds. Checkpoints save the fields under these names."""

    rows: Array  # every sample, oldest first
    sizes: Array  # the number of samples in each round
    thetas: Array  # the parameters at which each round was drawn
    distinct: Array  # the distinct rows
    counts: Array  # how often each distinct row occurs
    log_mixture: Array  # the log of its expected count in all rounds together, up to a constant
    clock: Array  # the updates since the last round, and the effective sample size just after it

    def weights(self, model: SqRBM) -> Array:
        """The normalised importance weights of the distinct rows, for this model's p(v)."""
        logs = _log_weights(model, self.distinct) - self.log_mixture
        weights = self.counts * np.exp(logs - logs.max())
        return weights / weights.sum()

    def effective(self, weights: Array) -> float:
        """The effective sample size: how many samples of equal weight would be as precise."""
        return float(1 / np.sum(weights**2 / self.counts))


@dataclass(frozen=True)
class Rounds:
    """The estimator behind `fit(rounds=..., samples=...)`.

    Args:
        samples: The number of samples of p(v) in a round.
        updates: The number of updates from one round to the next. Those that remain are skipped
            once the effective sample size has halved.
    """

    samples: int
    updates: int

    def estimate(
        self,
        model: SqRBM,
        data: Dataset,
        sampler: Sampler,
        rng: np.random.Generator,
        state: dict[str, Array] | None = None,
    ) -> Estimate:
        """One estimate, as `Estimator.estimate` describes."""
        buffer, spent = Buffer(**state) if state else None, 0
        if buffer is None or buffer.clock[0] == self.updates:
            # A sampler that runs chains starts them from the best available estimate of p(v).
            known, probabilities = (
                (buffer.distinct, buffer.weights(model)) if buffer else (data.rows, data.weights)
            )
            start = known[rng.choice(len(known), self.samples, p=probabilities)]
            rows, spent = draw_marginal(sampler, model, self.samples, rng, start)
            buffer = _joined(buffer, model, rows)

        weights, (age, initial) = buffer.weights(model), buffer.clock
        effective = buffer.effective(weights)
        buffer = buffer._replace(clock=np.array([age + 1, initial or effective]))
        if effective < _LEAST_EFFECTIVE * initial:
            return Estimate(None, spent, buffer._asdict())
        return Estimate(contrast(model, data, buffer.distinct, weights), spent, buffer._asdict())


def _log_weights(model: SqRBM, rows: Array) -> Array:
    fields = model.fields(closed_forms.design(rows, model.theta.dtype))
    return closed_forms.log_weights(fields, model.m)


def _joined(buffer: Buffer | None, model: SqRBM, rows: Array) -> Buffer:
    """The buffer with one more round, drawn from `model`."""
    sizes, thetas = np.array([len(rows)]), model.theta[None]
    if buffer:
        sizes = np.append(buffer.sizes, sizes)[-_KEPT_ROUNDS:]
        thetas = np.concatenate([buffer.thetas, thetas])[-_KEPT_ROUNDS:]
        rows = np.concatenate([buffer.rows, rows])[-sizes.sum() :]
    merged = Dataset(rows)
    counts = np.rint(merged.weights * len(rows))
    logs = np.array([_log_weights(model.moved_to(theta), merged.rows) for theta in thetas])
    mixture = log_mixture(logs, sizes, counts)
    return Buffer(rows, sizes, thetas, merged.rows, counts, mixture, np.zeros(2))
