"""Read the rows of a text table, with their counts and the names of their columns."""

import re
import struct
from collections.abc import Callable
from functools import lru_cache
from itertools import islice

import numpy as np

from ..core.bits import Array
from . import cells, weights
from .cells import clean, kinds
from .columns import CHOOSE, positions
from .counts import DECIMAL, conversion, spell
from .layout import Table, counts_up, ragged
from .request import Record, Request
from .weights import PLAIN, USUAL, rank

_NAME_THEM = "If the file holds counts, pass counts=NAME, or add a header such as bitstring,count."
_STRING_NAME = re.compile(r"bit[ _]?strings?|bits|outcomes?", re.IGNORECASE)


def read(text: str, request: Request) -> Record:
    """Read a table. At most one of its columns is taken for counts or probabilities."""
    table = Table(text, request.columns)
    chosen = table.choose(request.columns)
    automatic = request.columns is None
    joined = not automatic or (table.delimiter is None and not table.header)
    told = isinstance(request.counts, str)
    last = max(reversed(chosen), key=lambda i: rank(table.names[i]))
    if isinstance(request.counts, str):
        last = positions([request.counts], table.header, table.width, "counts")[0]
    keys = [i for i in chosen if i != last]
    if automatic and request.counts and not keys and _is_series(table, last):
        keys, chosen = [last - 1], [last - 1, last]
        told = told or table.names[last] == "0" or rank(table.names[last]) > 0  # "0": no name
    if keys and (told or (request.counts and _may_be_counts(table, keys, last, automatic))):
        bits, numbers = _bits(table, keys, joined), _numbers(table, last, request.probabilities)
        if told or _are_counts(table, keys, last, bits, numbers, request.doubts):
            return Record(bits, numbers, table.labels(keys, bits.shape[1]))
    bits = _bits(table, chosen, joined)
    return Record(bits, None, table.labels(chosen, bits.shape[1]))


def _is_series(table: Table, i: int) -> bool:
    """Whether column i could be a pandas Series of counts, whose index holds the bit strings."""
    index = table.columns[i - 1]
    padded = set(kinds(index)) <= set("bs") and any(re.match("0[01]", word) for word in index)
    return i > table.margin and (padded or rank(table.names[i]) == PLAIN)


def _may_be_counts(table: Table, keys: list[int], last: int, automatic: bool) -> bool:
    """Whether the column has a name for counts, or has no name and cannot be one more register."""
    if table.header:
        return rank(table.names[last]) > 0
    first, column = kinds(table.columns[i][0] for i in keys), table.columns[last]
    register = set(kinds(column)) == {"s"} and len(set(map(len, column))) == 1
    if "s" not in first:  # then only a comment with the names can announce counts
        return rank("".join(table.above[-1:])) > 0 and not register
    numeric = None not in map(cells.number, column) and cells.count(column, "ns") > 0
    alone = table.delimiter is None or len(keys) == 1
    return (automatic and alone and numeric and not register) or set(column) == {"1"}


def _are_counts(
    table: Table, keys: list[int], last: int, bits: Array, numbers: Array, doubts: list[str]
) -> bool:
    """Judge by the whole column. If its name leaves a doubt, add a warning to `doubts`."""
    name = table.names[last]
    strings = bits.shape[1] > len(keys) or bool(_STRING_NAME.fullmatch(table.names[keys[0]]))
    distinct, ones = weights.are_distinct(bits), bool((numbers == 1).all())
    not_bits = not np.isin(numbers, (0, 1)).all()
    complete = distinct and len(bits) == 2 ** bits.shape[1]  # only such a list has counts of 0
    if rank(name) >= USUAL and (strings or ones or not_bits or (rank(name) == PLAIN and complete)):
        return True
    if (name and strings and ones) or (distinct and weights.sum_to_one(numbers)):
        return True
    ids = not name and len(bits) > 1 and counts_up(table.columns[last])
    if strings and ((ones and distinct) or (not_bits and (ids or not distinct))):
        raise ValueError(
            f"line {table.start}, column {last + 1}: this column could hold counts, bits, labels "
            f"or ids. {_NAME_THEM} {CHOOSE}"
        )
    if distinct and (not_bits or (name and strings)):
        doubts.append(f"Column {last + 1} was read as counts. {_NAME_THEM} {CHOOSE}")
        return True
    if not strings and (ones or rank(name) >= USUAL):
        doubts.append(
            f"Column {last + 1} was read as bits. {_NAME_THEM} If not, pass counts=False."
        )
    return False


