"""Draws what a team's shared signal changes: each plan's action at each information state."""

from __future__ import annotations

import collections
import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.checks import check_count
from team_solvers.base.text import counted, percent
from team_solvers.errors import TeamSolverError
from team_solvers.files.atomic import PathLike
from team_solvers.pictures.canvas import (
    COLOURS,
    add_legend,
    figure_of,
    game_title,
    literal_title,
    literals,
    new_figure,
    save_figure,
)
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.reading import Reading
from team_solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PLANS, _KEY_WIDTH = 40, 100
_NOT_MET, _OTHER = "#eeeeee", "#777777"
_LIGHT = ("#e69f00", "#56b4e9", "#f0e442", "#cc79a7")
_PLOT_INCHES, _ROW_INCHES, _LETTER_INCHES = 7.0, 0.24, 0.066


@dataclasses.dataclass(frozen=True)
class _Column:
    name: str
    left: float
    weight: float
    behaviour: Floats


def plot_strategy(
    policy: Result | CorrelatedPolicy,
    path: PathLike | None = None,
    *,
    max_states: int = 40,
    title: str | None = None,
    ax: Any = None,
) -> Figure:
    """Returns a matplotlib figure with a column for each plan, as wide as the plan is likely.

    The rows are the information states at which the plans disagree, or all if there is none.

    Args:
        policy: A side's policy, or a result, of which the team's is drawn.
        path: Where to save the figure as well, as .png, .svg or .pdf.
        max_states: The most rows to draw. Each member's earliest states come first.
        title: In place of the game and a word on the signal. "" is none.
        ax: Axes of your own, whose place in their figure the picture takes.
    """
    check_count("max_states", max_states, 1)
    policy = policy.team_policy if isinstance(policy, Result) else policy
    if not isinstance(policy, CorrelatedPolicy):
        raise TeamSolverError(f"plot_strategy takes a Result, not {type(policy).__name__}")
    reading = Reading(policy)
    if policy.models and not len(reading.met):
        raise TeamSolverError(
            "learned models play this policy, and have no table to draw; in a game that can be "
            "read, draw what evaluate returns for it"
        )
    if not len(reading.met):
        raise TeamSolverError("the policy holds no choice to draw; plot the bounds instead")
    states, changed = _rows(reading, max_states)
    columns = _columns(reading)
    colours = _colours(reading, states)
    seats = collections.defaultdict(list)
    for state in states:
        seats[int(reading.table.players[state])].append(state)
    longest = max(len(label) for own in seats.values() for label in _labels(reading, own))
    height = 1.9 + _ROW_INCHES * len(states) + 0.15 * len(seats)
    if ax is None:
        figure: Any = new_figure(_PLOT_INCHES + 0.8 + _LETTER_INCHES * longest, height)
        whole = figure
    else:
        whole, figure = figure_of(ax), ax.figure.add_subfigure(ax.get_subplotspec())
        ax.remove()
    ratios = [len(rows) for rows in seats.values()]
    panels = figure.subplots(len(seats), 1, height_ratios=ratios, squeeze=False)[:, 0]
    for axes, (seat, rows) in zip(panels, seats.items(), strict=True):
        _draw_seat(axes, reading, rows, columns, colours)
        axes.set_ylabel(f"seat {seat}", fontweight="bold")
    figure.align_ylabels()
    _name_columns(panels[0], columns)
    title = _title(reading, changed, len(states)) if title is None else literal_title(title)
    figure.suptitle(title, fontsize=11)
    gaps = not all(reading.any_by_state(column.behaviour)[states].all() for column in columns)
    _add_legend(figure, colours, gaps)
    return save_figure(whole, path)


def _disagreement(reading: Reading) -> Floats:
    """Returns, by state, how far the signal moves the action probabilities on average."""
    first = reading.table.start[:-1]
    moved, weight = np.zeros(len(first)), np.zeros(len(first))
    for plan in reading.plans:
        own = reading.behaviour([plan])
        share = reading.policy.weights[plan] * reading.any_by_state(own)
        moved += share * np.add.reduceat(abs(own - reading.overall), first)
        weight += share
    return moved / np.where(weight > 0, weight, 1)


def _rows(reading: Reading, most: int) -> tuple[list[int], int]:
    """Returns the states to draw, and the number that the signal changes."""
    moved = _disagreement(reading)
    changed, plainly = np.flatnonzero(moved > 1e-9), np.flatnonzero(moved > 0.02)
    if len(changed) > most and len(plainly):  # A sliver of a change is not worth a scarce row.
        return reading.in_order(plainly, most), len(changed)
    return reading.in_order(changed if len(changed) else reading.met, most), len(changed)


