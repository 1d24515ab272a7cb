"""`load` and `write_csv`."""

from __future__ import annotations

from team_solvers.adapter.loading import GameLike
from team_solvers.files import results, spreadsheet
from team_solvers.files.atomic import PathLike
from team_solvers.result import Result


def load(path: PathLike, game: GameLike | None = None) -> Result:
    """Opens a saved result. It runs no code from the file, and imports no game.

    The bounds are as they were saved; `evaluate` proves them again.

    Args:
        path: A file that `Result.save` or `--output` wrote.
        game: If given, the game that the file must be for. The policies then play this object.
            A Python game that has been edited since gets the strategies, with no bounds.

    Raises:
        TeamSolverError: The file is missing, damaged, from a newer release, or for another game.
    """
    return Result(**results.load(path, game))


def write_csv(result: Result, path: PathLike) -> None:
    """Exports both strategies, with one row for each action that a plan takes."""
    spreadsheet.write(path, result.team_policy, result.opponent_policy)
