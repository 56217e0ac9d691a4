"""What `fit` chooses for the options that are left open.

No choice that affects the model depends on `steps` or `rounds`. That is why a run which is
lengthened from its checkpoint is the same as one that had the full length from the start.
"""

import dataclasses
import math
import secrets
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .classical import FlipSampler, MetropolisSampler, RaoBlackwellCD, RaoBlackwellNLL, TemperedCD
from .classical.decay import choose_decay
from .classical.rounds import Rounds
from .classical.sample_statistics import independent_biases
from .classical.tempering import can_temper
from .core import CD, NLL, Adam, Dataset, Estimator, ExactSampler, Model, Sampler, Settings, SqRBM
from .options import Options

# The table of all visible states has m * 2^n cells. Up to the first size, computing it at every
# update is faster than Markov chain sweeps. Up to the second it is affordable, for a method that
# needs it.
_FAST_CELLS, _SMALL_CELLS = 1 << 15, 1 << 19
_UPDATES, _FEWER_UPDATES = 5000, 3000
# A sweep visits n * m pairs of units. These two keep a default run near a minute at (784,64).
_PAIRS_PER_UPDATE = 800_000  # over all chains
_EXPENSIVE_SWEEP = 30_000  # with more pairs than this, a run has the fewer updates
_UPDATES_PER_ROUND = 30  # reweighting cannot see probability move to states that were never drawn
_DECAY_STEPS = 500  # after so many updates, a large model's learning rate has halved
_MANY_PAIRS = 12_000  # with more pairs than this, the learning rate has to fall faster
_BATCH = 100
_HISTORY_ENTRIES = 100  # of a large model
_HISTORY_CELLS = 1 << 23  # in all the tables behind the KL divergences of such a history


class _Adapted(Sampler):
    """An object that has `sample_visible`, and perhaps more, but is no `Sampler`."""

    def __init__(self, inner: Any) -> None:
        for name in ("sample_visible", "walk", "sample_marginal", "sample_hidden"):
            if hasattr(inner, name):
                setattr(self, name, getattr(inner, name))
        self._name = type(inner).__name__

    def __repr__(self) -> str:
        return f"{self._name}()"


class Shape(NamedTuple):
    """The shape of a model, apart from its visible units. A `Machine` has no `paulis` here."""

    hidden: int
    paulis: str | None
    beta: float

    @classmethod
    def of(cls, options: Options, template: Model | None) -> "Shape":
        """The shape that the options ask for. It must be that of `template`, if there is one."""
        usual = cls(3, "XYZ", 1.0)
        if template:
            usual = cls(template.m, getattr(template, "paulis", None), template.beta)
        hidden, paulis = options.hidden or usual.hidden, options.paulis or usual.paulis
        chosen = cls(hidden, paulis, options.beta or usual.beta)
        if template and chosen != usual:
            owner = "init" if options.init else "the checkpoint's model shape"
            raise ValueError(
                f"hidden, paulis and beta are {tuple(chosen)}, but those of {owner} are "
                f"{tuple(usual)}. Leave them out."
            )
        return chosen

    def draw(
        self, data: Dataset, rng: np.random.Generator, center: bool, scale: float | None = None
    ) -> SqRBM:
        """The paper's initial model. With `center`, the centred hidden biases start at zero."""
        m, paulis, beta = self
        if not isinstance(paulis, str):
            raise ValueError("init_scale draws the initial weights of an sqRBM. Leave it out.")
        variance = (1 / beta**2 if scale is None else scale) / (data.n + m)
        w = rng.normal(0, np.sqrt(variance), (len(paulis), data.n, m))
        b = -np.einsum("i,pij->pj", data.mean_spin, w) if center else np.zeros((len(paulis), m))
        return SqRBM(independent_biases(data) / beta, b, w, paulis, beta).noted(updates=0)


