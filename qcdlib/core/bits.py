"""Bit strings, their index in a table of all states, and resampling. Bit 0 is the leftmost."""

from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .errors import TooLargeError

Array = NDArray[Any]

TABLE_BYTES = 1 << 30
_PLACE_VALUES = 1 << np.arange(63)[::-1]


def enumerable(n: int, bytes_per_state: int, limit: int = TABLE_BYTES) -> bool:
    """Whether a table over all strings of `n` bits stays within `limit` bytes."""
    return n < 64 and bytes_per_state << n <= limit


def require_enumerable(n: int, bytes_per_state: int, advice: str = "Use fewer bits.") -> None:
    """Refuse a table over all strings of `n` bits before it is allocated."""
    if not enumerable(n, bytes_per_state):
        raise TooLargeError(
            f"A table of 2^{n} states is too large to enumerate (the limit is 1 GiB). {advice}"
        )


def to_index(bits: Array) -> Array:
    """The table index of each string along the last axis."""
    return bits.dot(_PLACE_VALUES[len(_PLACE_VALUES) - bits.shape[-1] :])


def from_index(index: Array, n: int) -> Array:
    """The `n` bits of each index, along a new last axis."""
    leading = np.asarray(index, np.uint64)[..., None] << (64 - n)
    return np.unpackbits(leading.astype(">u8", order="C").view(np.uint8), axis=-1, count=n)


def walsh(values: Array) -> Array:
    """The Walsh-Hadamard transform along the last axis, without normalisation."""
    size = values.shape[-1]
    low = 1 << (size.bit_length() // 2)  # two small matrices do the work of a large one
    halves = _hadamard(size // low) @ values.reshape(-1, size // low, low) @ _hadamard(low)
    return np.asarray(halves.reshape(values.shape))


@cache
def _hadamard(size: int) -> Array:
    return np.asarray((-1.0) ** np.bitwise_count(np.arange(size)[:, None] & np.arange(size)))


def systematic_resample(probabilities: Array, count: int, rng: Generator) -> Array:
    """`count` sorted indices, in which index i occurs count * probabilities[i] times, rounded."""
    positions = (rng.random() + np.arange(count)) / count
    return probabilities.cumsum()[:-1].searchsorted(positions, "right")
