import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qcdlib
from qcdlib import CD, NLL, SGD, Adam, SqRBM
from qcdlib._support.threads import single_thread
from qcdlib.errors import MixingWarning, StoppedEarlyWarning

from support import LOPSIDED, assert_mean, assert_same_run, close, fit

START = SqRBM.random(3, 2)
WIDE = np.random.default_rng(0).random((300, 784)) < np.linspace(0, 0.5, 784)


def by_hand(rule, steps):
    a, b, w = START.a, START.b, START.w
    for t in range(steps):
        change = rule(qcdlib.nll_gradient(SqRBM(a, b, w), LOPSIDED).flat(), t)
        a, b, w = a - change[:3], b - change[3:9].reshape(3, 2), w - change[9:].reshape(3, 3, 2)
    return SqRBM(a, b, w).flat()


def test_adam_is_the_papers():
    first = second = 0

    def rule(gradient, t):
        nonlocal first, second
        g = np.clip(gradient, -0.05, 0.05)
        first, second = 0.9 * first + 0.1 * g, 0.99 * second + 0.01 * g**2
        direction = first / (1 - 0.9 ** (t + 1)) / (np.sqrt(second / (1 - 0.99 ** (t + 1))) + 1e-8)
        return np.geomspace(0.01, 1e-4, 30)[t] * direction

    close(fit(init=START, estimator=NLL(), optimizer=Adam()).model.flat(), by_hand(rule, 30))


def test_sgd():
    result = fit(init=START, estimator=NLL(), optimizer=SGD(0.1))
    close(result.model.flat(), by_hand(lambda gradient, t: 0.1 * gradient, 30))


def test_centring_is_gradient_descent_in_other_coordinates():
    mean, g = LOPSIDED.weights @ (1 - 2.0 * LOPSIDED.rows), qcdlib.nll_gradient(START, LOPSIDED)
    model = fit(init=START, estimator=NLL(), optimizer=SGD(0.1), steps=1, center=True).model
    close(model.w, START.w - 0.1 * (g.w - mean[:, None] * g.b[:, None]))
    close(model.b + mean @ model.w, START.b + mean @ START.w - 0.1 * g.b)


def test_the_papers_initialisation():
    still = {"steps": 1, "optimizer": SGD(1e-300)}
    model = fit(hidden=500, init_scale=10, **still).model
    assert_mean(model.w.ravel() ** 2, 10 / 503)
    close(model.b, 0)
    model = fit(init_scale=1e-30, beta=2, **still).model
    close(model.probabilities() @ qcdlib.all_bits(3), [0.9, 0.3, 0.1])


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"beta": 2},
        {"batch_size": 2},
        {"dtype": "float32", "estimator": CD()},
        {"estimator": CD(persistent=False), "batch_size": 3},
        {"estimator": NLL(100), "batch_size": 3},
        {"estimator": CD(), "sampler": qcdlib.MetropolisSampler()},
    ],
    ids=str,
)
def test_training_learns_lopsided_data(arguments):
    data = np.repeat([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 1, 1]], [5, 3, 2], axis=0)
    result = fit(data, steps=3000, optimizer=Adam(clamp=None), **arguments)  # a clamp has a bias
    assert result.history["kl"][-1] < result.history["kl"][0] / 5
    close(result.history["kl"][-1], qcdlib.kl_divergence(data, result.model))


@pytest.mark.parametrize("seed", range(3))
def test_a_classical_rbm_learns_data_on_which_its_chains_mix(seed):
    s = 1 - 2.0 * qcdlib.all_bits(3)
    data = qcdlib.Dataset(qcdlib.all_bits(3), np.exp(0.7 * s[:, 0] * s[:, 1] + 0.3 * s[:, 2]))
    paper = {"estimator": CD(), "optimizer": Adam(clamp=None), "paulis": "Z"}
    kl = fit(data, steps=3000, seed=seed, **paper).history["kl"]
    assert kl[-1] < 0.04  # independent bits reach 0.2


def test_history():
    history = fit(steps=4, estimator=CD(2, 5)).history
    assert list(history["step"]) == [0, 1, 2, 3, 4]
    assert list(history["samples"]) == [0, 30, 60, 90, 120]
    assert list(history["circuit_runs"]) == [0] * 5
    assert {len(column) for column in history.values()} == {5}


def test_the_seed_alone_decides():
    with threadpool_limits(1):
        first = fit(WIDE, decay=0.01, hidden=64)
    with threadpool_limits(2):
        assert_same_run(first, fit(WIDE, decay=0.01, hidden=64))
    assert not np.array_equal(first.model.w, fit(WIDE, decay=0.01, hidden=64, seed=1).model.w)


def test_the_thread_limit_lasts_until_the_last_of_two_overlapping_runs_ends():
    def threads():
        return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}

    first, second = single_thread(), single_thread()
    with threadpool_limits(2):
        before = threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert min(threads()) == 1
        second.__exit__(None, None, None)
        assert threads() == before


def test_progress_can_be_seen_and_silenced(capsys):
    fit()
    assert capsys.readouterr() == ("", "")
    script = "import qcdlib; qcdlib.fit([[0, 1]], steps=7)"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env={})
    assert "7/7" in shown.stderr


@pytest.mark.parametrize("estimator", [None, CD(1, 10)])
def test_a_large_model_chooses_its_settings_and_says_so(estimator, capsys):
    result = qcdlib.fit(WIDE, hidden=16, steps=250, check=False, estimator=estimator, decay=0)
    said = capsys.readouterr().err
    assert all(word in said for word in ["FlipSampler", "batches of 100", "whitened"])
    assert (0 < result.acceptance < 1) == (estimator is None)
    assert result.history["step"][-1] == 250
    assert np.isnan(result.history["kl"]).all()
    assert result.model.w.dtype == np.float64


def test_stuck_training_chains_give_a_warning():
    with pytest.warns(MixingWarning, match="stuck"):
        frozen = SqRBM.random(40, 8, scale=1000)
        fit(WIDE[:, -40:], hidden=8, init=frozen, steps=200, sampler=qcdlib.MetropolisSampler())


class Impatient:
    """A sampler of a user's own, at whose 20th call the user presses Ctrl-C."""

    calls = 0

    def sample_visible(self, model, h, pauli, seed=0):
        self.calls += 1
        if self.calls == 20:
            raise KeyboardInterrupt
        return qcdlib.ExactSampler().sample_visible(model, h, pauli, seed)


def test_ctrl_c_keeps_the_whole_updates():
    with pytest.warns(StoppedEarlyWarning, match="after 6 of 30"):
        result = fit(sampler=Impatient(), optimizer=Adam(final_rate=None))
    assert result.stopped == "interrupted"
    assert_same_run(result, fit(sampler=Impatient(), optimizer=Adam(final_rate=None), steps=6))
