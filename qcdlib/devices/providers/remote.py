"""Submitting a job to a provider's queue exactly once, and waiting for it.

The plugins wait inside `qml.execute`, where a job can be neither named nor cancelled, and some of
them wait for ever. So here a plugin only translates the circuit, and the provider's SDK submits it.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..._support.progress import say
from ...core import Array, checks
from ...errors import DeviceError
from .base import Provider, Tape, describe, failure, http_status
from .ledger import TAG_PREFIX, Ticket

# All in seconds.
_FIRST_NOTICE, _NOTICE_EVERY = 5.0, 600.0  # the interval between notices doubles up to the second
_LONGEST_PAUSE = 30.0  # between two polls
_PATIENCE = 60.0  # with refusals and malformed replies. An outage may last until the timeout.
_BACK_OFF = (5, 10, 20, 40, 80)  # between attempts to submit


class JobFailedError(DeviceError):
    """A job has ended without shots. The message completes the sentence "The job ..."."""


class JobGoneError(JobFailedError):
    """Nothing was wrong with the job, but it was cancelled, or its result has been deleted."""


class EmptyResultError(Exception):
    """The provider calls a job complete, but returns no result for it."""


class Remote(Provider, ABC):
    """A provider with a queue. It gets one job for each circuit, one at a time."""

    name: str  # the provider's, as messages give it
    keeps_jobs = True
    _request_sent = False  # whether the current `_submit` has got as far as its request

    def run(self, tapes: list[Tape], rng: np.random.Generator) -> Iterator[Array]:
        for tape in tapes:
            try:
                supported = self._supported(tape)
                circuit = self._translate(supported, rng)
            except Exception as error:
                raise failure(f"{describe(error)} Nothing was sent.", retry=False) from error
            seed, source = int(rng.integers(1 << 53)), getattr(tape, "compiled_from", None)
            ticket, resumed = self.ledger.take(self.machine, supported, seed, source)
            try:
                ticket["name"] = ticket["name"] or self._send(circuit, ticket, may_exist=resumed)
                self.ledger.save()
                shots = self._wait(ticket)
            except JobFailedError as error:
                self.ledger.drop({ticket["tag"]})
                cause = f"{self.name} job {ticket['name']} {str(error).rstrip('.')}."
                # Whoever resumes a run wants its shots, even if its old jobs were cancelled.
                retry = error.retry or (resumed and isinstance(error, JobGoneError))
                raise failure(cause, retry) from error
            except KeyboardInterrupt:
                say(f"Interrupted. {self._after_interrupt(ticket)}")
                raise
            self.ledger.last = f"{self.name} job {ticket['name']}"
            if self.device.tracker.active:
                self.device.tracker.update(batches=1, executions=1, shots=len(shots))
                self.device.tracker.record()
            yield shots[:, self.device.wires.indices(tape.measurements[0].wires)]

    def cancel(self, job: str) -> None:
        if not self.keeps_jobs:
            return super().cancel(job)
        try:
            name = self._find(job) if job.startswith(TAG_PREFIX) else job
            if name is None:
                raise LookupError(f"{self.name} has no job with the tag {job}")
            self._cancel(name)
        except Exception as error:
            raise DeviceError(f"The job was not cancelled. {describe(error)}") from error

    @abstractmethod
    def _translate(self, tape: Tape, rng: np.random.Generator) -> Any:
        """The provider's own form of a tape whose gates it supports."""

    @abstractmethod
    def _submit(self, circuit: Any, shots: int, tag: str) -> str:
        """Create at most one job, and return its name in the provider's console.

        It calls `_note_request` just before the request that creates the job leaves the process.
        """

    @abstractmethod
    def _find(self, tag: str) -> str | None:
        """The name of the job with this tag, if the provider has one."""

    @abstractmethod
    def _poll(self, name: str, shots: int, rng: np.random.Generator) -> Array | str:
        """The shots of all the device's wires, or else the state of the unfinished job.

        Raises:
            JobFailedError: With `retry` set only if the provider's error code blames its service.
        """

    @abstractmethod
    def _cancel(self, name: str) -> None:
        """Ask the provider to cancel a job, and raise if it refuses."""

    def _check_labels(self, labels: list[Any], size: int) -> None:
        """Any labels work, because the provider is given each wire's position on the device."""

    def _supported(self, tape: Tape) -> Tape:
        """The tape, decomposed into gates that the plugin supports."""
        (supported,), _ = self.device.preprocess()[0]([tape])
        return supported

    def _note_request(self, **_: object) -> None:
        self._request_sent = True

    def _send(self, circuit: Any, ticket: Ticket, may_exist: bool) -> str:
        """Submit a job. If an earlier request may have created it, look for its tag first."""
        pauses = list(_BACK_OFF)
        while True:
            self._request_sent = False
            try:
                found = may_exist and self._find(ticket["tag"])
                return found or self._submit(circuit, ticket["shots"], ticket["tag"])
            except Exception as error:
                refused = http_status(error) in range(400, 500)
                may_exist = may_exist or (self._request_sent and not refused)
                if not (pauses and _is_outage(error)):
                    if may_exist:
                        raise DeviceError(f"{describe(error)} {self._status(ticket)}") from error
                    self.ledger.drop({ticket["tag"]})
                    raise failure(f"{describe(error)} No job was created.", retry=False) from error
                say(f"{describe(error)} The next attempt is in {pauses[0]} s.")
                time.sleep(pauses.pop(0))

    def _wait(self, ticket: Ticket) -> Array:
        """Poll until the job has ended, at intervals that grow with the wait."""
        start, next_notice, last_answer = time.monotonic(), _FIRST_NOTICE, 0.0
        patience = min(_PATIENCE, self.timeout) if self.keeps_jobs else 0
        while True:
            waited = time.monotonic() - start
            try:
                rng = np.random.default_rng(ticket["seed"])  # the same shots, whoever collects
                state = self._poll(ticket["name"], ticket["shots"], rng)
                if not isinstance(state, str):
                    return checks.bits("The device's result", state, len(self.device.wires))
                last_answer = waited
            except JobFailedError:
                raise
            except Exception as error:  # the job keeps its place, and may be paid for already
                state = f"unreachable ({type(error).__name__})"
                if self.keeps_jobs and _is_outage(error):
                    last_answer = waited
                elif waited - last_answer >= patience:
                    if http_status(error) == 404 or isinstance(error, EmptyResultError):
                        raise JobGoneError(
                            "has no result that this account can read. It may have been deleted, "
                            "or it was private and has been read once"
                        ) from error
                    raise DeviceError(f"{describe(error)} {self._status(ticket)}") from error
            if waited >= self.timeout:
                raise DeviceError(
                    f"CircuitSampler's timeout of {self.timeout:g} s has passed, and the job is "
                    f"{state}. {self._status(ticket)}"
                )
            if waited >= next_notice:
                clock = f"{waited // 60:.0f} min {waited % 60:.0f} s"
                say(f"{self.name} job {ticket['name']} is {state} after {clock}")
                next_notice = waited + min(waited, _NOTICE_EVERY)
            time.sleep(min(0.05 + waited / 10, _LONGEST_PAUSE, self.timeout - waited))

    def _after_interrupt(self, ticket: Ticket) -> str:
        """Cancel the job only if no later run could collect it, and say what became of it.

        An interrupt need not be Ctrl-C: Jupyter sends one before it restarts or stops a kernel.
        """
        if self.ledger.journal is None and ticket["name"]:
            with suppress(Exception, KeyboardInterrupt):
                self._cancel(ticket["name"])
                return f"{self.name} has accepted a request to cancel job {ticket['name']}."
        return self._status(ticket)

    def _status(self, ticket: Ticket) -> str:
        """What the user needs to know about a job that this run stops waiting for."""
        if not self.paid:
            return ""
        text = f"{self.name} job {ticket['name']} is not cancelled, and may be billed."
        if not ticket["name"]:
            text = f"{self.name} may have taken the job, which has the tag {ticket['tag']}."
        if self.ledger.journal is None:
            text += " No checkpoint holds it: look in the provider's console."
        else:
            text += " The same call, with the same checkpoint, collects it."
        if self.keeps_jobs:
            text += f' To cancel it, call sampler.cancel("{ticket["name"] or ticket["tag"]}").'
        return text


def _is_outage(error: Exception) -> bool:
    """Whether no answer came, or one that asks the caller to come back later."""
    status = http_status(error)
    return status is not None and (status in (0, 429) or status >= 500)
