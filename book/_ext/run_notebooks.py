"""Runs every notebook afresh at each build, and recomputes the numbers in its prose.

MyST-NB could run them too, but only one at a time. Two at a time keep both cores busy. Run as a
script, this stores the results in the given notebooks, where readers see them and the tests
compare against them.
"""

import base64
import gc
import os
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import joblib
import nbformat
from nbclient import NotebookClient
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from traitlets.config import Config

import cross_references
import plain_markup
import prose_numbers

_AT_ONCE = 2
# At Python's usual threshold, collecting garbage takes a twentieth of the time of a notebook that
# builds circuits, and more of its imports.
_GC_THRESHOLD = 100_000
_pool = ThreadPoolExecutor(_AT_ONCE)
_fresh: dict[str, Future[nbformat.NotebookNode]] = {}


def execute(notebook: nbformat.NotebookNode, folder: Path, strict: bool = True) -> None:
    """Run a notebook from top to bottom, in a fresh kernel that works in `folder`.

    If `strict`, a false claim or a warning is an error. Otherwise the notebook runs as it does for
    a reader, and the numbers in its prose stay as they are.
    """
    client = NotebookClient(
        notebook,
        timeout=1800,
        extra_arguments=[f"--IPKernelApp.exec_lines=import gc; gc.set_threshold({_GC_THRESHOLD})"],
        record_timing=False,
        coalesce_streams=True,
        config=Config({"KernelManager": {"transport_encryption": "auto"}}),
        resources={"metadata": {"path": str(folder)}},
    )

    def evaluate(expression: str) -> str:
        request = client.kc.execute(**prose_numbers.request_for(expression))
        return prose_numbers.text_of(expression, client.wait_for_reply(request))

    client.reset_execution_trackers()
    cores = max(1, joblib.cpu_count() // _AT_ONCE)  # for this notebook's parallel sweeps
    settings = {"BOOK_STRICT": "1" if strict else "", "LOKY_MAX_CPU_COUNT": str(cores)}
    with client.setup_kernel(env=os.environ | settings):
        for index, cell in enumerate(notebook.cells):
            if cell.cell_type == "code":
                client.execute_cell(cell, index, client.code_cells_executed + 1)
                for output in cell.outputs:
                    if strict and output.get("name") == "stderr":
                        raise RuntimeError(f"Cell {index} gave a warning:\n{output.text}")
            elif strict:
                cell.source = prose_numbers.refreshed(cell.source, evaluate)


def run(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook, path.parent)
    except Exception as error:
        raise RuntimeError(f"{path.name} failed. {error}") from None
    print(f"ran {path.name}", flush=True)
    return notebook


def start_notebooks(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Queue the notebooks. Sphinx reads each when it has run, while the next ones are running."""
    # The library may have changed, so no page is up to date. The early chapters are short, and
    # if they run last they leave neither core waiting for long.
    docnames[:] = sorted(env.found_docs, reverse=True)
    for name in docnames:
        if (path := Path(env.doc2path(name))).suffix == ".ipynb":
            _fresh[name] = _pool.submit(run, path)


def read_fresh(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname in _fresh:
        source[0] = nbformat.writes(_fresh[docname].result())


def setup(app: Sphinx) -> None:
    gc.set_threshold(_GC_THRESHOLD)
    app.connect("env-before-read-docs", start_notebooks)
    app.connect("source-read", read_fresh, priority=100)
    app.connect("build-finished", lambda *_: _pool.shutdown(cancel_futures=True))


def readme_picture() -> bytes:
    """The front page's picture of the idea, which the README shows too."""
    front = nbformat.read(cross_references.BOOK / "00-welcome.ipynb", as_version=4)
    (cell,) = (cell for cell in front.cells if plain_markup.figure_label(cell) == "fig-idea")
    return base64.b64decode(cell.outputs[-1].data["image/png"])


if __name__ == "__main__":
    given = sorted(map(Path, sys.argv[1:]), reverse=True)
    for target, result in zip(given, _pool.map(run, given), strict=True):
        nbformat.write(result, target)
    cross_references.complete_pages(given)
    (cross_references.BOOK / "_static/idea.png").write_bytes(readme_picture())
