"""Sending jobs within the budget and the device's limits, and retrying after a failure."""

import inspect
import pickle
import traceback
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np
from joblib import wrap_non_picklable_objects

from .._support.progress import say
from ..circuits.gates import Given
from ..core import Array, Sampler, Tally
from ..core.circuit import Circuit
from ..errors import BudgetError, DeviceError, MissedEnergyError, NoiseWarning, UnusableShotsError
from . import inspection, planning, providers, runners
from .agreement import Evidence, is_noise
from .planning import Demand, Job, Stock
from .providers.base import ADVICE
from .providers.ledger import Journal

_REFILLS = 4  # attempts to make up one shortfall of samples
_RETRIES = 2  # further attempts at a circuit that failed
_LOWEST_YIELD = 0.1  # so noise may multiply the planned shots by at most ten

ShotRule = Callable[[int, float], int]
"""The shots to send for a number of samples, at a given success probability."""


def warn(text: str, kind: type[Warning]) -> None:
    """Warn at the user's own line, however deep inside `fit` the sampler was called."""
    here = inspect.currentframe()
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(here)]
    inside = takewhile(lambda name: name.startswith("qcdlib."), modules)
    warnings.warn(text, kind, stacklevel=1 + len(list(inside)))


class Past(NamedTuple):
    """Everything from a sampler's earlier jobs that affects how it plans the next ones."""

    jobs: int = 0
    accepted: int = 0
    expected: float = 0.0
    hints: Sequence[list[int]] = ()  # visible states that a search of the spectrum has missed


