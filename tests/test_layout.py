"""The library's layers, and a core that stands alone."""

import ast
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name

import pytest

import qcdlib
from qcdlib import _moved
from qcdlib.core import extensions

from support import ROOT

LIBRARY = ROOT / "qcdlib"
LAYERS = ["core", "errors _support oracle targets", "machine", "io", "classical circuits"]
LAYERS += ["devices callbacks", "checkpoint", "options", "defaults", "fit", "costs experiments"]
LAYERS += ["plots", "_moved __init__"]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}

# The paper's two models, its two estimators and its Figure 1, while no extension can be imported.
CORE_ALONE = """
import sys

class NoExtensions:
    def find_spec(self, name, *_):
        if name.startswith("qcdlib.") and name.split(".")[1] not in ("core", "_moved"):
            raise ImportError(name)

sys.meta_path.insert(0, NoExtensions())

import pennylane as qml
from qcdlib import core
from qcdlib.core import block_encoding, oracle

for paulis, data, estimator in [
    ("XYZ", core.gaussian(4), core.CD()),
    ("XYZ", core.bars_and_stripes(2), core.NLL(shots=100)),
    ("Z", core.bars_and_stripes(2), core.CD()),
]:
    start = core.SqRBM.random(4, 2, paulis, scale=0.3)
    result = core.train(start, data, estimator, optimizer=core.Adam(0.03, 0.003), steps=1000)
    assert core.kl_divergence(data, result.model) < core.kl_divergence(data, start) / 2
    model, pauli = result.model, paulis[0]
    assert model.sample(3).shape == (3, 4)
    for build, reference, given in [
        (block_encoding.visible_circuit, oracle.visible_conditional, [1, 0]),
        (block_encoding.hidden_circuit, oracle.hidden_conditional, [0, 1, 1, 0]),
    ]:
        circuit, expected = build(model, given, pauli), reference(model, given, pauli)
        (outcomes,) = qml.execute([circuit.tape()], qml.device("default.qubit"))
        assert abs(circuit.post_select(outcomes)[0] - expected).max() < 1e-6

try:
    model.save("never written")
except ImportError:
    print("the extensions were blocked")
"""


def run(script, folder=None):
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}"]
    return subprocess.check_output(command, text=True, cwd=folder).strip()


def imported(path):
    """The parts of the library that a file imports, also within functions."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [alias.name for alias in node.names]
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{name}" for name in names]
            yield from (name.split(".")[1] for name in names if name.startswith("qcdlib."))


def test_imports_run_downwards():
    for path in LIBRARY.rglob("*.py"):
        own = path.relative_to(LIBRARY).with_suffix("").parts[0]
        for name in imported(path):
            assert name == own or LEVEL[name] < LEVEL[own] + (own != "core"), (path, name)


def test_the_core_is_small():
    files = (LIBRARY / "core").rglob("*.py")
    assert sum(len(path.read_text(encoding="utf-8").splitlines()) for path in files) <= 3000


def test_the_core_runs_the_paper_without_the_extensions(tmp_path):
    assert run(CORE_ALONE, tmp_path) == "the extensions were blocked"


def test_the_cores_lazy_calls_exist():
    for function, module in extensions.LAZY.items():
        assert callable(getattr(import_module(f"qcdlib.{module}"), function))


@pytest.mark.parametrize(
    "folder", ["core", "core/kernels", "io", "machine", "circuits", "classical", "devices"]
)
def test_a_folder_says_what_is_in_it(folder):
    said = import_module("qcdlib." + folder.replace("/", ".")).__doc__
    assert [x.stem for x in (LIBRARY / folder).glob("[a-z]*") if f"`{x.stem}`" not in said] == []


def test_every_old_path_leads_to_a_module():
    for old in _moved.MODULES:
        assert import_module(old).SqRBM is qcdlib.SqRBM
    assert all(getattr(qcdlib.model, x) for names in _moved.NAMES.values() for x in names.split())
    assert not hasattr(qcdlib, "nothing") and not hasattr(qcdlib.model, "nothing")


def test_old_packages_allow_a_star_import():
    names = {}
    exec("from qcdlib.training import *; from qcdlib.data import *; from qcdlib import *", names)
    assert names["RaoBlackwellCD"] is qcdlib.RaoBlackwellCD and callable(names["read_bits"])


def test_the_module_fit_never_hides_the_function():
    script = "import qcdlib.fit, qcdlib.training.fit\nprint(qcdlib.fit is qcdlib.training.fit)"
    assert run(f"{script}\nprint(callable(qcdlib.fit))").split() == ["True", "True"]


def test_training_loads_neither_pennylane_nor_matplotlib():
    script = "import qcdlib; qcdlib.fit; print({'pennylane', 'matplotlib'} & set(sys.modules))"
    assert run(script) == "set()"


def test_modules_that_pass_on_the_cores_names_export_those_and_no_imports():
    assert {"TooLargeError", "BudgetError", "NoiseWarning"} <= set(qcdlib.errors.__all__)
    assert {"gamma", "hidden_conditional"} <= set(qcdlib.oracle.__all__)
    assert {"np", "expm", "Model", "TooLargeError"}.isdisjoint(qcdlib.oracle.__all__)
