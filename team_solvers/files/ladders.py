"""Saves the results of a coordination ladder in one file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from team_solvers.adapter.loading import GameLike
from team_solvers.base.checks import field
from team_solvers.files import results
from team_solvers.files.atomic import PathLike
from team_solvers.reports.summary import CORRELATED

Fields = dict[str, Any]  # Of a `Result`.


def save(path: PathLike, rungs: Mapping[str, Fields], skipped: Mapping[str, str]) -> None:
    """Writes the results in their order."""
    bodies = [{"name": name, "result": results.encode(own)} for name, own in rungs.items()]
    results.write(path, {results.LADDER: bodies, "skipped": dict(skipped)})


def decode(
    path: PathLike, body: dict[str, Any], game: GameLike | None
) -> tuple[dict[str, Fields], dict[str, str]]:
    """Returns what `save` was given, which must be for `game` if there is one."""
    with results.refusing_damage(path):
        rungs = field(body, results.LADDER, list)
        bodies = {field(own, "name", str): field(own, "result", dict) for own in rungs}
        field(bodies, CORRELATED, dict)
        skipped = {name: str(reason) for name, reason in field(body, "skipped", dict).items()}
    return {name: results.decode(path, own, game) for name, own in bodies.items()}, skipped
