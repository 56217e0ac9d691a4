"""An optimiser's steps, in coordinates that suit the data. See :doc:`/book/25-own-data`.

*Centring* writes the fields as b' + w.(s - mean), so that a move of w leaves their means alone.

*Whitening* writes w = w' D, where the symmetric matrix D shrinks each leading principal component
of the spins to one common variance. A move along such a component would otherwise change the log
weights of whole modes by many nats, and chains could not follow.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core import Array, Dataset, Settings
from ..core.kernels import kernel, summing
from ..core.optimizers import Move
from .sample_statistics import deviations, subsample

_COMPONENTS = 32
_LEAST_VARIANCE = 0.3  # no component is shrunk below this
_ROWS = 4000


def moves(data: Dataset, beta: float, settings: Settings) -> Move:
    """The optimiser's move, with the centring, whitening and decay that the settings ask for."""
    if not (settings.center or settings.whiten or settings.decay):
        return settings.optimizer.move
    mean, decay = data.mean_spin.astype(settings.dtype), settings.decay * beta**2
    white = whitening(data, settings.dtype) if settings.whiten else None

    def move(theta: Array, gradient: Array, *rest: Any) -> tuple[Array, Array]:
        gradient = _centred(gradient, mean) if settings.center else gradient.copy()
        if decay:
            gradient[1:, 1:] += decay * theta[1:, 1:]
        if white:
            gradient = white.shrink(gradient)
        moved, moments = settings.optimizer.move(theta, gradient, *rest)
        if white:
            moved = theta + white.shrink(moved - theta)
        if settings.center:
            _uncentre(theta, moved, mean)
        return moved, moments

    return move


class Whitening(NamedTuple):
    """D = 1 - axes diag(cuts) axes^T. The first row of `axes` is zero, for the biases."""

    axes: Array
    cuts: Array

    def shrink(self, theta: Array) -> Array:
        """Multiply all but the first column by D, for a gradient and for a move alike."""
        return theta - (theta @ self.axes * self.cuts) @ self.axes.T


def whitening(data: Dataset, dtype: str) -> Whitening:
    """Find the leading components by subspace iteration, which needs no (n, n) matrix."""
    rng = np.random.default_rng(0)  # the same in every run, a resumed one included
    spread = deviations(subsample(data, _ROWS, rng))
    axes = rng.normal(size=(data.n, min(data.n, _COMPONENTS + 8))).astype(spread.dtype)
    for _ in range(6):
        axes = np.linalg.qr(spread.T @ (spread @ axes))[0]
    seen = spread @ axes
    variances, rotation = np.linalg.eigh(seen.T @ seen)
    level = max(_LEAST_VARIANCE, variances[-_COMPONENTS] if data.n > _COMPONENTS else 0)
    above = variances > level
    cuts = 1 - np.sqrt(level / variances[above])
    leading = np.pad(axes @ rotation[:, above], [(1, 0), (0, 0)])
    return Whitening(leading.astype(dtype), cuts.astype(dtype))


@kernel
def _centred(gradient: Array, mean: Array) -> Array:
    """The gradient in the coordinates of Phi = b' + w.(s - mean)."""
    result = np.empty_like(gradient)
    for term in range(len(gradient)):
        bias = result[term, 0] = gradient[term, 0]
        for i in range(len(mean)):
            result[term, 1 + i] = gradient[term, 1 + i] - bias * mean[i]
    return result


@summing
def _uncentre(before: Array, after: Array, mean: Array) -> None:
    """Turn a move in (b', w) into the move in (b, w), by b = b' - w.mean."""
    for term in range(1, len(after)):
        old, new = before[term, 1:], after[term, 1:]
        shift = mean.dtype.type(0)
        for i in range(len(mean)):
            shift += (new[i] - old[i]) * mean[i]
        after[term, 0] -= shift
