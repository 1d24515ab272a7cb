"""A whole game as flat arrays."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import itertools
import json
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, int32, starts
from team_solvers.problem.words import Words

Played = dict[tuple[int, str], set[int]]  # By seat and information state: some of its actions.


@dataclasses.dataclass(frozen=True)
class GameIndex:
    """A game tree without its chance nodes, parents before children.

    A *sequence* is an information set with one of its actions, and a *move* is a decision node
    with one of its actions. Both are numbered from 1, owner by owner; 0 stands for none.
    """

    players: int
    node_move: Ints  # The last move on the way to the node.
    node_infoset: Ints
    leaf_move: Ints
    leaf_reach: Floats  # The probability that chance plays to the leaf.
    leaf_returns: Floats  # [leaf, seat]
    infoset_player: Ints
    infoset_start: Ints  # Offsets of the sequences.
    sequence_action: Ints
    infoset_keys: Words  # The information-state strings.
    action_names: Words  # The game's word for each sequence's action.
    states: int = 0  # All of the game's nodes, as `max_nodes` counts them.
    # By information set: which of its player's *selves* acts. None if nobody forgets.
    infoset_self: Ints | None = None
    # Seats that tell each other all. As a side they are one member, with perfect recall.
    one_player: tuple[int, ...] = ()

    # Gives a state in an information set, if the game is too large to look for one.
    example: Callable[[int], Any] | None = None

    is_whole: ClassVar[bool] = True  # Whether it holds the whole tree.

    def fields(self, **changes: Any) -> dict[str, Any]:
        """Returns the fields by name, with some changed, for making an index of another kind."""
        return {
            own.name: getattr(self, own.name) for own in dataclasses.fields(GameIndex)
        } | changes

    def actions_at(self, infoset: int) -> Ints:
        """Returns the legal actions of an information set."""
        return self.sequence_action[slice(*self.infoset_start[infoset : infoset + 2])]

    def find(self, players: Iterable[int], keys: Iterable[str]) -> Ints:
        """Returns the information set of each player with each string, or -1."""
        numbers = self.infoset_numbers()
        return int32([numbers.get(pair, -1) for pair in zip(players, keys, strict=True)])

    def infoset_numbers(self) -> dict[tuple[int, str], int]:
        """Returns the information sets by player and string. It is too large to keep."""
        pairs = zip(self.infoset_player.tolist(), self.infoset_keys, strict=True)
        return dict(zip(pairs, itertools.count()))

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of decision nodes and of leaves."""
        return len(self.node_move), len(self.leaf_move)

    @functools.cached_property
    def is_constant_sum(self) -> bool:
        """Whether the returns of all seats have one sum at every leaf."""
        noise = 1e-9 * np.abs(self.leaf_returns).max()
        return not np.ptp(self.leaf_returns.sum(axis=1)) > noise

    @functools.cached_property
    def digest(self) -> str:
        """A hash of all that bears on the game's value and on a policy's meaning."""
        digest = hashlib.sha256(json.dumps(self.infoset_keys.read()).encode())
        nodes = (
            self.node_move,
            self.node_infoset,
            self.leaf_move,
            self.leaf_reach,
            self.leaf_returns,
        )
        for part in (*nodes, self.infoset_player, self.infoset_start, self.sequence_action):
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()

    @functools.cached_property
    def selves(self) -> Ints:
        """How many selves each seat has. One who has perfect recall has one."""
        counts = np.ones(self.players, np.int32)
        if self.infoset_self is not None:
            np.maximum.at(counts, self.infoset_player, self.infoset_self + 1)
        return counts

    @property
    def unread_moves(self) -> Bools:
        """The moves that no node or leaf follows."""
        unread = np.ones(self.node_start[-1], bool)
        unread[self.node_move] = unread[self.leaf_move] = False
        return unread

    @functools.cached_property
    def node_start(self) -> Ints:
        """Offsets of the moves."""
        return starts(np.diff(self.infoset_start)[self.node_infoset], 1)


class PartialIndex(GameIndex):
    """The part of a tree that some strategies reach."""

    is_whole = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class IndexWithoutNodes(GameIndex):
    """The information sets of a game whose nodes are not held, with what is known of those."""

    decision_nodes: int
    leaves: int
    constant_sum: bool
    make_digest: Callable[[], str] | None = None
    finder: Callable[[Iterable[int], Iterable[str]], Ints] | None = None  # A quicker `find`.
    is_whole: ClassVar[bool] = False

    @classmethod
    def of(cls, **fields: Any) -> IndexWithoutNodes:
        """Takes all fields but those by node or by leaf."""
        nodes: dict[str, Any] = dict.fromkeys(("node_move", "node_infoset", "leaf_move"), int32([]))
        nodes |= {"leaf_reach": np.zeros(0), "leaf_returns": np.zeros((0, fields["players"]))}
        return cls(**nodes, **fields)

    def find(self, players: Iterable[int], keys: Iterable[str]) -> Ints:
        return (self.finder or super().find)(players, keys)

    @property
    def size(self) -> tuple[int, int]:
        return self.decision_nodes, self.leaves

    @functools.cached_property
    def is_constant_sum(self) -> bool:
        return self.constant_sum

    @functools.cached_property
    def digest(self) -> str:
        assert self.make_digest
        return self.make_digest()
