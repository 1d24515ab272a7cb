"""A whole game as flat arrays."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json

import numpy as np

from team_solvers.base.arrays import Floats, Ints, starts
from team_solvers.problem.words import Words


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

    def actions_at(self, infoset: int) -> Ints:
        """Returns the legal actions of an information set."""
        return self.sequence_action[slice(*self.infoset_start[infoset : infoset + 2])]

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

    @functools.cached_property
    def node_start(self) -> Ints:
        """Offsets of the moves."""
        return starts(np.diff(self.infoset_start)[self.node_infoset], 1)
