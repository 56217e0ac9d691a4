"""Estimators that sample only v, and use closed forms for the hidden qubits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Data, Dataset, Estimate, Gradient, Model, checks, closed_forms
from ..core.cd import Chains, schedule
from ..core.sampler import MARGINAL_STEPS, ExactSampler, Sampler, run_chains
from ..core.sqrbm import SqRBM, require_sqrbm


@dataclass(frozen=True)
class RaoBlackwellCD(Chains):
    """Rao-Blackwellised CD-k: the same samples as `CD`, used with a lower variance.

    Closed-form expectation values replace the hidden samples, every visible sample serves every
    basis, and every Gibbs step counts. Each chain also cycles through the bases, which helps it to
    mix. An update uses pool * k * chains samples. See :doc:`/book/17-rao-blackwell`.

    Args:
        k: The number of Gibbs steps in an update. Default: `1`.
        chains: The number of chains for each basis. Default: `10`.
        persistent: Whether the chains go on from where they stopped, or restart at the data in
            every update. Default: `True`.

    Examples:
        >>> import qcdlib
        >>> data = qcdlib.bars_and_stripes(2)
        >>> estimator = qcdlib.RaoBlackwellCD(k=1, chains=5)
        >>> result = qcdlib.fit(data, estimator=estimator, steps=500, progress=False)
        >>> bool(result.history["kl"][-1] < 0.3)
        True

    References:
        It refines Algorithm 2 of Demidik, Tüysüz, Grossi and Jansen, arXiv:2511.11802.
    """

    k: int = 1
    chains: int = 10
    persistent: bool = True

    def estimate(
        self,
        model: SqRBM,
        data: Data,
        sampler: Sampler,
        rng: np.random.Generator,
        state: Array | None = None,
    ) -> Estimate:
        """One estimate, as `Estimator.estimate` describes."""
        require_sqrbm(model)
        data, pool = model.dataset(data), len(model.paulis)
        v = self._resumed(model, state)
        if v is None:
            v = data.rows[rng.permutation(data.systematic_sample(pool * self.chains, rng))]
        bases = schedule(pool, self.chains, self.k, shift=1)
        walk = run_chains(sampler, model, v, bases, rng)
        gradient = contrast(model, data, walk.visits.reshape(-1, model.n), fields=walk.fields)
        # Each chain moves to the place of the basis that is next in its cycle.
        cut = len(v) - self.k % pool * self.chains
        ends = np.concatenate([walk.visits[-1, cut:], walk.visits[-1, :cut]])
        return Estimate(gradient, bases.size, ends if self.persistent else None)


@dataclass(frozen=True)
class RaoBlackwellNLL:
    """The NLL baseline with the closed forms of `RaoBlackwellCD`. See :doc:`/book/18-comparison`.

    It needs only Z-basis shots of rho's visible register. It gets them from the sampler's
    `sample_marginal`, so on a device an update is one circuit.

    Args:
        shots: The number of shots of rho, and so of samples, in an update. Default: `30`.
    """

    shots: int = 30

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", checks.integer("shots", self.shots))

    def estimate(
        self,
        model: SqRBM,
        data: Data,
        sampler: Sampler,
        rng: np.random.Generator,
        state: Array | None = None,
    ) -> Estimate:
        """One estimate, as `Estimator.estimate` describes."""
        require_sqrbm(model)
        data = model.dataset(data)
        if sampler is not None and not _is_plain(sampler):
            if sampler.marginal_steps(model):
                raise ValueError(
                    f"RaoBlackwellNLL needs shots of rho, and would never use the chains of "
                    f"{sampler}. Use RaoBlackwellCD or rounds."
                )
            rows, spent = draw_marginal(sampler, model, self.shots, rng)
            return Estimate(contrast(model, data, rows), spent)
        table = model.table  # the counts of all states at once are quicker than single draws
        seen = rng.multinomial(self.shots, table.p) / self.shots
        excess = data.probabilities() - seen
        return Estimate(model.gradient(model.expected_terms(excess)), self.shots)


def _is_plain(sampler: Sampler) -> bool:
    """Whether this is an `ExactSampler` with none of its draws overridden."""
    methods = "sample_marginal", "walk", "sample_visible"
    return isinstance(sampler, ExactSampler) and not any(map(sampler.overrides, methods))


def chain_marginal(
    sampler: Sampler, model: Model, count: int, rng: np.random.Generator, start: ArrayLike | None
) -> Array:
    """`Sampler.sample_marginal` by a short chain for each row."""
    if start is None:
        start = rng.integers(2, size=(count, model.n), dtype=np.uint8)
    v = checks.bits("start", start, model.n)
    if len(v) != count:
        raise ValueError(f"start has {len(v)} rows, but count is {count}.")
    bases = np.add.outer(np.arange(MARGINAL_STEPS), np.arange(count)) % len(model.paulis)
    return run_chains(sampler, model, v, bases, rng).visits[-1]


def draw_marginal(
    sampler: Sampler, model: SqRBM, count: int, rng: np.random.Generator, start: Array | None = None
) -> tuple[Array, int]:
    """Call `sampler.sample_marginal`. Return the checked rows, and the samples that they cost."""
    steps = sampler.marginal_steps(model)
    rows = sampler.sample_marginal(model, count, rng, **({"start": start} if steps else {}))
    rows = checks.bits("The sampler's result", rows, model.n)
    return rows, len(rows) * max(1, steps)


def contrast(
    model: SqRBM,
    data: Dataset,
    samples: Array,
    weights: Array | None = None,
    fields: Array | None = None,
) -> Gradient:
    """The Rao-Blackwellised gradient, from the data and from visible samples of the model.

    The samples have equal `weights` by default. Their `fields` save work, if they are at hand.
    """
    if weights is None:
        weights = np.full(len(samples), 1 / len(samples))
    x = closed_forms.design(np.concatenate([data.rows, samples]), model.theta.dtype)
    if fields is None:
        fields = model.fields(x)
    else:
        fields = np.hstack([model.fields(x[: len(data.rows)]), fields])
    means = closed_forms.means(fields, model.m)
    means *= np.concatenate([data.weights, -weights], dtype=x.dtype)
    return model.gradient(means @ x)
