"""A wrapper that gives any pyspiel game shared team payoffs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyspiel

from team_solvers_games import wrapping
from team_solvers_games.base import game_type

_NAMES = ("python_team_payoffs", "A game with shared team payoffs", wrapping.DECLARED)


class TeamPayoffsGame(wrapping.WrappingGame):
    """`python_team_payoffs(game=kuhn_poker(players=3),team=0;1)`. Only the returns change."""

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        params = wrapping.DEFAULTS | dict(params or {})
        params["game"] = params["game"] or wrapping.DEFAULTS["game"]
        shown = self.wrap(wrapping.load_inner_game(params["game"]))
        players = self.inner.num_players()
        self.sharing = wrapping.Sharing(wrapping.parse_team(params["team"], players), players)
        kind = game_type(*_NAMES, **self.sharing.type_fields(self.inner), **shown)
        super().__init__(kind, self.sharing.info(self.inner), params)

    def new_initial_state(self) -> wrapping.SharingState:
        return wrapping.SharingState(self, self.inner.new_initial_state(), self.sharing)

    def max_chance_nodes_in_history(self) -> int:
        return self.inner.max_chance_nodes_in_history()

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> Any:
        return self.inner_observer(iig_obs_type, params)


pyspiel.register_game(game_type(*_NAMES), TeamPayoffsGame)
