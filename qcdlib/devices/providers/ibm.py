"""IBM Quantum, and any other Qiskit backend, behind pennylane-qiskit's `qiskit.remote`."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pennylane as qml

from ...core.bits import Array
from ...core.circuit import Circuit
from .base import Tape, fresh_seed
from .ledger import Ledger
from .remote import EmptyResultError, JobFailedError, JobGoneError, Remote

_LOCAL = (
    "qiskit_aer.",
    "qiskit_ibm_runtime.fake_provider.",
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
)
_LAYOUTS = 16  # seeds of the transpiler, whose search for a layout is random
_SERVICE_FAULTS = (1000, 1006, 1010, 1011, 9999)  # from IBM's registry of error codes
_SUBMITTING = threading.Lock()  # samplers in several threads may share one HTTP session


class Qiskit(Remote):
    _job: Any = None  # the SDK's object for the latest job

    def __init__(self, device: Any, timeout: float, ledger: Ledger) -> None:
        super().__init__(device, timeout, ledger)
        classes = type(device.backend).__mro__
        from_ibm = any(c.__module__.startswith("qiskit_ibm_runtime.") for c in classes)
        self.name = "IBM" if from_ibm else "Qiskit"
        self.paid = not any(c.__module__.startswith(_LOCAL) for c in classes)
        # On any other backend, a job is a thread of this process.
        self.keeps_jobs = any(c.__name__ == "IBMBackend" for c in classes)

    @property
    def machine(self) -> str:
        return f"{self.name}-{self.device.backend.name}"

    def shot_limits(self, circuits: Iterable[Circuit] = ()) -> tuple[int, int | None]:
        # Qiskit has no standard place for the limit. The first is IBM's, and the second AQT's.
        backend = self.device.backend
        configuration = getattr(backend, "configuration", lambda: None)()
        return 1, getattr(configuration, "max_shots", None) or getattr(backend, "MAX_SHOTS", None)

    def _translate(self, tape: Tape, rng: np.random.Generator) -> Any:
        from pennylane_qiskit.converter import circuit_to_qiskit
        from qiskit import transpile

        # The converter treats each label as an index into the register.
        positions = {label: i for i, label in enumerate(self.device.wires)}
        (tape,), _ = qml.map_wires(tape, positions)
        plain = circuit_to_qiskit(tape, len(positions))
        # The plugin has no public names for these two.
        options, given = dict(self.device._kwargs), dict(self.device._transpile_args)
        chosen, target = given.pop("seed_transpiler", None), self.device.compile_backend
        seeds = range(_LAYOUTS if target.coupling_map else 1) if chosen is None else [chosen]
        candidates = (transpile(plain, target, seed_transpiler=seed, **given) for seed in seeds)
        best = min(candidates, key=lambda circuit: (circuit.num_nonlocal_gates(), circuit.depth()))
        simulator = options.get("simulator")
        if isinstance(simulator, dict) and simulator.get("seed_simulator") is not None:
            seed = fresh_seed(simulator["seed_simulator"], rng)
            options["simulator"] = simulator | {"seed_simulator": seed}
        return best, options

    def _submit(self, circuit: Any, shots: int, tag: str) -> str:
        from qiskit_ibm_runtime import SamplerV2

        compiled, options = circuit
        mode = self.device.session or self.device.backend
        sampler = SamplerV2(mode=mode)
        sampler.options.update(**options)
        if self.keeps_jobs:
            environment = sampler.options.environment
            environment.job_tags = [*(environment.job_tags or []), tag]
        with self._without_retries(mode.service) if self.keeps_jobs else nullcontext():
            self._job = sampler.run([compiled], shots=shots)
        return self._job.job_id()

    @contextmanager
    def _without_retries(self, service: Any) -> Iterator[None]:
        """Send requests to /jobs only once.

        The SDK repeats a POST after a 5xx status, and each repetition may create another job.
        """
        from requests.adapters import HTTPAdapter

        note_request = self._note_request

        class SingleAttempt(HTTPAdapter):
            def send(self, *arguments: Any, **options: Any) -> Any:
                note_request()
                return super().send(*arguments, **options)

        http = service._active_api_client._session
        with _SUBMITTING:
            http.mount(f"{http.base_url}/jobs", SingleAttempt(max_retries=0))
            try:
                yield
            finally:
                http.adapters.pop(f"{http.base_url}/jobs").close()

    def _find(self, tag: str) -> str | None:
        return next((job.job_id() for job in self.device.service.jobs(job_tags=[tag])), None)

    def _poll(self, name: str, shots: int, rng: np.random.Generator) -> Array | str:
        from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError, RuntimeJobMaxTimeoutError

        job = self._open(name)
        state = job.status() if self.keeps_jobs else "DONE"
        if state == "CANCELLED":
            raise JobGoneError("was cancelled")
        if state not in ("DONE", "ERROR"):
            return state.lower()
        try:
            result = job.result()
        except (RuntimeJobFailureError, RuntimeJobMaxTimeoutError) as error:
            retry = job._reason_code in _SERVICE_FAULTS
            raise JobFailedError(f"failed. {error.message}", retry=retry) from error
        if not result:
            raise EmptyResultError
        return result[0].join_data().to_bool_array(order="little")

    def _cancel(self, name: str) -> None:
        if self._open(name).cancel() is False:  # a thread that is running
            raise RuntimeError("The job has started.")

    def _open(self, name: str) -> Any:
        if self._job is None or self._job.job_id() != name:
            self._job = self.device.service.job(name)
        return self._job
