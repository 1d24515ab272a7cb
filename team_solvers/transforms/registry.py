"""Registers the conversions by name. Their code, and numba with it, loads on first use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyspiel

from team_solvers.errors import TeamSolverError
from team_solvers.transforms.kinds import COORDINATOR, MPTA
from team_solvers_games import wrapping


def _game_and_team(params: Mapping[str, Any] | None) -> tuple[pyspiel.Game, tuple[int, ...]]:
    from team_solvers.adapter.loading import load_game

    given = wrapping.DECLARED | dict(params or {})
    game = load_game(pyspiel.game_parameters_to_string(given["game"] or wrapping.DEFAULTS["game"]))
    try:
        return game, wrapping.parse_team(given["team"], game.num_players())
    except ValueError as error:
        raise TeamSolverError(str(error)) from None


def coordinator(game: Any, team: Any, pruned: bool) -> Any:
    """Returns `python_team_coordinator` in one of its two forms."""
    from team_solvers.base.checks import check_switch
    from team_solvers.transforms.coordinator import CoordinatorGame
    from team_solvers.transforms.tpica import TpicaGame

    check_switch("pruned", pruned)
    return (CoordinatorGame if pruned else TpicaGame)(game, team)


# The factories are classes: OpenSpiel frees a function after Python has shut down, and crashes.
class _CoordinatorFactory:
    def __new__(cls, params: Mapping[str, Any] | None = None) -> Any:
        return coordinator(*_game_and_team(params), (params or {}).get("pruned", True))


class _MptaFactory:
    def __new__(cls, params: Mapping[str, Any] | None = None) -> Any:
        from team_solvers.transforms.mpta import MptaGame

        return MptaGame(*_game_and_team(params), (params or {}).get("signals", 1))


pyspiel.register_game(COORDINATOR, _CoordinatorFactory)
pyspiel.register_game(MPTA, _MptaFactory)
