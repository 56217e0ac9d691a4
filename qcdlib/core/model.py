"""The interface of a model: all that CD, NLL, the samplers and the training loop ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from numpy.random import Generator
from numpy.typing import ArrayLike

from . import checks, extensions
from .bits import Array
from .dataset import Data, Dataset, as_dataset, column_names, column_order

if TYPE_CHECKING:
    import pennylane as qml

    from .sampler import Sampler


class Notes(NamedTuple):
    """What a model remembers of its training. None of it changes p(v)."""

    columns: tuple[str, ...] | None = None  # the names of the data's columns
    updates: int | None = None  # how many it has had, if that is known
    modes: Array | None = None  # the weight and the n mean spins of each cluster of the data
    data: str | None = None  # a hash of the data on which it had those updates


class Model(ABC):
    """The immutable Gibbs state of a Hamiltonian that is diagonal on the visible qubits.

    The methods that training calls take unchecked arrays. In them `v` is (rows, n) bits, `bases`
    holds positions in `paulis` and has the shape (rows,) or (repeats, rows), and `h` has the shape
    of `bases` with a last axis of m bits. Values of the terms of H have the shape of `theta`.
    """

    __slots__ = ()
    notes: Notes

    if TYPE_CHECKING:  # the read-only attributes that every model has

        @property
        def n(self) -> int: ...  # the number of visible qubits
        @property
        def m(self) -> int: ...  # the number of hidden qubits
        @property
        def beta(self) -> float: ...  # the inverse temperature
        @property
        def paulis(self) -> Any: ...  # the names of the bases in which h is measured
        @property
        def theta(self) -> Array: ...  # all parameters, as one array
        @property
        def layout(self) -> list[Any]: ...  # as JSON, all that training leaves unchanged
        @property
        def table(self) -> Any: ...  # `p` and `log_p` at all 2^n visible states
        @property
        def classical_hidden(self) -> bool: ...  # whether p(h | v) needs no quantum samples

    @abstractmethod
    def draw_hidden(self, v: Array, bases: Array, rng: Generator) -> Array:
        """Exact draws h ~ p(h^P | v)."""

    @abstractmethod
    def draw_visible(self, h: Array, bases: Array, rng: Generator) -> Array:
        """Exact draws v ~ p(v | h^P), for `bases` of the shape (rows,)."""

    def compiled_gibbs(
        self, v: Array, h: Array | None, bases: Array, rng: Generator
    ) -> Array | None:
        """The visits of exact Gibbs chains, if the model has a faster way than step by step."""
        return None

    @abstractmethod
    def measure_hidden(
        self, v: Array, bases: Array, weights: Array, sampler: "Sampler", rng: Generator
    ) -> tuple[Array, Array]:
        """Draw h ~ p(h^P | v), from `sampler` unless that is classical. No row repeats a basis.

        Also return each term's sum over the weighted outcomes, averaged over the term's bases.
        """

    @abstractmethod
    def expected_terms(self, weights: Array) -> Array:
        """Each term's exact expectation value given v, summed over 2^n weighted states."""

    @abstractmethod
    def measure_terms(self, shots: Array, weights: Array, rng: Generator) -> Array:
        """Those sums for `shots[P, v]` draws of h in each basis, each of weight `weights[v]`."""

    @abstractmethod
    def gradient(self, difference: Array) -> Any:
        """The gradient of the NLL, from the terms' values on the data less those on the model."""

    @abstractmethod
    def pauli_terms(self) -> Iterator[dict[int, str]]:
        """Each term as a mapping from wires to "X", "Y" or "Z", in the order of `flat`."""

    @abstractmethod
    def flat(self) -> Array:
        """The coefficient of each term."""

    @abstractmethod
    def moved_to(self, theta: Array) -> Self:
        """The same model, notes included, at other parameters. They are not checked."""

    @abstractmethod
    def with_basis(self, pauli: str) -> tuple[Self, int]:
        """The same state with `pauli` among its `paulis`, and its position there."""

    @abstractmethod
    def table_fits(self, limit: int) -> bool:
        """Whether `table` takes no more than `limit` bytes."""

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The training data's column names, or None. A DataFrame is matched to them by name."""
        return self.notes.columns

    def probabilities(self) -> Array:
        """The exact p(v) at all 2^n states, in the order of `all_bits`."""
        return self.table.p.copy()

    def hamiltonian(self) -> "qml.operation.Operator":
        """H as a PennyLane operator, on visible wires 0 to n - 1 and hidden wires n onwards."""
        return extensions.call("hamiltonian", self)

    def save(self, path: checks.FilePath) -> None:
        """Write the model to a file, atomically. `qcdlib.load` reads it.

        Args:
            path: The file's name. No suffix is added.
        """
        extensions.call("save", self, path)

    def noted(self, **changes: Any) -> Self:
        """A copy with other notes."""
        new = self.moved_to(self.theta)
        new.notes = self.notes._replace(**changes)  # type: ignore[misc]
        return new

    def dataset(self, data: Data) -> Dataset:
        """`data` as a `Dataset`, with its columns in this model's order."""
        return as_dataset(data, self.n, self.notes.columns)

    def visible(self, v: ArrayLike) -> Array:
        """`v` as checked (rows, n) bits, with its columns in this model's order."""
        order = column_order(column_names(v), self.columns)
        rows = checks.bits("v", v, self.n)
        return rows if order is None else rows.take(order, axis=1)


def require_model(model: object, kind: type = Model) -> None:
    """Refuse anything but a model of this kind."""
    if not isinstance(model, Model):
        raise ValueError(f"This needs a model, such as result.model, not {type(model).__name__}.")
    if not isinstance(model, kind):
        raise ValueError(
            f"This rests on the closed forms of an {kind.__name__}, which a "
            f"{type(model).__name__} lacks. Use its own methods, or the scores that take both."
        )
