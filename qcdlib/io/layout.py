"""Locate the data in a text table: below titles and a header, beside margins and an index.

The layout is inferred from the kinds of the cells in the first lines, and the last of those lines
serves as a typical row. A line or a column is skipped only if it cannot be damaged data. Whatever
is in doubt is kept, and therefore raises an error when it is read.
"""

import re
from itertools import islice, zip_longest

from . import cells
from .cells import clean, count, kinds
from .columns import Choice, positions
from .counts import conversion
from .weights import PLAIN, PROBABILITY, rank

_LOOKAHEAD = 200
_INDEX_NAME = re.compile(r"|unnamed: ?\d+|index|id|row", re.IGNORECASE)
_FRACTION_NAME = re.compile(f"{PROBABILITY}|frequency", re.IGNORECASE)
_LABEL_NAME = re.compile(r"id|label|class|target|name|y", re.IGNORECASE)


class Table:
    """The layout of a text table, inferred from its first lines.

    Attributes:
        start: The line number of the first row.
        above: The cells of the line above the first row, whether or not that is a header.
        columns: The first cells of each column.
        names: The header's name for each column, or "".
        header: The same as `names`, but empty if the table has no header.
        margin: The number of empty columns on the left.
        width: The number of columns, not counting empty ones on the right.
    """

    def __init__(self, text: str, columns: Choice | None) -> None:
        filled = (pair for pair in cells.lines(text) if not cells.is_blank(pair[1]))
        head = dict(islice(filled, _LOOKAHEAD))
        if not head:
            raise ValueError("the file is empty: it needs at least one row of bits.")
        self.text, self.delimiter = text, cells.delimiter(list(head.values()))
        rows = [cells.split(line, self.delimiter) for line in head.values()]
        header, skipped = _header(rows, columns)
        if skipped == len(rows):
            word = clean(rows[-1][0])
            raise ValueError(
                f"line {max(head)}, column 1: {word[:40]!r} is not a bit, and no line up to here "
                f"is a row of bits. {conversion(word) or 'Write 0, 1, true or false.'}"
            )
        self.start = list(head)[skipped]
        self.above = list(map(clean, rows[skipped - 1])) if skipped else []
        self.columns = _columns(rows[skipped:])[: len(rows[skipped])]
        self.names = header + [""] * (len(self.columns) - len(header))
        used = [i for i, column in enumerate(self.columns) if self.names[i] or any(column)] or [0]
        self.margin = used[0] if len(self.columns[0]) > 1 else 0
        self.width = used[-1] + 1
        self.header = self.names if header else []
        uneven = any(header[self.width :]) or 0 < len(header) < self.width
        if uneven and (len(header) > 1 or _names(columns)):
            raise ValueError(f"line {self.start}, {ragged(self.width, len(header))}")

    def choose(self, columns: Choice | None) -> list[int]:
        """The columns to read: by default all but an index, and probabilities beside counts."""
        if columns is None:
            inner = range(self.margin, self.width - 1)
            first = next((i for i in inner if not self._is_index(i)), self.width - 1)
            counted = PLAIN in map(rank, self.names)
            return [i for i in range(first, self.width) if not (counted and self._is_fraction(i))]
        chosen = positions(columns, self.header, self.width)
        if self.names == ["0", "1", "2"] and not _names(columns) and 2 not in chosen:
            raise ValueError(
                "the line 0, 1, 2 could be a header, or two bits and a label. If it is a header, "
                "give columns as names, such as ['0', '1']. Otherwise add a header."
            )
        return chosen

    def labels(self, chosen: list[int], bits: int) -> tuple[str, ...] | None:
        """The names of the chosen columns, if each has a name and holds one of the `bits`."""
        names = self.names
        if not self.header:  # np.savetxt writes names as a comment, and R omits the index's
            words = [word for cell in self.above if (word := cell.lstrip("# "))]
            gap = self.width - len(words)
            names = [""] * gap + words if gap in (0, 1) and set(kinds(words)) == {"w"} else names
        found = tuple(names[i] for i in chosen)
        return found if all(found) and len(found) == bits else None

    def _is_fraction(self, i: int) -> bool:
        named = _FRACTION_NAME.fullmatch(self.names[i])
        return bool(named) and set(kinds(self.columns[i])) != {"b"}

    def _is_index(self, i: int) -> bool:
        column = self.columns[i]
        not_bits = len(column) - count(column, "bt")
        if self.header and _INDEX_NAME.fullmatch(self.names[i]):
            if 2 * not_bits > len(column) or len(set(column)) == len(column):
                return True
            if not self.names[i]:
                raise ValueError(
                    f"line {self.start}, column {i + 1}: this column has no name, and could be "
                    "an index or bits. Name it, or choose the bits with columns=[...]."
                )
        # A single value that is not a bit could be a typing error in a column of bits.
        return not_bits >= 2 and counts_up(column) and rank(self.names[i]) != PLAIN


