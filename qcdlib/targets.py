"""Synthetic data sets beyond the two of the paper."""

from .core import Array, all_bits, checks


def parity(n: int) -> Array:
    """The strings with an even number of ones, as bits of shape (2^(n - 1), n).

    Args:
        n: The number of bits.
    """
    table = all_bits(n)
    return table[table.sum(axis=1) % 2 == 0]


def cardinality(n: int, ones: int | None = None) -> Array:
    """The strings with a fixed number of ones, as a table with one in each row.

    Args:
        n: The number of bits.
        ones: The number of ones in each string. Default: `None`, which gives `n // 2`.
    """
    table = all_bits(n)
    ones = n // 2 if ones is None else checks.integer("ones", ones, least=0)
    if ones > n:
        raise ValueError(f"ones is {ones}, but a string has only {n} bits.")
    return table[table.sum(axis=1) == ones]
