"""Choose the record of measurements among the fields of a JSON or NumPy file, and read it.

A choice is silent only if no other field could be the data, or could hold its counts. Otherwise
there is an error or a warning, which lists those fields and the argument that settles the choice.
"""

import re
from typing import Any

import numpy as np

from ..core import Array, checks
from ..core.dataset import tally
from . import counts, weights
from .columns import CHOOSE, positions
from .fields import Field, Form, numeric, obstacle, walk
from .request import Record, Request

_WORD = "(raw|(count|shot|sample|measurement|(bit)?string|outcome|result)s?|memory|data|histogram)"
_FEW_ROWS = 8  # so few rows like [0, 1] are more likely a list of qubits than a sample


def read(tree: Any, request: Request) -> Record:
    """Read the one record of a tree, or the one requested."""
    fields = list(walk(tree))
    candidates = [field for field in fields if field.form is not Form.VECTOR]
    if request.record is None:
        field = _choose(candidates, tree, request.doubts)
    else:
        field = _find("record", request.record, candidates)
    rows = _rows(field, request)
    if isinstance(field.value, tuple):
        if request.counts is not True:
            raise ValueError(f"{field} has its own counts. Leave out the argument counts.")
        return Record(rows, _weights(field, request))
    vectors = [x for x in fields if x.form is Form.VECTOR]
    if isinstance(request.counts, str):
        vector: Field | None = _find("counts", request.counts, vectors)
    else:
        vector = _choose_counts(field, rows, vectors, request) if request.counts else None
    if vector and len(vector.value) != len(rows):
        raise ValueError(
            f"{field.name!r} has {len(rows)} entries, but {vector.name!r} has {len(vector.value)}. "
            "If those are not its counts, pass counts=False."
        )
    return Record(rows, _weights(vector, request) if vector else None)


def _find(argument: str, name: str, fields: list[Field]) -> Field:
    found = [field for field in fields if field.name == name]
    if len(found) != 1:
        problem = f"{len(found) or 'no'} such fields have the name {name!r}"
        raise ValueError(f"{problem}. The candidates for {argument} are: {_list(fields)}.")
    return found[0]


def _list(fields: list[Field]) -> str:
    return ", ".join(map(str, fields[:20])) + (", ..." if fields[20:] else "") or "none"


def _choose(candidates: list[Field], tree: Any, doubts: list[str]) -> Field:
    """The field that holds the data. If another could, add a warning to `doubts`."""
    records = [field for field in candidates if _is_record(field)]
    leading = [x for x in records if x.form is not Form.PROBABILITIES] or records or candidates
    if len(leading) != 1:
        raise ValueError(_undecided(candidates, records))
    chosen = leading[0]
    rivals = [field for field in candidates if field is not chosen and _competes(field, chosen)]
    contested = not all(_gives_way(rival, chosen) for rival in rivals)
    # A look-alike that is all of its file is the data. One among other content may be anything.
    unsure = not records and chosen.path and not len(chosen.path) == len(tree) == 1
    short = chosen.shape[0] <= _FEW_ROWS and chosen.shape[1:] in [(1,), (2,)]
    if contested or (unsure and short and not _problem(chosen)):
        raise ValueError(_undecided(candidates, records))
    if rivals or unsure:
        doubt = f"the data could also be {_list(rivals)}" if rivals else "it may not hold shots"
        doubts.append(f"{chosen} was read, but {doubt}. Pass record={chosen.name!r} to confirm it.")
    return chosen


def _is_named(field: Field) -> bool:
    """Whether a word of the field's own name says data, as in "noisy_counts"."""
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", "".join(field.path[-1:]))
    return any(re.fullmatch(_WORD, word, re.IGNORECASE) for word in words)


def _is_record(field: Field) -> bool:
    """Whether the field surely holds outcomes, even if they cannot be read."""
    if field.form is Form.LOOK_ALIKE:
        return _is_named(field) and not _problem(field)
    return field.form is not Form.TABLE


def _competes(rival: Field, chosen: Field) -> bool:
    """Whether `rival` could be the data. The chosen counts, normalised, are the same data."""
    if rival.form is Form.PROBABILITIES and isinstance(chosen.value, tuple):
        ours, theirs = numeric(chosen.value), numeric(rival.value)
        shots = sum(ours.values())
        return any(abs(shots * theirs.get(x, 0) - ours.get(x, 0)) >= 0.5 for x in ours | theirs)
    return rival.form is not Form.TABLE or not _is_named(chosen)


def _gives_way(rival: Field, chosen: Field) -> bool:
    """Whether the names favour `chosen` enough for a warning to do in the place of an error."""
    if rival.form is not Form.PROBABILITIES:
        return _is_named(chosen) or bool(_problem(rival) and not _is_named(rival))
    # "raw_counts" is the file's record, whereas "simulator_counts" is one record of several.
    unqualified = re.fullmatch(f"({_WORD}[ _]?)+", "".join(chosen.path[-1:]), re.IGNORECASE)
    derived = re.search(weights.PROBABILITY, rival.name, re.IGNORECASE)
    return bool(unqualified or (derived and _is_named(chosen)))


