"""Makes a team one player with perfect recall, by letting its members tell each other all."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from team_solvers.base.arrays import Ints, entries, int32, starts
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import merge_nodes
from team_solvers.problem.words import Words
from team_solvers_games.informed import Informed, Turns


def as_one_player(index: GameIndex, game: Informed) -> GameIndex:
    """Returns the index of a turn-based `game`, from one that has each seat's `knowledge`.

    Each of the team's decision points becomes an information set. Turns with one action count
    too, since a member tells what it knows at those as well.
    """
    is_member = np.isin(index.infoset_player, game.team)
    width = int32(np.where(is_member, np.maximum(np.diff(index.infoset_start), 2), 1))
    nodes = index.node_move, index.node_infoset, index.node_start
    allowed = np.ones(index.infoset_start[-1], bool)
    move_joint, point_joint, point_infoset = merge_nodes(
        *nodes, index.infoset_start, width, allowed
    )
    point_start = starts(width[point_infoset], 1)

    def point_of(joints: Ints) -> Ints:
        return np.searchsorted(point_start, joints, "right") - 1

    # The decision points are numbered after the old information sets, until all get new numbers.
    node_point = len(width) + point_of(move_joint[index.node_start[:-1]])
    codes = np.where(is_member[index.node_infoset], node_point, index.node_infoset)
    _, first_node, node_code = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first_node)
    origin = index.node_infoset[first_node[order]]
    sequences = np.append(0, entries(index.infoset_start, origin))

    def keys() -> Iterator[str]:
        known, seats = index.infoset_keys.read(), index.infoset_player.tolist()
        parent = point_of(point_joint)
        above = point_infoset[parent]
        action = index.sequence_action[
            np.where(parent >= 0, index.infoset_start[above] + point_joint - point_start[parent], 0)
        ]
        turns = list[Turns]()  # By decision point.
        for point, infoset, own in zip(
            parent.tolist(), above.tolist(), action.tolist(), strict=True
        ):
            is_first = point < 0
            turns.append(
                Turns() if is_first else turns[point].after(seats[infoset], known[infoset], own)
            )
        points = codes[first_node[order]] - len(width)
        for infoset, point in zip(origin.tolist(), points.tolist(), strict=True):
            seat, knowledge = seats[infoset], known[infoset]
            yield game.member_key(seat, knowledge, turns[point]) if point >= 0 else knowledge

    return dataclasses.replace(
        index,
        node_infoset=int32(np.argsort(order)[node_code]),
        infoset_player=index.infoset_player[origin],
        infoset_start=starts(np.diff(index.infoset_start)[origin], 1),
        sequence_action=index.sequence_action[sequences],
        infoset_keys=Words(len(origin), keys),
        action_names=index.action_names.picked(sequences),
        infoset_self=None,
        one_player=game.team,
    )
