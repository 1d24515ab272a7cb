"""Draws the bounds of one or several runs against time."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.text import seat_list
from team_solvers.errors import TeamSolverError
from team_solvers.files.atomic import PathLike
from team_solvers.pictures.canvas import COLOURS, literal, new_figure, save_figure
from team_solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_POINTS = 40


def plot_bounds(
    results: Result | Iterable[Result] | Mapping[str, Result], path: PathLike | None = None
) -> Figure:
    """Returns a matplotlib figure of the proven bounds, and of their gap, over time.

    Args:
        results: One result, several, or a dict from the legend's labels to results.
        path: Where to save the figure as well, as .png, .svg or .pdf.
    """
    runs = _labelled(results)
    figure = new_figure(8, 6.2 + 0.1 * len(runs))
    bounds, gaps = figure.subplots(2, 1, sharex=True)
    curves = [_curve(result) for result in runs.values()]
    floor = _gap_floor(list(runs.values()), curves)
    handles = []
    for (seconds, lower, upper), colour in zip(curves, itertools.cycle(COLOURS)):
        marker = "o" if len(seconds) < _FEW_POINTS else None
        style = {"color": colour, "drawstyle": "steps-post", "marker": marker, "markersize": 3}
        if len(runs) == 1:
            bounds.fill_between(seconds, lower, upper, step="post", color=colour, alpha=0.1, lw=0)
        bounds.plot(seconds, upper, linestyle="--", **style)
        bounds.plot(seconds, lower, **style)
        handles += gaps.plot(seconds, np.maximum(upper - lower, floor), **style)
    _zoom(bounds, curves)
    _mark_tolerance(gaps, {result.tolerance for result in runs.values()})
    _scale_time(gaps, np.concatenate([seconds for seconds, _, _ in curves]))
    bounds.set(ylabel="the team's value\n(solid: lower bound, dashed: upper)")
    gaps.set(xlabel="seconds", ylabel="gap", yscale="log")
    for axes in (bounds, gaps):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    problems = {_problem(result) for result in runs.values()}
    figure.suptitle("Proven bounds" + (f"\n{problems.pop()}" if len(problems) == 1 else ""))
    labels = [f"{literal(label, 90)}: {run.status.value}" for label, run in runs.items()]
    columns = max(1, min(len(runs), 90 // (max(map(len, labels)) + 6)))
    blanks = ["run"] * len(labels)  # Before 3.10, matplotlib drops a label that starts with "_".
    legend = figure.legend(
        handles, blanks, loc="outside lower center", ncols=columns, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return save_figure(figure, path)


def _labelled(results: Any) -> dict[str, Result]:
    given = results.values() if isinstance(results, Mapping) else results
    runs = list(given) if isinstance(given, Iterable) else [given]
    if not runs or not all(isinstance(run, Result) for run in runs):
        raise TeamSolverError("plot_bounds takes a Result, or a list or dict of at least one")
    if isinstance(results, Mapping):
        return {str(label): run for label, run in results.items()}
    one_problem = len({(run.game, run.team) for run in runs}) == 1
    labelled, seen = {}, collections.Counter[str]()
    for run in runs:
        label = run.method if one_problem else f"{run.game}, {seat_list(run.team)}, {run.method}"
        seen[label] += 1
        labelled[label if seen[label] == 1 else f"{label} ({seen[label]})"] = run
    return labelled


def _problem(result: Result) -> str:
    return f"{literal(result.game, 70)}, {seat_list(result.team)}"


def _curve(result: Result) -> Floats:
    """Returns rows of times, lower bounds and upper bounds, which end at the result's own."""
    points = [(now.seconds, now.lower_bound, now.upper_bound) for now in result.history]
    return np.array([*points, (result.seconds, result.lower_bound, result.upper_bound)]).T


def _gap_floor(results: list[Result], curves: list[Floats]) -> float:
    """A log axis has no zero, and a gap that is rounding noise should not squash the rest."""
    gaps = np.concatenate([upper - lower for _, lower, upper in curves])
    largest = gaps[np.isfinite(gaps)].max(initial=0.0) or 1.0
    return max(min(result.tolerance for result in results) / 100, largest * 1e-15)


def _zoom(axes: Any, curves: list[Floats]) -> None:
    """Lets the loose first bounds run off the picture, where they would flatten the rest."""
    kept = []
    for _, lower, upper in curves:
        gap = upper - lower
        first = np.argmax((gap < gap[0] / 5) & (gap > gap[0] / 1000))
        kept += [lower[first], upper[first]]
    low, high = min(kept), max(kept)
    if 0 < high - low < np.inf:
        axes.set_ylim(low - (high - low) / 10, high + (high - low) / 10)


def _mark_tolerance(axes: Any, tolerances: set[float]) -> None:
    if len(tolerances) == 1 and (tolerance := tolerances.pop()) > 0:
        axes.axhline(tolerance, color="grey", linestyle=":", linewidth=1)
        place = axes.get_yaxis_transform()
        axes.text(0.01, tolerance, "tolerance", color="grey", va="bottom", transform=place)


def _scale_time(axes: Any, seconds: Floats) -> None:
    if seconds.max() > 30 * seconds.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.set_xlim(left=0)
