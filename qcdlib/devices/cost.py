"""What sampling takes on a device."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    """What sampling took on a device, or will take. Providers bill `circuits` and `shots`.

    Attributes:
        qubits: The number of qubits in the widest circuit.
        two_qubit_gates: The most CNOTs in a circuit, before the device adds any for its routing.
        depth: The most layers of gates, likewise.
        jobs: Batches of circuits, none of which waits for the result of another in its batch.
        circuits: Circuits in those batches. Providers queue and bill each on its own.
        shots: Executions of those circuits, including the rejected and the unused ones.
        acceptance: The fraction of them that passed post-selection.
        predicted_acceptance: The same without noise. None in an estimate.
        agreement: How close the accepted shots were to the prediction, before any mitigation:
            1 without noise, and 0 for independent random bits. See :doc:`/book/22-noise`. None in
            an estimate, and while the shots are too few to tell the model from such bits.
        agreement_error: Its standard error.
    """

    qubits: int
    two_qubit_gates: int
    depth: int
    jobs: int
    circuits: int
    shots: int
    acceptance: float
    predicted_acceptance: float | None = None
    agreement: float | None = None
    agreement_error: float | None = None

    def __str__(self) -> str:
        text = (
            f"{_count(self.circuits, 'circuit')} and {_count(self.shots, 'shot')}, "
            f"in {_count(self.jobs, 'job')}\n"
            f"{self.qubits} qubits, {_count(self.two_qubit_gates, 'two-qubit gate')}, "
            f"depth {self.depth:,}\n"
            f"acceptance {self.acceptance:.2g}"
        )
        if self.predicted_acceptance is not None:
            text += f", predicted {self.predicted_acceptance:.2g}"
        if self.agreement is not None:
            text += f"\nagreement {self.agreement:z.2f}, standard error {self.agreement_error:.2f}"
            text += " (1 without noise, 0 for random bits)"
        return text


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