def ragged(found: int, width: int) -> str:
    """The error message for a row of the wrong length."""
    return (
        f"column {min(found, width) + 1}: the row is ragged, with {found} columns where the first "
        f"row has {width}."
    )


def counts_up(words: list[str]) -> bool:
    """Whether the words are 0, 1, 2, ... or 1, 2, 3, ..."""
    whole = [re.sub(r"[.,]0+$", "", word) for word in words]
    return any(whole == [str(i + first) for i in range(len(whole))] for first in (0, 1))


def _columns(rows: list[list[str]]) -> list[list[str]]:
    return [[clean(cell) for cell in column if cell is not None] for column in zip_longest(*rows)]


def _names(columns: Choice | None) -> set[str]:
    return {x for x in columns if isinstance(x, str)} if isinstance(columns, list) else set()


def _header(rows: list[list[str]], columns: Choice | None) -> tuple[list[str], int]:
    """The names of the columns, if there are any, and the number of lines above the data."""
    typical, names, labelled = rows[-1], _names(columns), columns is not None
    header: list[str] = []
    settled = False  # below a header that cannot be a title, every line is a row
    for i, row in enumerate(rows):
        words, below = [clean(cell) for cell in row], rows[i + 1 :]
        if names and names <= set(words) and below:
            return words, i + 1
        if re.match(r"#(\s|$)", words[0]):
            continue
        heading = _is_numbering(words, below, labelled) or _is_prose(words, typical, labelled)
        annotated = len(typical) == 1 and re.search(
            f" [01]{{{len(clean(typical[0]))}}}$", words[-1]
        )
        if settled or not heading or (header and annotated):  # such as "about 0"
            return header, i
        is_sentence = any(" " in cell.rstrip() for cell in row)
        wide = len(row) == len(typical) or (len(row) > len(typical) and not is_sentence)
        if wide and all(
            name or not clean(x) for name, x in zip(words[1:], typical[1:], strict=False)
        ):
            header, settled = words, not is_sentence and (i > 0 or any(words[1:]))
    return header, len(rows)


def _is_numbering(words: list[str], below: list[list[str]], labelled: bool) -> bool:
    """Whether a line is pandas' default names 0, 1, ..., and cannot be a row of bits."""
    texts = [i for i, kind in enumerate(kinds(words)) if kind == "w"]
    numbers = [word for i, word in enumerate(words) if word and i not in texts]
    known = labelled or all(_INDEX_NAME.fullmatch(words[i]) or rank(words[i]) for i in texts)
    if not (known and numbers and below and counts_up(numbers)):
        return False
    if numbers[0] != "0" or len(numbers) > 2:
        return len(numbers) > 2
    columns = _columns(below) + [[]] * len(words)
    if texts:
        return any(_LABEL_NAME.fullmatch(words[i]) or "w" not in kinds(columns[i]) for i in texts)
    if not words[0] and any(index := columns[0]):
        return (index[0] == "0" and counts_up(index)) or count(index, "bt") < len(index)
    return len(words) == len(below[-1]) and all(count(row, "ts_") == len(row) for row in below)


def _is_prose(words: list[str], typical: list[str], labelled: bool) -> bool:
    """Whether a line is words, and not a row with other delimiters or a mistyped bit string."""
    pieces, word, string = re.split(r"[\s,;|]+", " ".join(words).strip()), words[-1], typical[-1]
    if count(pieces, "bts") == len(pieces):
        return False
    if kinds([string]) == "s":
        length, digits = len(clean(string)), word.count("0") + word.count("1")
        similar = abs(len(word) - length) <= 1 and 2 * digits >= len(word) > 0
        if similar or re.match(f"[01]{{{length}}}", word):
            return False
    found = kinds(words).replace("_", "")
    short = len(words if labelled else found) < len(typical)  # a labelled row may begin with words
    return "w" in found and (not count(words, "bts") or (found[0] == "w" and short))
