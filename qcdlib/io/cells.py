"""Split the lines of a text file into cells, and classify each cell.

The kind of a cell is one letter, so the `kinds` of a line or a column spell a word like "wbbn":

    b  0 or 1                          n  any other number
    t  a bit spelt as TRUE or 1.0      ?  a missing value, such as NaN or #DIV/0!
    s  a string of bits                _  an empty cell
    w  any other text
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

from .weights import rank

_DELIMITERS = [";", "\t", "|", ",", None]  # the earlier wins a tie; None is white space
_PADDING = " \t\n\xa0\u2009\u202f\u3000\u200b\ufeff\x1a"
_NUMBER = r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?"
_KINDS = {
    "_": "",
    "b": "[01]",
    "s": r"[01][01\s]*[01]",  # Qiskit puts spaces between registers
    "n": _NUMBER,
    "?": r"-?inf|nan|#?n/?a|<na>|null|none|[?-]|#\S+[!?]",
}

is_blank = re.compile(rf'[\s{_PADDING},;|]*|(""([,;\t]"")+|sep=.)\n?').fullmatch


def clean(cell: str) -> str:
    """Strip padding, and the = and quotes with which spreadsheets keep leading zeros."""
    return cell.strip(_PADDING).removeprefix("=").strip("\"'").strip(_PADDING)


@lru_cache(1024)
def number(cell: str) -> float | None:
    """The cell's value, with a decimal point or comma. None for a string such as "01"."""
    word = clean(cell).lower()
    if not re.fullmatch(_NUMBER, word) or re.match(r"0\d", word):
        return {"false": 0, "true": 1}.get(word)
    return float(word.replace(",", ".").replace("\u2212", "-"))


@lru_cache(1024)
def _kind(cell: str) -> str:
    word = clean(cell).lower()
    kind = next((kind for kind, form in _KINDS.items() if re.fullmatch(form, word)), "w")
    return "t" if kind != "b" and number(cell) in (0, 1) else kind


def kinds(cells: Iterable[str]) -> str:
    """The kind of each cell."""
    return "".join(map(_kind, cells))


def count(cells: Iterable[str], wanted: str) -> int:
    """How many of the cells have one of the wanted kinds."""
    return sum(map(kinds(cells).count, wanted))


def lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines, lazily, since a list of them takes many times the file's size."""
    return enumerate(io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"), 1)


def split(line: str, delimiter: str | None) -> list[str]:
    """Split a single line, so that a stray quote cannot swallow the lines below it."""
    line = line.removesuffix("\n")
    if delimiter is not None and '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def delimiter(sample: list[str]) -> str | None:
    """Choose the delimiter that splits the sample into the most bits and bit strings."""

    def score(candidate: str | None) -> int:
        rows = [split(line[:2000], candidate) for line in sample]
        if candidate is None and len(rows[-1]) < 2:  # only a title has spaces
            return 0
        data = [clean(cell).split() for row in rows for cell in row if _kind(cell) in "bts"]
        spaced = [pieces for pieces in data if len(pieces) > 1]
        # Spaces between bits separate cells, unless the pieces are long or a header says otherwise:
        # then they separate registers. A header of mere words is no evidence for a comma, which
        # may be a decimal comma, as in "10 1,0".
        long = 2 * sum("s" in kinds(pieces) for pieces in spaced) >= len(rows)
        named = any(
            any(map(rank, map(clean, row))) or (candidate != "," and set(kinds(row)) == {"w"})
            for row in rows
            if spaced and len(row) == len(rows[-1])
        )
        has_registers = len(rows[-1]) > 1 and (named or (long and rows[-1][-1].strip() != "0"))
        registers = sum(map(len, spaced)) if has_registers else 0
        return len(data) - len(spaced) + registers

    return max(_DELIMITERS, key=score)
