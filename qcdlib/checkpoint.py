"""The file from which a training run resumes. :doc:`/book/reference/files` gives its format."""

import dataclasses
import hashlib
import os
import time
import warnings
from typing import Any

import numpy as np

from .callbacks import Callback, fingerprint
from .core import Array, Loop, Model, State
from .core.checks import FilePath
from .core.history import STOPPED_BY_CALLBACK, History
from .io import archive
from .io.models import contents, from_contents

_PAUSE = 1.0  # the least number of seconds between two writes
_PAUSE_PER_WRITE = 30  # a pause also lasts this many times as long as the last write took
_INITIAL = "init or init_scale"
_ADVICE = "The file is left as it is. Pass the same arguments again, or another path."
_PLAIN = (np.generic, int, float, str, type(None))


class Checkpoint:
    """A checkpoint file, tied to one data set, one initial model and one choice of settings.

    It is the loop's `Recorder`, and the sampler's `Journal`.

    Attributes:
        model: The saved model, or None if there is no file yet.
        run: The settings of the run, as JSON.
        entries: The sampler's record of the jobs of an unfinished update.
        ended_by_callback: Whether the saved run was ended by the same callback as this call's.
    """

    def __init__(self, path: FilePath, callback: Callback | None) -> None:
        self.path, self._callback = archive.checked_path(path), callback
        self._due, self._written = 0.0, os.path.exists(self.path)
        self._header, self._arrays = archive.read(self.path) if self._written else ({}, {})
        if self._written and not isinstance(self._header.get("run"), dict):
            raise ValueError(f"{self.path} is a saved model, not a checkpoint. {_ADVICE}")
        self.model = from_contents(self.path, self._header, self._arrays) if self._written else None
        # Format 1 has neither whitening nor weight decay.
        self.run: dict[str, Any] = {"whiten": False, "decay": 0.0} | self._header.get("run", {})
        self.entries: list[Any] = self._header.get("journal", [])
        self._first_fingerprint, self._ended_by = fingerprint(callback), list[str]()
        self.ended_by_callback = self._first_fingerprint in self._header.get("ended by", [])

    def start(
        self, loop: Loop, fresh: State, initial: Model | None, stride: int
    ) -> tuple[State, History]:
        """The saved state and history, or else fresh ones. The loop's generator is set to match.

        `initial` is the model that the run began with, if the call says which that was.
        """
        data, settings, rng = loop.data, loop.settings, loop.rng
        saved, self._sampler = self.run, settings.sampler
        self.run = {name: describe(x) for name, x in vars(settings).items() if name != "sampler"}
        self.run = {"data": fresh.model.notes.data, "model shape": fresh.model.layout} | self.run
        self.run["sampler"] = type(self._sampler).__name__  # a new budget or device may take over
        self.run[_INITIAL] = saved[_INITIAL] if initial is None else digest(_rounded(initial))
        if self.model is None:
            self._state = fresh._replace(random=rng.bit_generator.state)
            self._history = History(data, fresh, stride)
            return self._state, self._history

        self._require_same_run(saved)
        with archive.reporting_damage(self.path):
            self._state, rows = self._restored(self.model, fresh)
            rng.bit_generator.state = self._state.random
        if settings.steps < self._state.step:
            raise ValueError(
                f"The checkpoint {self.path} has reached step {self._state.step}, so the run "
                f"cannot be shortened to {settings.steps} steps. Pass more steps or rounds, or "
                "another path."
            )
        self._history = History(data, self._state, stride, rows)
        if self._state.step < saved["steps"]:
            self._history.drop_closing_row()
        return self._state, self._history

    def _require_same_run(self, saved: dict[str, Any]) -> None:
        """Refuse other data or settings, apart from the length. Warn of other sampler options."""
        if self._header["version"] < 4:  # no optimiser had these options
            newer = {"average": False, "warm_up": 0, "decay_steps": None}
            saved["optimizer"] |= {k: x for k, x in newer.items() if k in self.run["optimizer"]}
        for name, value in self.run.items():
            if name != "steps" and not agree(saved.get(name), value):
                raise ValueError(
                    f"The checkpoint {self.path} is from a run with other settings: {name} was "
                    f"{saved.get(name)}, and is now {value}. {_ADVICE}"
                )
        options = self._sampler.recorded_options()
        for name, before in self._header.get("sampler options", {}).items():
            if options.get(name) != before:
                warnings.warn(
                    f"The checkpoint {self.path} was trained with {name}={before!r}, and resumes "
                    f"with {name}={options.get(name)!r}, which changes the samples. If you did not "
                    f"mean that, pass {name}={before!r} to the sampler.",
                    stacklevel=5,
                )

    def _restored(self, model: Model, fresh: State) -> tuple[State, Array]:
        header, arrays, rows = self._header, self._arrays, self._arrays["history"]
        if header["version"] >= 3:
            made, chains = header["made"], _unpacked(header["chains"], arrays)
        else:  # every update counted as made, and the estimator's state had one of two forms
            made, rows = header["step"], np.column_stack([rows, rows[:, 0]])
            buffer = {name[5:]: x for name, x in arrays.items() if name.startswith("pool_")}
            chains = buffer or arrays.get("chains")
        notes = fresh.model.notes._replace(updates=(model.notes.updates or made) - made)
        model = model.noted(**notes._asdict())
        iterate = model.moved_to(arrays.get("iterate", model.theta).astype(fresh.moments.dtype))
        reported = model if "iterate" in arrays else iterate
        moments = arrays["moments"].reshape(fresh.moments.shape)
        rest = header["random"], header["samples"], fresh.tally
        return State(header["step"], made, iterate, reported, moments, chains, *rest), rows

    def reach(self, state: State) -> None:
        """Note a complete update, and write if it is time. After a job, it is always time."""
        before = self._state
        if state.step > before.step:
            self._state, self.entries = state, []
            if time.monotonic() >= self._due or state.tally.jobs != before.tally.jobs:
                self._try_to_save()

    def close(self, state: State, stopped: str | None) -> None:
        """Write the last complete update, unless there is nothing to keep or no way to write."""
        if state.step > self._state.step:
            self._state, self.entries = state, []
        if stopped == STOPPED_BY_CALLBACK:  # a later call may make it anew, or pass it as it is now
            self._ended_by = [self._first_fingerprint, fingerprint(self._callback)]
        if self._due < np.inf and (state.step or self.entries or self._written):
            self._try_to_save()

    def _try_to_save(self) -> None:
        try:
            self.save()
        except (OSError, ValueError) as error:
            if not self._written and self._state.step <= 1:
                self._due = np.inf
                raise  # a bad path or state, found before any work is at stake
            warnings.warn(f"The checkpoint is not up to date: {error}", stacklevel=6)

    def save(self) -> None:
        """Replace the file, atomically."""
        began, state = time.monotonic(), self._state
        self._due = began + _PAUSE
        header, arrays = contents(state.trained())
        header |= {"run": self.run, "step": state.step, "made": state.made}
        header |= {"random": state.random, "samples": state.samples, "journal": self.entries}
        header |= {"sampler options": self._sampler.recorded_options(), "ended by": self._ended_by}
        header["chains"] = _packed(state.chains, arrays, "chains")
        if state.iterate is not state.model:  # the saved model is the running average
            arrays["iterate"] = state.iterate.theta
        # A resumed run collects the journal's jobs, and counts their cost then.
        now = state.tally if self.entries else self._sampler.tally()
        arrays |= {"moments": state.moments, "history": self._history.table(state, now)}
        archive.write(self.path, header, arrays)
        self._written, ended = True, time.monotonic()
        self._due = ended + max(_PAUSE, _PAUSE_PER_WRITE * (ended - began))


