"""Running a job: on the device, or in a classical rehearsal that only counts its cost."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np

from ..circuits.gates import Given
from ..circuits.shallow import ShallowCircuit
from ..core import Array, SqRBM
from ..core.circuit import Circuit
from . import agreement
from .distributions import ModelDistribution, TableDistribution
from .inspection import Inspector
from .planning import Job, Stock
from .providers import Provider

Size = tuple[int, int, int]
"""The qubits, two-qubit gates and depth of a circuit."""

_CHAINS = 200  # Markov chains that track the model in a rehearsal without a table


class Outcome(NamedTuple):
    """The result of one circuit: its number of shots, and its samples, raw and corrected."""

    shots: int
    samples: Array
    corrected: Array
    evidence: agreement.Evidence = agreement.Evidence()


Batch = Callable[[int], Iterator[Outcome]]
"""A built job. Given a position, it runs its circuits from there on, one for each outcome."""


def _larger(size: Size, circuit: Circuit) -> Size:
    """The maximum of each entry, since the widest circuit need not be the longest."""
    qubits, gates, depth = size
    if circuit.qubits <= qubits and circuit.two_qubit_gates <= gates:
        return size  # the depth is slow to count
    qubits, gates = max(qubits, circuit.qubits), max(gates, circuit.two_qubit_gates)
    return qubits, gates, max(depth, circuit.depth)


class OnDevice:
    """Builds the circuits, sends them to the device, and inspects the shots."""

    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector
        self.size: Size = (0, 0, 0)

    def prepare(
        self, provider: Provider, stock: Stock, job: Job, number: int, rng: np.random.Generator
    ) -> Batch:
        """Build the sampler's job with this `number`, and record the size of its circuits."""
        built, tapes = {given: stock.circuits.circuit(given) for given in dict(job)}, []
        for given, shots in job:
            self.size = _larger(self.size, built[given])
            tape = built[given].tape(shots, provider.wires(built[given].qubits))
            tape.compiled_from = getattr(built[given], "source", None)  # see `ShallowCircuit`
            tapes.append(tape)
        # The job's number gives a seeded simulator fresh shots, even if `rng` starts over.
        device_rng = np.random.default_rng([number, int(rng.integers(1 << 63))])
        # A failed circuit draws nothing from this one, so a resumed run need not repeat a failure.
        correction_rng = device_rng.spawn(1)[0]

        def run(start: int) -> Iterator[Outcome]:
            for position, shots in enumerate(provider.run(tapes[start:], device_rng), start):
                given = job[position][0]
                if position == 0:
                    self._inspector.check_seed(shots, built[given].output[-1] + 1)
                yield self._read(stock, given, built[given], shots, correction_rng)

        return run

    def _read(
        self, stock: Stock, given: Given, circuit: Circuit, shots: Array, rng: np.random.Generator
    ) -> Outcome:
        """Post-select the shots, and compare them with what the circuit should give."""
        ones, output = stock.circuits.ones(given), list(circuit.output)
        self._inspector.check_order(shots, ones)
        samples = circuit.select(shots)
        if len(samples) == 0:
            return Outcome(len(shots), samples, samples)
        table = TableDistribution(np.asarray(circuit.probabilities))
        target: agreement.Distribution = table
        if isinstance(stock.model, SqRBM):  # its closed forms need no table
            target = ModelDistribution(stock.model, [given])
        corrected = reference = target.correct(samples, rng)
        if isinstance(circuit, ShallowCircuit):  # the compiler's error is not the device's
            target, reference = table, table.draw(len(samples), rng)
        moved = int((reference != samples).any(axis=1).sum())
        self._inspector.check_variation(shots, ones, moved, stock.tolerance)
        raw, ones = shots[:, output], ones[output]
        evidence = agreement.weigh(target, samples, reference, raw, ones, stock.tolerance, rng)
        return Outcome(len(shots), samples, corrected, evidence)


class Rehearsal:
    """Draws a noiseless device's results classically, and sends nothing."""

    size: Size = (0, 0, 0)
    _sized: frozenset[tuple[int, ...] | None] = frozenset()  # the `size_key` of each built circuit
    _chains: Array | None = None

    def prepare(
        self, provider: Provider, stock: Stock, job: Job, number: int, rng: np.random.Generator
    ) -> Batch:
        """Draw the outcomes of a job. The arguments are those of `OnDevice.prepare`."""
        outcomes = []
        for given, shots in job:
            key, table = stock.circuits.size_key(given), stock.circuits.distribution(given)
            if key is None or key not in self._sized:  # exact block encodings are slow to build
                self.size = _larger(self.size, stock.circuits.circuit(given))
                self._sized |= {key}
            count = rng.binomial(shots, stock.circuits.acceptance(given))
            if table is None:
                samples = self._from_chains(stock, given, count, rng)
            else:
                samples = TableDistribution(table).draw(count, rng)
            outcomes.append(Outcome(shots, samples, samples))
        return lambda start: iter(outcomes[start:])

    def _from_chains(
        self, stock: Stock, given: Given, count: int, rng: np.random.Generator
    ) -> Array:
        model = cast(SqRBM, stock.model)  # every circuit of a Machine has a table
        if self._chains is None or self._chains.shape[1] != model.n:
            self._chains = rng.integers(2, size=(_CHAINS, model.n), dtype=np.uint8)
        self._chains = ModelDistribution(model, [None]).correct(self._chains, rng)
        starts = self._chains[rng.integers(_CHAINS, size=count)]
        return ModelDistribution(model, [given]).correct(starts, rng) if count else starts
