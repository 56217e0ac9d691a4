"""The distribution of a noiseless circuit: its weights, and a Markov chain that preserves it.

:doc:`/book/22-noise` derives both.
"""

from typing import NamedTuple

import numpy as np

from ..circuits.gates import Given
from ..classical import metropolis
from ..core import Array, SqRBM, closed_forms, from_index, to_index

_METROPOLIS_STEPS = 10


class TableDistribution(NamedTuple):
    """A distribution that is known as a table. It has the methods of `ModelDistribution`."""

    p: Array

    def log_weights(self, rows: Array) -> Array:
        return np.asarray(np.log(self.p + 1e-300)[to_index(rows)])

    def correct(self, rows: Array, rng: np.random.Generator) -> Array:
        return self.draw(len(rows), rng)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return from_index(rng.choice(len(self.p), count, p=self.p), len(self.p).bit_length() - 1)


class ModelDistribution:
    """An sqRBM's p(v | h^P) or p(v), evaluated without a table.

    `givens` holds either one condition for all rows, or one for each row.
    """

    def __init__(self, model: SqRBM, givens: list[Given]) -> None:
        self._model, self._m = model.moved_to(model.theta.astype(np.float64)), model.m
        # Each measured spin in its own basis, and zero in the others. For p(v) all are zero.
        self._spins = np.zeros((len(model.paulis), model.m, len(givens)))
        for row, given in enumerate(givens):
            if given is not None:
                self._spins[model.paulis.index(given.basis), :, row] = 1 - 2 * np.array(given.bits)

    def log_weights(self, v: Array) -> Array:
        """The log of each row's probability, up to a constant for each condition."""
        return self._log_weights(self._model.fields(closed_forms.design(v)))

    def correct(self, v: Array, rng: np.random.Generator) -> Array:
        """Take Metropolis steps, whose stationary distribution is this one.

        The Metropolis step is reversible for p(v). As a proposal for p(v) p(h | v), it therefore
        needs a second acceptance test, with the ratio of p(h | v) alone.
        """
        fields = self._model.fields(closed_forms.design(v))
        likelihood = self._log_likelihood(fields)
        for _ in range(_METROPOLIS_STEPS):
            new, new_fields, _ = metropolis.step(self._model, v, fields, rng)
            new_likelihood = self._log_likelihood(new_fields)
            passed = new_likelihood + rng.standard_exponential(len(v)) >= likelihood
            v, fields = np.where(passed[:, None], new, v), np.where(passed, new_fields, fields)
            likelihood = np.where(passed, new_likelihood, likelihood)
        return v

    def _log_likelihood(self, fields: Array) -> Array:
        """log p(h | v), up to a constant."""
        return self._log_weights(fields) - closed_forms.log_weights(fields, self._m)

    def _log_weights(self, fields: Array) -> Array:
        """Unit j gives the factor (1 + c) e^r + (1 - c) e^-r, where c = -sigma Phi^P / r."""
        r = closed_forms.lengths(fields, self._m)
        along = (self._spins * fields[1:].reshape(len(self._spins), *r.shape)).sum(axis=0)
        c = np.clip(np.divide(-along, r, out=np.zeros_like(r), where=r > 0), -1, 1)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log1p(c) + r, np.log1p(-c) - r).sum(axis=0) - fields[0]
