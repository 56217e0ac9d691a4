"""Ctrl-C in a notebook, where it should end a cell's loop of runs and not just the current run."""

import inspect
import traceback
from types import FrameType

_interrupted: list[FrameType] = []  # the cell in which Ctrl-C last ended a run, if any


def _running_cell() -> FrameType | None:
    """The stack frame in which IPython runs the caller's cell, or None outside a cell.

    Each execution of a cell has its own frame, and no other thread has that frame on its stack.
    """
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return next((frame for frame in frames if frame.f_code.co_name == "run_cell_async"), None)


def remember() -> None:
    """Note that Ctrl-C has ended a run in this notebook cell."""
    if cell := _running_cell():
        _interrupted[:] = [cell]


def pass_on() -> None:
    """Raise that Ctrl-C again in the same cell, so that it ends a loop of runs too."""
    if _interrupted and _running_cell() in _interrupted:
        _interrupted.clear()
        raise KeyboardInterrupt("Ctrl-C ended the last run in this cell, so no other is started.")
