"""A game in which chance picks one of some states of another game."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import pyspiel

from team_solvers_games import wrapping
from team_solvers_games.base import CHANCE, game_type, replayed
from team_solvers_games.own_moves import reminding
from team_solvers_games.replay import fresh_copy
from team_solvers_games.tables import for_pickle

NAME = "python_team_endgame"
_DECLARED = {"game": {}, "positions": 0}


class Endgame(wrapping.WrappingGame):
    """Each player knows its own information state, and the list of states with their weights."""

    recipe: dict[str, Any]  # Once `recipes` has made it.

    def __init__(
        self,
        states: Sequence[pyspiel.State],
        weights: Sequence[float],
        remarks: Sequence[str] = (),
        reminded: Sequence[int] = (),
    ) -> None:
        """The weights are positive, and nobody changes the states. `remarks` join the notes.

        The information states of the `reminded` seats list their own moves too.
        """
        self.given, self.reminded = (list(states), list(weights), tuple(remarks)), tuple(reminded)
        total = math.fsum(weights)
        self.starts = [
            (state, weight / total) for state, weight in zip(states, weights, strict=True)
        ]
        inner = states[0].get_game()
        shown, kind = self.wrap(inner), inner.get_type()
        self.inner_key = reminding(self.inner_key, self.reminded)
        self.notes += (
            f"This is an ending, which all players know to start from one of {len(states):,} "
            "positions, with the given probabilities. They infer nothing more from earlier play.",
            *remarks,
        )
        shown["information"] = pyspiel.GameType.Information.IMPERFECT_INFORMATION
        shown |= {name: getattr(kind, name) for name in ("dynamics", "utility", "reward_model")}
        info = wrapping.info_of(inner, len(states))
        params = {"game": wrapping.describe_game(inner), "positions": len(states)}
        super().__init__(
            game_type(NAME, f"An ending of {kind.long_name}", _DECLARED, **shown), info, params
        )

    def __reduce__(self) -> tuple[Any, ...]:
        states, *rest = self.given
        if self.histories is None:
            return type(self), (states, *rest, self.reminded)
        return _from_histories, (for_pickle(self.inner), self.histories, *rest, self.reminded)

    @functools.cached_property
    def histories(self) -> list[list[int]] | None:
        """The states' histories, if each leads to its state."""
        states = self.given[0]
        return [state.history() for state in states] if all(map(fresh_copy, states)) else None

    def new_initial_state(self) -> EndgameState:
        return EndgameState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.inner.max_chance_nodes_in_history() + 1

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> Any:
        observer = self.inner_observer(iig_obs_type, params)
        if observer and self.reminded and iig_obs_type and iig_obs_type.perfect_recall:
            observer.string_from = EndgameState.view
        return observer


def _from_histories(inner: pyspiel.Game, histories: list[list[int]], *rest: Any) -> Endgame:
    return Endgame([replayed(inner, history) for history in histories], *rest)


class EndgameState(wrapping.WrappingState):
    """`inner` is the other game's state. Until chance has picked, it is the first in the list."""

    def __init__(self, game: Endgame) -> None:
        super().__init__(game, game.starts[0][0])
        self._picking = True

    def current_player(self) -> int:
        return CHANCE if self._picking else self.inner.current_player()

    def is_terminal(self) -> bool:
        return not self._picking and self.inner.is_terminal()

    def chance_outcomes(self) -> list[tuple[int, float]]:
        if self._picking:
            return list(enumerate(odds for _, odds in self.get_game().starts))
        return self.inner.chance_outcomes()

    def _apply_action(self, action: int) -> None:
        if not self._picking:
            super()._apply_action(action)
        elif 0 <= action < len(starts := self.get_game().starts):
            self._picking = False
            self.go_to(starts[action][0])
        else:
            raise ValueError(f"there is no position {action}")

    def _action_to_string(self, player: int, action: int) -> str:
        return f"position {action}" if self._picking else super()._action_to_string(player, action)

    def returns(self) -> list[float]:
        return [0.0] * self.num_players() if self._picking else self.inner.returns()

    def rewards(self) -> list[float]:
        """The first step carries all that was earned before the ending."""
        if self._picking or len(self.history()) == 1:
            return self.returns()
        return self.inner.rewards()

    def view(self, player: int) -> str:
        return f"seat {player}, before the deal" if self._picking else super().view(player)

    def __str__(self) -> str:
        return "before the deal" if self._picking else f"position {self.history()[0]}\n{self.inner}"
