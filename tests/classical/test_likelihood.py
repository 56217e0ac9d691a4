import warnings
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import qcdlib
from qcdlib import SqRBM, all_bits
from qcdlib.errors import MixingWarning

from support import FALSE_ALARM, LOPSIDED, assert_follows, assert_mean, close, joint


@pytest.mark.parametrize("paulis", ["Z", "XZ", "XYZ"])
@pytest.mark.parametrize("with_data", [False, True])
def test_log_z_is_right_and_so_is_its_error_bar(paulis, with_data):
    model = SqRBM.random(10, 4, paulis, beta=0.7, scale=0.5)
    data = model.sample(100) if with_data else None
    # Three standard errors do get exceeded now and then.
    with warnings.catch_warnings(action="ignore", category=MixingWarning):
        found = [qcdlib.estimate_log_z(model, data, temperatures=100, seed=s) for s in range(40)]
    errors = np.array([z.value - model.log_z() for z in found])
    assert_mean(np.exp(errors), 1)
    least, most = stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], len(found))
    assert least < np.sum((errors / [z.error for z in found]) ** 2) < most
    assert sum(z.converged for z in found) >= 36


def test_log_z_at_784_bits_where_it_factorises():
    block = SqRBM.random(8, 1, scale=0.4)
    w = np.array([np.kron(np.eye(98), x) for x in block.w])
    model = SqRBM(np.tile(block.a, 98), np.tile(block.b, 98), w)
    found = qcdlib.estimate_log_z(
        model, block.sample(9800).reshape(100, 784), temperatures=500, chains=32
    )
    assert abs(found.value - 98 * block.log_z()) < 5 * found.error < 2


def test_too_few_temperatures_give_a_warning():
    with pytest.warns(MixingWarning, match="not converged"):
        assert not qcdlib.estimate_log_z(SqRBM.random(100, 10), temperatures=8).converged


def test_log_likelihood():
    model = SqRBM.random(3, 2)
    expected = LOPSIDED.probabilities() @ np.log(joint(model).sum(axis=1))
    close(qcdlib.log_likelihood(model, LOPSIDED), expected)
    close(qcdlib.log_likelihood(model, LOPSIDED, model.log_z() + 1), expected - 1)


@pytest.mark.parametrize("n", [5, 30], ids=["exact", "chains"])
def test_completion_follows_the_conditional(n):
    small = SqRBM.random(5, 2, beta=0.8, scale=0.4)
    w = np.concatenate([small.w, np.zeros((3, n - 5, 2))], axis=1)
    model = SqRBM(np.resize(small.a, n), small.b, w, beta=0.8)
    rows = np.tile([1, 0] + [np.nan] * (n - 2), (4000, 1))
    filled = qcdlib.complete(model, rows, steps=100, progress=False)
    assert (filled[:, :2] == [1, 0]).all()
    distribution = small.probabilities().reshape(4, 8)[2]
    assert_follows(filled[:, 2:5], distribution / distribution.sum())


def test_completion_takes_a_mask_and_refuses_bad_known_bits():
    model = SqRBM([0, 0, 1000], [[0]], np.zeros((1, 3, 1)), "Z")
    filled = qcdlib.complete(model, all_bits(3), [False, False, True])
    np.testing.assert_array_equal(filled, all_bits(3) | [0, 0, 1])
    with pytest.raises(ValueError, match="only 0 and 1"):
        qcdlib.complete(model, [[0.5, 0, np.nan]])


def test_completion_heeds_the_hidden_biases():
    model = SqRBM([0, 0], [[2.0]], [[[0.5], [1.0]]], "Z")
    filled = qcdlib.complete(model, np.tile([1, np.nan], (4000, 1)))
    distribution = model.probabilities()[2:]
    assert_follows(filled[:, 1:], distribution / distribution.sum())


@pytest.mark.parametrize(("coarse", "converged"), [(9.6, True), (9.5, False), (10.5, False)])
def test_an_estimate_that_drifts_has_not_converged(coarse, converged):
    runs = [(10.0, 0.1, 128.0), (coarse, 0.1, 128.0)]  # the value, its error, the effective chains
    annealing = mock.patch("qcdlib.classical.log_z._anneal", side_effect=runs)
    with annealing, warnings.catch_warnings(record=True, action="always") as caught:
        found = qcdlib.estimate_log_z(SqRBM.random(3, 1))
    assert (found.converged, len(caught)) == (converged, 1 - converged)
    close(found.drift, 10 - coarse)
