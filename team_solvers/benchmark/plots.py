"""Draws a suite's times, and its gaps against time."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from team_solvers.benchmark import tables
from team_solvers.benchmark.jobs import Results
from team_solvers.pictures.canvas import COLOURS, literal, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^v<>P"
_SMALLEST_GAP = 1e-8
_MOST_PANELS, _PANELS_ACROSS = 16, 4


def draw(results: Results, suite: str, folder: Path) -> None:
    """Writes `SUITE.png`, and `SUITE-gaps.png` if the jobs recorded their bounds."""
    save_figure(_times(results, suite), folder / f"{suite}.png")
    traced = [item for item in results if any(record.get("gaps") for record in item[1].values())]
    if traced:
        traced.sort(key=lambda item: -max(run.get("seconds", 0) for run in item[1].values()))
        save_figure(_gaps(traced[:_MOST_PANELS]), folder / f"{suite}-gaps.png")


def _style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}


def _times(results: Results, suite: str) -> Figure:
    names = tables.names(results)
    height = 1.6 + max(0.24 * len(results), 0.22 * len(names))
    figure = new_figure(9, height)
    axes = figure.subplots()
    for place, name in enumerate(names):
        axes.plot([], [], linestyle="", label=name, **_style(place))
        for line, (_, records) in enumerate(results):
            record = records.get(name, {})
            if "seconds" in record:
                fill = "full" if tables.finished(record) else "none"
                shift = 0.5 * ((place + 0.5) / len(names) - 0.5)  # So that equal times all show.
                axes.plot(record["seconds"], line + shift, fillstyle=fill, **_style(place))
    axes.set_yticks(range(len(results)), [literal(row.label, 40) for row, _ in results])
    axes.set(xlabel="Seconds (hollow: stopped before its target)", title=suite)
    axes.set_ylim(len(results) - 0.5, -0.5)
    if len(axes.lines) > len(names):
        axes.set_xscale("log")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    return figure


def _gaps(results: Results) -> Figure:
    names = tables.names(results)
    across = min(len(results), _PANELS_ACROSS)
    down = math.ceil(len(results) / across)
    height = max(0.6 + 2.6 * down, 0.25 * len(names))
    figure = new_figure(2.5 + 3 * across, height)
    lines = {}
    for panel, (row, records) in enumerate(results):
        axes = figure.add_subplot(down, across, panel + 1, title=literal(row.label, 30))
        for name, record in records.items():
            if record.get("gaps"):
                seconds, gaps = zip(*record["gaps"], strict=True)
                gaps = tuple(max(gap, _SMALLEST_GAP) for gap in gaps)
                style = _style(names.index(name))
                (lines[name],) = axes.loglog(
                    seconds, gaps, drawstyle="steps-post", markersize=3, **style
                )
        first, last = axes.get_xlim()
        if last < 100 * first:  # A log axis would have hardly a label.
            axes.set_xscale("linear")
            axes.autoscale(axis="x")
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.grid(alpha=0.3)
    figure.supxlabel("Seconds")
    figure.supylabel("Proven gap")
    figure.legend(lines.values(), lines.keys(), loc="outside right upper")
    return figure
