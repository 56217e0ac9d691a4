"""Statistics of a data set that the methods for large models need."""

import numpy as np

from ..core import Array, Dataset

_FEWEST_DRAWS = 40
_LARGEST_MEAN_SPIN = 0.998  # a constant column would otherwise get an infinite bias


def integer_counts(data: Dataset) -> Array | None:
    """The smallest integers in the proportions of the weights, or None if there are none.

    They are the same for a table, for its counts or frequencies, and for the table given twice.
    """
    ratios = data.weights / data.weights.min()
    distinct = np.unique(ratios)
    for rarest in range(1, int(min(100, 1e9 / distinct[-1])) + 1):
        if np.allclose(rarest * distinct, np.rint(rarest * distinct), rtol=1e-6, atol=0):
            return np.rint(rarest * ratios).astype(np.int64)
    return None


def sample_size(data: Dataset) -> int | None:
    """The number of draws if the data look like a sample, or None if like a whole distribution.

    A whole distribution has weights that are not counts, or very few rows, or is too regular to
    be random: its rows are equally likely and its bits have one mean, as in bars and stripes.
    """
    counts = integer_counts(data)
    if counts is None or counts.sum() < _FEWEST_DRAWS or len(counts) < _FEWEST_DRAWS // 2:
        return None
    return None if counts.max() == 1 and np.ptp(data.mean_spin) < 1e-9 else int(counts.sum())


def subsample(data: Dataset, most: int, rng: np.random.Generator) -> Dataset:
    """The data, or `most` rows drawn by weight if there are more distinct rows than that."""
    return data if len(data.rows) <= most else Dataset(data.rows[data.systematic_sample(most, rng)])


def deviations(data: Dataset) -> Array:
    """A float32 matrix x, in the shape of the rows, such that x^T x is the spins' covariance."""
    x = (1 - data.mean_spin).astype(np.float32) - 2 * data.rows
    x *= np.sqrt(data.weights, dtype=np.float32)[:, None]
    return x


def independent_biases(data: Dataset) -> Array:
    """The visible biases of the model of independent spins that has the data's means."""
    return -np.arctanh(np.clip(data.mean_spin, -_LARGEST_MEAN_SPIN, _LARGEST_MEAN_SPIN))
