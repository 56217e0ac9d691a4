"""The fields of a JSON or NumPy file, and what each one looks like.

A file is parsed into a tree of objects, lists and arrays. An object is a tuple of (name, value)
pairs, so that a repeated name is not lost. Nothing here decides which field holds the data.
"""

import io
import json
import math
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..core.bits import Array
from .counts import EXAMPLE, spell
from .request import check_size
from .weights import sum_to_one

_SAMPLE = 50  # a list is classified by this many of its first entries
_BYTES_PER_LIST = 100  # its size in Python, however short it is in the file

# Vendors' encodings, by a key that marks them. We do not decode them, but say what does.
_ENCODINGS = {
    "__type__": "json.load(file, cls=RuntimeDecoder)[0].join_data().get_counts(), from IBM's SDK",
    "packed_digits": "cirq.read_json(path).measurements[key]",
    "sample_packed": "dimod.SampleSet.from_serializable(json.load(file)).record",
}


class Form(Enum):
    """What a field looks like, judged by its values alone."""

    OUTCOMES = auto()  # bit strings, with or without counts, or a table of bits
    PROBABILITIES = auto()  # outcomes with numbers that are not counts
    LOOK_ALIKE = auto()  # perhaps outcomes: decimal keys, one-hot rows, a pickle, ...
    TABLE = auto()  # a table of other numbers
    VECTOR = auto()  # a flat list of numbers, which may hold the counts of another field


class Field(NamedTuple):
    """A part of a file. `path` holds the keys and list positions that lead to it."""

    path: tuple[str, ...]
    value: Any
    form: Form

    @property
    def name(self) -> str:
        """The path as the user writes it, such as "results/0/counts"."""
        return "/".join(self.path)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of entries, and for a table the length of a row."""
        if isinstance(self.value, np.ndarray):
            return self.value.shape
        return len(self.value), *(len(row) for row in self.value[:1] if isinstance(row, list))

    def __str__(self) -> str:
        name = repr(self.name) if self.name else "the record"
        size = f"{len(self.value)} keys" if isinstance(self.value, tuple) else f"shape {self.shape}"
        return f"{name} ({'pickled or encoded' if obstacle(self.value) else size})"


def from_json(text: str, max_bytes: int) -> Any:
    """Parse JSON text into a tree."""
    check_size(_BYTES_PER_LIST * text.count("["), max_bytes)
    try:
        return json.loads(text, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: bad JSON ({error.msg}). {EXAMPLE}") from None


def from_npy(raw: bytes) -> Array:
    """Parse a .npy file. A pickled array is left unread, and comes back empty."""
    file, formats = io.BytesIO(raw), np.lib.format
    try:
        first = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, fortran, dtype = header(file)
        if dtype.hasobject:
            return np.empty(0, object)
        array = np.frombuffer(raw, dtype, math.prod(shape), file.tell())
        if dtype.kind == "U" and (array.view(f"{dtype.byteorder}u4") > sys.maxunicode).any():
            raise ValueError("a string holds bytes that are no character")
    except Exception as error:  # NumPy's header parser raises several kinds
        raise ValueError(f"a truncated or unreadable .npy file ({error}). Save it again.") from None
    return array.reshape(shape, order="F" if fortran else "C")


def from_npz(raw: bytes, max_bytes: int) -> Any:
    """Parse an .npz file into a tree."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        size = sum(member.file_size for member in members)
        fitting = members if size <= max_bytes else []
        contents = [(x.filename[:-4], archive.open(x).read(x.file_size)) for x in fitting]
    except Exception as error:  # each compression method raises its own kinds
        raise ValueError(f"not a text file, nor a whole .npz ({error}). Copy it again.") from None
    check_size(size, max_bytes)
    if not members:
        raise ValueError("a zip file, but not a text or .npz file. Unpack it, or export CSV.")
    return tuple((name, from_npy(content)) for name, content in contents)


