"""MPTA's private information pre-branch, derived from the game tree.

A teammate's private information is what it knew and did at its latest turn. Before its first turn,
it is the information state that awaits it there. So it is a card in poker, and in Goofspiel it is
nothing until the teammate has made a secret bid.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, starts
from team_solvers.base.compiled import kernel
from team_solvers.problem.index import GameIndex


@dataclasses.dataclass(frozen=True)
class PreBranch:
    """The dummy's branches: all that the teammates may know, given the acting member's view."""

    start: Ints  # Offsets of the branches, by information set of the index.
    private: Ints  # [branch, member]: a sequence, ~(first information set), or 0 for nothing.


class NodeCounts(NamedTuple):
    """The nodes of a converted game, but for chance's own. Counts beyond 2^53 are rounded."""

    coordinator: int
    opponent: int
    dummy: int
    terminal: int


def pre_branch(index: GameIndex, team: Sequence[int]) -> PreBranch:
    """Lists the combinations of private information that occur in each member's information set."""
    nodes = np.flatnonzero(np.isin(index.infoset_player, team)[index.node_infoset])
    tree = (index.node_move, index.node_infoset, index.node_start, index.infoset_start)
    columns = [_private_information(*tree, index.infoset_player == seat)[nodes] for seat in team]
    rows = np.column_stack([index.node_infoset[nodes], *columns])
    rows = rows[np.lexsort(rows.T[::-1])]
    rows = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]
    return PreBranch(
        starts(np.bincount(rows[:, 0], minlength=len(index.infoset_player))), rows[:, 1:]
    )


def count_nodes(index: GameIndex, branches: PreBranch, signals: int) -> NodeCounts:
    """Counts the converted game's nodes without generating them."""
    width = np.diff(branches.start)[index.node_infoset]
    copies = signals * _copies(index.node_move, index.node_start, np.maximum(width, 1))
    before = copies[index.node_move]
    return NodeCounts(
        coordinator=int(before @ width),
        opponent=int(before[width == 0].sum()),
        dummy=int(before[width > 0].sum()),
        terminal=int(copies[index.leaf_move].sum()),
    )


@kernel
def _private_information(
    node_move: Ints, node_infoset: Ints, node_start: Ints, infoset_start: Ints, own: Bools
) -> Ints:
    """Returns one player's private information at each node, as `PreBranch.private` holds it."""
    never = len(own)
    first_below = np.full(node_start[-1], never, np.int32)  # By move, as is the next.
    last_sequence = np.zeros(node_start[-1], np.int32)
    private = np.zeros(len(node_move), np.int32)
    for node in range(len(node_move) - 1, -1, -1):
        first = never
        for move in range(node_start[node], node_start[node + 1]):
            first = min(first, first_below[move])
        first = node_infoset[node] if own[node_infoset[node]] else first
        first_below[node_move[node]] = min(first_below[node_move[node]], first)
        private[node] = 0 if first == never else ~first
    for node in range(len(node_move)):
        infoset, before = node_infoset[node], last_sequence[node_move[node]]
        if before:
            private[node] = before
        for place in range(node_start[node + 1] - node_start[node]):
            after = infoset_start[infoset] + place if own[infoset] else before
            last_sequence[node_start[node] + place] = after
    return private


@kernel
def _copies(node_move: Ints, node_start: Ints, width: Ints) -> Floats:
    """Returns how often each move occurs once every node is copied `width` times."""
    copies = np.ones(node_start[-1])
    for node in range(len(node_move)):
        for move in range(node_start[node], node_start[node + 1]):
            copies[move] = copies[node_move[node]] * width[node]
    return copies
