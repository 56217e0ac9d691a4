"""The paper's experiments, as functions of sizes and seeds.

Runs go through joblib, so `joblib.parallel_config` can send them to other processes or machines.
A run depends on its seed alone.
"""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib
import numpy as np

from ._support.progress import bar, some_console
from .core import CD, NLL, Adam, Array, SqRBM, bars_and_stripes, checks, gaussian
from .core.dataset import Data, Dataset, as_dataset
from .core.history import INTERRUPTED, Result
from .errors import StoppedEarlyWarning
from .fit import fit

Name = TypeVar("Name", bound=Hashable)
Seeds = int | Iterable[int | None]

_PAPER_SUPPORT = 191


@dataclass(frozen=True, eq=False)
class Runs:
    """The training runs of one setting, one for each seed.

    Attributes:
        data: The data that they were trained on.
        results: What `fit` returned, in the order of the seeds.
    """

    data: Dataset
    results: list[Result]

    @property
    def models(self) -> list[SqRBM]:
        """The trained models."""
        return [result.model for result in self.results]

    @property
    def kl(self) -> Array:
        """The KL divergence at each entry of the history, of shape (seeds, entries)."""
        return self._column("kl")

    @property
    def samples(self) -> Array:
        """The number of samples used up to each entry, of shape (seeds, entries)."""
        return self._column("samples")

    @property
    def final_kl(self) -> Array:
        """The final KL divergence of each run, of shape (seeds,)."""
        return np.array([result.history["kl"][-1] for result in self.results])

    def samples_to(self, level: float) -> Array:
        """The number of samples that each run used until its KL divergence first reached a level.

        Args:
            level: The KL divergence. A run that never reached it gives infinity.
        """
        spent = [r.history["samples"][r.history["kl"] <= level] for r in self.results]
        return np.array([samples[0] if len(samples) else np.inf for samples in spent], float)

    def _column(self, name: str) -> Array:
        columns = [result.history[name] for result in self.results]
        if len(set(map(len, columns))) > 1:
            raise ValueError(
                "Some runs stopped early, so the curves differ in length. Use results."
            )
        return np.array(columns)


def _run(arguments: dict[str, Any]) -> Result:
    with warnings.catch_warnings(action="ignore", category=StoppedEarlyWarning):
        result = fit(**arguments)
    if result.stopped == INTERRUPTED:  # Ctrl-C is meant for the whole sweep
        raise KeyboardInterrupt
    return result


def sweep(
    settings: Mapping[Name, Mapping[str, Any]],
    seeds: Seeds = 5,
    *,
    n_jobs: int = -1,
    progress: bool = True,
    **shared: Any,
) -> dict[Name, Runs]:
    """Call `fit` for every setting and seed, in parallel.

    Args:
        settings: For each setting's name, the arguments of `fit` that are particular to it.
        seeds: The seeds, or how many to use, counted from 0. So the same call gives the same runs.
            With `seed=None` among the arguments, each run draws a fresh seed instead. Default: `5`.
        n_jobs: The number of parallel workers, where -1 means one per core. Default: `-1`.
        progress: Whether to show a progress bar. Default: `True`.
        **shared: Arguments of `fit` for all settings, such as `data`. `check` is False unless
            it is given, because a warning from a worker would not say which run it meant.

    Returns:
        The runs of each setting, under its name.

    Examples:
        >>> import qcdlib
        >>> settings = {"RBM": {"paulis": "Z"}, "sqRBM": {"paulis": "XYZ"}}
        >>> runs = qcdlib.experiments.sweep(
        ...     settings, seeds=2, n_jobs=1, progress=False, data=[[0, 0], [1, 1]], steps=10
        ... )
        >>> runs["sqRBM"].kl.shape
        (2, 11)
    """
    seeds = list(seeds if isinstance(seeds, Iterable) else range(checks.integer("seeds", seeds)))
    if not seeds or not settings:
        raise ValueError("A sweep needs at least one setting and one seed, but a list is empty.")
    if "data" in shared:
        shared["data"] = as_dataset(shared["data"])
    merged = {
        name: {"check": False, **shared, **own, "progress": False} for name, own in settings.items()
    }
    for name, arguments in merged.items():
        if "data" not in arguments:
            raise ValueError(f"The setting {name!r} has no data. Pass data=... to sweep.")
        if arguments.get("checkpoint") or hasattr(arguments.get("sampler"), "device"):
            raise ValueError(
                "Parallel runs cannot share a checkpoint, or a device and its budget. Call fit "
                "once for each seed instead."
            )
        arguments["data"] = as_dataset(arguments["data"])
    jobs = [
        joblib.delayed(_run)({**own, "seed": None if own.get("seed", 0) is None else seed})
        for own in merged.values()
        for seed in seeds
    ]
    with some_console():
        finished = joblib.Parallel(n_jobs, return_as="generator")(jobs)
        with bar(finished, progress, "run", len(jobs)) as counted:
            results = list(counted)
    return {
        name: Runs(merged[name]["data"], results[i * len(seeds) : (i + 1) * len(seeds)])
        for i, name in enumerate(merged)
    }