def is_small(n: int, m: int, sampler: Sampler | None = None) -> bool:
    """Whether a model of this size gets a table of its states at every update."""
    return m << n <= (_FAST_CELLS if isinstance(sampler, FlipSampler) else _SMALL_CELLS)


def choose(options: Options, data: Dataset, template: Model | None, progress: bool) -> Settings:
    """Resolve the options into the settings of a run.

    Args:
        options: The checked options.
        data: The training data.
        template: The model that the run continues from, if any.
        progress: Whether to show the trial runs that choose the weight decay.
    """
    n, shape = data.n, Shape.of(options, template)
    general = not isinstance(template, SqRBM | None)
    if general:
        options = _for_general_model(options)
    if options.rounds:
        options = _with_rounds(options, options.rounds)

    estimator, m = options.estimator, shape.hidden
    sampler = options.sampler or _sampler(n, m, estimator)
    if isinstance(estimator, NLL) and not isinstance(sampler, ExactSampler):
        raise ValueError(
            f"NLL simulates its own shots and would never use {sampler}. Leave out the sampler, "
            "or use CD, RaoBlackwellCD or rounds."
        )
    sweeps = can_temper(sampler)
    tabular = isinstance(estimator, NLL | RaoBlackwellNLL) and isinstance(sampler, ExactSampler)
    small = general or tabular or (is_small(n, m) and not sweeps)
    if estimator is None:
        estimator = _tempered(n, m) if sweeps else RaoBlackwellCD(1, 10 if small else 32)

    usual_steps = _FEWER_UPDATES if sweeps and n * m > _EXPENSIVE_SWEEP else _UPDATES
    whiten = bool(sweeps if options.whiten is None else options.whiten)
    rows = max(_BATCH, 4 * estimator.chains) if isinstance(estimator, TemperedCD) else _BATCH
    batch = options.batch_size or (data.given_rows if small or len(data.rows) <= rows else rows)
    optimizer = partial(_optimizer, n, shape, estimator, small, whiten, usual_steps)
    earlier = (template.notes.updates or 0) if template else 0
    settings = Settings(
        steps=options.steps or usual_steps,
        seed=secrets.randbits(63) if options.seed is None else options.seed,
        estimator=estimator,
        sampler=sampler if isinstance(sampler, Sampler) else _Adapted(sampler),
        optimizer=options.optimizer or optimizer(earlier),
        batch_size=batch if batch < data.given_rows else None,
        center=bool(not small if options.center is None else options.center),
        dtype=np.dtype(options.dtype or ("float64" if small else "float32")).name,
        whiten=whiten,
        decay=options.decay or 0.0,
    )
    if options.decay is None and isinstance(estimator, TemperedCD):
        usual = dataclasses.replace(settings, steps=usual_steps, optimizer=optimizer(0))
        decay = choose_decay(data, partial(shape.draw, center=settings.center), usual, progress)
        settings = dataclasses.replace(settings, decay=decay)
    return settings


def _for_general_model(options: Options) -> Options:
    """For a `Machine`: the paper's CD with exact Gibbs steps, and nothing that needs an sqRBM."""
    refused = [name for name in ("rounds", "center", "whiten", "decay") if getattr(options, name)]
    closed_form = RaoBlackwellCD | RaoBlackwellNLL | TemperedCD | FlipSampler | MetropolisSampler
    refused += [type(x).__name__ for x in options if isinstance(x, closed_form)]
    if np.dtype(options.dtype) == np.float32:
        refused.append("float32")
    if refused:
        raise ValueError(
            f"{refused[0]} rests on the closed forms of an sqRBM, which a Machine lacks. Leave it "
            "out: a Machine trains with CD or NLL, and ExactSampler or CircuitSampler."
        )
    estimator, sampler = options.estimator or CD(), options.sampler or ExactSampler()
    return options._replace(estimator=estimator, sampler=sampler)


