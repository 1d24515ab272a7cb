"""The games and teams of the papers' tables, with the figures published for them.

docs/papers.md names the three papers that the values and times come from.
"""

from __future__ import annotations

import csv
import dataclasses
import fnmatch
import functools
from importlib import resources
from typing import Any

from team_solvers.errors import TeamSolverError


@dataclasses.dataclass(frozen=True)
class Row:
    """A game and a team. A figure is None where there is none to compare with."""

    label: str
    game: str
    team: tuple[int, ...]
    leaves: float | None = None
    value: str | None = None  # As printed, since its digits say how it was rounded.
    exact: float | None = None  # The value to seven digits, from a separate implementation.
    exact_seconds: float | None = None  # The best published time to an exact solution.
    dcg_seconds: float | None = None  # The paper's DCG with the pure MIP.
    cfr_seconds: float | None = None  # To a gap of 0.002 of the payoff range, on one thread.
    dag_edges: float | None = None
    opponent_dag_edges: float | None = None
    files_sha256: str = ""  # Of the files that a user's game comes from, which may be edited.


@functools.cache
def published() -> tuple[Row, ...]:
    """Returns every row. A label gives the players first, and the opponents from 1 in braces."""
    text = resources.files(__package__).joinpath("published.csv").read_text(encoding="utf-8")
    return tuple(map(_read_row, csv.DictReader(text.splitlines())))


def _read_row(cells: dict[str, str]) -> Row:
    label, game, value = (cells.pop(name) for name in ("label", "game", "value"))
    opponents = label.partition("{")[2]
    team = tuple(seat for seat in range(int(label[0])) if str(seat + 1) not in opponents)
    figures: dict[str, Any] = {name: float(cell) for name, cell in cells.items() if cell}
    return Row(label, game, team, value=value, **figures)


def seated(row: Row, opponent: int) -> Row:
    """Returns a row's game with one opponent in this seat, and its figures if it has any."""
    label = f"{row.label.partition('{')[0]}{{{opponent + 1}}}"
    team = tuple(seat for seat in range(int(label[0])) if seat != opponent)
    return next((own for own in published() if own.label == label), Row(label, row.game, team))


def select(*patterns: str, among: tuple[Row, ...] | None = None) -> tuple[Row, ...]:
    """Returns the rows named as in `3K4{2}`, `3K4` for all its teams, or `3L*`."""
    among = published() if among is None else among
    chosen: list[Row] = []
    for pattern in patterns:
        matches = [
            row
            for row in among
            if row.label == pattern
            or any(fnmatch.fnmatchcase(row.label, pattern + end) for end in ("", "{*}"))
        ]
        if not matches:
            raise TeamSolverError(
                f"no benchmark row is called '{pattern}'; --list shows the rows, and --game with "
                "--team adds your own"
            )
        chosen += matches
    return tuple(dict.fromkeys(chosen))
