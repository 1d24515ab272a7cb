"""Makes and saves figures without pyplot, so that no window or global state is involved."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from team_solvers.base.text import distinct_labels, one_line
from team_solvers.errors import TeamSolverError, printable
from team_solvers.files.atomic import PathLike, check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which colour-blind readers can tell apart, then some of Tol's.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#332288", "#999933", "#882255", "#44aa99", "#661100"),
)


def new_figure(width: float, height: float) -> Figure:
    """Returns an empty figure of this many inches."""
    try:
        from team_solvers.pictures.figure import ShownFigure
    except ImportError:
        raise TeamSolverError(
            "plots need matplotlib; run: pip install matplotlib (or, in the project's folder, "
            "pip install '.[plot]')"
        ) from None
    return ShownFigure(figsize=(width, height), dpi=130, layout="constrained")


def format_of(path: PathLike) -> str:
    """Returns the picture format that a file name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise TeamSolverError(
            f"cannot tell a picture format from '{os.fspath(path)}'; end it in .png, .svg or .pdf"
        )
    return suffix


def check_drawable(path: PathLike | None) -> None:
    """Refuses now what would fail only after a long computation."""
    new_figure(1, 1)
    if path is not None:
        format_of(path)
        check_writable(path)


def save_figure(figure: Figure, path: PathLike | None) -> Figure:
    """Writes the figure if there is a path, and returns it."""
    if path is not None:
        data = io.BytesIO()
        figure.savefig(data, format=format_of(path))
        write_atomically(path, data.getvalue())
    return figure


def figure_of(ax: Any) -> Figure:
    """Returns the whole figure that a user's axes are in."""
    if not hasattr(ax, "get_subplotspec"):
        raise TeamSolverError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax.figure.figure  # It may be in a subfigure.


def game_title(game: str) -> str:
    """Returns a game string in words, as `Kuhn poker (players 3)`."""
    if file := re.fullmatch(r"python_team_efg\(filename=(.*)\)", game):
        return literal(os.path.basename(file[1]), 70)
    name, _, params = re.sub(r"\bpython_(team_)?|\(\)", "", game).replace("_", " ").partition("(")
    params = re.sub(r"\bgame=", "", params).replace("=", " ").replace(",", ", ").replace("(", " (")
    return literal(name.capitalize() + (f" ({params}" if params else ""), 70)


def literal(text: str, width: int) -> str:
    """Returns one line that matplotlib will not read as mathematics."""
    return one_line(text, width).replace("$", r"\$")


def literals(texts: Iterable[str], width: int) -> dict[str, str]:
    """As `literal`, for texts that must not look alike."""
    return {text: own.replace("$", r"\$") for text, own in distinct_labels(texts, width).items()}


def literal_title(title: str) -> str:
    """As `literal`, for a user's own title, which keeps its lines and its length."""
    return "\n".join(printable(line).replace("$", r"\$") for line in str(title).splitlines())


def add_legend(owner: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """Gives a figure or axes a legend, whatever its labels start with."""
    blanks = ["run"] * len(labels)  # Before 3.10, matplotlib drops a label that starts with "_".
    legend = owner.legend(handles, blanks, frameon=False, **options)
    for text, handle, label in zip(legend.get_texts(), handles, labels, strict=True):
        text.set_text(label)
        handle.set_label(label)  # For a user who adds curves, and makes the legend again.
