"""Registers the conversions by name. Their code, and numba with it, loads on first use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyspiel

from team_solvers.errors import TeamSolverError
from team_solvers.transforms.kinds import COORDINATOR, MPTA
from team_solvers_games import recipes, wrapping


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


def mpta(game: Any, team: Any, signals: int) -> Any:
    """Returns `python_team_mpta`."""
    from team_solvers.transforms.mpta import MptaGame

    return MptaGame(game, team, signals)


def _signal_game(inner: pyspiel.Game, recipe: recipes.Recipe) -> pyspiel.Game:
    from team_solvers.policies.signal import saved_signal_game

    return saved_signal_game(inner, recipe)


# The factories are classes: OpenSpiel frees a function after Python has shut down, and crashes.
class _CoordinatorFactory:
    def __new__(cls, params: Mapping[str, Any] | None = None) -> Any:
        return coordinator(*_game_and_team(params), (params or {}).get("pruned", True))


class _MptaFactory:
    def __new__(cls, params: Mapping[str, Any] | None = None) -> Any:
        return mpta(*_game_and_team(params), (params or {}).get("signals", 1))


pyspiel.register_game(COORDINATOR, _CoordinatorFactory)
pyspiel.register_game(MPTA, _MptaFactory)
recipes.BUILDERS |= {
    COORDINATOR.short_name: lambda game, own: coordinator(
        game, own["team"], own.get("pruned", True)
    ),
    MPTA.short_name: lambda game, own: mpta(game, own["team"], own["signals"]),
    "python_team_signal": _signal_game,
}
