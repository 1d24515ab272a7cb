"""Splits a player who forgets into *selves*, each of which remembers all its own past.

The selves share one draw before play and cannot talk, as any team's members do. So what they can
do together is just the player's mixed strategies.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Bools, Ints, owners
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import kernel
from team_solvers.errors import UnreadableError
from team_solvers.problem.index import GameIndex


def forgetful_seats(index: GameIndex) -> list[int]:
    """Returns those who forget anything. Refuses one who meets an information set twice."""
    seats = [
        seat
        for seat in range(index.players)
        if _without_forgetting(*_nodes(index), index.infoset_player == seat)[1]
    ]
    for seat in seats:
        own, move_node = index.infoset_player == seat, np.append(-1, owners(index.node_start))
        if (infoset := _met_twice(index.node_move, index.node_infoset, move_node, own)) >= 0:
            raise UnreadableError(
                f"seat {seat} meets the information state {index.infoset_keys[infoset][:200]!r} "
                "twice on one path; imperfect recall is fine, but not this absent-mindedness, so "
                "let its information states show how often it has moved"
            )
    return seats


def find_selves(index: GameIndex, budget: Budget) -> Ints | None:
    """Returns `GameIndex.infoset_self`. Each self takes all that it can of what is left."""
    selves = np.zeros(len(index.infoset_player), np.int32)
    for seat in forgetful_seats(index):
        left = (index.infoset_player == seat) & (np.diff(index.infoset_start) > 1)
        while left.any():
            own, dropped = left, True
            while dropped:
                budget.check()
                own, dropped = _without_forgetting(*_nodes(index), own)
            own[np.argmax(left)] |= not own.any()  # Each comes after another on some path.
            left = left & ~own
            selves += left
    return selves if selves.any() else None


def _nodes(index: GameIndex) -> tuple[Ints, Ints, Ints, Ints]:
    return index.node_move, index.node_infoset, index.node_start, index.infoset_start


@kernel
def _without_forgetting(
    node_move: Ints, node_infoset: Ints, node_start: Ints, infoset_start: Ints, own: Bools
) -> tuple[Bools, bool]:
    """Drops from `own` the information sets whose nodes differ in the last own sequence.

    So it does with those that it finds below a dropped one. It says whether it dropped any.
    """
    kept, dropped, unseen, lost = own.copy(), False, -1, -2
    last_sequence = np.zeros(node_start[-1], np.int32)
    parent = np.full(len(own), unseen, np.int32)
    for _ in range(2):  # The second pass knows of a drop at the nodes that came before it, too.
        for node in range(len(node_move)):
            infoset, before = node_infoset[node], last_sequence[node_move[node]]
            if kept[infoset]:
                if before == lost or (parent[infoset] != unseen and parent[infoset] != before):
                    kept[infoset], dropped = False, True
                parent[infoset] = before
            for place in range(node_start[node + 1] - node_start[node]):
                after = infoset_start[infoset] + place if kept[infoset] else lost
                last_sequence[node_start[node] + place] = after if own[infoset] else before
        if not dropped:
            break
    return kept, dropped


@kernel
def _met_twice(node_move: Ints, node_infoset: Ints, move_node: Ints, own: Bools) -> int:
    """Returns an own information set that has a node below another of its nodes, or -1."""
    above = np.full(len(node_move), -1, np.int32)  # The last own node on the way.
    seen = np.zeros(len(own), np.bool_)
    for node in range(len(node_move)):
        parent, infoset = move_node[node_move[node]], node_infoset[node]
        if parent >= 0:
            above[node] = parent if own[node_infoset[parent]] else above[parent]
        earlier = above[node] if own[infoset] and seen[infoset] else -1
        while earlier >= 0:
            if node_infoset[earlier] == infoset:
                return infoset
            earlier = above[earlier]
        seen[infoset] = True
    return -1
