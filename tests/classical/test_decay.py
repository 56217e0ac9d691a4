"""The choice of a weight decay."""

import numpy as np
import pytest
from scipy import stats

import qcdlib
from qcdlib import SqRBM, all_bits
from qcdlib.classical import decay
from qcdlib.classical.decay import generalisation_gap, pseudo_likelihood_loss
from qcdlib.classical.sample_statistics import integer_counts

from support import close, fit


def test_few_rows_get_a_decay_that_helps():
    rng = np.random.default_rng(0)
    bits = rng.random((2100, 40)) < np.linspace(0.05, 0.5, 40)
    chosen, bare = (fit(bits[:100], hidden=16, steps=1000, decay=x) for x in (None, 0))
    scores = [
        qcdlib.log_likelihood(x, bits[100:], qcdlib.estimate_log_z(x, bits, temperatures=200))
        for x in (chosen.model, bare.model)
    ]
    assert chosen.settings.decay > 0 and scores[0] > scores[1] + 1


def test_many_hidden_units_learn_no_accidents_of_independent_bits():
    bits = np.random.default_rng(0).random((2100, 40)) < np.linspace(0.05, 0.5, 40)
    model = fit(bits[:100], hidden=64, steps=1000, check=True).model
    log_z = qcdlib.estimate_log_z(model, bits, temperatures=200)
    ones = (bits[:100].sum(axis=0) + 0.5) / 101
    independent = np.log(np.where(bits[100:], ones, 1 - ones)).sum(axis=1).mean()
    assert qcdlib.log_likelihood(model, bits[100:], log_z) > independent - 0.5


@pytest.mark.parametrize(
    ("losses", "chosen"),
    [([5, 6, 4, 7, 7], 0.025), ([5, 6, 6], 0), ([5, 4, 6, 3, 6, 6], 0.062)],
)
def test_one_unlucky_trial_does_not_end_the_search_and_two_do(monkeypatch, losses, chosen):
    """The trials are at the decays 0, 0.01, 0.025, 0.0625, ..., and carry their loss as a bias."""
    left = list(losses)
    monkeypatch.setattr(decay, "_trial", lambda *_: SqRBM([left.pop(0)], [[0]], [[[1]]], "Z"))
    monkeypatch.setattr(decay, "generalisation_gap", lambda *_: 0)
    monkeypatch.setattr(decay, "pseudo_likelihood_loss", lambda *_: lambda model: model.a[0])
    bits = np.random.default_rng(0).integers(2, size=(100, 40))
    assert fit(bits, steps=1).settings.decay == chosen
    assert not left


def test_trials_are_judged_by_the_chance_of_each_bit_given_the_rest():
    model = SqRBM.random(4, 2, scale=1.0)
    p, state = model.probabilities(), 0b1101
    exact = np.mean([-np.log(p[state] / (p[state] + p[state ^ 1 << i])) for i in range(4)])
    loss = pseudo_likelihood_loss(qcdlib.Dataset([[1, 1, 0, 1]]), np.random.default_rng(0))
    close(loss(model), exact)


def test_a_distribution_or_a_short_list_gets_no_decay():
    rows = np.random.default_rng(0).integers(2, size=(100, 30))
    for data in (qcdlib.Dataset(rows, np.linspace(0.1, 0.9, 100)), rows[:30]):
        assert fit(data, hidden=16, steps=300).settings.decay == 0


def test_the_gap_is_the_lower_end_of_its_interval():
    model, rng = SqRBM.random(12, 2), np.random.default_rng(0)
    seen, unseen = model.sample(400), rng.integers(2, size=(100, 12))
    ours, theirs = model.log_weights(seen), model.log_weights(unseen)
    margin = stats.t.ppf(0.95, 99) * theirs.std(ddof=1) * np.sqrt(1 / 100 + 1 / 400)
    found = generalisation_gap(model, qcdlib.Dataset(seen), qcdlib.Dataset(unseen))
    close(found, ours.mean() - theirs.mean() - margin)
    assert generalisation_gap(model, qcdlib.Dataset(unseen), qcdlib.Dataset(unseen)) == 0


def test_every_form_of_a_sample_gives_the_same_run(capsys):
    rows = np.random.default_rng(0).integers(2, size=(140, 40))[np.arange(150) % 140]
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    assert counts.max() > 1
    first = fit(rows, hidden=16, steps=500, progress=True)
    assert first.settings.decay > 0
    assert "sample of 150 rows" in (said := capsys.readouterr().err) and "decay=0" in said
    assert "trial run, with a weight decay of 0." in said
    fractions = qcdlib.Dataset(distinct, (counts / 150).astype(np.float32))
    for form in (np.repeat(rows, 3, 0), qcdlib.Dataset(distinct, counts), fractions):
        assert str(fit(form, hidden=16, steps=500).settings) == str(first.settings)


def test_counts_are_found_where_no_row_came_only_once():
    assert integer_counts(qcdlib.Dataset(all_bits(2), np.array([4, 6, 10, 14]) / 34)).tolist() == [
        2,
        3,
        5,
        7,
    ]


@pytest.mark.parametrize("target", [qcdlib.bars_and_stripes(4, 5), qcdlib.cardinality(16, 2)])
def test_an_exact_distribution_is_taken_for_one_and_fit_says_so(target, capsys):
    assert fit(target, hidden=8, progress=True).settings.decay == 0
    assert "as an exact distribution" in capsys.readouterr().err
