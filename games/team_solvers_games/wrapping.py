"""Parts shared by the games that are built on another game and a team."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import pyspiel
from open_spiel.python import observation

from team_solvers_games.base import PythonGame, PythonState, Shared
from team_solvers_games.naming import (
    KeyOf,
    NoStringsError,
    action_name,
    key_reader,
    notes_of,
    seat_names,
)

DEFAULTS: dict[str, Any] = {"game": {"name": "kuhn_poker", "players": 3}, "team": "0;1"}
# OpenSpiel cannot unpickle a game type that names a default inner game, nor so a TabularPolicy.
DECLARED: dict[str, Any] = DEFAULTS | {"game": {}}
_VIEWS = (
    "information",
    "provides_information_state_tensor",
    "provides_observation_string",
    "provides_observation_tensor",
)


def load_inner_game(description: Mapping[str, Any]) -> pyspiel.Game:
    """Loads a nested `game=...` parameter, which OpenSpiel hands over as a dict."""
    params = dict(description)
    return pyspiel.load_game(params.pop("name"), params)


def describe_game(game: pyspiel.Game) -> dict[str, Any]:
    """Returns the nested parameter that names `game`."""
    return {**game.get_parameters(), "name": game.get_type().short_name}


def info_of(game: pyspiel.Game, chance_outcomes: int = 0) -> pyspiel.GameInfo:
    """Returns a game's sizes and payoff range, with room for so many outcomes of chance."""
    return pyspiel.GameInfo(
        num_distinct_actions=game.num_distinct_actions(),
        max_chance_outcomes=max(game.max_chance_outcomes(), chance_outcomes),
        num_players=game.num_players(),
        min_utility=game.min_utility(),
        max_utility=game.max_utility(),
        utility_sum=game.utility_sum(),
        max_game_length=game.max_game_length(),
    )


def innermost(game: pyspiel.Game) -> pyspiel.Game:
    """Returns the game inside all of our own wrappers and conversions."""
    return innermost(game.inner) if isinstance(game, PythonGame) and game.inner else game


def check_team(team: Sequence[int], players: int) -> tuple[int, ...]:
    """Returns the seats in rising order, or raises a ValueError that says what is wrong."""
    seats = f"this game's seats are 0 to {players - 1}"
    if not team:
        raise ValueError(f"the team is empty; name at least one seat ({seats})")
    for seat in team:
        if not 0 <= seat < players:
            raise ValueError(f"the team's seat {seat} is out of range; {seats}")
        if team.count(seat) > 1:
            raise ValueError(f"the team's seat {seat} is repeated; name each seat once")
    return tuple(sorted(team))


def parse_team(text: str, players: int) -> tuple[int, ...]:
    """Reads a `team=0;1` parameter. A lone seat is written `0;`, or OpenSpiel makes it a number."""
    try:
        team = [int(seat) for seat in text.split(";") if seat.strip()]
    except ValueError:
        raise ValueError(f"team must be seats joined by ';', as in team=0;1, not {text}") from None
    return check_team(team, players)


def format_team(team: Sequence[int]) -> str:
    """Writes a team as `parse_team` reads it."""
    return ";".join(map(str, team)) + (";" if len(team) == 1 else "")


def team_payoff_range(game: pyspiel.Game, team: Sequence[int]) -> tuple[float, float]:
    """Returns the least and the most that the game declares a team's returns can add up to."""
    least, most = game.min_utility(), game.max_utility()
    low, high = least * len(team), most * len(team)
    total = game.utility_sum()
    constant = (pyspiel.GameType.Utility.ZERO_SUM, pyspiel.GameType.Utility.CONSTANT_SUM)
    if total is not None and game.get_type().utility in constant:
        others = game.num_players() - len(team)
        low, high = max(low, total - most * others), min(high, total - least * others)
    return low, high


