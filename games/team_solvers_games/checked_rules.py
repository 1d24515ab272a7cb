"""Checks each answer of a user's `Rules`, so that a mistake gets one clear line."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.rules import Bools, Deals, Floats, Rules, RulesError

_SUM_ERROR = 1e-6
_DISTRIBUTION = "probabilities that sum to 1"


class CheckedRules(Rules[Any]):
    """Stands in for some rules.

    The rules are also asked about deals that a chance move or `allowed` has ruled out. So where
    there are several deals, a bad row becomes NaN, and whoever reaches it asks about it alone.
    """

    def __init__(self, rules: Rules[Any]) -> None:
        self._rules, self._info = rules, rules.info()
        if not isinstance(self._info, pyspiel.GameInfo):
            raise self.fault("info", self._info, "a pyspiel.GameInfo")
        self.players = getattr(rules, "players", 0)
        self.private_values = getattr(rules, "private_values", 0)
        self.sparse = bool(rules.sparse)
        if not _is_whole(self.players) or self.players != self._info.num_players:
            raise RulesError(
                f"{type(rules).__name__}.players must be set to the num_players of info(), "
                f"which is {self._info.num_players}"
            )
        if not _is_whole(self.private_values) or self.private_values < 0:
            raise RulesError(
                f"{type(rules).__name__}.private_values is {self.private_values!r:.100}; set it "
                "to the number of values that a seat may be dealt"
            )
        self._names = list(map(rules.private_name, range(self.private_values)))
        if len({name for name in self._names if type(name) is str}) < len(self._names):
            raise self.fault("private_name", self._names, "a different string for each value")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._rules,)  # A `GameInfo` does not pickle.

    def fault(self, method: str, found: Any, wanted: str, *arguments: Any) -> RulesError:
        """Returns the error for a method's answer to some arguments."""
        asked = ", ".join(f"{_plain(own)!r:.150}" for own in arguments)
        return RulesError(
            f"{type(self._rules).__name__}.{method}({asked}) returns {_plain(found)!r:.150}; it "
            f"must return {wanted}"
        )

    def info(self) -> pyspiel.GameInfo:
        return self._info

    def private_name(self, value: int) -> str:
        return self._names[value]

    def action_name(self, actor: int, action: int) -> str:
        if not isinstance(name := self._rules.action_name(actor, action), str):
            raise self.fault("action_name", name, "a string", actor, action)
        return name

    def start(self) -> Any:
        return self._hashable("start", self._rules.start())

    def step(self, situation: Any, action: int) -> Any:
        return self._hashable("step", self._rules.step(situation, action), situation, action)

    def _hashable(self, method: str, situation: Any, *arguments: Any) -> Any:
        try:
            hash(situation)
        except TypeError:
            wanted = "a hashable situation, such as a tuple with no list in it"
            raise self.fault(method, situation, wanted, *arguments) from None
        return situation

    def actor(self, situation: Any) -> int:
        actor = self._rules.actor(situation)
        is_number = _is_whole(actor) or isinstance(actor, pyspiel.PlayerId)
        if not is_number or not (
            0 <= int(actor) < self.players or int(actor) in (CHANCE, TERMINAL)
        ):
            wanted = f"a seat below {self.players}, or CHANCE or TERMINAL of pyspiel.PlayerId"
            raise self.fault("actor", actor, wanted, situation)
        return int(actor)

    def actions(self, situation: Any) -> Sequence[int]:
        given = self._rules.actions(situation)
        actions = list(given) if hasattr(given, "__iter__") else []
        size = "max_chance_outcomes" if self.actor(situation) == CHANCE else "num_distinct_actions"
        limit = getattr(self._info, size)
        whole = actions and all(map(_is_whole, actions))
        if not (whole and all(a < b for a, b in itertools.pairwise([-1, *actions, limit]))):
            wanted = f"one or more rising whole numbers, from 0 to below {size}, which is {limit}"
            raise self.fault("actions", actions or given, wanted, situation)
        return list(map(int, actions))

    def seen(self, situation: Any, action: int) -> Sequence[str]:
        seen = self._rules.seen(situation, action)
        is_list = isinstance(seen, list | tuple) and len(seen) == self.players
        if not is_list or not all(isinstance(word, str) for word in seen):
            raise self.fault("seen", seen, "a list with a string for each seat", situation, action)
        return seen

    def allowed(self, situation: Any) -> Bools | None:
        if (allowed := self._rules.allowed(situation)) is None:
            return None
        shape = self.private_values, len(self.actions(situation))
        return self._array("allowed", allowed, shape, "[value, action]", situation) != 0

    def deal_odds(self, dealt: Deals) -> Floats:
        odds = self._by_deal("deal_odds", self.private_values, "value", dealt)
        if not (sound := _are_distributions(odds)).all():
            first = slice(np.argmin(sound), np.argmin(sound) + 1)
            raise self.fault("deal_odds", odds[first], _DISTRIBUTION, dealt[first])
        return odds / odds.sum(axis=1, keepdims=True)

    def odds(self, situation: Any, deals: Deals) -> Floats:
        odds = self._by_deal("odds", len(self.actions(situation)), "outcome", situation, deals)
        odds = self._marked("odds", odds, _are_distributions, _DISTRIBUTION, situation, deals)
        return odds / odds.sum(axis=1, keepdims=True)

    def payoffs(self, situation: Any, deals: Deals) -> Floats:
        low, high, total = self._info.min_utility, self._info.max_utility, self._info.utility_sum

        def fit_info(returns: Floats) -> Bools:
            slack = 1e-9 * np.abs(returns).max(axis=1, keepdims=True)
            within = np.isfinite(returns) & (low - slack <= returns) & (returns <= high + slack)
            if total is not None:
                within &= abs(returns.sum(axis=1, keepdims=True) - total) <= slack
            return within.all(axis=1)

        summing = "" if total is None else f" that sum to {total:g}"
        wanted = f"finite numbers from {low:g} to {high:g}{summing}, as info() declares"
        returns = self._by_deal("payoffs", self.players, "seat", situation, deals)
        return self._marked("payoffs", returns, fit_info, wanted, situation, deals)

    def _marked(
        self,
        method: str,
        rows: Floats,
        test: Callable[[Floats], Bools],
        wanted: str,
        *arguments: Any,
    ) -> Floats:
        with np.errstate(invalid="ignore"):
            sound = test(rows)
        if len(rows) == 1 and not sound[0]:
            raise self.fault(method, rows, wanted, *arguments)
        return rows if sound.all() else np.where(sound[:, None], rows, np.nan)

    def _by_deal(self, method: str, columns: int, column: str, *arguments: Any) -> Floats:
        """Asks a method whose last argument is the deals. One row stands for all of them."""
        *others, deals = arguments

        def ask(some: Deals) -> Floats:
            given = getattr(self._rules, method)(*others, some.copy())
            return self._array(method, given, (len(some), columns), f"[deal, {column}]", *others)

        rows = ask(deals)
        for deal in (0, len(deals) // 3, len(deals) - 1) if len(deals) > 1 else ():
            if not np.allclose(ask(deals[[deal]]), rows[deal], 1e-9, 0, equal_nan=True):
                wanted = "the same row for a deal each time, whichever other deals come with it"
                raise self.fault(method, rows[deal], wanted, *others, deals[deal])
        return rows

    def _array(
        self, method: str, given: Any, shape: tuple[int, int], axes: str, *arguments: Any
    ) -> Floats:
        try:
            rows = np.atleast_2d(np.asarray(given, float))
            if rows.shape[1] == shape[1] and given is not None:
                return np.broadcast_to(rows, shape)
        except (TypeError, ValueError):
            pass
        found = f"an array of shape {given.shape}" if isinstance(given, np.ndarray) else given
        raise self.fault(method, found, f"numbers as {axes}, here of shape {shape}", *arguments)


def _is_whole(number: Any) -> bool:
    return isinstance(number, numbers.Integral)


def _are_distributions(odds: Floats) -> Bools:
    return (odds >= 0).all(axis=1) & (abs(odds.sum(axis=1) - 1) <= _SUM_ERROR)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value
