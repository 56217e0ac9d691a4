"""How the chapters back their claims."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .text import num


def standard_error(values: ArrayLike) -> np.ndarray:
    """The standard error of the mean along the first axis."""
    return np.std(values, axis=0, ddof=1) / np.sqrt(np.shape(values)[0])


class Interval(NamedTuple):
    """A 95% confidence interval. A difference is claimed only if `low > 0`."""

    low: float
    high: float

    def within(self, margin: float) -> bool:
        """Whether the whole interval lies within ±margin, which is how sameness is claimed."""
        return -margin < self.low and self.high < margin

    def within_factor(self, margin: float) -> bool:
        """The same for a ratio: whether it lies between 1 / margin and margin."""
        return 1 / margin < self.low and self.high < margin

    def __str__(self) -> str:
        return f"{num(self.low)} to {num(self.high)}"


def difference(first: ArrayLike, second: ArrayLike) -> Interval:
    """Welch's interval for the mean of `first` less the mean of `second`."""
    variances = np.array([standard_error(first), standard_error(second)]) ** 2
    centre, total = np.mean(first) - np.mean(second), variances.sum()
    if total == 0:
        return Interval(float(centre), float(centre))
    degrees = 1 / np.sum((variances / total) ** 2 / [len(first) - 1, len(second) - 1])
    half = stdtrit(degrees, 0.975) * np.sqrt(total)  # the quantile of Student's t
    return Interval(float(centre - half), float(centre + half))


@contextmanager
def claim(statement: str) -> Iterator[None]:
    """A block whose assertions check a statement of the text.

    A reader who changes a parameter may well make the statement false, or make the check itself
    impossible. The notebook then says so and goes on. The book's build and its tests set the
    environment variable BOOK_STRICT, and there a false claim is an error.
    """
    try:
        yield
    except Exception as error:
        if os.environ.get("BOOK_STRICT"):
            raise AssertionError(f"This claim is false: {statement}") from error
        if isinstance(error, AssertionError):
            print(f"✗ With these settings, this claim no longer holds: {statement}")
        else:
            print(f"✗ With these settings, this claim cannot be checked: {statement}")
            print(f"  ({type(error).__name__}: {error})")
    else:
        print(f"✓ {statement}")


def agree(what: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float = 1e-8) -> None:
    """Claim that two arrays agree entry by entry, and show what was compared."""
    shown = None
    with claim(what):
        ours, theirs = np.broadcast_arrays(ours, theirs)
        first, second = _opening(ours), _opening(theirs)
        shown = f"{first} against {second}"
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, equal_nan=False)
        if first == second:
            shown = (
                f"{ours.size:,} values agree: {first}" if ours.size > 1 else f"both give {first}"
            )
    if shown:
        print(f"  {shown} (tolerance {tolerance:.2g})")


def _opening(values: np.ndarray) -> str:
    first = np.real_if_close(np.round(values.ravel()[:4], 4) + 0.0)
    return ", ".join(f"{x:.3g}" for x in first) + ", …" * (values.size > 4)
