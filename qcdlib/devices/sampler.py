"""Sampling a model on a PennyLane device, in few jobs and within a budget."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..circuits.construction import check_options, construct
from ..circuits.gates import Given
from ..core import Array, Model, SqRBM, checks, require_model
from ..core.sampler import Walk, alternate
from ..errors import MissedEnergyError, MixingWarning, TooLargeError, UnusableShotsError
from . import planning, runners
from .cost import Cost
from .dispatch import Dispatcher, warn
from .planning import Demand, Stock

T = TypeVar("T")
Forecast = Callable[[], Demand]
"""How many samples of each circuit the later Gibbs steps are likely to need."""

_REBUILDS = 2  # how often a model's circuits are rebuilt, after samples revealed a missed energy
_HINTS = 200  # how many of the states with such energies are remembered


class _OutOfReachError(TooLargeError, UnusableShotsError):
    """A model has become too large for its circuits. `fit` stops, and keeps what it has trained."""


class CircuitSampler(Dispatcher):
    """Samples p(v) and p(v | h^P) by running circuits on a PennyLane device.

    :doc:`/book/15-device` shows how to train with it, and :doc:`/book/reference/providers` what it
    does on cloud devices, where a checkpoint lets a resumed `fit` collect the waiting jobs.

    A round of `fit` normally takes one circuit. For an update of CD, the sampler predicts which
    circuits the Markov chains will need, and sends them as one job. It hands out the accepted
    shots in random order, each at most once. If they run out, it sends another job. A circuit that
    fails for a reason that may be temporary is retried twice, and a finished one is not sent again.
    Shots that are indistinguishable from noise cause a `NoiseWarning`.

    For a `Machine`, p(h^P | v) comes from circuits too, which takes one more job per Gibbs step.
    Both "table" and "signal" then use the circuits of `circuits.machine_circuit`.

    A pickle or a deep copy keeps all the counts. If the device cannot be pickled, the copy's
    `device` is None, and it can sample again once you assign one.

    Args:
        device: Any PennyLane device with n + 2m + 1 wires, or one more with `amplify`. The
            "signal" circuits for p(v | h^P) need m fewer. "shallow" needs only n, or m if a
            `Machine` has more hidden qubits than that. The device's first wires are used, and its
            own number of shots is ignored.
        budget: The most shots that this sampler may ever send, including those of failed circuits.
            Default: `None`, which sets no limit.
        mitigate: Whether to correct each sample by ten classical Metropolis steps, which leave the
            distribution of a noiseless device unchanged. Only for an sqRBM. See
            :doc:`/book/22-noise`. Default: `False`.
        min_shots_per_circuit: The fewest shots that a circuit may have. The limits that the device
            itself states apply in any case. Default: `None`.
        method: How the circuits are built. "table" is the exact block encoding, whose length
            doubles with each visible unit. "signal" is quantum signal processing, which takes
            polynomially many gates and enumerates no states. "shallow" fits a few layers of gates
            to a classical table of at most 14 bits, and needs no post-selection. It suits noisy
            devices: see :doc:`/book/21-shallow`. Default: `"table"`.
        tolerance: The total variation distance from the model that an approximate method aims
            for. For "shallow" it is an exact bound. Default: `0.02`.
        amplify: Whether to use amplitude amplification, which takes fewer shots of longer
            circuits. Not for "shallow". Default: `False`.
        max_shots_per_job: The most shots in one job, summed over its circuits.
            Default: `100_000`.
        min_acceptance: The lowest predicted success probability of post-selection for which a
            circuit is still sent. Default: `1e-6`.
        timeout: How many seconds to wait for one circuit at IBM, Braket or IonQ. After that the
            run stops, and the job stays in the queue. Default: `86_400.0`, which is a day.

    Attributes:
        circuits: The number of circuits sent so far.
        paid: Whether a circuit may cost money: True unless the device is a known local simulator.
        machine: The name of the backend behind the device, in a form that suits a file name.

    Examples:
        Draw from a small model through its circuit, on a simulator:

        >>> import pennylane as qml
        >>> import qcdlib
        >>> model = qcdlib.SqRBM.random(n=3, m=1, scale=0.3)
        >>> device = qml.device("default.qubit", wires=6)
        >>> sampler = qcdlib.CircuitSampler(device, budget=10_000)
        >>> sampler.sample_visible(model, h=[[0], [1]], pauli="X").shape
        (2, 3)
        >>> sampler.report().qubits
        6

    References:
        Demidik, Tüysüz, Grossi and Jansen, "Sample-based training of quantum generative models",
        arXiv:2511.11802 (2025), Theorem 1 and Figure 1.
    """

    def __init__(
        self,
        device: Any,
        budget: int | None = None,
        mitigate: bool = False,
        min_shots_per_circuit: int | None = None,
        method: str = "table",
        tolerance: float = 0.02,
        amplify: bool = False,
        *,
        max_shots_per_job: int = 100_000,
        min_acceptance: float = 1e-6,
        timeout: float = 86_400.0,
    ) -> None:
        super().__init__(device, timeout)
        self.mitigate = checks.boolean("mitigate", mitigate)
        self.budget = None if budget is None else checks.integer("budget", budget, least=0)
        if min_shots_per_circuit is not None:
            min_shots_per_circuit = checks.integer("min_shots_per_circuit", min_shots_per_circuit)
        self.min_shots_per_circuit = min_shots_per_circuit
        self.max_shots_per_job = checks.integer("max_shots_per_job", max_shots_per_job)
        self.min_acceptance = checks.positive("min_acceptance", min_acceptance)
        self._limits()  # which raises if they contradict the device's own
        check_options(method, tolerance, amplify)
        self.method, self.tolerance, self.amplify = method, float(tolerance), bool(amplify)

    @property
    def paid(self) -> bool:
        """Whether a circuit may cost money: True unless the device is a known local simulator."""
        return self._provider.paid

    @property
    def machine(self) -> str:
        """The name of the backend behind the device, in a form that suits a file name."""
        return re.sub(r"[^\w.]+", "-", self._provider.machine)

    def _walk(
        self, model: Model, v: Array, h: Array | None, bases: Array, rng: np.random.Generator
    ) -> Walk:
        return self._with_stock(model, lambda stock: self._gibbs_steps(stock, v, h, bases, rng))

    def _draw_marginal(self, model: Model, count: int, rng: np.random.Generator) -> Array:
        """All accepted shots of the circuit for p(v): `count` on average, and at least one.

        A second circuit is sent only if the first gave no sample, or if the most shots that one
        circuit may have would give less than half. A limit on gates times shots also splits it.
        """

        def one_round(stock: Stock) -> Array:
            if stock.count(None) < count:
                needed, wanted = Demand({None: 1}), Demand({None: count})
                self._restock(stock, needed, wanted, self._limits().one_round, rng)
            return np.array([stock.take(None) for _ in range(stock.count(None))])

        return self._with_stock(model, one_round)

    def estimate(self, model: Model, h: ArrayLike, pauli: str) -> Cost:
        """Estimate what `sample_visible` would cost, without sending anything.

        For a whole training run, use `estimate_cost`.

        Args:
            model: The model.
            h: The hidden outcomes, as bits of shape (rows, m).
            pauli: The basis in which they were measured.
        """
        rehearsal = self.rehearsal()
        rehearsal.sample_visible(model, h, pauli)
        return rehearsal.report()

    def report(self) -> Cost:
        """What this sampler has spent so far, and how close its shots were to the prediction."""
        real = self.tried and isinstance(self._runner, runners.OnDevice)
        predicted = self._expected / self.tried if real else None
        agreement, error = self._evidence.agreement() or (None, None)
        spent = self.jobs, self.circuits, self.circuit_runs
        return Cost(*self._runner.size, *spent, self.acceptance, predicted, agreement, error)

    def cancel(self, job: str) -> None:
        """Cancel a job that waits at IBM, Braket or IonQ.

        `fit` leaves a job in the queue if a checkpoint can collect it, and prints this call. Any
        sampler on the same device can make it. A resumed run submits the circuit again.

        Args:
            job: The provider's name for the job, or its tag, as `fit` printed it.

        Raises:
            DeviceError: If the provider refuses, for example because the job has started.
        """
        self._provider.cancel(str(job))

    def rehearsal(self) -> "CircuitSampler":
        """A sampler that plans and counts as this one does, but has no budget and sends nothing."""
        names = signature(CircuitSampler).parameters.keys() - {"device", "budget"}
        twin = CircuitSampler(self._provider.device, **{key: getattr(self, key) for key in names})
        twin._runner = runners.Rehearsal()
        return twin

    def recorded_options(self) -> dict[str, Any]:
        """The options that change the samples. A resumed run warns if they differ."""
        return {"mitigate": self.mitigate, "method": self.method, "tolerance": self.tolerance}

    def __repr__(self) -> str:
        usual = {"mitigate": False, "method": "table", "tolerance": 0.02, "amplify": False}
        rest = "".join(f", {k}={vars(self)[k]!r}" for k in usual if vars(self)[k] != usual[k])
        return f"CircuitSampler({getattr(self.device, 'name', None)}, budget={self.budget}{rest})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_runner" in state:
            return super().__setstate__(state)
        CircuitSampler.__init__(self, state["device"])  # the first release had fewer attributes
        self._runner.size = state.pop("_size")
        vars(self).update(state, _inspector=self._inspector)

    def _measures_rho(self, model: Model) -> bool:
        return True

    def _with_stock(self, model: Model, work: Callable[[Stock], T], left: int = _REBUILDS) -> T:
        """Do `work` with the model's circuits. If it fails, the next call can use its samples.

        The circuits may be rebuilt `left` more times.
        """
        require_model(model)
        if self.mitigate and not isinstance(model, SqRBM):
            raise ValueError(
                "mitigate needs the closed forms of an sqRBM, which a Machine lacks. Leave it out."
            )
        if self._stock is None or not self._stock.serves(model):
            hints = [state for state in self._past.hints if len(state) == model.n] or None
            circuits = construct(model, self.method, self.tolerance, self.amplify, hints)
            self._stock = Stock(model, circuits, self.tolerance if self.method == "signal" else 0)
        try:
            result = work(self._stock)
        except TooLargeError as error:
            raise _OutOfReachError(str(error)) from error
        except UnusableShotsError as error:
            self._stock = None
            if not isinstance(error, MissedEnergyError):
                raise
            if not left:
                raise MissedEnergyError(f"{error}{self._discard_jobs()}", error.states) from None
            hints = [*self._past.hints, *np.unique(np.asarray(error.states), axis=0).tolist()]
            self._past = self._past._replace(hints=hints[-_HINTS:])
            warn(
                "Samples showed an energy outside the range that their circuit was built for. They "
                "are discarded, and the circuits are built again for the wider spectrum.",
                MixingWarning,
            )
            return self._with_stock(model, work, left - 1)
        self._stock = None
        return result

    def _draw_hidden(self, model: Model, v: Array, bases: Array, rng: np.random.Generator) -> Array:
        return self._with_stock(model, lambda stock: self._hidden(stock, v, bases, rng))

    def _hidden(self, stock: Stock, v: Array, bases: Array, rng: np.random.Generator) -> Array:
        if stock.model.classical_hidden:
            return stock.model.draw_hidden(v, bases, rng)
        # No forecast: there is a circuit for each v, and most would be paid for but never used.
        keys = planning.conditions(stock.model, bases, v, clamped=True)
        return self._take(stock, keys, Counter, rng)

    def _gibbs_steps(
        self, stock: Stock, v: Array, h: Array | None, bases: Array, rng: np.random.Generator
    ) -> Walk:
        model = stock.model
        self._provider.wires(stock.circuits.qubits)

        def draw(step: int, hidden: Array) -> Array:
            nonlocal v
            start = v if self.method == "signal" and isinstance(model, SqRBM) else None
            later = partial(planning.forecast, model, start, hidden, bases[step:], rng)
            v = self._take(stock, planning.conditions(model, bases[step], hidden), later, rng)
            return v

        return alternate(v, h, bases, draw, partial(self._hidden, stock, rng=rng))

    def _take(
        self, stock: Stock, keys: list[Given], later: Forecast, rng: np.random.Generator
    ) -> Array:
        """One sample from each of these circuits. If a job is needed, it covers `later` too."""
        needed, acceptance = Counter(keys), stock.circuits.acceptance
        if stock.short(needed):
            likely = {k: c for k, c in later().items() if acceptance(k) >= self.min_acceptance}
            self._restock(stock, needed, needed + Counter(likely), planning.shots_for, rng)
        return np.array([stock.take(key) for key in keys])
