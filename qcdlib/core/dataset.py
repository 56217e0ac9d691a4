"""A data set, stored as its empirical distribution."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import checks, extensions
from .bits import Array, require_enumerable, systematic_resample, to_index

Counts = Mapping[Any, Any]
Names = tuple[str, ...] | None

_ROWS_PER_PASS = 1 << 20


class Dataset:
    """The data distribution q(v): distinct rows of bits, each with its probability.

    Every function that takes `data` also accepts a table or a mapping, and converts it to this.
    The attribute `rows` holds the distinct rows in sorted order, `weights` their probabilities,
    and `columns` the names of the columns of a DataFrame or a file, or None.

    Args:
        rows: (rows, n) bits, of which equal rows are merged. Or a mapping from bit strings to
            counts or probabilities, as from `qml.counts`. Bit 0 is the leftmost character, so
            reverse the keys of Qiskit's counts. Spaces in a key are ignored.
        weights: (rows,) non-negative counts or weights. Default: equal weights.

    Examples:
        >>> import qcdlib
        >>> qcdlib.Dataset({"01": 30, "11": 10}).probabilities().tolist()
        [0.0, 0.75, 0.0, 0.25]
    """

    rows: Array
    weights: Array
    columns: tuple[str, ...] | None = None
    _source: "Dataset | None" = None

    def __init__(self, rows: ArrayLike | Counts, weights: ArrayLike | None = None) -> None:
        name = "counts" if isinstance(rows, Mapping) else "weights"
        if isinstance(rows, Mapping):
            if weights is not None:
                raise ValueError("Counts are weights already. Pass either counts or weights.")
            weights = list(rows.values())
            rows = extensions.call("table", list(rows), "data")
        table, self.columns = checks.bits("data", rows), column_names(rows)
        given, size = None if weights is None else checks.numbers(name, weights), len(table)
        if given is not None:
            if given.shape != (size,):
                raise ValueError(f"{name} has shape {given.shape}, but there are {size} rows.")
            if given.min() < 0 or given.max() == 0:
                raise ValueError(f"{name} must be non-negative, and at least one must be positive.")
            if (given % 1 == 0).all():  # counts
                size = int(min(given.sum(), 2**62))
            given /= given.max()
        distinct, totals = tally(table, given)
        self._adopt(distinct[totals > 0], totals[totals > 0] / totals.sum(), size)
        self.rows.flags.writeable = self.weights.flags.writeable = False

    @classmethod
    def read(cls, path: checks.FilePath, **options: Any) -> Self:
        """Read a file, with its column names and its counts or probabilities.

        Args:
            path: A text table, JSON, .npy or .npz. See :doc:`/book/reference/files`.
            **options: `columns`, `record`, `counts`, `bit_order` and `max_bytes`, as in
                `read_bits`. This gives the same errors and warnings where a file is ambiguous.

        Examples:
            >>> import pathlib, qcdlib
            >>> _ = pathlib.Path("survey.csv").write_text("tea,milk,count\\n1,0,30\\n1,1,10\\n")
            >>> data = qcdlib.Dataset.read("survey.csv")
            >>> data.columns, data.weights.tolist()
            (('tea', 'milk'), [0.75, 0.25])
        """
        found = extensions.call("read_record", path, probabilities=True, stacklevel=4, **options)
        dataset = cls(found.rows, found.weights)
        dataset.columns = found.names
        return dataset

    def _adopt(self, rows: Array, weights: Array, given_rows: int) -> None:
        self.rows, self.weights, self._given_rows = rows, weights, given_rows

    @property
    def n(self) -> int:
        """The number of bits in a row."""
        return self.rows.shape[1]

    def probabilities(self) -> Array:
        """q(v) for all 2^n states, as a (2^n,) array."""
        require_enumerable(self.n, 8, "Use the attributes rows and weights.")
        return np.bincount(to_index(self.rows), self.weights, 1 << self.n)

    def __repr__(self) -> str:
        return f"<Dataset: {len(self.rows)} distinct rows of {self.n} bits>"

    @property
    def given_rows(self) -> int:
        """The number of rows before equal ones were merged."""
        return self._given_rows

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.weights)[:-1]

    @cached_property
    def mean_spin(self) -> Array:
        """(n,) expectation values of the spins s_i = 1 - 2 v_i."""
        return 1 - 2 * np.einsum("r,ri->i", self.weights, self.rows)  # casts in small buffers

    def systematic_sample(self, count: int, rng: np.random.Generator) -> Array:
        """`count` row indices, drawn by weight with systematic resampling."""
        return systematic_resample(self.weights, count, rng)

    def batch(self, size: int, rng: np.random.Generator) -> "Dataset":
        """A minibatch of `size` rows, drawn by weight with replacement, and left unmerged."""
        picks = self._cumulative.searchsorted(rng.random(size), "right")
        batch = object.__new__(Dataset)
        batch._adopt(self.rows.take(picks, axis=0), np.full(size, 1 / size), size)
        batch._source = self
        return batch

    @property
    def whole(self) -> "Dataset":
        """The data that this batch was drawn from, or these data if they are not a batch."""
        return self._source or self


Data = Dataset | ArrayLike | Counts


def as_dataset(data: Data, n: int | None = None, columns: Names = None) -> Dataset:
    """Convert `data` to a `Dataset` with `n` bits a row and in the order of `columns`, if given."""
    dataset = data if isinstance(data, Dataset) else Dataset(data)
    order = column_order(dataset.columns, columns) if columns else None
    if n is not None and dataset.rows.shape[1] != n:
        raise ValueError(
            f"data has the wrong shape: {dataset.n} bits a row, for a model with {n} visible units."
        )
    if order is None:
        return dataset
    ordered = Dataset(dataset.rows.take(order, axis=1), dataset.weights)
    ordered.columns = columns
    ordered._adopt(ordered.rows, ordered.weights, dataset.given_rows)
    return ordered


def column_names(table: Any) -> Names:
    """The names of a DataFrame's columns, or of the entries of one of its rows."""
    labels = getattr(table, "columns", None)
    if labels is None and hasattr(table, "iloc"):
        labels = table.index
    return None if labels is None else tuple(map(str, labels))


def column_order(given: Names, wanted: Names) -> list[int] | None:
    """The position of each wanted column among those given, or None to match by position."""
    if given is None or wanted is None or given == wanted:
        return None
    return extensions.call("match_names", given, wanted)


def tally(rows: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The distinct rows in sorted order, and the count or the summed weight of each."""
    if weights is None and len(rows) > _ROWS_PER_PASS:  # sorting takes some 40 bytes a row
        starts = range(0, len(rows), _ROWS_PER_PASS)
        parts = [tally(rows[start : start + _ROWS_PER_PASS]) for start in starts]
        rows, weights = map(np.concatenate, zip(*parts, strict=True))
    packed = np.packbits(rows, axis=1)
    size = packed.shape[1]
    keys = packed.view(f">u{size}" if size <= 2 else f"V{size}").ravel()  # small integers sort fast
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], np.bincount(group, weights)
