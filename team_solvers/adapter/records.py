"""What a walk has seen so far, in lists that grow."""

from __future__ import annotations

import array
import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats, Ints, int32, starts
from team_solvers.errors import UnreadableError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.words import Words


class Infoset(NamedTuple):
    player: int
    key: str
    actions: list[int]
    names: list[str]


class Sample(NamedTuple):
    """A leaf as the walk saw it."""

    history: list[int]
    reach: float
    returns: list[float]


# The way to a node: its history, the earlier seats' actions if they move at once, and its reach.
Way = tuple[tuple[int, ...], tuple[int, ...] | None, float]


@dataclasses.dataclass(frozen=True)
class Excerpt:
    """The records of one stretch of a walk. It numbered its moves and information sets on from
    those that were known when it began.
    """

    moves: range
    first_infoset: int
    infosets: list[Infoset]
    columns: tuple[array.array[Any], ...]
    samples: list[Sample]
    ways: dict[int, Way]  # By node, from its first.


class Records:
    """The fields are those of `GameIndex`."""

    def __init__(self, players: int, moves: str = "i") -> None:
        """`moves` is the type code of the leaves' moves."""
        self.numbers: list[dict[str, int]] = [{} for _ in range(players)]  # By seat and key.
        self.infosets: list[Infoset] = []
        self.node_move, self.node_infoset = array.array("i"), array.array("i")
        self.leaf_move = array.array(moves)
        self.leaf_reach, self.leaf_returns = array.array("d"), array.array("d")
        self.next_move = 1
        self.samples: list[Sample] = []
        self.ways: dict[int, Way] = {}  # By node, for some of those of a lazy walk.

    @property
    def _columns(self) -> tuple[array.array[Any], ...]:
        return self.node_move, self.node_infoset, self.leaf_move, self.leaf_reach, self.leaf_returns

    def number(self, infoset: Infoset) -> int:
        """Returns an information set's number, which is the next if it is new."""
        number = self.numbers[infoset.player].setdefault(infoset.key, len(self.infosets))
        if number == len(self.infosets):
            self.infosets.append(infoset)
        elif infoset.actions != self.infosets[number].actions:
            raise UnreadableError(
                f"player {infoset.player} has different legal actions in two states that share the "
                f"information state {infoset.key[:200]!r}; use a variant whose information "
                "states hold all that decides the legal actions"
            )
        return number

    def without_leaves(self) -> Records:
        """Returns a copy of the information sets alone."""
        records = Records(len(self.numbers), self.leaf_move.typecode)
        records.numbers, records.infosets = list(map(dict, self.numbers)), self.infosets[:]
        return records

    def take_leaves(self) -> tuple[Ints, Floats, Floats]:
        """Returns the leaves' moves, reach and returns, and forgets them."""
        moves, reach, returns = map(np.array, self._columns[2:])
        for column in self._columns[2:]:
            del column[:]
        return moves, reach, returns.reshape(-1, len(self.numbers))

    def take_samples(self) -> list[Sample]:
        """Returns the samples, and forgets them."""
        samples, self.samples = self.samples, []
        return samples

    def mark(self) -> list[int]:
        """Returns how far the records go, for `since`."""
        return [self.next_move, len(self.infosets), len(self.samples), *map(len, self._columns)]

    def since(self, mark: list[int]) -> Excerpt:
        """Returns what was recorded after a `mark`."""
        move, infoset, sample, *lengths = mark
        columns = (own[length:] for own, length in zip(self._columns, lengths, strict=True))
        later = itertools.takewhile(lambda node: node >= lengths[0], reversed(self.ways))
        ways = {node - lengths[0]: self.ways[node] for node in reversed(list(later))}
        moves = range(move, self.next_move)
        return Excerpt(
            moves, infoset, self.infosets[infoset:], (*columns,), self.samples[sample:], ways
        )

    def extend(self, excerpt: Excerpt) -> None:
        """Adds an excerpt from a copy of these records, as if its walk took place here and now."""
        numbers = np.append(
            np.arange(excerpt.first_infoset), int32([*map(self.number, excerpt.infosets)])
        )
        node_move, node_infoset, leaf_move, *leaves = map(np.asarray, excerpt.columns)
        for moves in (node_move, leaf_move):
            moves[moves >= excerpt.moves.start] += self.next_move - excerpt.moves.start
        self.samples += excerpt.samples
        self.ways.update((len(self.node_move) + node, way) for node, way in excerpt.ways.items())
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
