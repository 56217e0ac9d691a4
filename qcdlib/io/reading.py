"""Read a file of bits: detect its format and its encoding, and limit its size."""

import codecs
import gzip
import io
import json
import os
import re
import warnings
import zlib
from typing import Any

import numpy as np

from ..core.bits import Array
from ..core.checks import FilePath
from . import fields, records, text_table
from .archive import checked_path
from .columns import Columns
from .request import Record, Request, check_size


def read_bits(
    path: FilePath,
    *,
    columns: Columns | None = None,
    record: str | None = None,
    counts: str | bool = True,
    bit_order: str = "big",
    max_bytes: int = 1 << 28,
) -> Array:
    """Read a file as a plain array of bits, with one row per shot.

    Use this where the order of the rows matters, for example to match them with labels. To train
    or score a model, prefer `Dataset.read`, which also keeps column names and accepts
    probabilities. :doc:`/book/reference/files` lists the formats.

    Args:
        path: A text table, a JSON file, or NumPy's .npy or .npz. It may be gzipped. The format is
            detected from the content, and nothing is unpickled.
        columns: The columns that hold the bits, if the table also has a label or an id: names,
            positions (from 0, or from -1 at the end), or a slice. Default: all but an index.
        record: The field that holds the data, if a JSON or .npz file has several, such as
            `"results/0/counts"`. Default: the only field that can.
        counts: The name of the column or field that holds each row's count. `False` reads each
            row as one shot. Default: `True`, which looks for counts.
        bit_order: `"big"` if bit 0 is the leftmost of a row, as in PennyLane and Braket, or
            `"little"` if it is the rightmost, as in Qiskit's counts. Default: `"big"`.
        max_bytes: The limit on the size of the file, before and after decompression, and on the
            size of the result. Default: 256 MiB.

    Returns:
        (rows, n) bits. An outcome with a count of c gives c rows.

    Raises:
        ValueError: For an empty cell, a ragged row or a value that is not a bit, with its line and
            column. Also if several fields could hold the data, with their names and shapes.

    Warns:
        UserWarning: If another column or field could be the data or its counts. The warning says
            what was assumed, and which argument settles it.

    Examples:
        >>> import pathlib, qcdlib
        >>> _ = pathlib.Path("counts.json").write_text('{"011": 2, "100": 1}')
        >>> qcdlib.read_bits("counts.json").tolist()
        [[0, 1, 1], [0, 1, 1], [1, 0, 0]]
    """
    choices = {"columns": columns, "record": record, "counts": counts}
    found = read_record(path, stacklevel=3, bit_order=bit_order, max_bytes=max_bytes, **choices)
    if found.weights is None:
        return found.rows
    return np.repeat(found.rows, found.weights.astype(np.int64), axis=0)


def read_record(path: FilePath, stacklevel: int, **arguments: Any) -> Record:
    """The work that `read_bits` and `Dataset.read` share. `arguments` are those of a `Request`."""
    path, request = checked_path(path), Request(**arguments)
    try:
        found = _parse(path, request)
        if found.weights is not None:
            if not found.weights.any():
                raise ValueError("the counts are empty: at least one must be positive.")
            if not request.probabilities:  # each shot will get a row
                shots = int(min(found.weights.sum(), 2**63))
                check_size(shots * found.rows.shape[1], request.max_bytes)
    except RecursionError:
        raise ValueError(f"{path}: nested too deeply. Save the record alone.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for doubt in request.doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=stacklevel)
    if request.bit_order == "big":
        return found
    rows = np.ascontiguousarray(found.rows[:, ::-1])
    return found._replace(rows=rows, names=found.names and found.names[::-1])


def _parse(path: str, request: Request) -> Record:
    raw = _content(path, request.max_bytes)
    if raw.startswith(np.lib.format.MAGIC_PREFIX):
        return records.read(fields.from_npy(raw), request)
    if raw.startswith(b"PK\x03\x04"):
        return records.read(fields.from_npz(raw, request.max_bytes), request)
    text = _decode(raw)
    del raw
    if re.match(r"""\s*(\{\s*["'}\d]|\[\s*([\["\d\]]|\{\s*"))""", text):
        return records.read(fields.from_json(text, request.max_bytes), request)
    if request.record is not None:
        raise ValueError("record is for JSON and .npz files. In a table, choose with columns.")
    return text_table.read(text, request)


def _content(path: str, max_bytes: int) -> bytes:
    """The bytes of the file, decompressed if it is gzipped."""
    check_size(os.stat(path).st_size, max_bytes)
    with open(path, "rb") as file:
        raw = _read_limited(file, max_bytes)
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        return _read_limited(gzip.GzipFile(fileobj=io.BytesIO(raw)), max_bytes)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"a truncated or damaged gzip file ({error}). Copy it again.") from None


def _read_limited(file: io.BufferedIOBase, max_bytes: int) -> bytes:
    """Read in chunks, because neither a pipe nor a compressed file has a size to trust."""
    content = io.BytesIO()
    while chunk := file.read(min(1 << 20, max_bytes + 1)):
        content.write(chunk)
        check_size(content.tell(), max_bytes)
    return content.getvalue()


def _decode(raw: bytes) -> str:
    """Bits are ASCII in every code page, so a wrong guess can garble only a header."""
    detected = json.detect_encoding(raw)  # it names a byte order only where there is no mark
    encoding: str | None = detected if detected in ("utf-16", "utf-32") else None
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(raw[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"damaged {encoding} text ({error.reason}). Save it again.") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("not a text, NumPy or gzip file. Unpack it, or export the bits as CSV.")
    return text
