"""Saving and loading models."""

from typing import Any

import numpy as np

from ..core import Array, Model, SqRBM
from ..core.checks import FilePath
from ..machine import Machine
from . import archive


def save(model: Model, path: FilePath) -> None:
    """The implementation of `Model.save`."""
    archive.write(path, *contents(model))


def load(path: FilePath) -> Any:
    """Read a model from a file that its `save` method wrote, or from a checkpoint.

    Args:
        path: The file. Nothing in it is unpickled.

    Returns:
        The `SqRBM` or `Machine` that was saved.

    Raises:
        ValueError: If the file is damaged, is not from qcdlib, or is from a newer release.
    """
    return from_contents(path, *archive.read(path))


def contents(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays of a model's file."""
    if isinstance(model, Machine):
        header, arrays = model.contents()
    else:
        header = {"paulis": model.paulis, "beta": model.beta}
        arrays = {name: getattr(model, name).astype(np.float64) for name in "abw"}
    columns, updates, modes, data = model.notes
    header |= {"version": archive.VERSION, "columns": columns, "updates": updates, "data": data}
    return header, arrays | ({} if modes is None else {"modes": modes})


def from_contents(path: FilePath, header: dict[str, Any], arrays: dict[str, Array]) -> Model:
    """The inverse of `contents`. `path` is for the error message."""
    with archive.reporting_damage(path):
        model: Model
        if header.get("kind", "SqRBM") == "SqRBM":
            model = SqRBM(arrays["a"], arrays["b"], arrays["w"], header["paulis"], header["beta"])
        else:  # pickles name this method, so it keeps its name
            model = Machine._from_contents(header, arrays)  # noqa: SLF001
        columns, updates, data = (header.get(name) for name in ("columns", "updates", "data"))
        names, modes = columns and tuple(columns), arrays.get("modes")
    return model.noted(columns=names, updates=updates, modes=modes, data=data)