@dataclasses.dataclass(frozen=True)
class Sharing(Shared):
    """Members split the sum of their returns evenly, and the others split its negative."""

    team: tuple[int, ...]
    players: int

    def share(self, returns: Sequence[float]) -> list[float]:
        """Returns each seat's share."""
        total = sum(returns[seat] for seat in self.team)
        others = self.players - len(self.team)
        return [
            total / len(self.team) if seat in self.team else -total / others
            for seat in range(self.players)
        ]

    def type_fields(self, inner: pyspiel.Game) -> dict[str, Any]:
        """Returns the fields of the game type of `inner` with these payoffs."""
        kind, utility = inner.get_type(), pyspiel.GameType.Utility
        return {
            "dynamics": kind.dynamics,
            "chance_mode": kind.chance_mode,
            "reward_model": kind.reward_model,
            "utility": utility.ZERO_SUM if len(self.team) < self.players else utility.IDENTICAL,
        }

    def info(self, inner: pyspiel.Game, chance_outcomes: int = 0) -> pyspiel.GameInfo:
        """Returns the sizes and the payoff range of `inner` with these payoffs."""
        low, high = team_payoff_range(inner, self.team)
        others = self.players - len(self.team)
        ends = [low / len(self.team), high / len(self.team)]
        ends += [-low / others, -high / others] if others else []
        return pyspiel.GameInfo(
            num_distinct_actions=inner.num_distinct_actions(),
            max_chance_outcomes=max(inner.max_chance_outcomes(), chance_outcomes),
            num_players=self.players,
            min_utility=min(ends),
            max_utility=max(ends),
            utility_sum=0.0 if others else None,
            max_game_length=inner.max_game_length(),
        )


@dataclasses.dataclass(frozen=True)
class _Held(Shared):
    """A state that is never changed. Copying one of C++ as Python does would replay its history."""

    state: pyspiel.State


class WrappingState(PythonState):
    """Plays an inner game unchanged. Its own game is a `WrappingGame`."""

    def __init__(self, game: pyspiel.Game, inner: pyspiel.State) -> None:
        super().__init__(game)
        self._held = _Held(inner)

    @property
    def inner(self) -> pyspiel.State:
        return self._held.state

    def go_to(self, inner: pyspiel.State) -> None:
        self._held = _Held(inner)

    def current_player(self) -> int:
        return self.inner.current_player()

    def is_terminal(self) -> bool:
        return self.inner.is_terminal()

    def _legal_actions(self, player: int) -> list[int]:
        return self.inner.legal_actions(player)

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return self.inner.chance_outcomes()

    def _apply_action(self, action: int) -> None:
        self.go_to(self.inner.child(action))

    def _apply_actions(self, actions: list[int]) -> None:
        inner = self.inner.clone()
        inner.apply_actions(actions)
        self.go_to(inner)

    def _action_to_string(self, player: int, action: int) -> str:
        return action_name(self.inner, player, action)

    def returns(self) -> list[float]:
        return self.inner.returns()

    def rewards(self) -> list[float]:
        return self.inner.rewards()

    def view(self, player: int) -> str:
        return self.get_game().inner_key(self.inner, player)

    def __str__(self) -> str:
        return str(self.inner)


class SharingState(WrappingState):
    """Shares out the inner game's returns."""

    def __init__(self, game: pyspiel.Game, inner: pyspiel.State, sharing: Sharing) -> None:
        super().__init__(game, inner)
        self._sharing = sharing

    def returns(self) -> list[float]:
        return self._sharing.share(self.inner.returns())

    def rewards(self) -> list[float]:
        return self._sharing.share(self.inner.rewards())


class WrappingGame(PythonGame):
    """A game whose states are `WrappingState`s."""

    @functools.cached_property
    def inner_key(self) -> KeyOf:
        return key_reader(self.inner)

    def wrap(self, inner: pyspiel.Game) -> dict[str, Any]:
        """Takes the inner game, and returns the fields of its type that say what is shown."""
        self.inner, self.seat_names, kind = inner, seat_names(inner), inner.get_type()
        self.notes = notes_of(inner)
        try:
            strings = bool(self.inner_key)
        except NoStringsError:
            strings = False
        fields = {name: getattr(kind, name) for name in _VIEWS}
        return fields | {"provides_information_state_string": strings}

    def inner_observer(self, iig_obs_type: Any, params: Any) -> Any:
        """Returns an observer that shows the inner game's strings and tensors."""
        observer = observation.make_observation(self.inner, iig_obs_type, params)
        return observer and _InnerObserver(observer)


class _InnerObserver:
    def __init__(self, observer: Any) -> None:
        self._observer = observer
        self.tensor, self.dict = observer.tensor, observer.dict

    def set_from(self, state: WrappingState, player: int) -> None:
        if self.tensor is not None:
            self._observer.set_from(state.inner, player)

    def string_from(self, state: WrappingState, player: int) -> str:
        return self._observer.string_from(state.inner, player)
