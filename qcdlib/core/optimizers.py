"""Optimisers: the rules that turn a gradient into a change of the parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Real

import numpy as np

from . import checks
from .bits import Array
from .kernels import kernel

Move = Callable[[Array, Array, Array, float, int], tuple[Array, Array]]  # as `Optimizer.move`

_AVERAGING_DEGREE = 8  # the weight of update t in the average grows like t to this power


@kernel
def averaged(mean: Array, theta: Array, t: int) -> Array:
    """The running average of the parameters, after update `t` (counted from 1) has given `theta`.

    This is polynomial-decay averaging. The first update replaces `mean` altogether, and after t
    updates the iterates in the average are t / 10 updates old on average. So the average forgets
    the start of a run, however long the run turns out to be. Late increments are tiny, so the
    average is always in double precision.
    """
    weight, result = (_AVERAGING_DEGREE + 1) / (t + _AVERAGING_DEGREE), np.empty(mean.shape)
    before, current, after = mean.ravel(), theta.ravel(), result.ravel()
    for i in range(len(after)):
        after[i] = before[i] + weight * (np.float64(current[i]) - before[i])
    return result


@dataclass(frozen=True, repr=False)
class Optimizer:
    """What all optimisers share: the learning rate's schedule, gradient clipping and averaging."""

    rate: float
    final_rate: float | None
    clamp: float | None
    average: bool = field(default=False, kw_only=True)
    warm_up: int = field(default=0, kw_only=True)
    decay_steps: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", checks.positive("rate", self.rate))
        for name in ("final_rate", "clamp"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        object.__setattr__(self, "average", checks.boolean("average", self.average))
        object.__setattr__(self, "warm_up", checks.integer("warm_up", self.warm_up, least=0))
        if self.decay_steps is not None:
            object.__setattr__(self, "decay_steps", checks.integer("decay_steps", self.decay_steps))

    def __repr__(self) -> str:
        shown = [x.name for x in fields(self) if not x.kw_only or getattr(self, x.name)]
        return f"{type(self).__name__}({', '.join(f'{x}={getattr(self, x)!r}' for x in shown)})"

    def rate_at(self, step: int, steps: int) -> float:
        """The learning rate of one update.

        Args:
            step: The update, counted from 0.
            steps: The number of updates in the run.
        """
        rate = self.rate * ((step + 1) / (step + 1 + self.warm_up)) ** 2
        if self.final_rate is None or self.final_rate > self.rate:
            return rate / (1 + step / (self.decay_steps or math.inf))
        elapsed = step / max(1, (self.decay_steps or steps) - 1)
        return rate * math.pow(self.final_rate / self.rate, min(1, elapsed))

    def move(
        self, theta: Array, gradient: Array, moments: Array, rate: float, made: int
    ) -> tuple[Array, Array]:
        """New arrays of parameters and moments, after the update that follows `made` others."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Adam(Optimizer):
    """The Adam optimiser, with the paper's settings as its defaults.

    `fit` does not use these defaults unless you pass `Adam()`. Its own choice for a small model is
    `Adam(0.02, final_rate=None, clamp=None, average=True)`.

    Args:
        rate: The learning rate of the first update. Default: `0.01`.
        final_rate: The learning rate of the last update, reached by exponential decay. None, or a
            value above `rate`, keeps the rate constant. A decaying rate depends on the length of
            the run, so a run that is lengthened later differs from one that had that length from
            the start. Default: `1e-4`.
        clamp: Gradient clipping: each entry of the gradient is limited to this size. None turns
            it off. Clipping a noisy gradient biases it. Default: `0.05`.
        beta1: The decay factor of the running mean of the gradient. Default: `0.9`.
        beta2: The decay factor of the running mean of its square. Default: `0.99`.
        epsilon: Added to the square root of the latter, to avoid a division by zero.
            Default: `1e-8`.
        average: Whether `fit` reports a running average of the parameters theta in place of their
            last value, which removes most of the noise of the updates. After update t,
            `mean += 9 / (t + 8) * (theta - mean)`. The updates themselves and the Markov chains
            still follow theta. Default: `False`.
        warm_up: Multiplies the learning rate of update t by `(t / (t + warm_up))**2`, so that it
            rises gradually from near zero. Default: `0`.
        decay_steps: Makes the decay independent of the run's length. The rate reaches `final_rate`
            after this many updates, and stays there. Without a `final_rate`, it is divided by
            `1 + t / decay_steps` after t updates. Default: `None`.

    Examples:
        >>> import qcdlib
        >>> adam = qcdlib.Adam()
        >>> [round(adam.rate_at(step, steps=5001), 6) for step in (0, 2500, 5000)]
        [0.01, 0.001, 0.0001]

    References:
        Kingma and Ba, "Adam: A Method for Stochastic Optimization", arXiv:1412.6980.

        Shamir and Zhang, arXiv:1212.1824, for polynomial-decay averaging.
    """

    rate: float = 0.01
    final_rate: float | None = 1e-4
    clamp: float | None = 0.05
    beta1: float = 0.9
    beta2: float = 0.99
    epsilon: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("epsilon", self.epsilon)
        for name in ("beta1", "beta2"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 <= float(value) < 1:
                raise ValueError(f"{name} must be at least 0 and below 1, but it is {value!r}.")

    def move(
        self, theta: Array, gradient: Array, moments: Array, rate: float, made: int
    ) -> tuple[Array, Array]:
        # Adam's two bias corrections are folded into the rate and epsilon.
        root = math.sqrt(1 - self.beta2 ** (made + 1))
        rate *= root / (1 - self.beta1 ** (made + 1))
        clamp, betas = self.clamp or math.inf, (float(self.beta1), float(self.beta2))
        return _adam(theta, gradient, moments, (rate, self.epsilon * root, clamp, *betas))


@kernel
def _adam(
    theta: Array, gradient: Array, moments: Array, constants: tuple[float, ...]
) -> tuple[Array, Array]:
    """One update of Adam, in the precision of `theta`."""
    real = theta.dtype.type
    rate, epsilon, clamp, beta1, beta2 = constants
    rest1, rest2, beta1, beta2 = real(1 - beta1), real(1 - beta2), real(beta1), real(beta2)
    rate, epsilon, clamp = real(rate), real(epsilon), real(clamp)
    new_theta, new_moments = np.empty(theta.shape, theta.dtype), np.empty_like(moments)
    before, derivatives, after = theta.ravel(), gradient.ravel(), new_theta.ravel()
    for i in range(len(after)):
        g = min(max(derivatives[i], -clamp), clamp)
        first = new_moments[0, i] = beta1 * moments[0, i] + rest1 * g
        second = new_moments[1, i] = beta2 * moments[1, i] + rest2 * g * g
        after[i] = before[i] - rate * first / (np.sqrt(second) + epsilon)
    return new_theta, new_moments
