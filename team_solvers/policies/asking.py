"""Asks anybody's OpenSpiel policy what it does, and checks the answers."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from team_solvers.adapter.failures import first_line
from team_solvers.base.arrays import Floats, Ints, owners
from team_solvers.errors import TeamSolverError
from team_solvers.policies.correlated import Plan
from team_solvers_games.naming import is_written

# A network's single precision may leave a probability so far below 0, and a sum so far from 1.
LEAST_ODDS, SUM_ERROR = -1e-6, 1e-4
_CPP_METHODS = ("action_probabilities", "get_state_policy")
Ask = Callable[[pyspiel.State, int, str], Any]  # Of a state, a player and its information state.


class Asker:
    """A policy of Python or C++, a function of the state, or a dict by information state.

    Errors call it by `name`.
    """

    def __init__(self, name: str, policy: Any) -> None:
        self._name, self._policy, self._ask = name, policy, _way_to_ask(policy)

    def odds(self, state: pyspiel.State, player: int) -> list[float]:
        """Returns the probabilities of the player's legal actions, in their order."""
        key = state.information_state_string(player)
        return self.odds_at(state, player, key, state.legal_actions(player))

    def odds_at(self, state: pyspiel.State, player: int, key: str, legal: list[int]) -> list[float]:
        """As `odds`, for a caller that knows the information state and its actions."""
        try:
            given = self._ask(state, player, key)
        except Exception as error:
            what = f"raises {type(error).__name__} ({first_line(error)})"
            raise self.fault(player, key, what) from error
        try:
            given = given if isinstance(given, Mapping) else dict(given)
            odds = [float(given.get(action, 0.0)) for action in legal]
        except (TypeError, ValueError):
            what = f"returns a {type(given).__name__} that does not map actions to numbers"
            raise self.fault(player, key, what) from None
        if not is_distribution(odds):
            raise self.fault(player, key, _what_is_wrong(given, legal, odds))
        odds = [max(chance, 0.0) for chance in odds]
        total = math.fsum(odds)
        return [chance / total for chance in odds]

    def fault(self, player: int, key: str, what: str, advice: str = "") -> TeamSolverError:
        """Returns the error for `what` the policy does at an information state."""
        advice = advice or (
            "it must give a distribution over the legal actions at every information state of "
            "this game"
        )
        return TeamSolverError(
            f"for seat {player} at the information state {key[:200]!r}, {self._name} {what}; "
            + advice
        )

    def looked_up(self, players: Ints, keys: Sequence[str], start: Ints, actions: Ints) -> Floats:
        """Returns the probabilities by sequence, unchecked, if the policy is known to be a table.

        They are NaN wherever it may depend on more than the information state, or has no entry.
        """
        policy, odds = self._policy, np.full(len(actions), np.nan)
        if _acts_as(policy, openspiel_policy.UniformRandomPolicy, pyspiel.UniformPolicy):
            return 1 / np.diff(start)[owners(start)]
        if _acts_as(policy, openspiel_policy.TabularPolicy):
            table = np.asarray(policy.action_probability_array)
            if policy.game_type.provides_information_state_string and table.ndim == 2:
                rows = np.array([policy.state_lookup.get(key, -1) for key in keys], int)
                rows = rows[owners(start)]
                known = (rows >= 0) & (rows < len(table)) & (actions < table.shape[1])
                odds[known] = table[rows[known], actions[known]]
        elif entry := _way_to_look_up(policy):
            found, listed, ends = list[float](), actions.tolist(), start.tolist()
            try:
                for player, key, first, end in zip(
                    players.tolist(), keys, ends, ends[1:], strict=False
                ):
                    given = dict(entry(player, key))
                    found += [float(given.get(action, 0.0)) for action in listed[first:end]]
            except (pyspiel.SpielError, LookupError, TypeError, ValueError):
                pass  # Asked about the state, it answers, or fails with a message.
            odds[: len(found)] = found
        return odds


def is_askable(policy: Any) -> bool:
    """Whether `Asker` takes it."""
    if isinstance(policy, Mapping):
        return bool(policy) and all(isinstance(key, str) for key in policy)
    return not isinstance(policy, type) and (
        hasattr(policy, "action_probabilities") or callable(policy)
    )


def is_distribution(odds: Sequence[float]) -> bool:
    """Whether these are probabilities, up to rounding."""
    return all(LEAST_ODDS <= one < 2 for one in odds) and abs(math.fsum(odds) - 1) <= SUM_ERROR


def _what_is_wrong(given: Mapping[Any, Any], legal: list[int], odds: list[float]) -> str:
    for action, chance in zip(legal, odds, strict=True):
        if not LEAST_ODDS <= chance < math.inf:
            return f"gives action {action} the probability {chance:g}"
    for action, chance in given.items():
        if action not in legal and chance:
            return f"plays {action!r}, which is not among the legal actions {legal[:20]}"
    return f"gives probabilities that sum to {sum(odds):.6g}" if given else "has no entry"


def _way_to_ask(policy: Any) -> Ask:
    if isinstance(policy, Mapping):
        return lambda state, player, key: policy.get(key, {})
    function = getattr(policy, "action_probabilities", policy)
    if isinstance(policy, pyspiel.Policy):  # Its subclasses hide this overload of the base.
        written = [own for own in _CPP_METHODS if is_written(policy, own)]
        if not written:
            return lambda state, player, key: pyspiel.Policy.get_state_policy(policy, state, player)
        function = getattr(policy, written[0])
    try:
        inspect.signature(function).bind(None, None)
    except (TypeError, ValueError):  # A compiled function shows no signature.
        return lambda state, player, key: function(state)
    return lambda state, player, key: function(state, player)


def _way_to_look_up(policy: Any) -> Callable[[int, str], Any] | None:
    if isinstance(policy, Mapping):
        return lambda player, key: policy[key]
    if _acts_as(policy, Plan):
        return policy.entry
    if _acts_as(policy, pyspiel.Policy, pyspiel.TabularPolicy):
        return lambda player, key: pyspiel.Policy.get_state_policy(policy, key)
    return None


def _acts_as(policy: Any, *kinds: type) -> bool:
    """A subclass, or a method set on the object, may look at anything."""
    return type(policy) in kinds and not any(
        map(callable, getattr(policy, "__dict__", {}).values())
    )
