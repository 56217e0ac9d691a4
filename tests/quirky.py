"""A small model, and devices with faults, for the tests of CircuitSampler."""

import numpy as np
import pennylane as qml

from qcdlib import SqRBM, oracle

from local_devices import DEVICES

MODEL = SqRBM([0.5, -0.2, 0.1], [[0.3], [-0.2], [0.1]], SqRBM.random(3, 1, scale=0.4).w, beta=0.8)
CONDITIONAL = oracle.visible_conditional(MODEL, [1], "Y")


def make(name):
    scope = {"qml": qml}
    exec(DEVICES[name], scope)
    return scope["device"]


def draw(sampler, count=2000, seed=0):
    return sampler.sample_visible(MODEL, np.ones((count, 1)), "Y", seed)


class Quirky(qml.devices.DefaultQubit):
    """A simulator that keeps its batches, and passes each result through `quirk`."""

    def __init__(self, quirk=lambda shots: shots, fail_at=None, error=None, reseed=False):
        super().__init__(seed=0)
        self.quirk, self.fail_at, self.error, self.reseed = quirk, fail_at, error, reseed
        self.batches = []

    def execute(self, circuits, execution_config=None):
        if len(self.batches) == self.fail_at:
            raise self.error
        self.batches.append(circuits)
        if self.reseed:
            self._rng = np.random.default_rng(0)
        return tuple(map(self.quirk, super().execute(circuits, execution_config)))

    def shots(self):
        return [sum(tape.shots.total_shots for tape in batch) for batch in self.batches]


class Flaky(Quirky):
    """A device that may cost money, and so gets one circuit at a time. Those in `failing` fail."""

    name = "flaky.cloud"

    def __init__(self, failing, error=None):
        super().__init__()
        self.failing, self.error, self.billed = failing, error or RuntimeError("lost"), []

    def execute(self, circuits, execution_config=None):
        self.billed += [tape.shots.total_shots for tape in circuits]
        if len(self.billed) in self.failing:
            raise self.error
        return super().execute(circuits, execution_config)


def noisy(fraction, ones=0.5):
    """A device that replaces a fraction of its shots by random bits, with this probability of 1."""
    rng = np.random.default_rng(1)

    def spoil(shots):
        spoilt = rng.random((len(shots), 1)) < fraction
        return np.where(spoilt, rng.random(shots.shape) < ones, shots)

    return Quirky(spoil)
