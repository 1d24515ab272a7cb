"""Games written once, as a private deal crossed with a small graph of situations.

`RulesState` plays the rules one history at a time. `expansion` unrolls them for all deals at once,
and `public_tree` does so without multiplying by the deals. docs/rules.md is the users' guide.
"""

from __future__ import annotations

import abc
import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pyspiel
from numpy.typing import NDArray

from team_solvers_games.base import (
    CHANCE,
    TERMINAL,
    Pieces,
    PythonGame,
    PythonState,
    Shapes,
    Shared,
    game_type,
)

Situation = TypeVar("Situation", bound=Hashable)
Deals = NDArray[np.int64]  # [deal, seat] -> private value
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class RulesError(ValueError):
    """A mistake in some rules, in one line."""


class Rules(Shared, abc.ABC, Generic[Situation]):
    """The rules of a turn-based game that starts by dealing each seat one private value.

    A *situation* is any hashable summary of play that fixes who acts and what may follow. It leaves
    out the deal, and need not hold the order of past moves, so a large tree has few situations.
    `deals` is always an array of values, as [deal, seat].
    """

    players: int
    private_values: int  # How many values a seat may be dealt; 0 or unset if nothing is dealt.
    private_word = "card"
    # Whether few deals can get to each situation, as in a trick-taking game. The rules are then
    # asked only about what play reaches, and the game is never factored.
    sparse = False

    @abc.abstractmethod
    def info(self) -> pyspiel.GameInfo:
        """Returns the sizes and the payoff range."""

    @abc.abstractmethod
    def start(self) -> Situation:
        """Returns the situation after the deal."""

    @abc.abstractmethod
    def actor(self, situation: Situation) -> int:
        """Returns a seat, `pyspiel.PlayerId.CHANCE` or `pyspiel.PlayerId.TERMINAL`."""

    @abc.abstractmethod
    def actions(self, situation: Situation) -> Sequence[int]:
        """Returns the actions or chance outcomes, in rising order."""

    @abc.abstractmethod
    def step(self, situation: Situation, action: int) -> Situation:
        """Returns the situation that follows."""

    @abc.abstractmethod
    def payoffs(self, situation: Situation, deals: Deals) -> Floats:
        """Returns the final returns, as [deal, seat]."""

    def deal_odds(self, dealt: Deals) -> Floats:
        """Returns the next seat's chances, as [deal, value], given the seats dealt so far."""
        return np.full((len(dealt), self.private_values), 1 / self.private_values)

    def odds(self, situation: Situation, deals: Deals) -> Floats:
        """Returns the chances of `actions(situation)`, as [deal, outcome]."""
        outcomes = len(self.actions(situation))
        return np.full((len(deals), outcomes), 1 / outcomes)

    def allowed(self, situation: Situation) -> Bools | None:
        """Returns which of `actions(situation)` the actor may take, as [its value, action].

        None allows all of them.
        """
        return None

    def seen(self, situation: Situation, action: int) -> Sequence[str]:
        """Returns what each seat learns from an action, "" for nothing. By default, its name."""
        return (self.action_name(self.actor(situation), action),) * self.players

    def action_name(self, actor: int, action: int) -> str:
        """Returns the word for an action."""
        return f"{'chance' if actor == CHANCE else 'action'}={action}"

    def private_name(self, value: int) -> str:
        """Returns the words for a dealt value."""
        return f"{self.private_word} {value + 1}"

    def without_score(self, situation: Situation) -> tuple[Situation, Sequence[float]]:
        """Takes out of a situation what each seat has won for good, and returns both parts.

        That must change all final returns by just those amounts. Equal subgames then share a state.
        """
        return situation, (0.0,) * self.players

    def tensor_shapes(self) -> Shapes:
        """Returns the pieces in which `show` writes."""
        return {}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        """Sets to 1 the entries for what a seat has `seen` of the moves after the deal."""

    def view(self, seat: int, value: int | None, words: str) -> str:
        """Returns the information-state string of a seat that holds `value` and saw `words`."""
        private = "" if value is None else f", {self.private_name(value)}"
        return f"seat {seat}{private}:{words}"


def extend_words(words: str, word: str) -> str:
    """Appends one observation to what a seat has seen."""
    return f"{words} {word}" if word else words