def walk(value: Any, path: tuple[str, ...] = ()) -> Iterator[Field]:
    """Yield every field that could be data or counts, in the order of the file."""
    form = _form(value)
    if form is Form.VECTOR and isinstance(value, np.ndarray):
        value = value.tolist()
    if form:
        yield Field(path, value, form)
    if isinstance(value, tuple) and not obstacle(value):
        for key, child in value:
            yield from walk(child, (*path, key))
    elif isinstance(value, list) and not form:
        for i, child in enumerate(value):
            yield from walk(child, (*path, str(i)))


def obstacle(value: Any) -> str:
    """If `value` is pickled or encoded, the rest of a sentence that says how to convert it."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "holds pickled objects. Save it as plain numbers, or as JSON."
    if isinstance(value, tuple):
        for key, mark in value[:_SAMPLE]:
            if key in _ENCODINGS and mark and (key != "__type__" or mark == "BitArray"):
                return f"holds packed bits. Decode them with {_ENCODINGS[key]}."
    return ""


def numeric(pairs: Iterable[tuple[str, Any]]) -> dict[str, float]:
    """The entries of a mapping whose values are numbers."""
    return {key: value for key, value in pairs if type(value) in (int, float)}


def _form(value: Any) -> Form | None:
    if obstacle(value) or (isinstance(value, np.ndarray) and value.ndim > 2):
        return Form.LOOK_ALIKE
    if isinstance(value, tuple):
        return _form_of_mapping(value)
    if isinstance(value, np.ndarray) and value.ndim:
        first = value[:_SAMPLE]
        return _form((first.astype(str) if value.dtype.kind == "S" else first).tolist())
    if not isinstance(value, list) or not value:
        return None
    sample = value[:_SAMPLE]
    if type(sample[0]) in (int, float):
        return Form.VECTOR
    rows = [x for x in sample if x and isinstance(x, list) and all(map(_is_cell, x))]
    if 2 * len(rows) > len(sample):
        return _form_of_table(rows)
    return _form_of_keys(sample)


def _is_cell(value: Any) -> bool:
    return value is None or isinstance(value, int | float)


def _form_of_keys(keys: list[Any]) -> Form | None:
    """Hexadecimal keys are outcomes too, so that they are refused and not passed over."""
    words = [key for key in keys if isinstance(key, str)]
    outcomes = [word for word in words if spell(word) or re.fullmatch(r"0[xb]\w+", word)]
    decimal = words and all(re.fullmatch(r"0|[1-9]\d*", word) for word in words)
    if decimal and (outcomes != words or min(map(len, words)) == 1):
        return Form.LOOK_ALIKE  # they may number states, or qubits
    if 2 * len(outcomes) > len(keys):
        return Form.OUTCOMES
    return Form.LOOK_ALIKE if outcomes else None


def _form_of_mapping(pairs: tuple[tuple[str, Any], ...]) -> Form | None:
    scalars = {key: x for key, x in pairs if not isinstance(x, tuple | list | np.ndarray)}
    form = _form_of_keys(list(scalars)[:_SAMPLE])
    numbers = list(numeric(pairs).values())
    if not (form and numbers):
        # pandas writes a column as {"0": "011", ...}, and a row as {"bits": "011", "count": 12}.
        by_pandas = form or "count" in scalars
        return Form.LOOK_ALIKE if by_pandas and any(map(spell, scalars.values())) else None
    if not any(number % 1 for number in numbers):
        return form
    return Form.PROBABILITIES if form is Form.OUTCOMES or sum_to_one(numbers) else None


def _form_of_table(rows: list[list[Any]]) -> Form:
    """Spins are outcomes too. One-hot labels, lists of qubits and graphs only look like bits."""
    if 2 * sum(set(row) <= {0, 1, -1} for row in rows) <= len(rows):
        return Form.TABLE
    symmetric = list(zip(*rows, strict=False)) == list(map(tuple, rows))
    one_hot = all(row.count(1) <= 1 for row in rows)
    return Form.LOOK_ALIKE if symmetric or one_hot else Form.OUTCOMES
