"""Asks anybody's OpenSpiel policy what it does, and checks the answers."""

from __future__ import annotations

import contextlib
import functools
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from team_solvers.adapter.failures import first_line
from team_solvers.base.arrays import Floats, Ints, owners
from team_solvers.errors import TeamSolverError
from team_solvers.policies.correlated import Plan
from team_solvers_games.naming import is_written, takes
from team_solvers_games.own_moves import MARK

# A network's single precision may leave a probability so far below 0, and a sum so far from 1.
LEAST_ODDS, SUM_ERROR = -1e-6, 1e-4
_CPP_METHODS = ("action_probabilities", "get_state_policy")
Ask = Callable[[pyspiel.State, int, str], Any]  # Of a state, a player and its information state.


class Asker:
    """A policy of Python or C++, a function of the state, or a dict by information state.

    Errors call it by `name`.
    """

    def __init__(self, name: str, policy: Any, game: pyspiel.Game) -> None:
        self._name, self._given, self._game = name, policy, game
        self._width = game.num_distinct_actions()

    @functools.cached_property
    def _policy(self) -> Any:
        """An array's table is made only once the game is known to be small enough to read."""
        return (
            _as_table(self._name, self._given, self._game)
            if _is_matrix(self._given)
            else self._given
        )

    @functools.cached_property
    def _ask(self) -> Ask:
        return _way_to_ask(self._policy)

    @property
    def is_uniform(self) -> bool:
        """Whether it is one of OpenSpiel's uniform policies."""
        return _acts_as(self._given, openspiel_policy.UniformRandomPolicy, pyspiel.UniformPolicy)

    @property
    def is_array(self) -> bool:
        """Whether it has a row for each information state, and so needs a walk of the game."""
        return _is_matrix(self._given)

    @functools.cached_property
    def is_table(self) -> bool:
        """Whether its answer is known to depend on the information state alone."""
        tables = openspiel_policy.TabularPolicy, pyspiel.TabularPolicy
        return isinstance(self._policy, Mapping) or _acts_as(self._policy, *tables)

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
            given = _by_action(given, legal, self._width)
            odds = [float(given.get(action, 0.0)) for action in legal]
        except (TypeError, ValueError):
            what = (
                f"returns a {type(given).__name__} that does not map actions to numbers, nor hold "
                f"one for each of the {self._width} actions or of the {len(legal)} legal ones"
            )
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
        if self.is_uniform:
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
                    given = _by_action(entry(player, key), listed[first:end], self._width)
                    found += [float(given.get(action, 0.0)) for action in listed[first:end]]
            except (pyspiel.SpielError, LookupError, TypeError, ValueError):
                pass  # Asked about the state, it answers, or fails with a message.
            odds[: len(found)] = found
        return odds


def is_askable(policy: Any) -> bool:
    """Whether `Asker` takes it."""
    if isinstance(policy, Mapping):
        is_text = bool(policy) and all(isinstance(key, str) for key in policy)
        return is_text and not _is_by_seat(policy)
    return _is_matrix(policy) or (
        not isinstance(policy, type)
        and (hasattr(policy, "action_probabilities") or callable(policy))
    )


def _is_by_seat(policies: Mapping[str, Any]) -> bool:
    """Whether keys such as "0" are seats that JSON has made text of, and no information states."""
    return all(map(str.isdecimal, policies)) and not any(map(_is_answer, policies.values()))


def _is_answer(given: Any) -> bool:
    """Whether it has the form of the probabilities at one information state."""
    if isinstance(given, Mapping):
        return all(map(is_number, given.values()))
    if not hasattr(given, "__len__"):
        return False
    pairs = _is_matrix(given) and len(given[0]) == 2 and _has_actions_first(given)
    return pairs or all(map(is_number, given))


def _has_actions_first(rows: Any) -> bool:
    return all(float(row[0]).is_integer() for row in rows) and is_distribution(
        [float(row[1]) for row in rows]
    )


def is_number(value: Any) -> bool:
    """Whether it is one number, of Python or of an array library."""
    return isinstance(value, numbers.Real) or getattr(value, "shape", None) == ()


def _is_matrix(policy: Any) -> bool:
    if (
        isinstance(policy, list | tuple)
        and policy
        and isinstance(policy[0], list | tuple | np.ndarray)
    ):
        return len(policy[0]) > 0 and all(map(is_number, policy[0]))
    # A data frame has labels, and its rows may be in any order.
    return len(getattr(policy, "shape", ())) == 2 and not hasattr(policy, "keys")


def _as_table(name: str, rows: Any, game: pyspiel.Game) -> openspiel_policy.TabularPolicy:
    table = openspiel_policy.TabularPolicy(game)
    shape = table.action_probability_array.shape
    with contextlib.suppress(TypeError, ValueError):
        if (given := np.asarray(rows, float)).shape == shape:
            table.action_probability_array = given
            return table
    raise TeamSolverError(
        f"{name} is an array, so it must have the shape {shape} of this game's "
        "TabularPolicy.action_probability_array, and its order"
    )


def _by_action(given: Any, legal: Sequence[int], width: int) -> Mapping[Any, Any]:
    """Reads a dict, pairs, or a number for each action or each legal one. JSON's "0" is 0."""
    if not hasattr(given, "keys"):
        given = given.tolist() if hasattr(given, "tolist") else list(given)
        if given and is_number(given[0]):
            return dict(zip(range(width) if len(given) == width else legal, given, strict=True))
    pairs = dict(given).items()
    return {int(key) if type(key) is str and key.isdecimal() else key: own for key, own in pairs}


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
        return lambda state, player, key: policy.get(
            key if key in policy else key.partition(MARK)[0], {}
        )
    function = getattr(policy, "action_probabilities", policy)
    if isinstance(policy, pyspiel.Policy):  # Its subclasses hide this overload of the base.
        written = [own for own in _CPP_METHODS if is_written(policy, own)]
        if not written:
            return lambda state, player, key: pyspiel.Policy.get_state_policy(policy, state, player)
        function = getattr(policy, written[0])
    if not takes(function, 2):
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
