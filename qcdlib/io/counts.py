"""Convert outcomes such as "011", the keys of a mapping of counts, to rows of bits."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import Array, checks

EXAMPLE = 'Counts look like {"011": 12, "100": 3}.'
DECIMAL = (
    "If the keys are decimal numbers of states of n bits, convert each with "
    "format(int(key), f'0{n}b'). IonQ's qubit 0 is then the rightmost: reverse the string."
)
_HEXADECIMAL = (
    "A hexadecimal key does not say how many bits it has. Convert it to n bits with "
    "format(int(key, 16), f'0{n}b'). Qiskit's qubit 0 is then the rightmost: reverse the string."
)


def conversion(word: str) -> str:
    """How to convert `word`, if it is in a notation that could stand for different bits."""
    if re.match(r"0[xX][0-9a-fA-F]+\b", word):
        return _HEXADECIMAL
    minus_one = re.search(r"(?<![\w.])[-\u2212]1([.,]0*)?(?![\d.])", word)
    if minus_one or re.fullmatch("[-+]{2,}", word):
        return checks.SPINS
    return ""


def spell(key: Any) -> str:
    """The bits of "0 1", (0, 1) or "(0, 1)" as "01". Anything else, such as a number, gives ""."""
    if isinstance(key, tuple) and all(value in (0, 1) for value in key):
        return "".join("01"[int(value)] for value in key)
    if not isinstance(key, str):
        return ""
    if key.startswith(("(", "[")):
        plain = re.sub(r"np\.\w+\(([01])\)", r"\1", key)  # as NumPy prints its integers
        return re.sub(r"\D", "", plain) if re.fullmatch(r".([01]\b[, ]*)+[)\]]", plain) else ""
    string = "".join(key.split())
    return "" if string.strip("01") else string


def table(keys: Sequence[Any], name: str) -> Array:
    """The (keys, n) bits of the keys. `name` says where they stand, for an error message."""
    strings = [spell(key) for key in keys]
    if not strings:
        raise ValueError(f"the counts are empty. {EXAMPLE}")
    for i, (key, string) in enumerate(zip(keys, strings, strict=True)):
        if not string:
            known = next(filter(None, (conversion(str(other)) for other in keys)), "")
            decimal = str(key).isdecimal() and type(key) is type(keys[0])
            problem = f"is not a string of 0 and 1. {known or (DECIMAL if decimal else EXAMPLE)}"
        elif len(string) != len(strings[0]):
            problem = (
                f"has {len(string)} bits, but the first has {len(strings[0])}. "
                f"Write all at one length, with their leading zeros. {DECIMAL}"
            )
        else:
            continue
        raise ValueError(f"{name}, entry {i} (counted from 0): the key '{key!s:.60}' {problem}")
    return np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1) - ord("0")
