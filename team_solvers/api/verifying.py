"""`verify`: hands a result to the checker, which shares no code with the solvers."""

from __future__ import annotations

import math

from team_solvers import checker
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.loading import check_readable
from team_solvers.api.saved import as_result
from team_solvers.base.checks import check_amount, check_count
from team_solvers.checker import Verification
from team_solvers.errors import TeamSolverError
from team_solvers.files import results
from team_solvers.files.atomic import PathLike
from team_solvers.policies.correlated import game_as_named
from team_solvers.result import Result
from team_solvers_games.naming import key_reader


def verify(
    result: Result | PathLike,
    *,
    time_limit: float | None = checker.TIME_LIMIT,
    max_nodes: int = checker.MAX_NODES,
) -> Verification:
    """Proves a result's two bounds again from the game alone, in exact fractions.

    Args:
        result: A `Result`, or the path of a saved one.
        time_limit: Seconds for both bounds. One that is not reached in time is None.
        max_nodes: The most states and subproblems for each bound, which limits the memory.
    """
    if time_limit is not None:
        check_amount("time_limit", time_limit)
    check_count("max_nodes", max_nodes, 1)
    result, seconds = as_result(result), math.inf if time_limit is None else time_limit
    check_readable(game := game_as_named(result.team_policy))
    with game_errors(f"playing {game.get_type().short_name}"):
        try:
            return checker.check(
                game, results.encode(vars(result)), seconds, max_nodes, key_reader(game)
            )
        except checker.Unfit as error:
            raise TeamSolverError(str(error)) from None
