"""What the caller asks of a file, and what a reader returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..core import Array, checks
from .columns import Choice, checked


@dataclass
class Request:
    """The checked arguments of `read_bits`, and the doubts that reading with them has left.

    `Dataset.read` also accepts `probabilities` as weights. A reader adds a warning to `doubts` for
    each thing that it had to assume, and the user sees them only if the whole file can be read.
    """

    columns: Choice | None = None
    record: str | None = None
    counts: str | bool = True
    bit_order: str = "big"
    max_bytes: int = 1 << 28
    probabilities: bool = False
    doubts: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if self.bit_order not in ("big", "little"):
            raise ValueError(f"bit_order must be 'big' or 'little', but it is {self.bit_order!r}.")
        if not isinstance(self.counts, str | bool):
            raise ValueError(f"counts must be a name, True or False, but it is {self.counts!r}.")
        checks.integer("max_bytes", self.max_bytes)
        self.columns = None if self.columns is None else checked(self.columns)


class Record(NamedTuple):
    """The data of a file.

    Attributes:
        rows: (rows, n) bits, in the order of the file.
        weights: (rows,) counts or probabilities, or None if each row is one shot.
        names: The names of the n columns, if the file has them.
    """

    rows: Array
    weights: Array | None
    names: tuple[str, ...] | None = None


def check_size(size: int, max_bytes: int) -> None:
    """Refuse `size` bytes if they are more than `max_bytes`."""
    if size > max_bytes:
        raise ValueError(
            f"too large: at least {size:,} bytes, past the limit of {max_bytes:,}. Raise max_bytes."
        )
