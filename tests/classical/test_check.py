"""The comparison with which `fit` ends."""

import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pytest

import qcdlib
from qcdlib import SGD, SqRBM
from qcdlib.errors import PoorFitWarning, StoppedEarlyWarning

from support import assert_same_run, classes, fit, mixture

STILL = {"steps": 1, "optimizer": SGD(1e-30), "decay": 0, "check": True}


@pytest.mark.parametrize(("n", "paulis"), [(8, "XYZ"), (40, "XYZ"), (40, "Z")])
def test_the_check_tells_the_true_model_from_wrong_ones(n, paulis):
    true = SqRBM.random(n, 2, paulis, scale=1.3 / np.sqrt(n))
    data = true.sample(500, steps=50, progress=False)
    with warnings.catch_warnings(action="error"):
        fit(data, init=true, **STILL)
    with pytest.warns(PoorFitWarning, match="means disagree.*Lower the optimiser's rate"):
        fit(data, init=SqRBM(true.a + 1, true.b, true.w, paulis), **STILL)
    with pytest.warns(PoorFitWarning, match="correlations disagree.*Raise hidden"):
        fit(mixture(n, 500)[0], paulis=paulis, init_scale=1e-3, **STILL)


def test_the_check_sees_a_fault_in_sparse_data():
    data = np.random.default_rng(0).random((1000, 100)) < 0.01
    with pytest.warns(PoorFitWarning, match="means disagree"):
        fit(data, init=SqRBM(np.full(100, -1), [[0, 0]], np.full((1, 100, 2), 1e-3), "Z"), **STILL)


@pytest.mark.parametrize(("rows", "n"), [(5, 30), (30, 300), (300, 30), (3000, 100)])
@pytest.mark.parametrize("fraction", [0, 0.02, 0.5])
def test_the_check_takes_no_accident_of_independent_bits_for_a_fault(rows, n, fraction):
    with warnings.catch_warnings(action="error"):
        fit(np.random.default_rng(0).random((rows, n)) < fraction, init_scale=1e-3, **STILL)


def test_a_checked_fit_makes_no_copy_of_all_rows_as_floats():
    bits = np.random.default_rng(0).integers(2, size=(100_000, 400), dtype=np.uint8)
    fit(bits[:100], init_scale=1e-3, **STILL)  # the compiler's memory is not to be counted
    tracemalloc.start()
    try:
        fit(bits, init_scale=1e-3, **STILL)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * bits.size  # what one copy in float32 would take


def test_the_check_changes_nothing_and_asks_no_sampler():
    data, runs = mixture(30, 300)[0], []
    with pytest.warns(PoorFitWarning):
        for check in (False, True):
            runs.append(fit(data, steps=2, sampler=qcdlib.MetropolisSampler(), check=check))
    assert_same_run(*runs)
    assert runs[0].settings.sampler.tally() == runs[1].settings.sampler.tally()


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_a_check_that_is_cut_short_does_not_cost_the_model(error):
    cut = mock.patch("qcdlib.classical.check.exact_draws", side_effect=error)
    with cut, pytest.warns(StoppedEarlyWarning, match="final check"):
        result = fit(check=True)
    assert_same_run(result, fit())


@pytest.mark.parametrize("factor", [0, 3])
def test_the_check_sees_one_class_that_is_lost_or_inflated(factor):
    patterns = classes(10, 4)[0]
    rows = np.repeat(patterns, 100, 0)
    wrong = np.repeat(patterns, [100 * factor] + [100] * 9, 0)
    with (
        mock.patch("qcdlib.classical.check.exact_draws", return_value=rows),
        warnings.catch_warnings(action="error"),
    ):
        fit(rows, **STILL)
    with (
        mock.patch("qcdlib.classical.check.exact_draws", return_value=wrong),
        pytest.warns(PoorFitWarning, match="a class of similar rows has .* of the data"),
    ):
        fit(rows, **STILL)
