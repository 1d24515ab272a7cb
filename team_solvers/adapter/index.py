"""A whole game as flat arrays, checked for perfect recall."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from team_solvers.adapter.words import Words
from team_solvers.base.arrays import Floats, Ints, starts
from team_solvers.base.compiled import kernel
from team_solvers.errors import TeamSolverError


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

    @functools.cached_property
    def node_start(self) -> Ints:
        """Offsets of the moves."""
        return starts(np.diff(self.infoset_start)[self.node_infoset], 1)


def check_perfect_recall(index: GameIndex) -> None:
    """Refuses a game in which some player forgets what it saw or did."""
    for player in range(index.players):
        infoset = _forgetful_infoset(
            index.node_move,
            index.node_infoset,
            index.node_start,
            index.infoset_start,
            index.infoset_player == player,
        )
        if infoset >= 0:
            raise TeamSolverError(
                f"the game has imperfect recall: player {player} reaches the information state "
                f"{index.infoset_keys[infoset][:200]!r} after different earlier views or actions "
                "of its own; use a variant whose information states keep the whole past"
            )


@kernel
def _forgetful_infoset(
    node_move: Ints, node_infoset: Ints, node_start: Ints, infoset_start: Ints, own: Ints
) -> int:
    """Returns an own information set whose nodes differ in the last own sequence, or -1."""
    last_sequence = np.zeros(node_start[-1], np.int32)
    parent = np.full(len(own), -1, np.int32)
    for node in range(len(node_move)):
        infoset = node_infoset[node]
        before = last_sequence[node_move[node]]
        if own[infoset]:
            if parent[infoset] >= 0 and parent[infoset] != before:
                return infoset
            parent[infoset] = before
        for place in range(node_start[node + 1] - node_start[node]):
            after = infoset_start[infoset] + place if own[infoset] else before
            last_sequence[node_start[node] + place] = after
    return -1
