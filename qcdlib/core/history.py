"""The record of a training run: its costs and its KL divergence, update by update."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .bits import TABLE_BYTES, Array
from .dataset import Dataset
from .sampler import Tally
from .settings import Settings, State

INTERRUPTED = "interrupted"
STOPPED_BY_CALLBACK = "the callback raised StopIteration"

_COLUMNS = ("step", "samples", "circuit_runs", "jobs", "tried", "accepted", "kl", "updates")
_COUNTERS = slice(2, 6)  # the columns that come from the sampler's tally


@dataclass(frozen=True, eq=False)
class Result:
    """What `fit` returns: the trained model, and the record of its training.

    Attributes:
        model: The model after the last complete update, an `SqRBM` or a `Machine`. With the
            default optimiser its parameters are a running average, and the history, the callback
            and the checkpoint refer to that same average.
        history: Arrays of equal length, with entries from step 0 to the last. "step" is the
            position in the run. "updates" counts the updates that were made, which leaves out any
            that the estimator skipped. "samples", "circuit_runs" (shots) and "jobs" are cumulative
            costs. "acceptance" is measured since the previous entry. "kl" is the KL divergence
            from the data to the model, or NaN if the model is too large to enumerate. A small
            model has an entry for every update. A large one has about a hundred, or fewer if each
            KL divergence is slow to compute.
        settings: The settings, given or chosen.
        acceptance: The fraction of shots that passed post-selection, or of Metropolis proposals or
            replica swaps that were accepted. It is NaN if the sampler rejects nothing.
        stopped: None after a full run, and otherwise the reason why it ended early.
    """

    model: Any  # users call the methods of SqRBM or of Machine on it, and know which they have
    history: dict[str, Array] = field(repr=False)
    settings: Settings = field(repr=False)
    acceptance: float
    stopped: str | None

    def __str__(self) -> str:
        last = {name: column[-1] for name, column in self.history.items()}
        made = last.get("updates", last["step"])  # a pickle from an earlier release lacks it
        skipped = f" ({last['step'] - made:,} more were skipped)" if made < last["step"] else ""
        parts = [f"{made:,} updates{skipped}", f"{last['samples']:,} samples"]
        if last["jobs"]:
            parts.append(f"{last['circuit_runs']:,} circuit runs in {last['jobs']:,} jobs")
        if not np.isnan(self.acceptance):
            parts.append(f"acceptance {self.acceptance:.2g}")
        if not np.isnan(last["kl"]):
            parts.append(f"KL {last['kl']:.3g}")
        return ", ".join(parts) + (f" (stopped: {self.stopped})" if self.stopped else "")


class History:
    """Collects one row of `_COLUMNS` for every `stride` updates, starting from the state `first`.

    A resumed run passes the `saved` rows of its checkpoint.
    """

    def __init__(
        self, data: Dataset, first: State, stride: int = 1, saved: Array | None = None
    ) -> None:
        self._stride, self._entropy = stride, -float(np.sum(data.weights * np.log(data.weights)))
        self._q = data.probabilities() if first.model.table_fits(TABLE_BYTES // 8) else None
        # The sampler's counters may include earlier work, and leave out that of a resumed run.
        self._origin = np.zeros(len(_COLUMNS))
        self._origin[_COUNTERS] = first.tally[:4]
        if saved is None:
            self._rows = [self._row(first, first.tally)]
        else:
            self._origin[_COUNTERS] -= saved[-1, _COUNTERS]
            self._rows = [tuple(row) for row in saved + self._origin]

    def _row(self, state: State, tally: Tally) -> tuple[float, ...]:
        kl = np.nan
        if self._q is not None:  # `kl_divergence` without its checks. In this order, NaN stays NaN.
            kl = max(-float(self._q.dot(state.model.table.log_p)) - self._entropy, 0.0)
        shots, jobs, tried, accepted, _ = tally
        return state.step, state.samples, shots, jobs, tried, accepted, kl, state.made

    def record(self, state: State) -> None:
        """Add a row for this state, if its step is a multiple of the stride."""
        if state.step % self._stride == 0:
            self._rows.append(self._row(state, state.tally))

    def drop_closing_row(self) -> None:
        """Remove the row with which an interrupted run ended, if a full run would not have it."""
        if self._rows[-1][0] % self._stride:
            self._rows.pop()

    def table(self, state: State, now: Tally) -> Array:
        """The rows before this state, and a closing row for it.

        If the sampler's counters `now` show shots of an unfinished update, that row includes them.
        """
        tally = now if now.circuit_runs > state.tally.circuit_runs else state.tally
        kept = [row for row in self._rows if row[0] < state.step]
        return np.array([*kept, self._row(state, tally)]) - self._origin

    def result(self, state: State, settings: Settings, stopped: str | None) -> Result:
        """The result of a run that ends in this state."""
        raw = dict(zip(_COLUMNS, self.table(state, settings.sampler.tally()).T, strict=True))
        columns = {name: raw[name].astype(np.int64) for name in (*_COLUMNS[:4], "updates")}
        tried, accepted = np.diff(raw["tried"], prepend=0), np.diff(raw["accepted"], prepend=0)
        fractions = np.divide(accepted, tried, out=np.full(len(tried), np.nan), where=tried > 0)
        columns |= {"acceptance": fractions, "kl": raw["kl"].copy()}
        overall = float(accepted.sum() / tried.sum()) if tried.any() else float("nan")
        return Result(state.trained(), columns, settings, overall, stopped)