def _columns(reading: Reading) -> list[_Column]:
    groups = {f"plan {number}": [plan] for number, plan in enumerate(reading.plans[:_MAX_PLANS], 1)}
    if rest := reading.plans[_MAX_PLANS:]:
        groups[counted(len(rest), "other")] = rest
    columns, left = [], 0.0
    for name, plans in groups.items():
        weight = float(reading.policy.weights[plans].sum())
        columns.append(_Column(name, left, weight, reading.behaviour(plans)))
        left += weight
    return columns


def _colours(reading: Reading, states: list[int]) -> dict[str, str]:
    """Gives the most played actions a colour each, in the game's order. The rest are grey."""
    use: dict[str, float] = collections.defaultdict(float)
    for span in map(reading.span, states):
        for name, odds in zip(reading.table.action_names[span], reading.overall[span], strict=True):
            use[name] += odds
    played = [name for name in use if use[name] > 0]
    most = set(sorted(played, key=lambda name: -use[name])[: len(COLOURS)])
    own = dict(zip([name for name in played if name in most], COLOURS, strict=False))
    return {name: own.get(name, _OTHER) for name in played}


def _draw_seat(
    axes: Any, reading: Reading, states: list[int], columns: list[_Column], colours: dict[str, str]
) -> None:
    from matplotlib.collections import PolyCollection

    boxes, fills = [], []
    for row, span in enumerate(map(reading.span, states)):
        names = reading.table.action_names[span]
        labels = literals(names, 30)
        for column in columns:
            odds, left, right = column.behaviour[span], column.left, column.left + column.weight
            top = float(row)
            for place in np.flatnonzero(odds):
                bottom = top + odds[place]
                # A lone plan has the whole width to split; several split each cell's height.
                corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
                if len(columns) == 1:
                    ends = top - row, bottom - row
                    corners = [(ends[x], row + y) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
                boxes.append(corners)
                fills.append(colours[names[int(place)]])
                if len(columns) == 1 or odds[place] > 0.999:
                    share = f" {percent(odds[place])}" if odds[place] < 1 else ""
                    _write_in(axes, corners, labels[names[int(place)]] + share, fills[-1])
                top = bottom
    axes.add_collection(PolyCollection(boxes, facecolors=fills, linewidths=0))
    axes.hlines(range(1, len(states)), 0, 1, color="white", linewidth=1.5)
    borders = [column.left for column in columns[1:]]
    axes.vlines(borders, 0, len(states), color="white", linewidth=min(1.5, 12 / len(columns)))
    axes.set(xlim=(0, 1), ylim=(len(states), 0), xticks=[], facecolor=_NOT_MET)
    axes.set_yticks(np.arange(len(states)) + 0.5, _labels(reading, states), fontsize=8)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _labels(reading: Reading, states: list[int]) -> list[str]:
    keys = [reading.table.keys[state] for state in states]
    return list(map(literals(keys, _KEY_WIDTH).__getitem__, keys))


def _write_in(axes: Any, corners: list[tuple[float, float]], text: str, fill: str) -> None:
    (left, top), (right, bottom) = corners[0], corners[2]
    if (right - left) * _PLOT_INCHES > _LETTER_INCHES * (len(text) + 0.5):
        ink = "black" if fill in _LIGHT else "white"
        middle = (left + right) / 2, (top + bottom) / 2
        axes.text(*middle, text, ha="center", va="center_baseline", fontsize=7.5, color=ink)


def _name_columns(axes: Any, columns: list[_Column]) -> None:
    ticks = {}
    for column in columns if len(columns) > 1 else []:
        letters = column.weight * _PLOT_INCHES / _LETTER_INCHES
        name = column.name if letters > len(column.name) + 1 else column.name.removeprefix("plan ")
        if letters > max(len(name), 3) + 0.5:
            ticks[column.left + column.weight / 2] = f"{name}\n{percent(column.weight)}"
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.xaxis.tick_top()


def _title(reading: Reading, changed: int, shown: int) -> str:
    plans, states = len(reading.plans), counted(len(reading.met), "information state")
    if plans == 1:
        what = f"One plan, with no shared signal, over {states}"
    else:
        what = f"The signal picks one of {plans:,} plans, and changes {changed:,} of {states}"
    cut = f"\nShown: {shown} early ones" if shown < (changed or len(reading.met)) else ""
    return f"{game_title(reading.policy.game)}\n{what}{cut}"


def _add_legend(figure: Figure, colours: dict[str, str], gaps: bool) -> None:
    from matplotlib.patches import Patch

    fills = {colours[name]: label for name, label in literals(colours, 24).items()}
    fills |= {_OTHER: "other actions"} if _OTHER in fills else {}
    fills |= {_NOT_MET: "never reached"} if gaps else {}
    across = int(
        figure.bbox.width
        / figure.dpi
        / (0.6 + _LETTER_INCHES * 1.2 * max(map(len, fills.values())))
    )
    add_legend(
        figure,
        [Patch(color=fill) for fill in fills],
        list(fills.values()),
        loc="outside lower center",
        ncols=max(1, min(len(fills), across)),
        fontsize=9,
    )
