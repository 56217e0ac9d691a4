"""Validation of arguments. Every message names the cause and the fix."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .bits import Array

FilePath = str | os.PathLike[str]
Seed = int | np.random.Generator | None

_CELLS_PER_PASS = 1 << 22  # keeps the temporaries small when a large table is checked
SPINS = (
    "Spins of +1 and -1 are ambiguous. Convert spins s to bits with (1 - s) / 2 if +1 means 0, "
    "as for Pauli Z, or with (1 + s) / 2 if +1 means 1."
)


class NotFiniteError(ValueError):
    """Numbers hold NaN or infinity. Within an update of `fit`, that ends the run and keeps it."""


def integer(name: str, value: Any, least: int = 1) -> int:
    """Return `value` if it is an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        kind = "a positive integer" if least == 1 else f"an integer of at least {least}"
        raise ValueError(f"{name} must be {kind}, but it is {value!r}.")
    return int(value)


def positive(name: str, value: Any) -> float:
    """Return `value` if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, but it is {value!r}.")
    return float(value)


def boolean(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, but it is {value!r}.")
    return bool(value)


def generator(seed: Seed) -> np.random.Generator:
    """Turn a seed into a generator. A generator passes through, and None draws a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(integer("seed", seed, least=0))


def pauli(name: Any) -> str:
    """Return `name` if it is one Pauli operator."""
    if not isinstance(name, str) or name not in ("X", "Y", "Z"):
        raise ValueError(f"Unknown Pauli {name!r}: use 'X', 'Y' or 'Z'.")
    return name


def pool(paulis: Any) -> str:
    """Return a pool of distinct Pauli operators as a string, in the order given."""
    if not isinstance(paulis, Iterable):
        raise ValueError(f"paulis must be a string such as 'XYZ' or 'Z', but it is {paulis!r}.")
    names = "".join(map(pauli, paulis))
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"paulis must name one to three Pauli operators, each once, but it is {paulis!r}."
        )
    return "".join(sorted(names)) if isinstance(paulis, set | frozenset) else names


def numbers(name: str, values: ArrayLike) -> Array:
    """Return a float64 copy of `values`, all real and finite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex numbers")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise NotFiniteError(f"{name} holds NaN or infinity, but every value must be finite.")
    return array


def bits(name: str, values: ArrayLike, width: int | None = None) -> Array:
    """Return `values` as a (rows, width) table of uint8 bits.

    Where the width is known, a flat sequence is one row. Elsewhere it could as well be one
    column, and is refused.
    """
    if width is None and hasattr(values, "to_dict") and np.ndim(values) == 1:
        raise ValueError(
            f"{name} is a Series, but it must be a table. If it is the result of value_counts(), "
            "pass series.to_dict(). If it holds bit strings, pass series.value_counts().to_dict()."
        )
    table = rectangular(name, values)
    if table.size == 0:
        raise ValueError(f"{name} is empty: it needs at least one row of at least one bit.")
    if table.ndim == 1 and width is not None:
        table = table[None]
    if table.ndim != 2:
        raise ValueError(
            f"{name} must be a table of shape (rows, bits), but its shape is {table.shape}. "
            "Write a single row as [[0, 1, 1]], and flatten images with reshape(len(x), -1)."
        )
    if width is not None and table.shape[1] != width:
        raise ValueError(
            f"{name} has shape {table.shape}, but the model needs {width} bits in each row."
        )
    result = np.empty(table.shape, np.uint8)
    stride = max(1, _CELLS_PER_PASS // table.shape[1])
    for first in range(0, len(table), stride):
        block = table[first : first + stride]
        valid = _is_bit(block) if block.dtype == object else (block == 0) | (block == 1)
        if not valid.all():
            row, column = np.argwhere(~valid)[0]
            raise ValueError(
                f"{name} must hold only 0 and 1, but row {first + row}, column {column} "
                f"(counted from 0) holds {block[row, column]!s}. {_advice(block[row, column])}"
            )
        result[first : first + stride] = block == 1
    return result


def chains(state: Array, shape: tuple[int, int]) -> Array:
    """Return an estimator's `state`, if it holds the bits of chains of this shape."""
    if state.shape != shape:
        raise ValueError(f"state has shape {state.shape}, but these chains need {shape}.")
    others = state.dtype != np.uint8 or state.tobytes().translate(None, b"\0\1")  # deletes the bits
    return bits("state", state) if others else state


def bases(values: ArrayLike, chains: int, paulis: Any) -> Array:
    """Return `values` as a (steps, chains) table of positions in `paulis`."""
    plan, pool = rectangular("bases", values), len(paulis)
    if plan.size == 0 or plan.shape[1:] != (chains,) or not np.isin(plan, range(pool)).all():
        raise ValueError(
            f"bases must have the shape (steps, {chains}), and hold positions in the pool "
            f"{paulis!r}, from 0 to {pool - 1}."
        )
    return np.ascontiguousarray(plan, np.int64)


_is_bit = np.vectorize(lambda x: isinstance(x, Real | np.bool_) and x in (0, 1), otypes=[bool])


def rectangular(name: str, values: Any) -> Array:
    """Return `values` as an array, unless they are ragged, masked or text."""
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        values = values.toarray()
    if isinstance(values, Mapping):
        raise ValueError(
            f"{name} is a mapping, but it must be a table of bits. For the distinct strings "
            "of counts, pass Dataset(counts).rows."
        )
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values. Fill or remove them.")
    try:
        table = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is ragged: every row must have the same length.") from None
    if table.dtype.kind in "US" or hasattr(values, "__fspath__"):
        raise ValueError(
            f"{name} is text, but it must hold the numbers 0 and 1. "
            "To read a file, pass qcdlib.Dataset.read(path)."
        )
    return table


def _advice(value: Any) -> str:
    if isinstance(value, str):
        return "That is text: convert it to a number."
    if not isinstance(value, Real) or math.isnan(value):
        return "Fill or remove missing values (NaN)."
    if value == -1:
        return SPINS
    if isinstance(value, Integral) and 1 < int(value) < 256:
        return (
            "If these are packed bytes, use np.unpackbits(x, axis=1)[:, :n], or [:, -n:] for "
            "Qiskit's BitArray. Binarise with x > threshold only if they are grey levels."
        )
    return "Binarise first, for example with x > threshold."
