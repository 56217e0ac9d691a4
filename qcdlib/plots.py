"""The paper's figures, drawn from the results of `qcdlib.experiments`."""

from collections.abc import Mapping
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import ArrayLike

from .core import Array, checks
from .experiments import Runs

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
_BLUE, _ORANGE, _GREEN, _RED, _PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"


def _axes(ax: Axes | None) -> Axes:
    return ax or plt.subplots(layout="constrained")[1]


def grids(
    rows: ArrayLike,
    shape: tuple[int, int],
    *,
    columns: int = 12,
    valid: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw rows of bits as small pictures, in which a 1 is a dark pixel.

    Args:
        rows: The pictures as bits, of shape (count, height * width).
        shape: The height and width of one picture.
        columns: The number of pictures side by side. Default: `12`.
        valid: The valid pictures, as rows of bits. Any other picture gets an outline. With None,
            no picture does. Default: `None`.
        ax: The axes to draw on, or None for a new figure. Default: `None`.

    Returns:
        The axes.
    """
    ax, (height, width) = _axes(ax), shape
    bits, gap = checks.bits("rows", rows, height * width), max(1, width // 12)
    accepted = bits if valid is None else checks.bits("valid", valid, height * width)
    known = {row.tobytes() for row in accepted}
    for i, row in enumerate(bits):
        left, top = i % columns * (width + gap), i // columns * (height + gap)
        extent = (left, left + width, top + height, top)
        ax.imshow(row.reshape(shape), cmap="Greys", vmin=-0.2, vmax=1.1, extent=extent)
        if row.tobytes() not in known:
            corner, size = (left - 0.2, top - 0.2), (width + 0.4, height + 0.4)
            ax.add_patch(plt.Rectangle(corner, *size, fill=False, color=_RED, linewidth=2))
    lines = -(-len(bits) // columns)
    ax.set(xlim=(-gap, columns * (width + gap)), ylim=(lines * (height + gap), -gap))
    ax.set_axis_off()
    return ax


def figure2(results: Mapping[tuple[str, int], Runs], ax: Axes | None = None) -> Axes:
    """Plot the final KL divergence against the number of hidden units, as in the paper's Figure 2.

    Points are means over the seeds, and bands are one standard deviation.

    Args:
        results: The runs for each ("RBM", m) and ("sqRBM", m), from `experiments.figure2`.
        ax: The axes to draw on, or None for a new figure. Default: `None`.

    Returns:
        The axes.
    """
    ax = _axes(ax)
    for name, colour, marker in [("RBM", _ORANGE, "s"), ("sqRBM", _BLUE, "o")]:
        sizes = [m for kind, m in results if kind == name]
        kl = np.array([results[name, m].final_kl for m in sizes])
        mean, spread = kl.mean(axis=1), kl.std(axis=1, ddof=min(1, kl.shape[1] - 1))
        ax.plot(sizes, mean, color=colour, marker=marker, label=name)
        ax.fill_between(sizes, mean - spread, mean + spread, color=colour, alpha=0.2, linewidth=0)
    ax.set(xlabel="hidden units", ylabel="final KL divergence (nats)", xticks=sizes, ylim=(0, None))
    ax.legend()
    return ax


def figure3(
    results: Mapping[str, Runs], ax: Axes | None = None, costs: Mapping[str, Array] | None = None
) -> Axes:
    """Plot the KL divergence against the total samples used, as in the paper's Figure 3.

    Lines are medians over the seeds, and bands are their range. Each line has its name beside it.

    Args:
        results: The runs of each method by name, from `experiments.figure3` or `experiments.sweep`.
        ax: The axes to draw on, or None for a new figure. Default: `None`.
        costs: For each name, cumulative costs to plot instead of the samples, of shape (entries,)
            or (seeds, entries) like `Runs.samples`. Default: `None`.

    Returns:
        The axes.
    """
    ax, colours = _axes(ax), cycle([_GREEN, _BLUE, _ORANGE, "black", _PINK, _RED])
    lines = []
    for (name, runs), colour in zip(results.items(), colours, strict=False):
        shown = np.unique(np.geomspace(1, runs.kl.shape[1] - 1, 300).round().astype(int))
        x = np.median(np.atleast_2d(costs[name] if costs else runs.samples), axis=0)[shown]
        low, middle, high = np.quantile(runs.kl[:, shown], [0, 0.5, 1], axis=0)
        lines += ax.plot(x, middle, color=colour, label=name)
        ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set(xscale="log", yscale="log", xlabel="total samples", ylabel="KL divergence (nats)")
    bottom, top = ax.get_ylim()
    room = (top / bottom) ** 0.13  # for labels under the lowest lines, and over the highest
    ax.set_ylim(bottom / room, top * room)
    _label_lines(ax, lines)
    return ax


def _label_lines(ax: Axes, lines: list[Line2D]) -> None:
    """Write each line's label beside it, at the place furthest from the other lines and labels."""
    ax.autoscale_view()
    paths = [ax.transData.transform(line.get_xydata()) for line in lines]  # in pixels
    occupied = [Path(points).interpolated(8).vertices for points in paths]
    for index, (line, points) in enumerate(zip(lines, paths, strict=True)):
        name = str(line.get_label()).replace(", ", ",\n")
        text = ax.text(1, 1, name, color=line.get_color(), ha="center", va="center", weight="bold")
        half = np.array(text.get_window_extent().size) / 2 + 3

        # The label may touch any point of its line, with a corner or with the middle of a side.
        sides = [(0, -1), (1, 0), (0, 1), (-1, -1), (1, 1), (-1, 0)]
        centres = (points[::-2, None] + half * sides).reshape(-1, 2)
        gaps = [(abs(centres[:, None] - x) - half).max(axis=2).min(axis=1) for x in occupied]
        covers_own_line = gaps.pop(index) < -2
        outside = ((centres - half < ax.bbox.min) | (centres + half > ax.bbox.max)).any(axis=1)
        clearance = np.min([np.full(len(centres), 25.0), *gaps], axis=0)  # more does not help
        best = centres[np.argmax(clearance - 100 * covers_own_line - 100 * outside)]
        text.set_position(tuple(ax.transData.inverted().transform(best)))
        occupied.append(best + half * np.array([(0, 0), (1, -1), (-1, 1), *sides]))
