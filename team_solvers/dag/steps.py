"""A timed tree of joint sequences, as the kernels of the belief DAG read it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.base.arrays import (
    Bools,
    Ints,
    group_by,
    int32,
)
from team_solvers.base.compiled import kernel


class Steps(NamedTuple):
    """A joint tree as the kernels read it. Indexed by joint sequence unless noted."""

    below_start: Ints
    below_first: Ints  # The first joint sequence of each decision point that follows.
    last: Ints  # The last joint sequence of the same decision point.
    infoset: Ints
    sequence: Ints
    time: Ints  # When the decision to take this action or a later one is made.
    link_start: Ints
    link: Ints  # The information sets that each member may meet next.
    terminal: Bools


def make_steps(tree: JointTree, terminal: Bools) -> Steps:
    """Prepares a timed tree."""
    below_start, below_point = tree.below
    point = tree.joint_point[1:]
    infoset = tree.point_infoset[point]
    _, action = np.unique(tree.sequence_action, return_inverse=True)
    turn = tree.infoset_level.astype(np.int64) * tree.members + tree.infoset_member
    time = turn[infoset] * (action.max() + 1) + action[tree.joint_sequence[1:]]
    link_joint, link = _links(
        tree.point_joint, tree.point_infoset, tree.joint_point, tree.infoset_member
    )
    link_start, order = group_by(link_joint, tree.joints)
    return Steps(
        below_start=below_start,
        below_first=tree.point_start[below_point],
        last=int32(np.concatenate([[0], tree.point_start[point + 1] - 1])),
        infoset=int32(np.concatenate([[0], infoset])),
        sequence=tree.joint_sequence,
        time=np.concatenate([[0], time]).astype(np.int64),
        link_start=link_start,
        link=link[order],
        terminal=terminal,
    )


@kernel
def _links(
    point_joint: Ints, point_infoset: Ints, joint_point: Ints, infoset_member: Ints
) -> tuple[Ints, Ints]:
    """Pairs each joint sequence with the information sets that a member may meet next after it.

    By perfect recall, two items that share any information set below also share one of these.
    """
    link_joint, link, count = np.empty(0, np.int32), np.empty(0, np.int32), 0
    for writing in range(2):
        link_joint, link, count = np.empty(count, np.int32), np.empty(count, np.int32), 0
        for point in range(len(point_joint)):
            infoset, joint = point_infoset[point], point_joint[point]
            while joint:
                if writing:
                    link_joint[count], link[count] = joint, infoset
                count += 1
                above = joint_point[joint]
                if infoset_member[point_infoset[above]] == infoset_member[infoset]:
                    break
                joint = point_joint[above]
    return link_joint, link
