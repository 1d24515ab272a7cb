"""`load` and `write_csv`."""

from __future__ import annotations

import os
from typing import Any

from team_solvers.adapter.loading import GameLike
from team_solvers.api.equilibrium import CorrelatedEquilibrium
from team_solvers.errors import TeamSolverError
from team_solvers.files import equilibria, ladders, results, spreadsheet
from team_solvers.files.atomic import PathLike
from team_solvers.result import Result


def load(path: PathLike, game: GameLike | None = None) -> Any:
    """Opens a saved `Result`, `Ladder` or `CorrelatedEquilibrium`.

    It runs no code from the file, and imports no game. The bounds are as they were saved;
    `evaluate` proves those of a `Result` again.

    Args:
        path: A file that `save` or `--output` wrote.
        game: If given, the game that the file must be for. The policies then play this object.
            A Python game that has been edited since gets the strategies, with no bounds.

    Raises:
        TeamSolverError: The file is missing, damaged, from a newer release, or for another game.
    """
    body = results.read_body(path)
    if results.EQUILIBRIUM in body:
        return CorrelatedEquilibrium(**equilibria.decode(path, body, game))
    if results.LADDER in body:
        from team_solvers.api.ladder import Ladder  # It imports the solvers.

        rungs, skipped = ladders.decode(path, body, game)
        return Ladder({name: Result(**fields) for name, fields in rungs.items()}, skipped)
    return Result(**results.decode(path, body, game))


def as_result(result: Result | PathLike) -> Result:
    """Returns the result that a function is given, itself or as the path of its file."""
    if isinstance(result, str | os.PathLike):
        return Result(**results.load(result))
    if not isinstance(result, Result):
        raise TeamSolverError(
            f"result must be a Result, as solve returns it, or the path of a saved one, not "
            f"{type(result).__name__}"
        )
    return result


def write_csv(result: Result, path: PathLike) -> None:
    """Exports both strategies, with one row for each action that a plan takes."""
    spreadsheet.write(path, result.team_policy, result.opponent_policy)
