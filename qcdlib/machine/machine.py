"""A model with any Hamiltonian that Theorem 1 allows."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Sampler, checks, from_index, kernel, to_index
from ..core.model import Model, Notes
from ..errors import UnusableShotsError
from .parsing import parse
from .strings import Strings, bras, label

if TYPE_CHECKING:
    import pennylane as qml

# The smallest p(h) that can be trusted. Rounding in the eigenvectors gives any h about 1e-32.
_RAREST = 1e-24


class Blocks(NamedTuple):
    """The eigenvalues and eigenvectors of every block beta H_v, and the distribution p(v)."""

    energies: Array
    states: Array
    p: Array
    log_p: Array
    log_z: float


class MachineGradient(NamedTuple):
    """The gradient for a `Machine`. Unlike a `Gradient`, it has no parts a, b and w."""

    theta: Array

    def flat(self) -> Array:
        """The derivative with respect to the coefficient of each of the model's `terms`."""
        return self.theta.copy()


class Machine(Model):
    """A quantum Boltzmann machine with any Hamiltonian that flips no visible bit.

    It is immutable. Train it with ``fit(data, init=machine)``. Its exact methods diagonalise a
    matrix of size 2^m for each of the 2^n visible states, so n + 2m may be at most 22.
    :doc:`/book/23-machines` introduces it.

    Args:
        hamiltonian: A PennyLane operator: a real sum of Pauli strings, with only I and Z on the
            visible wires. Each distinct string's coefficient is a parameter, even if it is zero.
        visible: The number n of visible wires, which are 0 to n - 1. All later wires are hidden.
        beta: The inverse temperature. Default: `1`.

    Warns:
        UserWarning: If no term acts on one of the visible wires.

    Examples:
        >>> import pennylane as qml
        >>> import qcdlib
        >>> H = 0.5 * qml.Z(0) + qml.Z(0) @ qml.X(1) - 0.3 * qml.X(1) @ qml.X(2)
        >>> machine = qcdlib.Machine(H, visible=1)
        >>> machine.terms, machine.paulis
        (('ZII', 'ZXI', 'IXX'), ('XX',))
        >>> machine.probabilities().round(3).tolist()
        [0.269, 0.731]

    References:
        Demidik, Tüysüz, Grossi and Jansen (2025), arXiv:2511.11802, Theorem 1.
    """

    def __init__(
        self, hamiltonian: "qml.operation.Operator", visible: int, beta: float = 1.0
    ) -> None:
        n = checks.integer("visible", visible)
        terms = parse(hamiltonian, n)
        self._define(list(terms), list(terms.values()), n, beta)

    def _define(self, terms: list[str], coefficients: ArrayLike, n: int, beta: float) -> None:
        self.strings, self._beta = Strings(terms, n), checks.positive("beta", beta)
        self._paulis, self.notes = self.strings.bases, Notes()
        self._theta = self.with_coefficients(coefficients).theta

    @property
    def n(self) -> int:
        """The number of visible qubits."""
        return self.strings.n

    @property
    def m(self) -> int:
        """The number of hidden qubits, which may be 0."""
        return self.strings.m

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self._beta

    @property
    def terms(self) -> tuple[str, ...]:
        """The distinct Pauli strings, with a letter for each wire, in the order of `H.terms()`.

        A model that was loaded from a file keeps the order in which it was saved.
        """
        return self.strings.terms

    @property
    def paulis(self) -> tuple[str, ...]:
        """The bases in which `CD` and `NLL` measure. Each term is measured in at least one."""
        return self._paulis

    def flat(self) -> Array:
        """The coefficient of each of `terms`, as a flat array."""
        return self._theta.copy()

    def with_coefficients(self, coefficients: ArrayLike) -> Self:
        """A `Machine` with the same terms and other coefficients.

        Args:
            coefficients: One real number for each of `terms`, in that order.
        """
        values = np.real_if_close(np.asarray(coefficients, complex))
        if values.shape != (len(self.terms),):
            raise ValueError(f"There are {len(self.terms)} terms, but {values.shape} coefficients.")
        valid = np.isreal(values) & (abs(values) <= 1e100 / self._beta)
        if not valid.all():
            k = valid.argmin()
            raise ValueError(
                f"The term {label(self.terms[k])} has the coefficient {values[k]}. Each must be "
                "real and finite, and beta times it at most 1e+100."
            )
        return self.moved_to(values.real.copy()).noted(updates=None)

    def log_z(self) -> float:
        """The exact log partition function, log Tr exp(-beta H)."""
        return self.table.log_z

    def log_weights(self, v: ArrayLike) -> Array:
        """The unnormalised log-probability, log p(v) + log Z.

        Args:
            v: (rows, n) bits, or (n,) for a single row.
        """
        logs = self.table.log_p[to_index(self.visible(v))] + self.table.log_z
        return logs[0] if np.ndim(v) == 1 else logs

    def hidden_conditional(self, v: ArrayLike, pauli: str) -> Array:
        """The distribution p(h^P | v) over all 2^m hidden outcomes, for each row of `v`.

        Args:
            v: (rows, n) bits, or (n,) for a single row.
            pauli: The measurement basis: a letter for each hidden qubit, as in `"XY"`, or one
                letter for all. The outcome 0 stands for the eigenvalue +1.
        """
        model, basis = self.with_basis(pauli)
        p = model.hidden_conditionals[basis, to_index(self.visible(v))]
        return p[0] if np.ndim(v) == 1 else p

    def visible_conditional(self, h: ArrayLike, pauli: str) -> Array:
        """The distribution p(v | h^P) over all 2^n visible states, for each row of `h`.

        Args:
            h: (rows, m) bits, or (m,) for a single row.
            pauli: The basis in which `h` was measured, as in `hidden_conditional`.
        """
        model, basis = self.with_basis(pauli)
        p = model.visible_conditionals[basis, model.resolved(checks.bits("h", h, self.m), basis)]
        return p[0] if np.ndim(h) == 1 else p

    def sample(self, count: int, seed: checks.Seed = 0) -> Array:
        """Exact, independent samples from p(v), as (count, n) bits.

        Args:
            count: The number of samples.
            seed: An integer, a NumPy generator, or None for fresh randomness. Default: `0`.
        """
        count, p = checks.integer("count", count, least=0), self.table.p
        return from_index(checks.generator(seed).choice(len(p), count, p=p), self.n)

    def in_order_of(self, other: Model) -> Self:
        """The same model with its terms in the order of `other`, if that has the same terms."""
        if not isinstance(other, Machine) or set(other.terms) != set(self.terms):
            return self
        new = self.moved_to(self._theta[[self.terms.index(term) for term in other.terms]])
        new.strings = Strings(list(other.terms), self.n)
        return new

    def __repr__(self) -> str:
        return f"<Machine: n={self.n}, m={self.m}, {len(self.terms)} terms, beta={self.beta:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_contents, self.contents(), {"notes": self.notes}

    @property
    def theta(self) -> Array:
        return self._theta

    @property
    def layout(self) -> list[Any]:
        return [self.n, list(self.terms), self.beta]

    def moved_to(self, theta: Array) -> Self:
        new = object.__new__(type(self))
        new.strings, new._paulis, new.notes = self.strings, self._paulis, self.notes
        new._theta, new._beta = theta, self._beta
        theta.setflags(write=False)
        return new

    def with_basis(self, pauli: str) -> tuple[Self, int]:
        if not isinstance(pauli, str) or len(pauli) not in (1, self.m):
            raise ValueError(
                f"pauli must have a letter for each of the {self.m} hidden qubits, or one for all, "
                f"but it is {pauli!r}."
            )
        basis = ("".join(map(checks.pauli, pauli)) * self.m)[: self.m]
        if basis in self._paulis:
            return self, self._paulis.index(basis)
        wider = self.moved_to(self._theta)
        vars(wider).update(_paulis=(*self._paulis, basis), table=self.table)
        return wider, len(self._paulis)

    def table_fits(self, limit: int) -> bool:
        return True  # every method needs the table, and `parse` has limited its size

    @cached_property
    def table(self) -> Blocks:
        """All blocks, diagonalised once."""
        energies, states = np.linalg.eigh(self.strings.blocks(self._beta * self._theta))
        logs = np.log(np.exp(energies[:, :1] - energies).sum(axis=1)) - energies[:, 0]
        log_z = float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
        return Blocks(energies, states, np.exp(logs - log_z), logs - log_z, log_z)

    @cached_property
    def hidden_conditionals(self) -> Array:
        """p(h^P | v), as (bases, 2^n, 2^m)."""
        energies, states = self.table[:2]
        weights = np.exp(energies[:, :1] - energies)
        roots = states * np.sqrt(weights / weights.sum(axis=1, keepdims=True))[:, None]
        # The hidden state given v is roots[v] times its adjoint. With all the roots side by side,
        # one matrix product rotates them to a measurement basis.
        roots = roots.transpose(1, 2, 0).reshape(1 << self.m, -1)
        conditionals = np.empty((len(self._paulis), *energies.shape))
        for p, basis in zip(conditionals, self._paulis, strict=True):
            parts = (bras(basis) @ roots).view(float).reshape(len(roots), len(roots), -1)
            squares = np.einsum("hkv,hkv->hv", parts, parts)
            p.T[:] = squares[:, ::2] + squares[:, 1::2]  # the real and the imaginary parts
        return conditionals

    @cached_property
    def _hidden_marginals(self) -> Array:
        """p(h^P), as (bases, 2^m)."""
        return np.asarray(self.table.p @ self.hidden_conditionals)

    @cached_property
    def visible_conditionals(self) -> Array:
        """p(v | h^P), as (bases, 2^m, 2^n). Index it by `resolved`."""
        joint = np.multiply(self.hidden_conditionals.transpose(0, 2, 1), self.table.p, order="C")
        return np.asarray(joint / np.maximum(self._hidden_marginals, _RAREST)[..., None])

    def resolved(self, h: Array, bases: Any) -> Array:
        """The index of each row of h. Refuse one that is too rare for p(v | h^P) to be known."""
        index = to_index(h)
        if self._hidden_marginals[bases, index].min() < _RAREST:
            raise UnusableShotsError(
                f"An outcome h has a probability below {_RAREST:g}, so p(v | h) is beyond double "
                "precision. Use smaller coefficients."
            )
        return index

    @property
    def classical_hidden(self) -> bool:
        return self.m == 0

    def draw_hidden(self, v: Array, bases: Array, rng: np.random.Generator) -> Array:
        uniforms = rng.random(bases.size)
        h = _draw(self.hidden_conditionals, bases.ravel(), to_index(v), uniforms, self.m)
        return h.reshape(*bases.shape, self.m)

    def draw_visible(self, h: Array, bases: Array, rng: np.random.Generator) -> Array:
        outcomes = self.resolved(h, bases)
        return _draw(self.visible_conditionals, bases, outcomes, rng.random(len(h)), self.n)

    def measure_hidden(
        self, v: Array, bases: Array, weights: Array, sampler: Sampler, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        h = sampler.draw_hidden(self, v, bases, rng)
        histogram = np.zeros(self.hidden_conditionals.shape)
        np.add.at(histogram, (bases, to_index(v), to_index(h)), weights)
        return h, self.strings.means(histogram)

    def expected_terms(self, weights: Array) -> Array:
        return self.strings.means(weights[:, None] * self.hidden_conditionals)

    def measure_terms(self, shots: Array, weights: Array, rng: np.random.Generator) -> Array:
        p = self.hidden_conditionals
        counts = rng.multinomial(shots, p / p.sum(axis=2, keepdims=True))  # never a sum above 1
        return self.strings.means(weights[:, None] * counts)

    def gradient(self, difference: Array) -> MachineGradient:
        return MachineGradient(self._beta * difference)

    def pauli_terms(self) -> Iterator[dict[int, str]]:
        return ({wire: x for wire, x in enumerate(term) if x != "I"} for term in self.terms)

    def contents(self) -> tuple[dict[str, Any], dict[str, Array]]:
        header = {"kind": "Machine", "terms": self.terms, "visible": self.n, "beta": self.beta}
        return header, {"coefficients": self._theta.astype(np.float64)}

    @classmethod
    def _from_contents(cls, header: dict[str, Any], arrays: dict[str, Array]) -> Self:
        new = object.__new__(cls)
        new._define(header["terms"], arrays["coefficients"], header["visible"], header["beta"])
        return new


@kernel
def _draw(conditionals: Array, bases: Array, given: Array, uniforms: Array, width: int) -> Array:
    """For each row, the bits of one outcome, drawn by inverting its cumulative distribution.

    `given` is repeated if there are more `bases`.
    """
    bits = np.empty((len(bases), width), np.uint8)
    for row, remaining in enumerate(uniforms):
        p, outcome = conditionals[bases[row], given[row % len(given)]], 0
        while remaining >= p[outcome] and outcome < len(p) - 1:
            remaining, outcome = remaining - p[outcome], outcome + 1
        for i in range(width):
            bits[row, i] = (outcome >> (width - 1 - i)) & 1
    return bits
