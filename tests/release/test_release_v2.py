"""What worked with release c14ca07, and what it saved, must work with every later one."""

import pickle
import shutil

import numpy as np
import pytest

import qcdlib
from qcdlib.errors import StoppedEarlyWarning

import program_v2
from record_v2 import CALLS, FOLDER, LATER, stopped_at
from support import assert_same_moves, close


@pytest.fixture(scope="module")
def objects():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


@pytest.mark.parametrize("part", program_v2.PARTS, ids=lambda part: part.__name__)
def test_the_program_runs(part, tmp_path):
    part(tmp_path)


@pytest.mark.parametrize("kind", CALLS)
def test_a_run_resumes_by_the_same_call_under_its_own_settings(kind, objects, tmp_path):
    call, stop = CALLS[kind]
    path, began = shutil.copy(FOLDER / f"{kind}-stopped.npz", tmp_path), objects["settings"][kind]
    with np.load(path) as saved:
        steps, samples = saved["history"][:, :2].T
    assert steps[-1] == stop

    for _ in range(2):  # the second call opens what the first one saved
        result = qcdlib.fit(**call(), checkpoint=path, progress=False, check=False)
        assert str(result.settings) == str(began) and result.settings.seed == began.seed
        assert result.history["step"][-1] == began.steps
        np.testing.assert_array_equal(result.history["samples"][: len(steps) - 1], samples[:-1])


@pytest.mark.parametrize("kind", CALLS)
def test_a_run_takes_the_next_updates_that_the_release_took(kind, tmp_path):
    (call, stop), before = CALLS[kind], FOLDER / f"{kind}-stopped.npz"
    with pytest.warns(StoppedEarlyWarning):
        result = stopped_at(stop + LATER, call(), shutil.copy(before, tmp_path))
    # These draw other random numbers than the release did. Only Adam's saved momentum is the same.
    fraction = 0.7 if kind in ("cd", "ladders", "long") else None
    assert_same_moves(result, before, FOLDER / f"{kind}-later.npz", fraction)


def test_tempering_that_is_named_again_resumes_with_its_one_component(tmp_path):
    path = shutil.copy(FOLDER / "ladders-stopped.npz", tmp_path)
    arguments = CALLS["ladders"][0]() | {"estimator": qcdlib.TemperedCD()}
    with pytest.warns(StoppedEarlyWarning):
        assert stopped_at(2501, arguments, path).settings.estimator.components == 1


def test_pickled_objects_open_and_work(objects):
    result, model = objects["result"], objects["result"].model
    assert result.settings.sampler.report() == objects["cost"]
    assert result.settings.sampler.sample_marginal(model, 5).shape[1] == 2
    assert abs(float(objects["log_z"]) - model.log_z()) < 5 * objects["log_z"].error
    close(objects["data"].probabilities(), [0, 0.75, 0, 0.25])
    assert qcdlib.fit(objects["data"], steps=2, progress=False, check=False).model.n == 2
    for circuit in objects["circuits"]:
        assert circuit.select(np.zeros((3, circuit.qubits), int)).shape == (3, 2)
