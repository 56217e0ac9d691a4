"""Choosing the weight decay by short trial runs. See :doc:`/book/25-own-data`."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import stdtrit

from .._support.progress import say, update_bar
from ..core import Adam, Dataset, Settings, SqRBM, State
from ..core.history import INTERRUPTED, History
from ..core.loop import Loop, generator
from .coordinates import moves
from .flips import FlipSampler
from .sample_statistics import independent_biases, integer_counts, sample_size
from .tempering import TemperedCD

_HELD_OUT = 0.2
_SEVERE = 1.4  # a held-out loss of this many times the training loss shows severe overfitting
_RAISE, _MOST_RAISES = 2.5, 5
_MOST_SCORED_BITS, _SCORED_CELLS = 20_000, 1 << 23

Initializer = Callable[[Dataset, np.random.Generator], SqRBM]


def choose_decay(data: Dataset, initialize: Initializer, usual: Settings, progress: bool) -> float:
    """A weight decay against overfitting, from short trial runs on four fifths of the rows.

    A trial without decay has a generalisation gap: it gives its training rows a higher mean
    log-likelihood than the held-out ones. The first choice is the decay whose penalty on that
    trial's weights equals the gap. With few rows that is too little, which shows in a poor
    pseudo-likelihood of the held-out rows. In that case the decay is raised until two trials in a
    row bring no improvement.

    Args:
        data: The data. An exact distribution cannot be overfitted, and gets no decay.
        initialize: Draws an initial model.
        usual: The settings of the run, but with the default length and learning rate. So the
            choice is the same however long the run is.
        progress: Whether to say what the data are taken for, and to show the trials.
    """
    size, counts = sample_size(data), integer_counts(data)
    if progress:
        say(
            f"Treating the data as a sample of {size:,} rows from a larger population, so trial "
            "runs choose a weight decay. If they are the exact target distribution, pass decay=0."
            if size
            else "Treating the data as an exact distribution, which needs no weight decay. If "
            "they are a sample, pass its rows or counts, or a decay such as 0.01."
        )
    if size is None or counts is None:
        return 0.0
    rng = generator([usual.seed, 2])
    held = rng.binomial(counts, _HELD_OUT)
    if held.sum() < 2:
        return 0.0
    seen, unseen = Dataset(data.rows, counts - held), Dataset(data.rows, held)
    trial = partial(_trial, seen, initialize(seen, rng), usual, rng, progress)

    model = trial(0.0)
    decay = generalisation_gap(model, seen, unseen) / float(np.sum((model.beta * model.w) ** 2))
    loss = pseudo_likelihood_loss(unseen, rng)
    best = loss(model)
    if best > min(loss(independent_bits(seen)), _SEVERE * pseudo_likelihood_loss(seen, rng)(model)):
        best, raised, misses = loss(trial(decay)) if decay else best, decay, 0
        for _ in range(_MOST_RAISES):
            raised = max(_RAISE * raised, 1 / size)
            if (found := loss(trial(raised))) < best:
                decay, best, misses = raised, found, 0
            elif (misses := misses + 1) == 2:  # one alone may be the noise of a short trial
                break
    return float(f"{decay:.2g}")


def _trial(
    data: Dataset,
    initial: SqRBM,
    usual: Settings,
    rng: np.random.Generator,
    progress: bool,
    decay: float,
) -> SqRBM:
    """A run with a fifth of the usual updates and few chains, whose learning rate falls tenfold."""
    settings = dataclasses.replace(
        usual,
        steps=usual.steps // 5,
        estimator=TemperedCD(chains=8, rungs=5),
        sampler=FlipSampler(),
        optimizer=Adam(usual.optimizer.rate, usual.optimizer.rate / 10, clamp=None),
        decay=decay,
    )
    if progress:
        say(f"Making a short trial run, with a weight decay of {decay:.2g}.")
    state = State.first(initial, settings)
    loop = Loop(data, settings, rng, moves(data, initial.beta, settings))
    result = loop.run(state, History(data, state, settings.steps), update_bar(progress))
    if result.stopped == INTERRUPTED:
        raise KeyboardInterrupt  # nothing that the caller asked for is trained yet
    return result.model


def generalisation_gap(model: SqRBM, seen: Dataset, unseen: Dataset) -> float:
    """The mean log-likelihood of the seen rows minus that of the unseen ones, beyond chance.

    It is the lower end of a one-sided 95% confidence interval, and not below 0. log Z cancels.
    """
    logs, degrees = model.log_weights(unseen.rows), unseen.given_rows - 1
    mean = unseen.weights @ logs
    variance = unseen.weights @ (logs - mean) ** 2 / degrees
    error = np.sqrt(variance * (1 + unseen.given_rows / seen.given_rows))
    gap = seen.weights @ model.log_weights(seen.rows) - mean
    return max(float(gap - stdtrit(degrees, 0.95) * error), 0.0)


def independent_bits(data: Dataset) -> SqRBM:
    """The model that has the data's means, and no correlations."""
    return SqRBM(independent_biases(data), [[0]], np.zeros((1, data.n, 1)), "Z")


def pseudo_likelihood_loss(data: Dataset, rng: np.random.Generator) -> Callable[[SqRBM], float]:
    """The mean of -log p(one bit | the rest of its row), on the same bits for every model.

    This is the negative log pseudo-likelihood per bit, which needs no log Z.
    """
    count = min(_MOST_SCORED_BITS, max(1, _SCORED_CELLS // data.n), 100 * data.rows.size)
    rows = data.rows[data.systematic_sample(count, rng)]
    flipped = rows.copy()
    flipped[np.arange(count), np.arange(count) % data.n] ^= 1
    return lambda x: float(np.logaddexp(0, x.log_weights(flipped) - x.log_weights(rows)).mean())
