"""Plain gradient descent. The paper states its algorithms with it, and trains with Adam."""

from dataclasses import dataclass

import numpy as np

from ..core import Array, Optimizer


@dataclass(frozen=True, repr=False)
class SGD(Optimizer):
    """Plain stochastic gradient descent, as in the paper's Algorithms 1 and 2.

    Args:
        rate: The learning rate of the first update. Default: `0.05`.
        final_rate: That of the last update, as for `Adam`. Default: `None`.
        clamp: The bound of gradient clipping, as for `Adam`. Default: `None`.
        average: Whether to average the parameters, as for `Adam`. Default: `False`.
        warm_up: The length of the learning rate's warm-up, as for `Adam`. Default: `0`.
        decay_steps: The time scale of its decay, as for `Adam`. Default: `None`.
    """

    rate: float = 0.05
    final_rate: float | None = None
    clamp: float | None = None

    def move(
        self, theta: Array, gradient: Array, moments: Array, rate: float, made: int
    ) -> tuple[Array, Array]:
        if self.clamp is not None:
            gradient = np.clip(gradient, -self.clamp, self.clamp)
        return theta - rate * gradient, moments