def _packed(state: Any, arrays: dict[str, Array], name: str) -> Any:
    """An estimator's state as JSON, in which each array is the name that it gets in `arrays`."""
    if isinstance(state, np.ndarray | np.generic) and not state.dtype.hasobject:
        arrays[name] = np.asarray(state)
        return ["array" if isinstance(state, np.ndarray) else "scalar", name]
    if type(state) in (dict, list, tuple):
        items = state.items() if isinstance(state, dict) else state
        packed = [_packed(x, arrays, f"{name}.{i}") for i, x in enumerate(items)]
        return [type(state).__name__, packed]
    if type(state) in (bool, int, float, str, type(None)):
        return ["plain", state]
    raise ValueError(
        f"A checkpoint cannot hold the {type(state).__name__} in the estimator's state. Build the "
        "state from arrays, numbers and strings, within dicts, lists and tuples."
    )


def _unpacked(packed: Any, arrays: dict[str, Array]) -> Any:
    kind, content = packed
    if kind in ("array", "scalar"):
        return arrays[content] if kind == "array" else arrays[content][()]
    if kind == "plain":
        return content
    return {"dict": dict, "tuple": tuple, "list": list}[kind](_unpacked(x, arrays) for x in content)


def _rounded(model: Model) -> Array:
    """The parameters in single precision, since another processor may differ in the last bit."""
    return model.flat().astype(np.float32)


def digest(*arrays: Array) -> str:
    """A short hash of the arrays' bytes."""
    result = hashlib.sha256()
    for array in arrays:
        result.update(np.ascontiguousarray(array).data)
    return result.hexdigest()[:16]


def describe(value: Any) -> Any:
    """A setting as JSON: an object becomes its class's name and its plain attributes."""
    if isinstance(value, _PLAIN):
        return value.item() if isinstance(value, np.generic) else value
    fields = dataclasses.asdict(value) if dataclasses.is_dataclass(type(value)) else vars(value)
    public = {name: x for name, x in fields.items() if not name.startswith("_")}
    plain = {name: describe(x) for name, x in public.items() if isinstance(x, _PLAIN)}
    return {"type": type(value).__name__} | plain


def agree(saved: Any, current: Any) -> bool:
    """Compare only what was saved, so that a later release may give a class one more argument."""
    if isinstance(saved, dict) and isinstance(current, dict):
        return all(current.get(name) == value for name, value in saved.items())
    return bool(saved == current)
