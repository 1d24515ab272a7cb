"""What a walk has seen so far, in lists that grow."""

from __future__ import annotations

import array
import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np

from team_solvers.base.arrays import int32, starts
from team_solvers.errors import TeamSolverError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.words import Words


class Infoset(NamedTuple):
    player: int
    key: str
    actions: list[int]
    names: list[str]


@dataclasses.dataclass(frozen=True)
class Excerpt:
    """The records of one stretch of a walk. It numbered its moves and information sets on from
    those that were known when it began.
    """

    moves: range
    first_infoset: int
    infosets: list[Infoset]
    columns: tuple[array.array[Any], ...]


class Records:
    """The fields are those of `GameIndex`."""

    def __init__(self, players: int) -> None:
        self.numbers: list[dict[str, int]] = [{} for _ in range(players)]  # By seat and key.
        self.infosets: list[Infoset] = []
        self.node_move, self.node_infoset, self.leaf_move = (array.array("i") for _ in range(3))
        self.leaf_reach, self.leaf_returns = array.array("d"), array.array("d")
        self.next_move = 1

    @property
    def _columns(self) -> tuple[array.array[Any], ...]:
        return self.node_move, self.node_infoset, self.leaf_move, self.leaf_reach, self.leaf_returns

    def number(self, infoset: Infoset) -> int:
        """Returns an information set's number, which is the next if it is new."""
        number = self.numbers[infoset.player].setdefault(infoset.key, len(self.infosets))
        if number == len(self.infosets):
            self.infosets.append(infoset)
        elif infoset.actions != self.infosets[number].actions:
            raise TeamSolverError(
                f"player {infoset.player} has different legal actions in two states that share the "
                f"information state {infoset.key[:200]!r}; use a variant whose information "
                "states hold all that decides the legal actions"
            )
        return number

    def mark(self) -> list[int]:
        """Returns how far the records go, for `since`."""
        return [self.next_move, len(self.infosets), *map(len, self._columns)]

    def since(self, mark: list[int]) -> Excerpt:
        """Returns what was recorded after a `mark`."""
        move, infoset, *lengths = mark
        columns = (own[length:] for own, length in zip(self._columns, lengths, strict=True))
        return Excerpt(range(move, self.next_move), infoset, self.infosets[infoset:], (*columns,))

    def extend(self, excerpt: Excerpt) -> None:
        """Adds an excerpt from a copy of these records, as if its walk took place here and now."""
        numbers = np.append(
            np.arange(excerpt.first_infoset), int32([*map(self.number, excerpt.infosets)])
        )
        node_move, node_infoset, leaf_move, *leaves = map(np.asarray, excerpt.columns)
        for moves in (node_move, leaf_move):
            moves[moves >= excerpt.moves.start] += self.next_move - excerpt.moves.start
        columns = node_move, int32(numbers[node_infoset]), leaf_move, *leaves
        for own, more in zip(self._columns, columns, strict=True):
            own.frombytes(more.tobytes())
        self.next_move += len(excerpt.moves)

    def index(self) -> GameIndex:
        """Returns a copy of what has been walked so far."""
        keys, actions = [own.key for own in self.infosets], [own.actions for own in self.infosets]
        names = ["", *itertools.chain.from_iterable(own.names for own in self.infosets)]
        return GameIndex(
            players=len(self.numbers),
            node_move=np.array(self.node_move, np.int32),
            node_infoset=np.array(self.node_infoset, np.int32),
            leaf_move=np.array(self.leaf_move, np.int32),
            leaf_reach=np.array(self.leaf_reach),
            leaf_returns=np.array(self.leaf_returns).reshape(-1, len(self.numbers)),
            infoset_player=int32([own.player for own in self.infosets]),
            infoset_start=starts(list(map(len, actions)), 1),
            sequence_action=np.fromiter(itertools.chain([-1], *actions), np.int64),
            infoset_keys=Words(len(keys), lambda: keys),
            action_names=Words(len(names), lambda: names),
        )
