"""Compiled inner loops. They make the method fast, and none is needed to understand it.

`fields` has the loops over rows of bits, `table` the closed forms at all 2^n states, and `gibbs`
the exact Gibbs chains through that table. This file has the compiler's settings.

Kernels are plain loops: one slice assignment takes Numba longer to compile than a whole loop. It
refreshes a kernel's cache only when the kernel's own file changes, so kernels stay within a file.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def kernel(function: Callable[..., Any], reorder: bool = False) -> Any:
    """Compile at the first call, and keep the result on disk if there is a place to write it."""
    fastmath = {"contract", "reassoc"} if reorder else {"contract"}
    jit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return jit(fastmath=fastmath, cache=True)(function)
    except RuntimeError:  # Numba found no such place, as in a read-only installation
        return jit(fastmath=fastmath)(function)


# For a kernel whose sums may be reordered, so that they vectorise. Its innermost sums must write to
# no array, or their rounding depends on the arrays' addresses.
summing = partial(kernel, reorder=True)
