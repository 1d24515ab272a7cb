"""Draws the sets of two players' returns that the concepts of correlated equilibrium reach."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.text import seat_label
from team_solvers.files.atomic import PathLike
from team_solvers.pictures import canvas
from team_solvers.problem.mediated import CONCEPTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Polygon(NamedTuple):
    corners: list[Floats]
    is_whole: bool  # If not, a limit stopped the search, and the true set may be larger.


def draw(
    sets: Mapping[str, Polygon],
    game: str,
    names: Sequence[str],
    title: str | None,
    path: PathLike | None,
) -> Figure:
    """Each concept's set lies within those before it, so its outline is drawn thinner."""
    figure = canvas.new_figure(5.6, 4.8)
    axes, handles, labels = figure.subplots(), [], []
    for concept, (corners, is_whole) in sets.items():
        rank = CONCEPTS.index(concept)
        colour, width = canvas.COLOURS[rank], 4 - 1.4 * rank
        x, y = np.reshape(corners + corners[:1], (-1, 2)).T
        axes.fill(x, y, color=colour, alpha=0.2, linewidth=0)
        handles += axes.plot(x, y, "o-", color=colour, linewidth=width, markersize=2 * width)
        labels.append(concept.upper() + " (unfinished)" * (not is_whole))
    first, second = (
        canvas.literal(f"Return of seat {seat_label(seat, names)}", 60) for seat in (0, 1)
    )
    heading = canvas.game_title(game) if title is None else canvas.literal_title(title)
    axes.set(xlabel=first, ylabel=second)
    axes.set_title(heading, fontsize="medium", wrap=True)
    canvas.add_legend(axes, handles, labels)
    return canvas.save_figure(figure, path)
