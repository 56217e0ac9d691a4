"""The training loop. It works for any `Model`, estimator, sampler and optimiser."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from . import checks
from .bits import Array
from .checks import NotFiniteError
from .dataset import Data, Dataset
from .errors import SamplingError, UnusableShotsError
from .estimator import Estimator
from .history import INTERRUPTED, STOPPED_BY_CALLBACK, History, Result
from .kernels import kernel
from .model import Model, require_model
from .optimizers import Adam, Move, Optimizer, averaged
from .sampler import ExactSampler, Sampler
from .settings import Settings, State

Progress = Callable[[range], AbstractContextManager[Iterable[int]]]  # shows a progress bar

_RECENT_UPDATES = 100  # from these last updates a sampler judges whether its chains mix
_LARGEST_PARAMETER = 1e90  # beyond it, a saved model could not be loaded again


def train(
    model: Model,
    data: Data,
    estimator: Estimator,
    sampler: Sampler | None = None,
    optimizer: Optimizer | None = None,
    steps: int = 5000,
    seed: int = 0,
) -> Result:
    """Train a model as the paper does, with nothing but the core of the library.

    Every update uses all of the data, in double precision. `qcdlib.fit` runs the same loop, and
    adds defaults for large models, checkpoints and callbacks. This function gives no warning if
    Ctrl-C or a gradient of NaN ends the run early, so read the result's `stopped`.

    Args:
        model: The model to start from.
        data: (rows, n) bits, or a `Dataset`.
        estimator: The estimator of the gradient, such as `CD()` or `NLL(shots=100)`.
        sampler: The source of the estimator's samples. Default: `ExactSampler()`.
        optimizer: The optimiser. Default: `Adam()`.
        steps: The number of updates. Default: `5000`.
        seed: The seed of the run's random numbers. Default: `0`.

    Examples:
        >>> import qcdlib
        >>> start = qcdlib.SqRBM.random(4, 2)
        >>> data = qcdlib.bars_and_stripes(2)
        >>> kl = qcdlib.core.train(start, data, qcdlib.CD(), steps=1000).history["kl"]
        >>> bool(kl[-1] < kl[0] / 2)
        True
    """
    require_model(model)
    steps, seed = checks.integer("steps", steps), checks.integer("seed", seed, least=0)
    sampler, optimizer = sampler or ExactSampler(), optimizer or Adam()
    settings = Settings(steps, seed, estimator, sampler, optimizer, None, False, "float64")
    data, state = model.dataset(data), State.first(model, settings)
    return Loop(data, settings, generator(seed), optimizer.move).run(state, History(data, state))


def generator(seed: int | list[int]) -> np.random.Generator:
    """The random generator of a run. SFC64 is the fastest that NumPy has."""
    return np.random.Generator(np.random.SFC64(seed))


class Recorder(Protocol):
    """What the loop asks of a checkpoint."""

    def reach(self, state: State) -> None:
        """Take note of the state before an update."""

    def close(self, state: State, stopped: str | None) -> None:
        """Save the last state of a run, however the run has ended."""


@dataclass(frozen=True)
class Loop:
    """The parts of a run that stay the same from update to update."""

    data: Dataset
    settings: Settings
    rng: np.random.Generator
    move: Move  # the optimiser's own, or a function that applies it in other coordinates
    stop: Callable[[State], bool] | None = None  # asked after each update that is made
    recorder: Recorder | None = None

    def update(self, state: State) -> State:
        """One update: draw a batch, estimate the gradient on it, and move the parameters."""
        step, made, iterate, model, moments, chains, _, samples, _ = state
        settings, rng, size = self.settings, self.rng, self.settings.batch_size
        batch = self.data if size is None else self.data.batch(size, rng)
        estimate = settings.estimator.estimate(iterate, batch, settings.sampler, rng, chains)

        if estimate.gradient is not None:  # None skips the update
            gradient = np.asarray(estimate.gradient.theta, iterate.theta.dtype)
            if gradient.shape != iterate.theta.shape:
                raise ValueError("The estimator's gradient must have the shapes of the model.")
            rate = settings.optimizer.rate_at(step, settings.steps)
            theta, moments = self.move(iterate.theta, gradient, moments, rate, made)
            if not _all_finite(gradient, theta):
                raise NotFiniteError("The gradient, or the model after it, holds NaN or infinity.")
            iterate, made = iterate.moved_to(theta), made + 1
            if getattr(settings.optimizer, "average", False):  # a user's own class may lack it
                t = (model.notes.updates or 0) + made
                model = model.moved_to(averaged(np.asarray(model.theta, np.float64), theta, t))
            else:
                model = iterate

        random = rng.bit_generator.state if self.recorder else None
        spent, tally = samples + int(estimate.samples), settings.sampler.tally()
        return State(step + 1, made, iterate, model, moments, estimate.state, random, spent, tally)

    def run(self, state: State, history: History, progress: Progress = nullcontext) -> Result:
        """Repeat `update` from `state`. Whatever ends the run, its last complete update is kept."""
        steps, stopped, earlier_tally = self.settings.steps, None, None
        first_recent = max(state.step, steps - _RECENT_UPDATES)
        try:
            with progress(range(state.step, steps)) as positions:
                for step in positions:
                    if self.recorder:
                        self.recorder.reach(state)
                    if step == first_recent:
                        earlier_tally = state.tally
                    made, state = state.made, self.update(state)
                    history.record(state)
                    if self.stop and state.made > made and self.stop(state):
                        stopped = STOPPED_BY_CALLBACK
                        break
        except KeyboardInterrupt:
            stopped = INTERRUPTED
        except SamplingError as error:
            if isinstance(error, UnusableShotsError) and state.step == 0:
                raise  # nothing is trained yet, so nothing is lost
            stopped = str(error)
        except NotFiniteError as error:
            stopped = f"{error} Check the estimator, or lower the optimiser's rate."
        finally:
            if self.recorder:
                self.recorder.close(state, stopped)
        chains = state.chains if isinstance(state.chains, np.ndarray) else None
        self.settings.sampler.diagnose(state.tally.since(earlier_tally or state.tally), chains)
        return history.result(state, self.settings, stopped)


@kernel
def _all_finite(gradient: Array, theta: Array) -> bool:
    """Whether the gradient is finite, and the parameters are far from overflow."""
    finite, derivatives, parameters = True, gradient.ravel(), theta.ravel()
    for i in range(len(parameters)):
        finite &= (abs(derivatives[i]) < np.inf) & (abs(parameters[i]) < _LARGEST_PARAMETER)
    return finite
