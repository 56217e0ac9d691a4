"""The table has arithmetic of its own, for speed. It must give what the closed forms give."""

import numpy as np
import pytest

import qcdlib
from qcdlib import SqRBM, all_bits
from qcdlib.core.kernels.table import fill_table

from support import LOPSIDED, close


@pytest.mark.parametrize("m", [3, 1500])
@pytest.mark.parametrize("scale", [1e-9, 0.01, 1, 30])
def test_the_table_agrees_with_single_rows(scale, m):
    model, rows = SqRBM.random(4, m, beta=0.7, scale=scale), all_bits(4)
    logs = model.log_weights(rows)
    np.testing.assert_allclose(model.table.log_p + model.log_z(), logs, rtol=1e-13)
    close(model.table.means[1:].T.reshape(16, 3, m), model.hidden_means(rows), 1e-13)


@pytest.mark.parametrize("gap", [1e-9, 0.3, 40, 300, 700, 709, 800, 1e6])
def test_a_rare_state_keeps_its_relative_precision_until_it_underflows(gap):
    model = SqRBM([gap / 2], [[0.4]], [[[0]]], "Z")
    expected = np.exp(-np.logaddexp(0, [gap, -gap]))
    np.testing.assert_allclose(model.probabilities(), expected, rtol=1e-12, atol=1e-307)


@pytest.mark.parametrize("n", range(1, 7))
def test_the_table_is_the_same_to_the_last_bit_wherever_its_arrays_lie(n):
    """A compiled loop leaves its vector version when its arrays are close together."""

    def packed(theta, gap, order):
        rows = np.array([7, 1, 1])[::order]
        memory, starts = np.empty((9 << n) + 3 * gap), np.cumsum([0, *(rows << n) + gap])
        parts = [memory[at : at + (k << n)] for at, k in zip(starts, rows, strict=False)][::order]
        parts[0] = parts[0].reshape(-1, 1 << n)
        return fill_table(theta, 1.0, 2, *parts), *(x.tobytes() for x in parts)

    for theta in np.random.default_rng(0).normal(size=(50, 7, n + 1)):
        assert len({packed(theta, gap, order) for gap in (0, 2, 500) for order in (1, -1)}) == 1


def test_chains_that_are_no_bits_are_refused():
    state, rng = np.full((3, 3), 2, np.uint8), np.random.default_rng(0)
    with pytest.raises(ValueError, match="only 0 and 1"):
        qcdlib.CD(1, 1).estimate(SqRBM.random(3, 1), LOPSIDED, qcdlib.ExactSampler(), rng, state)
