"""Crosses a side's public tree with its members' values, to give a tree of joint sequences."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Bools, Ints, int32, owners, starts
from team_solvers.problem.joint import JointTree, merged_tree


def crossed(
    tree: JointTree, holdings: Ints, allowed: Bools | None = None
) -> tuple[JointTree, Ints]:
    """Returns the tree in which the members hold any column of `holdings`, as [member, column].

    With it comes [joint sequence, column] -> its joint sequence there, or -1. The origin of an
    information set or a sequence there is its number here times the values, plus its member's
    value. `allowed` is by [sequence, value].
    """
    columns, values = holdings.shape[1], int(holdings.max(initial=0)) + 1
    point, joint = tree.joint_point[1:, None], np.arange(1, tree.joints, dtype=np.int32)[:, None]
    first, width = tree.point_start[point], np.diff(tree.point_start)[point]
    moves = np.zeros((tree.joints, columns), np.int32)
    moves[1:] = np.arange(columns, dtype=np.int32) * width + ((first - 1) * (columns - 1) + joint)
    copies = np.arange(tree.infosets)[:, None] * values + holdings[tree.infoset_member]
    infoset_start = starts(np.diff(tree.infoset_start).repeat(values), 1)
    owner = owners(infoset_start)
    infoset, value = np.divmod(owner, values)
    sequence = tree.infoset_start[infoset] + np.arange(1, len(owner) + 1) - infoset_start[owner]
    nodes = (
        moves[tree.point_joint].ravel(),
        int32(copies)[tree.point_infoset].ravel(),
        starts(np.diff(tree.point_start).repeat(columns), 1),
    )
    whole, move_joint = merged_tree(
        nodes,
        infoset_start,
        np.append(-1, tree.sequence_action[sequence]),
        tree.members,
        tree.infoset_member.repeat(values),
        np.append(True, np.ones(len(owner), bool) if allowed is None else allowed[sequence, value]),
    )
    origin = int32(np.append(0, sequence * values + value))[whole.sequence_origin]
    return dataclasses.replace(whole, sequence_origin=origin), move_joint[moves]
