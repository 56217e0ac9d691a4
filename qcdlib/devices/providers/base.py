"""Running circuits on any PennyLane device, through `qml.execute`."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml

from ...core import Array, checks
from ...core.circuit import Circuit, unqueued
from ...errors import DeviceError, UnusableShotsError
from .ledger import Ledger

Tape: TypeAlias = qml.tape.QuantumScript

_LOCAL_PLUGINS = ("default.", "lightning.", "reference.", "cirq.", "qulacs.")
_LOCAL_DEVICES = ("qiskit.aer", "qiskit.basicsim", "braket.local.")
ADVICE = "Check the device, then resume from the checkpoint, or with init=result.model."
_REFUSALS = (ValueError, TypeError, NotImplementedError, ImportError, qml.exceptions.DeviceError)


class Provider:
    """The interface through which `CircuitSampler` uses a device.

    Attributes:
        paid: Whether a circuit may cost money: True unless the device is a known local simulator.
        keeps_jobs: Whether a job outlives this process, so that another process can collect it.
    """

    keeps_jobs = False

    def __init__(self, device: Any, timeout: float, ledger: Ledger) -> None:
        self.device, self.timeout, self.ledger = device, timeout, ledger
        self.paid = not device.name.startswith(_LOCAL_PLUGINS + _LOCAL_DEVICES)

    @property
    def machine(self) -> str:
        """A name that distinguishes this backend from all others."""
        return str(self.device.name)

    def shot_limits(self, circuits: Iterable[Circuit] = ()) -> tuple[int, int | None]:
        """The minimum and maximum shots for each of these circuits, if the device states them."""
        return 1, None

    def wires(self, needed: int) -> list[Any]:
        """The labels of the device's first `needed` wires."""
        labels = list(range(needed) if self.device.wires is None else self.device.wires)
        if len(labels) < needed:
            raise UnusableShotsError(
                f"The device has {len(labels)} wires, but the circuit needs {needed}. Create it "
                f"with wires={needed}, or use a smaller model."
            )
        self._check_labels(labels[:needed], len(labels))
        return labels[:needed]

    def run(self, tapes: list[Tape], rng: np.random.Generator) -> Iterator[Array]:
        """Yield each tape's shots as (shots, wires) bits, as soon as they have arrived.

        A paid device gets one circuit at a time, so a failure loses no finished circuit.

        Raises:
            DeviceError: With the cause, and in `retry` whether another attempt could succeed.
        """
        one_at_a_time = self.paid or self._aer_seed() is not None
        for batch in [[tape] for tape in tapes] if one_at_a_time else [tapes]:
            try:
                results = self._execute(batch, rng)
            except Exception as error:  # every plugin has exceptions of its own
                if self.paid and http_status(error) is not None:  # only a request has failed
                    advice = "The provider may hold the job all the same: look in its console."
                    raise failure(f"{describe(error)} {advice}", retry=False) from error
                raise failure(describe(error), not isinstance(error, _REFUSALS)) from error
            yield from results

    def cancel(self, job: str) -> None:
        """Ask the provider to cancel the job that has this name or tag."""
        raise ValueError(f"{self.machine} keeps no jobs to cancel. Only IBM, Braket and IonQ do.")

    def _check_labels(self, labels: list[Any], size: int) -> None:
        """Refuse labels that give wrong bits in a plugin that mistakes labels for positions."""
        if self.paid and labels != list(range(len(labels))) and set(labels) <= set(range(size)):
            raise UnusableShotsError(
                f"The wires {labels} are numbers other than their positions. Some plugins confuse "
                f"the two, and return scrambled bits. Create the device with wires={size}."
            )

    def _aer_seed(self) -> int | None:
        """The fixed seed of Qiskit's simulator, with which it repeats its shots on every call."""
        options = getattr(self.device, "run_args", None)
        return options.get("seed_simulator") if isinstance(options, dict) else None

    @unqueued
    def _execute(self, tapes: list[Tape], rng: np.random.Generator) -> list[Array]:
        wires = [tape.measurements[0].wires for tape in tapes]
        if self.device.name.startswith("braket"):  # it has no qml.sample without an observable
            counts = [qml.counts(wires=measured) for measured in wires]
            tapes = [t.copy(measurements=[c]) for t, c in zip(tapes, counts, strict=True)]
        if (seed := self._aer_seed()) is not None:
            self.device.run_args["seed_simulator"] = fresh_seed(seed, rng)
        try:
            results = qml.execute(tapes, self.device, diff_method=None, cache=False)
        finally:
            if seed is not None:
                self.device.run_args["seed_simulator"] = seed
        results = [_from_counts(x, rng) if isinstance(x, dict) else x for x in results]
        return [
            checks.bits("The device's result", np.reshape(shots, (-1, width)), width)
            for shots, width in zip(results, map(len, wires), strict=True)
        ]


def _from_counts(counts: dict[str, int], rng: np.random.Generator) -> Array:
    outcomes = [[int(bit) for bit in outcome] for outcome in counts]
    return rng.permutation(np.repeat(outcomes, list(counts.values()), axis=0))


def fresh_seed(seed: int, rng: np.random.Generator) -> int:
    """A seed for one circuit. With a fixed seed, a simulator repeats its shots on every call."""
    return 1 + (int(seed) + int(rng.integers(1 << 31))) % ((1 << 31) - 1)


def http_status(error: BaseException | None) -> int | None:
    """The HTTP status behind an error: 0 if no answer came, and None if it is no network error.

    The SDKs wrap the errors of requests and botocore in their own. None of these packages need be
    installed, so their errors are recognised by name.
    """
    if error is None:
        return None
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    lost = {"ConnectionError", "TimeoutError", "RequestException", "HTTPClientError"}
    if lost & {kind.__name__ for kind in type(error).__mro__}:
        return getattr(response, "status_code", 0)
    return http_status(error.__context__)


def describe(error: BaseException) -> str:
    return f"The device failed with {type(error).__name__}: {str(error).rstrip('.')}."


def failure(cause: str, retry: bool) -> DeviceError:
    return DeviceError(f"{cause} {ADVICE}", retry=retry)
