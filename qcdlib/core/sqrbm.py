"""The semi-quantum restricted Boltzmann machine."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from . import checks, closed_forms, extensions
from .bits import Array, enumerable, from_index, require_enumerable
from .checks import Seed
from .closed_forms import Table, design, sum_over_states
from .kernels import fields as kernels
from .kernels import gibbs
from .kernels.table import fill_fields
from .model import Model, Notes, require_model
from .parameters import Gradient, Parameters

SAMPLE_TABLE_BYTES = 1 << 29  # `sample` enumerates a model whose table is no larger
_LOOKUP_BITS = 10  # up to this n, reading from the table is faster than computing for each row
_LARGEST = 1e100  # squares of sums of such values are still finite
_ANY_SIZE = (
    "At this size, train with the defaults of fit or with MetropolisSampler, "
    "draw with model.sample, and score with qcdlib.estimate_log_z."
)


class SqRBM(Parameters, Model):
    """A semi-quantum restricted Boltzmann machine: the Gibbs state of the paper's Eq. (2).

    It is immutable. See :doc:`/book/04-sqrbm`.

    Args:
        a: The visible biases, of shape (n,).
        b: The hidden biases, of shape (pool, m).
        w: The weights, of shape (pool, n, m).
        paulis: The pool of hidden operators: any of X, Y and Z, in the order of the first axis of
            `b` and `w`. "Z" gives the classical RBM. Default: `"XYZ"`.
        beta: The inverse temperature. Default: `1.0`.

    Examples:
        >>> import qcdlib
        >>> model = qcdlib.SqRBM(a=[0, 0], b=[[0]], w=[[[1], [1]]], paulis="X")
        >>> model.probabilities().round(3).tolist()
        [0.395, 0.105, 0.105, 0.395]

    References:
        Demidik, Tüysüz, Grossi and Jansen, "Sample-based training of quantum generative models",
        arXiv:2511.11802. The model was introduced in arXiv:2502.17562.
    """

    __slots__ = ("_beta", "_paulis", "_table", "notes")
    _table: Table | None
    classical_hidden = True

    def __init__(
        self, a: ArrayLike, b: ArrayLike, w: ArrayLike, paulis: str = "XYZ", beta: float = 1.0
    ) -> None:
        self._paulis, self._beta = checks.pool(paulis), checks.positive("beta", beta)
        self._table, self.notes = None, Notes()
        super().__init__(a, b, w)
        if len(self.b) != len(self._paulis):
            raise ValueError(
                f"b and w have the shapes {self.b.shape} and {self.w.shape}, but their first axis "
                f"needs one entry for each operator of paulis={self._paulis!r}."
            )
        if float(np.abs(self._theta).max()) * self._beta > _LARGEST:
            raise ValueError(f"beta times a parameter exceeds {_LARGEST:g}. Scale them down.")

    @classmethod
    def random(
        cls,
        n: int,
        m: int,
        paulis: str = "XYZ",
        beta: float = 1.0,
        *,
        scale: float = 1.0,
        seed: Seed = 0,
    ) -> "SqRBM":
        """A model whose parameters are independent normal draws.

        Args:
            n: The number of visible units.
            m: The number of hidden units.
            paulis: The pool of hidden operators. Default: `"XYZ"`.
            beta: The inverse temperature. Default: `1.0`.
            scale: The standard deviation of every parameter. Default: `1.0`.
            seed: An integer, a NumPy generator, or None for a fresh model. Default: `0`.
        """
        n, m, size = checks.integer("n", n), checks.integer("m", m), len(checks.pool(paulis))
        rng, scale = checks.generator(seed), checks.positive("scale", scale)
        a, b, w = (rng.normal(0, scale, shape) for shape in [(n,), (size, m), (size, n, m)])
        return cls(a, b, w, paulis, beta).noted(updates=0)

    paulis = property(attrgetter("_paulis"), doc="The pool of operators on the hidden qubits.")
    beta = property(attrgetter("_beta"), doc="The inverse temperature.")

    def log_z(self) -> float:
        """The exact log Tr exp(-beta H), by enumeration."""
        return float(self.table.log_z + self.m * np.log(2))

    def log_weights(self, v: ArrayLike) -> Array:
        """The unnormalised log probability log p(v) + log Z of each row, at any n.

        Args:
            v: Bits of shape (rows, n), or one row of shape (n,).
        """
        rows = self.visible(v)
        blocks = np.array_split(rows, 1 + rows.size // (1 << 21))
        logs = [closed_forms.log_weights(self.fields(design(x)), self.m) for x in blocks]
        return _like(v, np.concatenate(logs) + self.m * np.log(2))

    def hidden_means(self, v: ArrayLike) -> Array:
        """The expectation values <sigma_j^P> given v, of shape (rows, pool, m).

        Args:
            v: Bits of shape (rows, n), or one row of shape (n,).
        """
        means = self.means(design(self.visible(v)))
        return _like(v, means[1:].T.reshape(-1, len(self.paulis), self.m))

    def hidden_probabilities(self, v: ArrayLike, pauli: str) -> Array:
        """The probabilities p(h_j = 1 | v), of shape (rows, m).

        Args:
            v: Bits of shape (rows, n), or one row of shape (n,).
            pauli: The basis in which the hidden qubits are measured: "X", "Y" or "Z".
        """
        model, basis = self.with_basis(pauli)
        return np.clip((1 - model.hidden_means(v)[..., basis, :]) / 2, 0, 1)

    def visible_conditional(self, h: ArrayLike, pauli: str) -> Array:
        """The exact p(v | h^P) at all 2^n states, of shape (rows, 2^n).

        Args:
            h: Bits of shape (rows, m), or one row of shape (m,).
            pauli: The basis in which `h` was measured: "X", "Y" or "Z".
        """
        model, basis = self.with_basis(pauli)
        rows, fields = checks.bits("h", h, self.m), model.all_fields()
        require_enumerable(self.n, 16 * len(rows), "Ask for fewer rows of h at a time.")
        conditionals = [closed_forms.visible_conditional(fields, basis, row) for row in rows]
        return _like(h, np.array(conditionals))

    def sample(
        self, count: int, seed: Seed = 0, *, steps: int = 500, progress: bool = True
    ) -> Array:
        """Draw rows from p(v), as bits of shape (count, n).

        The draws are exact and independent if a table of all states fits in 512 MiB. With the
        pool "XYZ", that is up to n = 21 at m = 3, n = 18 at m = 16, and n = 16 at m = 64. They are
        also exact for a pool of one operator, if max(n, 64) * 2^m is at most 2^28.

        Otherwise they come from population annealing. Such draws are not quite independent, and
        fewer than 512 cost as much as 512. Populations that disagree give a `MixingWarning`.

        Args:
            count: The number of rows.
            seed: An integer, which repeats the draws, a NumPy generator, or None. Default: `0`.
            steps: The number of sweeps of each chain, if annealing is used. Default: `500`.
            progress: Whether to say that annealing is used. Default: `True`.
        """
        count, steps = checks.integer("count", count, least=0), checks.integer("steps", steps)
        rng = checks.generator(seed)
        if self.table_fits(SAMPLE_TABLE_BYTES):
            return from_index(rng.choice(1 << self.n, count, p=self.table.p), self.n)
        return extensions.call("sample", self, count, steps, rng, progress)

    def __repr__(self) -> str:
        return f"<SqRBM: n={self.n}, m={self.m}, paulis={self.paulis!r}, beta={self.beta:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.a, self.b, self.w, self.paulis, self.beta
        return type(self), arguments, (None, {"notes": self.notes})

    def fields(self, design: Array) -> Array:
        """beta times (a.s, Phi), with a column for each row of a design matrix."""
        fields = self._theta @ design.T
        return fields if self._beta == 1 else self._beta * fields

    def all_fields(self) -> Array:
        """`fields` at all 2^n states."""
        fields = np.empty_like(self.table.means)
        fill_fields(self._theta.astype(np.float64, copy=False), self._beta, fields)
        return fields

    def means(self, design: Array) -> Array:
        """(1, <sigma>), with a column for each row of a design matrix."""
        return closed_forms.means(self.fields(design), self._m)

    @property
    def table(self) -> Table:
        """The closed forms at all 2^n states, computed once."""
        if self._table is None:
            if self._theta.shape[1] > _LOOKUP_BITS + 1:  # a smaller table always fits
                require_enumerable(self.n, self._bytes_per_state, _ANY_SIZE)
            self._table = closed_forms.tabulate(self._theta, self._beta, self._m)
        return self._table

    @property
    def _bytes_per_state(self) -> int:
        return 8 * (2 * len(self._theta) + 3 * self._m + 2)  # `all_fields` included

    # The interface that `Model` describes.

    def draw_hidden(self, v: Array, bases: Array, rng: Generator) -> Array:
        return self.measure_hidden(v, bases, np.zeros(len(v)), None, rng)[0]

    def measure_hidden(
        self, v: Array, bases: Array, weights: Array, sampler: object, rng: Generator
    ) -> tuple[Array, Array]:
        # Given v, the hidden qubits are independent, with the expectation values `means`.
        by_row = int(v.shape[1] > _LOOKUP_BITS)
        means = self.means(design(v, self._theta.dtype)) if by_row else self.table.means
        h = np.empty((*bases.shape, self._m), np.uint8)
        sums = np.zeros(self._theta.shape, self._theta.dtype)
        kernels.measure_hidden(means, by_row, v, bases, weights, int(rng.random() * 2**53), h, sums)
        return h, sums

    def draw_visible(self, h: Array, bases: Array, rng: Generator) -> Array:
        if len(self._paulis) == 1:  # a classical RBM, whose visible bits are independent given h
            means = -np.tanh(self._beta * design(h) @ self._theta[:, 1:])
            return (2 * rng.random(means.shape) - 1 >= means).astype(np.uint8)
        fields = self.all_fields()
        distinct, group = np.unique(np.column_stack([bases, h]), axis=0, return_inverse=True)
        index = np.empty(len(h), np.int64)
        for number, (basis, *bits) in enumerate(distinct):
            rows = np.flatnonzero(group == number)
            p = closed_forms.visible_conditional(fields, basis, np.array(bits))
            index[rows] = rng.choice(len(p), len(rows), p=p)
        return from_index(index, self.n)

    def compiled_gibbs(
        self, v: Array, h: Array | None, bases: Array, rng: Generator
    ) -> Array | None:
        if self._m > gibbs.MOST_UNITS or (len(self._paulis) == 1 and self.n > _LOOKUP_BITS):
            return None
        table, uniforms = self.table, rng.random((*bases.shape, self._m + 1))
        visits, given = np.empty((len(bases), *v.shape), np.uint8), v[:0] if h is None else h
        done = gibbs.run(table.p, table.means, v, given, bases, uniforms, visits)
        return visits if done else None

    def expected_terms(self, weights: Array) -> Array:
        return sum_over_states(self.table.means * weights)

    def measure_terms(self, shots: Array, weights: Array, rng: Generator) -> Array:
        seen = np.flatnonzero(shots.any(axis=0))  # most states get no shot
        shots, means = shots.take(seen, axis=1), self.table.means.take(seen, axis=1)
        up = (0.5 + 0.5 * means[1:]).clip(0, 1)  # p(sigma = +1 | v)
        each = shots.repeat(self._m, axis=0)
        means[0], means[1:] = shots.sum(axis=0) / len(shots), 2 * rng.binomial(each, up) - each
        return (means * weights[seen]) @ design(from_index(seen, self.n))

    def gradient(self, difference: Array) -> Gradient:
        difference[0, 0] = 0  # the constant is no term of H
        scaled = difference if self._beta == 1 else self._beta * difference
        return Gradient.from_theta(scaled, self._m)

    def pauli_terms(self) -> Iterator[dict[int, str]]:
        n, paulis = self.n, self._paulis
        yield from ({i: "Z"} for i in range(n))
        yield from ({n + j: paulis[p]} for p, j in np.ndindex(self.b.shape))
        yield from ({i: "Z", n + j: paulis[p]} for p, i, j in np.ndindex(self.w.shape))

    def moved_to(self, theta: Array) -> Self:
        new = self.from_theta(theta, self._m)
        new._paulis, new._beta, new.notes, new._table = self._paulis, self._beta, self.notes, None
        return new

    def with_basis(self, pauli: str) -> tuple[Self, int]:
        if checks.pauli(pauli) in self.paulis:
            return self, self.paulis.index(pauli)
        wider = self.moved_to(np.vstack([self._theta, np.zeros((self.m, self.n + 1))]))
        wider._paulis += pauli  # with coefficients of zero
        return wider, len(self.paulis)

    def table_fits(self, limit: int) -> bool:
        return enumerable(self.n, self._bytes_per_state, limit)

    @property
    def layout(self) -> list[Any]:
        return [self.n, self.m, self.paulis, self.beta]


require_sqrbm = partial(require_model, kind=SqRBM)


def _like(given: ArrayLike, rows: Array) -> Array:
    """Drop the axis of rows if the caller gave one flat row."""
    return rows[0] if np.ndim(given) == 1 else rows
