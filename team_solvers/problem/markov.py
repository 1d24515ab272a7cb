"""A Markov game: in each state the players move at once, and then all see what has happened."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Sequence
from typing import Any

from team_solvers.base.arrays import Floats, Ints


@dataclasses.dataclass(frozen=True, eq=False)
class MarkovGame(abc.ABC):
    """Play starts in state 0, and ends in the state after the last.

    A state has one *outcome* for each joint action of the players, or for each move of chance.
    """

    levels: list[Ints]  # The states, such that each outcome leads to a later level.
    widths: Ints  # [state, seat] -> how many actions it has; 1 if it does not move.
    first_action: Ints  # [state, seat] -> where they start in `actions`.
    actions: Ints
    outcome_start: Ints  # Offsets by state. The rest are by outcome.
    target: Ints
    odds: Floats
    rewards: Floats  # [outcome, seat]
    place: Ints  # [outcome, seat] -> which of its actions the seat has taken.

    @property
    def states(self) -> int:
        return len(self.widths)

    def find(self, seat: int, key: str) -> int | None:
        """Returns the state in which a seat with this information-state string has a choice."""
        state, seen = 0, ""
        while self.widths[state, seat] == 1 or self.key(seat, seen) != key:
            for outcome in range(*self.outcome_start[state : state + 2]):
                later = self.seen(seat, seen, outcome)
                goes_on = self.target[outcome] < self.states
                if goes_on and f"{key} ".startswith(f"{self.key(seat, later)} "):
                    state, seen = int(self.target[outcome]), later
                    break
            else:
                return None
        return state

    @abc.abstractmethod
    def seen(self, seat: int, earlier: str, outcome: int) -> str:
        """Returns all that a seat has seen after one more outcome. It starts as ""."""

    @abc.abstractmethod
    def key(self, seat: int, seen: str) -> str:
        """Returns the information-state string of a seat that is to move."""

    @abc.abstractmethod
    def action_name(self, seat: int, action: int) -> str:
        """Returns the game's word for an action."""

    @abc.abstractmethod
    def example(self, seat: int, outcomes: Sequence[int]) -> Any:
        """Returns one of the game's own states, in which a seat moves after these outcomes."""