class Dispatcher(Sampler):
    """The half of `CircuitSampler` that talks to the device, and counts the cost."""

    _past = Past()
    _stock: Stock | None = None  # samples that were paid for by a call that then failed
    budget: int | None
    mitigate: bool
    min_shots_per_circuit: int | None
    max_shots_per_job: int
    min_acceptance: float

    def __init__(self, device: Any, timeout: float) -> None:
        providers.connect(device, timeout)  # which checks both
        self.device, self.timeout, self._ledger = device, timeout, providers.Ledger()
        self.circuits = 0
        self._expected = 0.0  # the accepted shots that a noiseless device would have given
        self._evidence = Evidence()
        self._unjudged: Evidence | None = Evidence()  # of this run, until it causes a warning
        self._inspector, self._probed = inspection.Inspector(), False
        self._runner: runners.OnDevice | runners.Rehearsal = runners.OnDevice(self._inspector)

    def begin(self, journal: Journal | None) -> None:
        """Start a run of `fit`. The jobs in its checkpoint's `journal` will be collected."""
        provider, counted = self._provider, self._ledger.taken
        real = isinstance(self._runner, runners.OnDevice)
        if real and provider.paid and journal is None:
            say("This device may cost money. Pass checkpoint=path, so that a crash loses no job.")
        self._ledger = providers.Ledger(journal if real and provider.keeps_jobs else None)
        if self._ledger.entries:
            past, *tickets = self._ledger.entries
            self._past, self._stock, self._inspector.last = Past(*past), None, None
            # Collected jobs are counted as they arrive, and this sampler may have counted some.
            again = [ticket["shots"] for ticket in tickets if ticket["tag"] in counted]
            self.circuits -= len(again)
            self.circuit_runs -= sum(again)

    def end(self) -> None:
        """End a run of `fit`, and release its checkpoint."""
        self._ledger.journal = None

    def diagnose(self, recent: Tally, chains: Array | None) -> None:
        """Reset the evidence of noise. This run's shots were already judged as they arrived."""
        self._unjudged = Evidence()

    def __getstate__(self) -> dict[str, Any]:
        device = None  # many simulators hold compiled objects, and cannot be pickled
        with suppress(Exception):  # wrapped as joblib would, so that it may hold a lambda
            device = pickle.dumps(wrap_non_picklable_objects([self.device], keep_wrapper=False))
        return vars(self) | {"device": device, "_stock": None, "_ledger": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, device=None, _ledger=providers.Ledger())
        with suppress(Exception):  # the device was left out, or its plugin cannot restore it
            self.device = pickle.loads(state["device"])[0]

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def _provider(self) -> providers.Provider:
        if self.device is None:
            raise ValueError(
                "This sampler is a copy, and its device could not be copied with it. Set "
                "sampler.device = qml.device(...), or make a new CircuitSampler."
            )
        return providers.connect(self.device, self.timeout, self._ledger)

    def _limits(self, circuits: Iterable[Circuit] = ()) -> planning.Limits:
        """The limits on shots. The circuits are built only if a limit depends on their gates."""
        least, most = self._provider.shot_limits(circuits)
        least, job = max(least, self.min_shots_per_circuit or 1), self.max_shots_per_job
        if least > min(most or job, job):
            fix = "Raise max_shots_per_job" if least > job else "Lower min_shots_per_circuit"
            raise ValueError(
                f"A circuit needs at least {least:,} shots, but may have at most "
                f"{min(most or job, job):,}. {fix}."
            )
        return planning.Limits(least, min(most or job, job), job)

    def _restock(
        self, stock: Stock, needed: Demand, wanted: Demand, rule: ShotRule, rng: np.random.Generator
    ) -> None:
        """Send jobs for the `wanted` samples, until `stock` holds at least the `needed` ones."""
        self._provider.wires(max(map(stock.circuits.width, needed)))
        rarest = min(map(stock.circuits.acceptance, stock.short(needed) or needed))
        if rarest < self.min_acceptance:
            raise UnusableShotsError(
                f"A circuit's success probability of {rarest:.1e} is hopeless: it is below "
                f"min_acceptance = {self.min_acceptance:g}. Lower that limit, or use ExactSampler."
            )
        if not self._ledger.entries:
            self._ledger.entries.append(list(self._past))
        runs, accepted, expected = self.circuit_runs, self.accepted, self._expected
        for _ in range(_REFILLS):
            observed = (self._past.accepted + 5) / (self._past.expected + 5)
            yield_ = min(1, max(_LOWEST_YIELD, observed))  # accepted samples per predicted one
            short = stock.short(wanted).items()
            plan = {k: rule(count, yield_ * stock.circuits.acceptance(k)) for k, count in short}
            jobs = self._limits(map(stock.circuits.circuit, plan)).pack(plan)
            for position, job in enumerate(jobs):
                self._check_budget(*jobs[position:])
                self._send(stock, job, rng)
                if self.accepted == accepted and self._expected - expected > 50:
                    break  # far too many rejections to be chance
            else:
                if stock.short(needed):
                    continue
                self._probe_once(stock.circuits.qubits, rng)
                return self._warn_of_noise()
            break
        raise UnusableShotsError(
            f"Post-selection accepted {self.accepted - accepted or 'zero'} of "
            f"{self.circuit_runs - runs:,} shots, where a noiseless device would give about "
            f"{self._expected - expected:.0f}. Check the device's noise and readout."
            + self._discard_jobs()
        )

    def _discard_jobs(self) -> str:
        """Keep a resumed run from collecting the bad shots again, and name their last job."""
        self._ledger.drop(self._ledger.taken)
        return f" The last shots came from {self._ledger.last}." if self._ledger.last else ""

    def _check_budget(self, *jobs: Job, after: str = "") -> None:
        shots = sum(shots for job in jobs for _, shots in job)
        if self.budget is not None and self.circuit_runs + shots > self.budget:
            raise BudgetError(
                f"{after}The shot budget of {self.budget:,} is exhausted: {self.circuit_runs:,} "
                f"are spent, and the next samples need {shots:,}. Raise the budget."
            )

    def _send(self, stock: Stock, job: Job, rng: np.random.Generator) -> None:
        """Run a job. After a failure, the circuits that have not returned form a new job."""
        self._past = self._past._replace(jobs=self._past.jobs + 1)
        batch = self._runner.prepare(self._provider, stock, job, self._past.jobs, rng)
        rest, failures = list(job), 0
        while rest:
            outcomes = batch(len(job) - len(rest))
            self.jobs += 1
            try:
                while rest:
                    self.circuits += 1  # counted first, because a failed circuit may be billed too
                    self.circuit_runs += rest[0][1]
                    samples = self._record(stock, *rest[0], next(outcomes))
                    # Some plugins sort their shots, so the first few would not be a fair sample.
                    stock.add(rest[0][0], rng.permutation(samples))
                    rest, failures = rest[1:], 0
            except DeviceError as error:
                failures += 1
                if not error.retry or failures > _RETRIES:
                    raise
                self._check_budget(rest, after=f"{error} ")
                cause = str(error).removesuffix(ADVICE)  # the run has not stopped
                say(f"{cause}The circuit is sent again ({failures} of {_RETRIES}).")
            except UnusableShotsError as error:
                if not isinstance(error, MissedEnergyError):  # the sampler rebuilds its circuits
                    error.args = (f"{error}{self._discard_jobs()}",)
                raise

    def _record(self, stock: Stock, given: Given, asked: int, outcome: runners.Outcome) -> Array:
        """Add one circuit's outcome to the counts, and return the samples to use."""
        self.circuit_runs += max(0, outcome.shots - asked)
        self.tried += outcome.shots
        kept, due, past = len(outcome.samples), asked * stock.circuits.acceptance(given), self._past
        self.accepted, self._expected = self.accepted + kept, self._expected + due
        self._past = past._replace(accepted=past.accepted + kept, expected=past.expected + due)
        self._evidence = self._evidence.plus(outcome.evidence)
        self._unjudged = self._unjudged and self._unjudged.plus(outcome.evidence)
        return outcome.corrected if self.mitigate else outcome.samples

    def _warn_of_noise(self) -> None:
        """Warn once in a run, as soon as it is clear that further shots would be wasted."""
        found = self._unjudged and self._unjudged.agreement()
        if found and is_noise(*found):
            self._unjudged = None
            effect = "Only the mitigation is at work" if self.mitigate else "Training will fail"
            warn(
                f"The device's shots carry next to no signal. Their agreement with the prediction "
                f"is {found[0]:z.2f} ± {found[1]:.2f}, where a noiseless device gives 1 and random "
                f"bits give 0. It accepted {self.accepted:,} shots, where {self._expected:,.0f} "
                f"were predicted. {effect}. Use a smaller model or a better device.",
                NoiseWarning,
            )

    def _probe_once(self, qubits: int, rng: np.random.Generator) -> None:
        """Sorting hides a repeated seed, so test a device that sorts its shots with extra jobs."""
        remote = isinstance(self._provider, providers.Remote)  # which reseeds, or has no seed
        if self._probed or not self._inspector.shots_come_sorted or remote:
            return
        least, most, _ = self._limits()
        shots = min(max(least, inspection.PROBE_SHOTS), most)
        if self.budget is None or self.circuit_runs + 2 * shots <= self.budget:
            self.jobs, self.circuits = self.jobs + 2, self.circuits + 2
            self.circuit_runs += 2 * shots
            inspection.probe(self._provider, qubits, shots, rng)
            self._probed = True
