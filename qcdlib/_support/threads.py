"""One BLAS thread, so that a result does not depend on how many a process was given.

joblib and Dask give their workers fewer threads than a serial run has. A matrix product then
rounds differently, and a Markov chain turns the last bit into another trajectory.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_restores: list[Callable[[], None]] = []  # only the first restores the process's own limits


@contextmanager
def single_thread() -> Iterator[None]:
    """Hold the limit, which is the whole process's, until the last thread that needs it leaves."""
    with _lock:
        _restores.append(_controller().limit(limits=1, user_api="blas").restore_original_limits)
    try:
        yield
    finally:
        with _lock:
            restore = _restores.pop()  # the latest, whichever thread added it
            restore()