def _problem(field: Field) -> str:
    """Why the outcomes of a field cannot be read as they are, or "" if they can."""
    try:
        _rows(field, Request())
    except ValueError as error:
        return str(error)
    return ""


def _undecided(candidates: list[Field], records: list[Field]) -> str:
    """The error for a file with no clear record. It recommends only a field that surely is one."""
    if len(candidates) < 2:
        hint = "".join(f" {x} looks like a list of qubits." for x in candidates)
        return (
            f'no record of shots was found.{hint} {counts.EXAMPLE} Shots look like ["011", "100"] '
            "or [[0, 1, 1], [1, 0, 0]]. To insist on a field, name it with record=..."
        )
    likeliest = max([*records, *candidates], key=_is_named)
    advice = "Choose with record=..."
    if problem := _problem(likeliest):
        advice += f" Note that {problem}"
    elif _is_record(likeliest) and [x.name for x in candidates].count(likeliest.name) == 1:
        advice = f"Choose one, as in record={likeliest.name!r}."
    return f"{len(candidates):,} fields could hold the data: {_list(candidates)}. {advice}"


def _rows(field: Field, request: Request) -> Array:
    """The bits of a field: its keys, its strings, or the requested columns of its table."""
    value, columns = field.value, request.columns
    where = f"the field {field.name!r}" if field.name else "the record"
    if reason := obstacle(value):
        raise ValueError(f"{where} {reason}")
    if isinstance(value, tuple):
        value = [key for key, _ in value]
    elif isinstance(value, np.ndarray) and value.dtype.kind in "US" and value.ndim == 1:
        value = value.astype(str).tolist()
    if isinstance(value, list) and isinstance(value[0], str):
        if columns is not None:
            raise ValueError("JSON has no columns in its strings, nor has NumPy. Slice the result.")
        return counts.table(value, where)
    table = checks.rectangular(where, value)
    if columns is not None and table.ndim == 2:
        table = table[:, positions(columns, [], table.shape[1])]
    try:
        return checks.bits(where, table)
    except ValueError as error:
        hint = f" {CHOOSE}" if columns is None and table.ndim == 2 else ""
        raise ValueError(f"{error}{hint}") from None


def _weights(field: Field, request: Request) -> Array:
    """The counts or probabilities that a mapping or a flat list holds."""
    numbers = [count for _, count in field.value] if isinstance(field.value, tuple) else field.value
    for i, number in enumerate(numbers):
        if fault := weights.fault(number, request.probabilities):
            raise ValueError(f"{field}, entry {i} (counted from 0): {number!r:.60} {fault}")
    return np.array([min(number, 2.0**63) for number in numbers], float)


def _choose_counts(
    field: Field, rows: Array, vectors: list[Field], request: Request
) -> Field | None:
    """The flat list that holds the counts of `rows`, or None if each row is one shot."""

    def rank(vector: Field) -> int:
        """A name in another object may count something else, unless it is dimod's."""
        level = weights.rank(vector.path[-1]) or "weight" in vector.path[-1].lower()
        if "num_occurrences" in vector.path:
            return weights.USUAL
        return level if vector.path[:-1] == field.path[:-1] else min(level, weights.POSSIBLE)

    def is_likely(vector: Field) -> bool:
        """By its name, as probabilities, or as the nameless counts that np.unique returns."""
        if any(number % 1 for number in vector.value):
            # `read_bits` cannot use probabilities, so a record that was asked for comes alone.
            return request.record is None or request.probabilities
        nameless = re.fullmatch(r"(arr_)?\d+", vector.path[-1]) and min(vector.value) > 0
        return bool(rank(vector) or (nameless and np.array_equal(tally(rows)[0], rows)))

    # The nearest in the tree come first, so that each job of a file finds its own counts.
    vectors = sorted(vectors, key=lambda x: -sum(map(str.__eq__, x.path, field.path)))
    fitting = [x for x in vectors if len(x.value) == len(rows)]
    named = [x for x in fitting if rank(x) >= weights.USUAL]
    if named := named or [x for x in vectors if rank(x) == weights.PLAIN and not request.record]:
        return max(named, key=rank)
    possible = [x for x in fitting if weights.could_weigh(x.value, named=rank(x) > 0)]
    likely = list(filter(is_likely, possible)) if possible and weights.are_distinct(rows) else []
    chosen = max(likely, key=lambda x: max(x.value) > 1, default=None)  # counts before fractions
    if possible and not (chosen and len(possible) == 1 and weights.sum_to_one(chosen.value)):
        outcome = f"with the counts in {chosen.name!r}" if chosen else "as one shot per row"
        request.doubts.append(
            f"{field} was read {outcome}. The candidates for counts are: {_list(possible)}. "
            f"Pass counts={(chosen or possible[0]).name!r} or counts=False."
        )
    return chosen
