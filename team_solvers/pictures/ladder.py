"""Draws the team's value under each form of coordination."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from team_solvers.base.text import seat_list
from team_solvers.files.atomic import PathLike
from team_solvers.pictures import canvas
from team_solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(
    rungs: Mapping[str, Result], plain: Result, title: str | None, path: PathLike | None
) -> Figure:
    """A dot marks what a strategy guarantees, and a bar reaches from there to the upper bound."""
    figure = canvas.new_figure(6.4, 1.7 + 0.42 * len(rungs))
    axes, places = figure.subplots(), range(len(rungs))
    lower, upper = (
        [getattr(own, end) for own in rungs.values()] for end in ("lower_bound", "upper_bound")
    )
    colour = canvas.COLOURS[0]
    axes.axvline(plain.value, color="0.6", linewidth=0.8, linestyle=":")
    bars = axes.hlines(places, lower, upper, color=colour, alpha=0.35, linewidth=7)
    (dots,) = axes.plot(lower, places, "o", color=colour)
    for place, value in zip(places, lower, strict=True):
        axes.annotate(
            f"{value:.4g}", (value, place), (0, 6), textcoords="offset points", ha="center"
        )
    team = seat_list(plain.team, plain.details.get("seat_names", ()))
    axes.set(yticks=places, yticklabels=list(rungs), ylim=(-0.5, len(rungs) - 0.2))
    axes.set_xlabel(canvas.literal(f"Value for {team}", 70))
    axes.margins(x=0.08)
    heading = canvas.game_title(plain.game) if title is None else canvas.literal_title(title)
    axes.set_title(heading, fontsize="medium", wrap=True)
    labels = ["guaranteed", "up to the proven upper bound"]
    canvas.add_legend(figure, [dots, bars], labels, loc="outside lower center", ncols=2)
    return canvas.save_figure(figure, path)
