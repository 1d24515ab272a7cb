"""Asks anybody's OpenSpiel policy what it does at one state, and checks the answer."""

from __future__ import annotations

import inspect
import math
from collections.abc import Sequence
from typing import Any

import pyspiel

from team_solvers.adapter.loading import first_line
from team_solvers.errors import TeamSolverError


class Asker:
    """One policy, of Python or C++. Errors call it by `name`."""

    def __init__(self, name: str, policy: Any) -> None:
        self._name = name
        if isinstance(policy, pyspiel.Policy):
            self._ask = lambda state, player: dict(policy.get_state_policy(state, player))
        elif _takes_two(policy.action_probabilities):
            self._ask = policy.action_probabilities
        else:
            self._ask = lambda state, player: policy.action_probabilities(state)

    def odds(self, state: pyspiel.State, player: int) -> list[float]:
        """Returns the probabilities of the player's legal actions, in their order."""
        try:
            given = self._ask(state, player)
            odds = [float(given.get(action, 0.0)) for action in state.legal_actions(player)]
        except Exception as error:
            raise self._fault(state, player, f"fails ({first_line(error)})") from error
        if not is_distribution(odds):
            raise self._fault(state, player, f"gives the legal actions {odds[:20]}")
        odds = [max(chance, 0.0) for chance in odds]
        total = math.fsum(odds)
        return [chance / total for chance in odds]

    def _fault(self, state: pyspiel.State, player: int, what: str) -> TeamSolverError:
        key = state.information_state_string(player)[:200]
        return TeamSolverError(
            f"{self._name} {what} for player {player} at the information state {key!r}; it must "
            "give a distribution over the legal actions at every information state of this game"
        )


def is_distribution(odds: Sequence[float]) -> bool:
    """Whether these are probabilities, up to the rounding of a network's single precision."""
    return all(-1e-6 <= chance < 2 for chance in odds) and abs(math.fsum(odds) - 1) <= 1e-4


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except (TypeError, ValueError):  # A compiled function shows no signature.
        return False
    return True
