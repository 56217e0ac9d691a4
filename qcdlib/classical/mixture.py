"""Bernoulli mixtures, and the path from one to a model. See :doc:`/book/24-any-size`.

A mixture q = sum_c alpha_c q_c of independent bits is easy to draw from, is normalised, and can
have a component on every mode. At the point t of the path, from 0 to 1, the state v has the weight

    p(v)^t sum_c (alpha_c q_c(v))^(1 - t).

Parallel tempering and annealing both use this path. Chains are the columns of an array of spins.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Dataset, SqRBM
from ..core.bits import Array, systematic_resample
from .flips import Sweeper
from .sample_statistics import sample_size, subsample

COMPONENTS = 32

_LARGEST_MEAN = 0.999
_MEAN_FIELD_STEPS = 3
_ROWS, _EM_STEPS = 5000, 20


class Mixture(NamedTuple):
    """log(alpha_c q_c(v)) = offsets[c] - biases[:, c] . s, where alpha holds the `weights`."""

    biases: Array
    offsets: Array
    weights: Array

    @classmethod
    def of(cls, means: Array, weights: Array, factor: float = 1) -> "Mixture":
        """The mixture with these (components, n) mean spins, before `factor` scales its biases."""
        # These are -arctanh and log(2 cosh), by the functions that NumPy vectorises.
        means = means.T.clip(-_LARGEST_MEAN, _LARGEST_MEAN)
        biases = (factor / 2 * np.log((1 - means) / (1 + means))).astype(np.float32, order="C")
        norms = np.log(np.exp(biases) + np.exp(-biases)).sum(axis=0, dtype=float)
        return cls(biases, (np.log(weights) - norms).astype(np.float32), weights)

    def joined(self, other: "Mixture") -> "Mixture":
        """Both mixtures, in equal parts."""
        biases, offsets, weights = (np.concatenate(x, -1) for x in zip(self, other, strict=True))
        return Mixture(biases, offsets - math.log(2), weights / 2)

    def draw(self, sweeper: Sweeper, count: int, rng: np.random.Generator) -> Array:
        """Exact draws, whose components are chosen by systematic resampling."""
        components = rng.permutation(systematic_resample(self.weights, count, rng))
        return sweeper.independent(self.biases.take(components, axis=1), rng)

    def logs(self, spins: Array) -> Array:
        """log(alpha_c q_c(v)), with a row for each component and a column for each chain."""
        return self.offsets[:, None] - self.biases.T @ spins

    def sweep(
        self, sweeper: Sweeper, spins: Array, logs: Array, t: ArrayLike, rng: np.random.Generator
    ) -> Array:
        """Draw each chain's c given its v, and sweep given c. Return the model's log weights."""
        sums = _powers(logs - logs.max(axis=0), t).cumsum(axis=0)
        components = (sums < sums[-1] * rng.random(spins.shape[1], np.float32)).sum(axis=0)
        return sweeper.sweep(spins, rng, t, self.biases.take(components, axis=1))


def log_path_weight(log_p: Array | float, logs: Array, t: Array | float) -> Array:
    """The log of each chain's weight at the point t of the path, or at a column of such points."""
    top = logs.max(axis=0)
    sums = _powers(logs - top, np.asarray(t)[..., None]).sum(axis=-2)
    return t * log_p + (1 - t) * top + np.log(sums)


def _powers(logs: Array, t: ArrayLike) -> Array:
    """exp(logs)^(1 - t), for logs whose largest is 0. The floor avoids slow denormals."""
    scaled = logs * (1 - np.asarray(t, np.float32))
    return np.exp(np.maximum(scaled, -60, out=scaled), out=scaled)


def find_modes(model: SqRBM, count: int, rng: np.random.Generator) -> Array:
    """(count, n) mean spins at modes of the model, which need not be near any data.

    The hidden qubits first point at random, which pulls the spins even into a narrow mode that
    random spins would miss. A few mean-field iterations follow.
    """
    # Cubing makes a few of the hidden terms dominate each start.
    hidden = rng.standard_normal((len(model.theta), count), model.theta.dtype) ** 3
    hidden[0] = abs(hidden[0])
    hidden[0, ::2] = 0  # half of the starts ignore the visible biases
    design = -np.sign(hidden.T @ model.theta)
    for _ in range(_MEAN_FIELD_STEPS):
        design[:, 0] = 1
        design = -np.tanh(model.beta * model.means(design).T @ model.theta)
    return design[:, 1:]


def with_modes(model: SqRBM, data: Dataset) -> SqRBM:
    """The model, with the data's clusters in its notes."""
    means, weights = clusters(data, COMPONENTS)
    return model.noted(modes=np.column_stack([weights, means]).astype(np.float32))


@lru_cache(maxsize=2)
def clusters(data: Dataset, count: int) -> tuple[Array, Array]:
    """The mean spins and the weights of up to `count` components, fitted to the data by EM."""
    rng = np.random.default_rng(0)  # the same in every run, a resumed one included
    seen = subsample(data, _ROWS, rng)
    spins = 1 - 2 * seen.rows.astype(np.float32)
    # k-means++: each centre is a row, drawn in proportion to its distance from the earlier ones.
    nearest, labels = np.full(len(spins), 2.0 * data.n + 1), np.zeros(len(spins), int)
    for c in range(min(count, len(spins))):
        odds = seen.weights * nearest
        distances = data.n - spins @ spins[rng.choice(len(spins), p=odds / odds.sum())]
        labels[distances < nearest], nearest = c, np.minimum(nearest, distances)
    responsibilities = labels == np.arange(labels.max() + 1)[:, None]
    prior = 0.5 / min(sample_size(data) or _ROWS, _ROWS)  # half a row, so no bit is certain
    for _ in range(_EM_STEPS):
        mass = (responsibilities * seen.weights).astype(np.float32)
        weights = mass.sum(axis=1, dtype=float) + prior
        means = (mass @ spins + prior * data.mean_spin) / weights[:, None]
        logs = Mixture.of(means, weights).logs(spins.T)
        responsibilities = _powers(logs - logs.max(axis=0), 0)
        responsibilities /= responsibilities.sum(axis=0)
    return means, weights / weights.sum()
