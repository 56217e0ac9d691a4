"""Which circuits the chains will need, and how many shots of each."""

import math
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ..circuits.gates import Condition, Construction, Given
from ..core import Array, Model, SqRBM
from ..core.sampler import ExactSampler, alternate
from .distributions import ModelDistribution

_REHEARSALS = 40

Job = list[tuple[Given, int]]
"""Circuits that are sent together, each with its number of shots."""

Demand = Counter[Given]
"""A number of samples from each circuit."""


class Stock:
    """One model's circuits, and their accepted samples that no chain has used yet."""

    def __init__(self, model: Model, circuits: Construction, tolerance: float) -> None:
        self.model, self.circuits, self.tolerance = model, circuits, tolerance
        self._samples: dict[Given, list[Array]] = defaultdict(list)

    def serves(self, model: Model) -> bool:
        """Whether these are samples of `model`."""
        alike = (model.paulis, model.layout) == (self.model.paulis, self.model.layout)
        return alike and np.array_equal(model.theta, self.model.theta)

    def count(self, given: Given) -> int:
        """The number of unused samples of one circuit."""
        return len(self._samples[given])

    def short(self, demand: Demand) -> Demand:
        """The part of `demand` that is not in stock."""
        return demand - Counter({given: self.count(given) for given in demand})

    def add(self, given: Given, samples: Array) -> None:
        """Put samples in stock, behind those that are there."""
        self._samples[given][:0] = samples[::-1]

    def take(self, given: Given) -> Array:
        """One sample, which is never handed out again."""
        return self._samples[given].pop()


def conditions(model: Model, bases: Array, known: Array, clamped: bool = False) -> list[Given]:
    """The circuit that each chain needs. `known` holds its h, or its v if `clamped`."""
    rows = zip(bases, known.tolist(), strict=True)
    return [Condition(model.paulis[basis], tuple(row), clamped) for basis, row in rows]


def forecast(
    model: Model, start: Array | None, hidden: Array, bases: Array, rng: np.random.Generator
) -> Demand:
    """Predict how many samples of each circuit the remaining Gibbs steps will need.

    The steps are simulated classically, many times over: from the model's table, or for an sqRBM
    by Metropolis chains that begin at `start`. These rehearsals only set the size of the job.
    None of their samples is used in training.
    """
    if len(bases) == 1:
        return Counter()
    tiled, h = np.tile(bases, _REHEARSALS), np.tile(hidden, (_REHEARSALS, 1))
    v = np.zeros((len(h), model.n), np.uint8) if start is None else np.tile(start, (_REHEARSALS, 1))

    def draw(step: int, h: Array) -> Array:
        target = ModelDistribution(cast(SqRBM, model), conditions(model, tiled[step], h))
        v[:] = target.correct(v, rng)
        return v

    if start is None:
        walk = ExactSampler().checked_walk(model, v, h, tiled[:-1], rng)
    else:
        walk = alternate(v, h, tiled[:-1], draw, partial(model.draw_hidden, rng=rng))
    later = tiled[1:].ravel()
    rehearsal = np.arange(len(later)) // len(hidden) % _REHEARSALS
    counts: dict[Given, Array] = defaultdict(lambda: np.zeros(_REHEARSALS))
    outcomes = model.draw_hidden(walk.visits.reshape(-1, model.n), later, rng)
    for given, index in zip(conditions(model, later, outcomes), rehearsal, strict=True):
        counts[given][index] += 1
    # The second highest count, so that a circuit which only one rehearsal met is not paid for.
    demand = {given: int(np.sort(count)[-2]) for given, count in counts.items()}
    return Counter({given: count for given, count in demand.items() if count})


def shots_for(count: int, acceptance: float) -> int:
    """The shots that give at least `count` samples, with a probability above 99%."""
    rejection = max(0.0, 1 - acceptance)
    return math.ceil((count + 2.6 * math.sqrt(count * rejection) + 2 * rejection) / acceptance)


class Limits(NamedTuple):
    """The minimum and maximum shots per circuit, and the maximum per job."""

    least: int
    most: int
    job: int

    def one_round(self, count: int, acceptance: float) -> int:
        """Shots for about `count` samples, capped at one circuit if that gives at least half."""
        shots = max(math.ceil(count / acceptance), shots_for(1, acceptance))
        return min(shots, self.most) if shots <= 2 * self.most else shots

    def pack(self, plan: dict[Given, int]) -> list[Job]:
        """Fill jobs in order, splitting a circuit with too many shots and padding one with few."""
        jobs: list[Job] = []
        room = 0
        for given, total in plan.items():
            parts = math.ceil(total / self.most)
            for part in range(parts):
                shots = max(self.least, (total + part) // parts)
                if shots > room:
                    jobs.append([])
                    room = self.job
                jobs[-1].append((given, shots))
                room -= shots
        return jobs
