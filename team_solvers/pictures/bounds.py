"""Draws the bounds of one or several runs against time or iterations."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.checks import check_choice
from team_solvers.base.text import seat_list
from team_solvers.errors import TeamSolverError
from team_solvers.files.atomic import PathLike
from team_solvers.pictures.canvas import (
    COLOURS,
    add_legend,
    figure_of,
    game_title,
    literal,
    literal_title,
    literals,
    new_figure,
    save_figure,
)
from team_solvers.reports.summary import sides
from team_solvers.result import Progress, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_POINTS = 40


def plot_bounds(
    results: Result | Iterable[Result] | Mapping[str, Result],
    path: PathLike | None = None,
    *,
    x: str = "seconds",
    gap_only: bool = False,
    title: str | None = None,
    ax: Any = None,
) -> Figure:
    """Returns a matplotlib figure of the proven bounds, and of their gap on a log axis.

    Args:
        results: One result, several, or a dict from the legend's labels to results.
        path: Where to save the figure as well, as .png, .svg or .pdf.
        x: "seconds" or "iterations".
        gap_only: Draws just the gap, with both axes logarithmic, at the size of a paper's figure.
        title: In place of the game and its sides. "" is none.
        ax: Axes of your own, in which to draw just the gap.
    """
    check_choice("x", x, ("seconds", "iterations"))
    runs, bounds = _labelled(results), None
    if ax is not None:
        figure, gaps = figure_of(ax), ax
    elif gap_only:
        gaps = (figure := new_figure(5.5, 3.6)).subplots()
    else:
        bounds, gaps = (figure := new_figure(8, 6.2 + 0.1 * len(runs))).subplots(2, 1, sharex=True)
    curves = [_curve(result, x) for result in runs.values()]
    floor, handles = _gap_floor(list(runs.values()), curves), []
    for (places, lower, upper), style in zip(curves, _styles(curves), strict=True):
        handles += gaps.plot(places, np.maximum(upper - lower, floor), **style)
    _mark_tolerance(gaps, {result.tolerance for result in runs.values()})
    _scale_x(gaps, np.concatenate([places for places, _, _ in curves]), always_log=bounds is None)
    gaps.set(xlabel=x, ylabel="proven gap", yscale="log")
    _tidy(gaps)
    problems = {_problem(result) for result in runs.values()}
    title = (
        (problems.pop() if len(problems) == 1 else "") if title is None else literal_title(title)
    )
    labels = list(literals(runs, 90).values())
    if bounds is None:
        gaps.set_title(title, fontsize="medium")
        add_legend(gaps, handles, labels, fontsize="small")
    else:
        _draw_bounds(bounds, curves)
        figure.suptitle(title)
        labels = [
            f"{own}: {run.status.value}" for own, run in zip(labels, runs.values(), strict=True)
        ]
        columns = max(1, min(len(runs), 90 // (max(map(len, labels)) + 6)))
        add_legend(figure, handles, labels, loc="outside lower center", ncols=columns)
    return save_figure(figure, path)


def _styles(curves: list[Floats]) -> Iterator[dict[str, Any]]:
    """Each run has its own marker too, for print in grey."""
    for curve, colour, marker in zip(curves, itertools.cycle(COLOURS), itertools.cycle("os^Dv")):
        every = None if curve.shape[1] < _FEW_POINTS else 0.1
        marks = {"marker": marker, "markersize": 3, "markevery": every}
        yield {"color": colour, "drawstyle": "steps-post", **marks}


def _draw_bounds(axes: Any, curves: list[Floats]) -> None:
    for (places, lower, upper), style in zip(curves, _styles(curves), strict=True):
        if len(curves) == 1:
            axes.fill_between(places, lower, upper, step="post", color=COLOURS[0], alpha=0.1, lw=0)
        axes.plot(places, upper, linestyle="--", **style)
        axes.plot(places, lower, **style)
    _zoom(axes, curves)
    axes.set(ylabel="the team's value\n(solid: lower bound, dashed: upper)")
    _tidy(axes)


def _tidy(axes: Any) -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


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
    return f"{game_title(result.game)}\n{literal(sides(result), 80)}"


def _curve(result: Result, x: str) -> Floats:
    """Returns rows of places, lower bounds and upper bounds, which end at the result's own."""
    points: list[Progress | Result] = [*result.history, result]
    return np.array([(getattr(now, x), now.lower_bound, now.upper_bound) for now in points]).T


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


def _scale_x(axes: Any, places: Floats, *, always_log: bool) -> None:
    """What was known before the first iteration runs off the left of a log axis."""
    positive = places[places > 0]
    if len(positive) and (always_log or positive.max() > 30 * positive.min()):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        if positive.max() < 300 * positive.min():  # Powers of ten alone would be too few.
            axes.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    else:
        axes.set_xlim(left=0)
