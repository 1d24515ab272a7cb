"""Makes a registered pyspiel game of a user's `Rules`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

import pyspiel

from team_solvers_games.base import CHANCE, Shapes, game_type
from team_solvers_games.checked_rules import CheckedRules
from team_solvers_games.rules import Rules, RulesError, RulesGame, RulesState

RulesClass = TypeVar("RulesClass", bound=type[Rules[Any]])
_registered: dict[str, type[UserGame]] = {}


class UserGame(RulesGame):
    """`register_rules` makes a subclass for each class of rules."""

    RULES: Any

    def make_rules(self, **params: Any) -> CheckedRules:
        return CheckedRules(self.RULES(**params))

    def new_initial_state(self) -> RulesState:
        return _UserState(self)

    def tensor_shapes(self) -> Shapes:
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.RULES, self.TYPE.short_name, self.get_parameters())


class _UserState(RulesState):
    """Refuses play that would never end, and a hand that cannot move."""

    _turns = _draws = 0

    def _legal_actions(self, player: int) -> list[int]:
        if not (legal := super()._legal_actions(player)):
            raise stuck(self._rules, self._situation, self._dealt[player])
        return legal

    def _apply_action(self, action: int) -> None:
        if self.current_player() == CHANCE:
            self._draws += 1
        else:
            self._turns += 1
        longest = self._rules.info().max_game_length
        if self._turns > longest or self._draws > 1000 * (longest + self._rules.players):
            raise RulesError(
                f"play goes on past the max_game_length of info(), which is {longest}, in the "
                f"situation {self._situation!r:.150}; raise it, or let actor return TERMINAL"
            )
        super()._apply_action(action)


def stuck(rules: Rules[Any], situation: Any, value: int) -> RulesError:
    """Returns the error for a seat that is to move and may take no action."""
    return RulesError(
        f"allowed({situation!r:.150}) leaves no action to a seat with {rules.private_name(value)}, "
        "which play can reach; allow it at least one"
    )


def register_rules(name: str) -> Callable[[RulesClass], RulesClass]:
    """Returns a class decorator that registers `Rules` with OpenSpiel under a name.

    The arguments of the class, with their defaults, become the game's parameters.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w+", name, re.ASCII):
        raise RulesError('name the game in letters, digits and _, as in @register_rules("my_game")')
    if name in pyspiel.registered_names() and name not in _registered:
        raise RulesError(f"OpenSpiel already has a game named {name}; choose another name")

    def register(rules: RulesClass) -> RulesClass:
        defaults = _defaults(rules)
        total, kinds = CheckedRules(rules(**defaults)).info().utility_sum, pyspiel.GameType.Utility
        utility = {None: kinds.GENERAL_SUM, 0: kinds.ZERO_SUM}.get(total, kinds.CONSTANT_SUM)
        fields = {
            "TYPE": game_type(name, rules.__name__, defaults, utility=utility),
            "RULES": rules,
            "__module__": rules.__module__,  # By which the game is known to be a user's code.
        }
        _registered[name] = type(f"{rules.__name__}Game", (UserGame,), fields)
        return rules

    return register


def _defaults(rules: Any) -> dict[str, Any]:
    if not (isinstance(rules, type) and issubclass(rules, Rules)):
        raise RulesError(f"register_rules takes a subclass of Rules, not {rules!r:.100}")
    if missing := sorted(rules.__abstractmethods__):
        raise RulesError(f"{rules.__name__} lacks methods; write {', '.join(missing)}")
    arguments = inspect.signature(rules).parameters if rules.__init__ is not object.__init__ else {}
    for name, argument in arguments.items():
        if type(argument.default) not in (bool, int, float, str):
            raise RulesError(
                f"{rules.__name__}'s argument {name} is a parameter of the game; give it a default "
                "that is a bool, an int, a float or a str"
            )
    return {name: argument.default for name, argument in arguments.items()}


def _unpickled(rules: type, name: str, params: dict[str, Any]) -> UserGame:
    """Unpickling the class of the rules has imported its module, and so registered the game."""
    return _registered[name](params)