def _with_rounds(options: Options, rounds: int) -> Options:
    samples = options.samples or 300
    steps = options.steps or rounds * min(_UPDATES_PER_ROUND, samples)
    if steps % rounds:
        raise ValueError(f"steps must be a multiple of rounds = {rounds}, but it is {steps}.")
    return options._replace(steps=steps, estimator=Rounds(samples, steps // rounds))


def _sampler(n: int, m: int, estimator: Estimator | None) -> Sampler:
    """Exact Gibbs steps while they are fast, or while affordable if the user chose an estimator."""
    fits = m << n <= (_FAST_CELLS if estimator is None else _SMALL_CELLS)
    needs_table = isinstance(estimator, NLL | RaoBlackwellNLL)
    if needs_table or (fits and not isinstance(estimator, TemperedCD)):
        return ExactSampler()
    return MetropolisSampler() if isinstance(estimator, Rounds) else FlipSampler()


def _tempered(n: int, m: int) -> TemperedCD:
    """Parallel tempering with as many chains as time allows. The replicas grow like sqrt(n)."""
    swept = int(np.clip(round(0.2 * math.sqrt(n)), 2, 8))  # the hottest replica takes no sweep
    chains = 16 * round(_PAIRS_PER_UPDATE / (n * m * swept) / 16)  # sweeps vectorise by sixteens
    # Few hidden units have few modes to keep in proportion, and a chain's cost then depends on n.
    most = 64 if m >= 8 else 32 if n <= 128 else 16
    return TemperedCD(chains=int(np.clip(chains, 16, most)), rungs=swept + 1)


def _optimizer(
    n: int, shape: Shape, estimator: Estimator, small: bool, whiten: bool, usual: int, earlier: int
) -> Adam:
    """Adam with averaging and no gradient clipping, for a model that has had `earlier` updates.

    Adam changes every weight by about the learning rate, and n weights add up in a hidden unit's
    field, so the rate falls with n. Only beta times a parameter matters, so it is divided by beta.
    `usual` is the default number of updates, and not the length of this run.
    """
    adam, beta = partial(Adam, final_rate=None, clamp=None, average=True), shape.beta
    if isinstance(estimator, Rounds):
        highest = 0.05 if estimator.samples >= 100 else 0.025  # a small round is soon overfitted
        # A new run starts with an empty sample buffer. At the full rate it would overfit its first
        # few samples, and spoil a model that has already learned from many more.
        return adam(_rounded(min(highest, 0.5 / n)) / beta, warm_up=earlier)
    if small:
        return adam(0.02 / beta)
    # In a large model the probabilities of the modes swing so widely that an average at a constant
    # rate gets them wrong. So the rate falls like 1 / t, where t includes the earlier updates.
    rate = min(0.02, 0.16 / math.sqrt(n)) if whiten else min(0.01, 0.04 / math.sqrt(n))
    if n * shape.hidden <= _MANY_PAIRS:
        steps = _DECAY_STEPS + earlier
        return adam(_rounded(rate * _DECAY_STEPS / steps) / beta, decay_steps=steps)
    # The error of the average grows with the number of weights. At (784,64), 1 / t left most of the
    # probability on one class of the digits. So here the rate falls exponentially, to a floor.
    fall, left = 1000 if whiten else 100, max(1, usual - earlier)
    first, last = _rounded(rate / fall ** (1 - left / usual)), _rounded(rate / fall)
    return adam(first / beta, final_rate=last / beta, decay_steps=left)


def _rounded(rate: float) -> float:
    return float(f"{rate:.2g}")


def history_stride(model: Model, settings: Settings) -> int:
    """The number of updates from one entry of the history to the next."""
    # Without a classical p(h | v), every update computes the table behind the KL divergence anyway.
    if is_small(model.n, model.m, settings.sampler) or not model.classical_hidden:
        return 1
    entries = _HISTORY_ENTRIES
    if isinstance(settings.sampler, FlipSampler) and model.table_fits(1 << 27):
        entries = min(entries, max(2, _HISTORY_CELLS // (model.m << model.n)))
    return max(1, settings.steps // entries)