def datasets(
    side: int = 3, n: int = 9, draws: int = 10_000, seed: checks.Seed = 0
) -> tuple[Array, Array]:
    """The paper's two data sets: bars and stripes on a square grid, and samples of the Gaussian.

    Args:
        side: The side of the grid. Default: `3`.
        n: The number of bits of the Gaussian. Default: `9`.
        draws: The number of samples of the Gaussian. Default: `10000`.
        seed: The seed for those samples. Default: `0`.

    Returns:
        Bits of shape (patterns, side * side), and bits of shape (draws, n).
    """
    return bars_and_stripes(side), gaussian(n, draws, seed)


def figure2(
    hidden: Iterable[int] = range(1, 6),
    seeds: Seeds = 10,
    *,
    grid: tuple[int, int] = (3, 3),
    steps: int = 5000,
    k: int = 10,
    chains: int = 10,
    n_jobs: int = -1,
    progress: bool = True,
) -> dict[tuple[str, int], Runs]:
    """The paper's Figure 2: the RBM against the sqRBM on bars and stripes, with its settings.

    Args:
        hidden: The numbers of hidden units to compare. Default: `range(1, 6)`.
        seeds: The seeds, or how many to use, counted from 0. Default: `10`.
        grid: The height and width of the images. Default: `(3, 3)`.
        steps: The number of updates in a run. Default: `5000`.
        k: The number of Gibbs steps in an update of CD. Default: `10`.
        chains: The number of chains for each basis. Default: `10`.
        n_jobs: The number of parallel workers, where -1 means one per core. Default: `-1`.
        progress: Whether to show a progress bar. Default: `True`.

    Returns:
        The runs for each ("RBM", m) and ("sqRBM", m), where m is the number of hidden units.

    References:
        Demidik, Tüysüz, Grossi and Jansen, arXiv:2511.11802, Figure 2.
    """
    sizes = list(hidden)
    settings = {
        (name, m): {"paulis": paulis, "hidden": m}
        for name, paulis in [("RBM", "Z"), ("sqRBM", "XYZ")]
        for m in sizes
    }
    shared: dict[str, Any] = {"data": bars_and_stripes(*grid), "steps": steps, "init_scale": 10}
    shared |= {"estimator": CD(k, chains), "optimizer": Adam(final_rate=1e-3)}
    return sweep(settings, seeds, n_jobs=n_jobs, progress=progress, **shared)


def figure3(
    shots: Iterable[int] = (1, 10, 100, 1000, 10_000),
    seeds: Seeds = 6,
    *,
    n: int = 9,
    hidden: int = 3,
    steps: int = 5000,
    k: int = 10,
    chains: int = 10,
    clamp: float | None = 0.05,
    data: Data | None = None,
    n_jobs: int = -1,
    progress: bool = True,
) -> dict[str, Runs]:
    """The paper's Figure 3: CD against the finite-shot NLL baseline, with its settings.

    On the paper's own Gaussian, at n = 9, the baseline's samples are counted for the paper's 191
    distinct rows, although our draws of the Gaussian have a few more.

    Args:
        shots: The baseline's numbers of shots per measurement setting and state.
            Default: `(1, 10, 100, 1000, 10000)`.
        seeds: The seeds, or how many to use, counted from 0. Default: `6`.
        n: The number of bits of the Gaussian. Default: `9`.
        hidden: The number of hidden units. Default: `3`.
        steps: The number of updates in a run. Default: `5000`.
        k: The number of Gibbs steps in an update of CD. Default: `10`.
        chains: The number of chains for each basis. Default: `10`.
        clamp: The bound of Adam's gradient clipping, or None for no clipping. Default: `0.05`.
        data: The training data. Default: `gaussian(n)`.
        n_jobs: The number of parallel workers, where -1 means one per core. Default: `-1`.
        progress: Whether to show a progress bar. Default: `True`.

    Returns:
        The runs for "CD", and for "NLL, 1 shot", "NLL, 10 shots" and so on.

    References:
        Demidik, Tüysüz, Grossi and Jansen, arXiv:2511.11802, Figure 3.
    """
    support = _PAPER_SUPPORT if n == 9 and data is None else None
    settings: dict[str, dict[str, Any]] = {"CD": {"estimator": CD(k, chains)}}
    for count in shots:
        estimator = NLL(checks.integer("shots", count), support)
        name = "NLL, 1 shot" if count == 1 else f"NLL, {count:,} shots"
        settings[name] = {"estimator": estimator}
    shared: dict[str, Any] = {"hidden": hidden, "steps": steps, "optimizer": Adam(clamp=clamp)}
    shared["data"] = gaussian(n) if data is None else data
    return sweep(settings, seeds, n_jobs=n_jobs, progress=progress, **shared)
