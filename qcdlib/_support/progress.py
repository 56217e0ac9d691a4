"""Progress bars and status lines, for terminals and notebooks."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, TextIO, TypeVar

from numba.core import event
from tqdm import tqdm

T = TypeVar("T")


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _stream() -> TextIO | None:
    """Standard error, except in a notebook, which would paint it as a warning.

    A program without a console, such as one that pythonw starts, has none.
    """
    stream = sys.stdout if hasattr(_shell(), "kernel") else sys.stderr
    return None if getattr(stream, "closed", False) else stream


@contextlib.contextmanager
def some_console() -> Iterator[None]:
    """Stand in for missing standard streams, which joblib flushes whenever it starts a worker."""
    with (
        open(os.devnull, "w") as nowhere,
        contextlib.redirect_stdout(sys.stdout or nowhere),
        contextlib.redirect_stderr(sys.stderr or nowhere),
    ):
        yield


def say(text: str, show: bool = True) -> None:
    """Print one status line, above any progress bar."""
    if show and (stream := _stream()) is not None:
        tqdm.write(text, file=stream)
        stream.flush()


@contextlib.contextmanager
def bar(
    items: Iterable[T], show: bool, unit: str, total: int, done: int = 0
) -> Iterator[Iterable[T]]:
    """The items under a progress bar, which is wiped if they are cut short.

    TQDM_DISABLE=1 in the environment hides every bar.
    """
    if not show or (stream := _stream()) is None:
        yield items
        return
    with tqdm(total=total, initial=done, unit=unit, file=stream, leave=False) as shown:

        def counted() -> Iterator[T]:
            for item in items:
                yield item
                shown.update()
            shown.leave = True

        yield counted()


class _CompilationNotice(event.Listener):
    """Prints one line when Numba first compiles a kernel, and none if it loads them from disk."""

    said = False

    def on_start(self, event: Any) -> None:
        if not _CompilationNotice.said:
            _CompilationNotice.said = True
            say("Compiling the inner loops. This takes a few seconds, and later runs reuse them.")

    def on_end(self, event: Any) -> None:
        """There is nothing to add."""


def compilation_notice(show: bool) -> AbstractContextManager[Any]:
    """Say so if the code within has to compile. TQDM_DISABLE=1 hides this, as it does the bars."""
    if not show or os.environ.get("TQDM_DISABLE"):
        return contextlib.nullcontext()
    return event.install_listener("numba:compile", _CompilationNotice())


def update_bar(show: bool) -> Callable[[range], AbstractContextManager[Iterable[int]]]:
    """The progress bar of the training loop."""
    return lambda steps: bar(steps, show, "update", steps.stop, steps.start)