def _scan(table: Table, convert: Callable[[list[str]], bytes]) -> bytearray:
    """Convert every row. Short lines repeat often, so each distinct one is converted once."""

    @lru_cache(4096)
    def once(line: str) -> bytes:
        if cells.is_blank(line):
            return b""
        row = cells.split(line, table.delimiter)
        edges = row[: table.margin] + row[table.width :]
        if len(row) < table.width or (edges and any(map(clean, edges))):
            raise ValueError(f"{ragged(len(row), table.width)} Give all rows the same length.")
        return convert(row)

    result = bytearray()
    for number, line in islice(cells.lines(table.text), table.start - 1, None):
        try:
            result += once(line)
        except ValueError as error:
            raise ValueError(f"line {number}, {error}") from None
    return result


def _numbers(table: Table, i: int, probabilities: bool) -> Array:
    """The counts or probabilities in column i."""

    def convert(row: list[str]) -> bytes:
        value = cells.number(row[i])
        fault = weights.fault(value, probabilities)
        thousands = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", clean(row[i]))  # 1.000: one, or 1000
        if thousands and (table.names[i] or value != 1):
            fault = "is no whole number in plain digits. Remove any thousands separator."
        if fault:
            raise ValueError(f"column {i + 1}: {row[i][:40]!r} {fault}")
        return struct.pack("d", value)

    return np.frombuffer(_scan(table, convert))


@lru_cache(1024)
def _spell(cell: str) -> str:
    """The bits in a cell, or "" if it holds anything else."""
    value = cells.number(cell)
    return str(int(value)) if value in (0, 1) else spell(clean(cell))


def _bits(table: Table, chosen: list[int], joined: bool) -> Array:
    """The bits in the chosen columns. Each column keeps the length of its first cell.

    Several columns of bit strings are refused unless `joined`, since one of them may be counts.
    """
    opening = [table.columns[i][0] for i in chosen]
    lengths = [1] * len(chosen)
    unsplit = len(table.columns) == 1 and " " in opening[0]  # a row with other delimiters
    if (len(chosen) == 1 or (joined and set(kinds(opening)) <= set("bs"))) and not unsplit:
        lengths = [len(_spell(word)) or 1 for word in opening]
    if len(chosen) == 1 and not _spell(opening[0]):
        lengths = [len(opening[0]) or 1]

    def convert(row: list[str]) -> bytes:
        words = [row[i] for i in chosen]
        if "".join(words).strip("01"):
            words = list(map(_spell, words))
        if list(map(len, words)) != lengths:
            k = next(k for k, word in enumerate(words) if len(word) != lengths[k])
            raise ValueError(_fault(table, chosen[k], clean(row[chosen[k]]), lengths[k]))
        return "".join(words).encode()

    return np.frombuffer(_scan(table, convert), np.uint8).reshape(-1, sum(lengths)) - ord("0")


def _fault(table: Table, i: int, word: str, length: int) -> str:
    """What is wrong with a cell that should hold `length` bits, and what to do about it."""
    advice, place = conversion(word), i + 1
    if length > 1 and _spell(word):
        advice = "If a spreadsheet dropped leading zeros, save the column as text."
        return f"{ragged(len(_spell(word)), length)} {advice}"
    if length > 1 and word.startswith(("0", "1")) and (rest := word.lstrip("01 ")):
        place, word = place if table.width > 1 else len(word) - len(rest) + 1, rest[0]
    if not advice and word.isdecimal() and rank(table.names[-1]) and i < table.width - 1:
        advice = DECIMAL
    advice = advice or "Write 0, 1, true or false."
    if table.width > 1:
        advice += f" {CHOOSE} {_NAME_THEM}"
    problem = f"{word[:40]!r} is not a bit" if word else "the cell is empty"
    return f"column {place}: {problem}. {advice}"
