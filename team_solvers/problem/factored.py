"""A game as a public tree crossed with the players' private values."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

from team_solvers.base.arrays import Bools, Floats, Ints
from team_solvers.problem.index import GameIndex


class Outcomes(NamedTuple):
    """Some rows of the table of a public leaf."""

    deals: Ints  # [deal, seat] -> value
    reach: Floats  # The probability of the deal and of chance's moves.
    returns: Floats  # [deal, seat]


@dataclasses.dataclass(frozen=True, eq=False)
class FactoredGame(abc.ABC):
    """An information set of the game is one of `public` together with its player's value.

    `public` is the tree of play after the deal, and may have moves that only some seats see. Its
    leaves have no payoffs of their own: each names one of a few tables over the deals.
    """

    public: GameIndex
    values: tuple[int, ...]  # How many each seat can hold. They are numbered from 0.
    occurs: Bools  # [information set, value]: whether play can get there.
    allowed: Bools | None  # [sequence, value]: whether it is legal. None if all are.
    leaf_table: Ints
    decision_nodes: int  # Of the tree that is multiplied out, as is the next.
    leaves: int

    @property
    def tables(self) -> int:
        return int(self.leaf_table.max()) + 1

    @abc.abstractmethod
    def outcomes(self, table: int) -> Iterator[Outcomes]:
        """Yields the deals that reach a table's leaves, a few at a time."""

    @abc.abstractmethod
    def key(self, infoset: int, value: int) -> str:
        """Returns the information-state string."""

    @abc.abstractmethod
    def action_name(self, sequence: int) -> str:
        """Returns the game's word for a sequence's last action."""

    @abc.abstractmethod
    def find(self, seat: int, key: str) -> tuple[int, int] | None:
        """Undoes `key`, if the game has such an information state."""

    @abc.abstractmethod
    def state(self, infoset: int, value: int) -> Any:
        """Returns one of the game's states in an information set."""

    @abc.abstractmethod
    def digest(self) -> str:
        """Returns a hash of all that bears on the game's value and on a policy's meaning."""