def rules_type(
    name: str, long_name: str, defaults: Mapping[str, Any], **overrides: Any
) -> pyspiel.GameType:
    """As `game_type`, for a `RulesGame`, which has tensors."""
    tensors = {"provides_information_state_tensor": True, "provides_observation_tensor": True}
    return game_type(name, long_name, defaults, **tensors, **overrides)


class RulesGame(PythonGame):
    """The pyspiel game of some `Rules`. A subclass names its type and its rules."""

    TYPE: pyspiel.GameType

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        params = self.TYPE.parameter_specification | dict(params or {})
        self.rules = self.make_rules(**params)
        super().__init__(self.TYPE, self.rules.info(), params)

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "TYPE"):
            pyspiel.register_game(cls.TYPE, cls)

    def make_rules(self, *args: Any, **params: Any) -> Rules[Any]:
        """Checks the parameters and returns the rules that they describe."""
        raise NotImplementedError

    def new_initial_state(self) -> RulesState:
        return RulesState(self)

    def tensor_shapes(self) -> Shapes:
        rules = self.rules
        dealt = {rules.private_word: (rules.private_values,)} if rules.private_values else {}
        return {"seat": (rules.players,), **dealt, **rules.tensor_shapes()}

    def max_chance_nodes_in_history(self) -> int:
        return self.max_game_length() + self.num_players()


class RulesState(PythonState):
    """One history of a `RulesGame`. Chance deals to one seat at a time."""

    def __init__(self, game: RulesGame) -> None:
        super().__init__(game)
        self._rules = game.rules
        self._dealt: tuple[int, ...] = ()
        self._situation = game.rules.start()
        self._words = ("",) * game.rules.players

    def _is_dealing(self) -> bool:
        return self._rules.private_values > 0 and len(self._dealt) < self._rules.players

    def _deal(self) -> Deals:
        return np.array([self._dealt], dtype=np.int64)

    def current_player(self) -> int:
        return CHANCE if self._is_dealing() else self._rules.actor(self._situation)

    def is_terminal(self) -> bool:
        return self.current_player() == TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        actions, allowed = self._rules.actions(self._situation), None
        if player >= 0 and self._dealt:
            allowed = self._rules.allowed(self._situation)
        if allowed is None:
            return list(actions)
        return list(itertools.compress(actions, allowed[self._dealt[player]]))

    def chance_outcomes(self) -> list[tuple[int, float]]:
        outcomes: Sequence[int]
        if self._is_dealing():
            outcomes = range(self._rules.private_values)
            odds = self._rules.deal_odds(self._deal())
        else:
            outcomes = self._rules.actions(self._situation)
            odds = self._rules.odds(self._situation, self._deal())
        return [pair for pair in zip(outcomes, odds[0].tolist(), strict=True) if pair[1] > 0]

    def _apply_action(self, action: int) -> None:
        dealing = self._is_dealing()
        rules = self._rules
        if action not in (
            range(rules.private_values) if dealing else self._legal_actions(self.current_player())
        ):
            raise ValueError(f"action {action} is not legal at '{self}'")
        if dealing:
            self._dealt += (action,)
            return
        self._words = tuple(map(extend_words, self._words, rules.seen(self._situation, action)))
        self._situation = rules.step(self._situation, action)

    def _action_to_string(self, player: int, action: int) -> str:
        if player == CHANCE and self._is_dealing():
            return self._rules.private_name(action)
        return self._rules.action_name(player, action)

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0] * self._rules.players
        return self._rules.payoffs(self._situation, self._deal())[0].tolist()

    def view(self, player: int) -> str:
        value = self._dealt[player] if player < len(self._dealt) else None
        return self._rules.view(player, value, self._words[player])

    def show(self, player: int, pieces: Pieces) -> None:
        if not 0 <= player < self._rules.players:
            raise ValueError(f"player {player} has no information state")
        pieces["seat"][player] = 1
        if player < len(self._dealt):
            pieces[self._rules.private_word][self._dealt[player]] = 1
        self._rules.show(player, self.history()[len(self._dealt) :], pieces)

    def __str__(self) -> str:
        return " | ".join(map(self.view, range(self._rules.players)))
