"""The errors and warnings that a caller may want to catch by name."""

from .core.errors import *  # noqa: F403
from .core.errors import SamplingError, UnusableShotsError


class BudgetError(SamplingError, RuntimeError):
    """The next job would exceed the shot budget, and was not sent."""


class DeviceError(SamplingError, RuntimeError):
    """The device failed. If its plugin raised an error, that is kept as the cause of this one.

    Attributes:
        retry: Whether sending the same circuit again may work.
    """

    def __init__(self, *args: object, retry: bool = False) -> None:
        super().__init__(*args)
        self.retry = retry


class MissedEnergyError(UnusableShotsError):
    """Samples show that the spectrum reaches further than their circuit was built for.

    Attributes:
        states: (rows, n) bits that lie beyond its ends. Pass them to a new circuit as `hints`.
    """

    def __init__(self, message: str, states: object = None) -> None:
        super().__init__(message)
        self.states = states


class StoppedEarlyWarning(UserWarning):
    """Training ended before its last update, or before its final check."""


class PoorFitWarning(UserWarning):
    """Fresh samples of a trained model disagree with its data, or its weights cannot move."""


class MixingWarning(UserWarning):
    """Markov chains are stuck, or an estimate that rests on them has not converged."""


class NoiseWarning(UserWarning):
    """A device's shots are hardly closer to the prediction than uniform random bits are."""


# The API page lists these, and would otherwise leave out the errors that the core defines.
__all__ = [name for name in dir() if name.endswith(("Error", "Warning"))]
