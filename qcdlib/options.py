"""The arguments of `fit`, as one record: checked, and completed from a checkpoint."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .callbacks import Callback
from .checkpoint import Checkpoint, agree, describe
from .classical import SGD, FlipSampler, MetropolisSampler, TemperedCD
from .classical.rao_blackwell import RaoBlackwellCD, RaoBlackwellNLL
from .classical.rounds import Rounds
from .core import CD, NLL, Adam, Dataset, Estimator, ExactSampler, Model, Optimizer, Sampler, checks
from .io import archive

# For each argument that is an object: an attribute that it must have, and an example of one.
_OBJECTS = {
    "estimator": ("estimate", "an object such as qcdlib.CD(k=10)"),
    "sampler": ("sample_visible", "an object such as qcdlib.CircuitSampler(device)"),
    "optimizer": ("rate_at", "an object such as qcdlib.Adam()"),
    "init": ("moved_to", "a model such as result.model"),
    "callback": ("__call__", "a function of the update's number and the model"),
}
_MINIMA = {"hidden": 1, "steps": 1, "batch_size": 1, "rounds": 1, "samples": 2, "seed": 0}
# The classes whose objects can be rebuilt from their description in a checkpoint.
_ESTIMATORS: list[type] = [CD, NLL, RaoBlackwellCD, RaoBlackwellNLL, Rounds, TemperedCD]
_SAMPLERS: list[type] = [ExactSampler, FlipSampler, MetropolisSampler]


class Options(NamedTuple):
    """The arguments of `fit` that define a run. None stands for one that is left open.

    `fit` fills the fields from its arguments of the same names.
    """

    hidden: int | None
    paulis: str | None
    beta: float | None
    init: Model | None
    init_scale: float | None
    steps: int | None
    seed: int | None
    estimator: Estimator | None
    sampler: Sampler | None
    optimizer: Optimizer | None
    batch_size: int | None
    center: bool | None
    dtype: DTypeLike | None
    rounds: int | None
    samples: int | None
    whiten: bool | None
    decay: float | None
    callback: Callback | None

    def checked(self) -> "Options":
        """These options with each value in its plain form, or a `ValueError` for a bad one."""
        plain = {name: value for name, value in self._asdict().items() if value is not None}
        for name, value in plain.items():
            if name in _OBJECTS:
                attribute, example = _OBJECTS[name]
                if isinstance(value, type) or not hasattr(value, attribute):
                    raise ValueError(f"{name} must be {example}, but it is {value!r}.")
            elif name in _MINIMA:
                plain[name] = checks.integer(name, value, _MINIMA[name])
            elif name in ("decay", "init_scale"):
                plain[name] = _non_negative(name, value)
            elif name == "paulis":
                plain[name] = checks.pool(value)
            elif name == "beta":
                plain[name] = checks.positive(name, value)
            elif name == "dtype" and value not in ("float32", "float64", np.float32, np.float64):
                raise ValueError(f"dtype must be 'float32' or 'float64', but it is {value!r}.")
        if self.samples is not None and self.rounds is None:
            raise ValueError("samples is the size of a round. Pass rounds too, such as rounds=10.")
        if self.rounds is not None and self.estimator is not None:
            raise ValueError(
                f"rounds has its own estimator, and cannot use {self.estimator}. Drop one."
            )
        return self._replace(**plain)

    def resumed(self, file: Checkpoint, data: Dataset) -> "Options":
        """These options, with the open ones taken from the checkpoint.

        So a run keeps its settings even if a later release has other defaults. A device, or an
        object of the user's own class, cannot be rebuilt and stays open.
        """
        run = file.run
        with archive.reporting_damage(file.path):
            saved = {x: run[x] for x in ("steps", "seed", "center", "dtype", "whiten", "decay")}
            saved["batch_size"] = run["batch_size"] or data.given_rows
            saved["estimator"] = estimator = _rebuilt(run["estimator"], _ESTIMATORS)
            saved["sampler"] = _rebuilt({"type": run["sampler"]}, _SAMPLERS)
            saved["optimizer"] = _rebuilt(run["optimizer"], [Adam, SGD])
        if self.rounds and isinstance(estimator, Rounds):
            saved |= {"samples": estimator.samples, "steps": self.rounds * estimator.updates}
        taken = {name: value for name, value in saved.items() if getattr(self, name) is None}
        if type(self.estimator) is TemperedCD and agree(run["estimator"], describe(self.estimator)):
            taken["estimator"] = estimator  # it has the number of components that the run had
        return self._replace(**taken)


def _non_negative(name: str, value: float) -> float:
    number = checks.numbers(name, value)
    if number.ndim or number < 0:
        raise ValueError(f"{name} must be one number, not below zero, but it is {value!r}.")
    return float(number)


def _rebuilt(description: dict[str, object], classes: list[type]) -> object:
    """The object that `describe` described, or None if it is of none of these classes."""
    fields = dict(description)
    name = fields.pop("type")
    if name == "TemperedCD":
        fields.setdefault("components", 1)  # formats 1 and 2 predate the mixture
    for kind in classes:
        if kind.__name__ == name:
            with suppress(TypeError):  # a user's class of the same name
                return kind(**fields)
    return None
