"""A timed tree of joint sequences, as the kernels of the belief DAG read it."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import (
    Bools,
    Ints,
    group_by,
    int32,
)
from team_solvers.base.compiled import lean_kernel
from team_solvers.errors import TooLargeError
from team_solvers.problem.joint import JointTree


@dataclasses.dataclass
class DagTooLargeError(TooLargeError):
    """The DAG has at least `size` edges before its reduction."""

    size: int

    def __str__(self) -> str:
        return "the belief DAG would pass the memory limit; use oracle='auto', or raise max_memory"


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
    image: Ints  # [joint sequence, symmetry]. Symmetry 0 moves nothing, and may be the only one.
    # A *frame* is the symmetry that turns a node into the belief which a plan really meets.
    frame_below: Ints  # [a node's frame, the symmetry applied to its child] -> the child's frame


def make_steps(
    tree: JointTree, terminal: Bools, max_bytes: float, images: Ints | None = None
) -> Steps:
    """Prepares a timed tree, or raises DagTooLargeError. `images` are as in `Side`."""
    image = int32(np.arange(tree.joints)[:, None] if images is None else images)
    below_start, below_point = tree.below
    point = tree.joint_point[1:]
    infoset = tree.point_infoset[point]
    _, action = np.unique(tree.sequence_action, return_inverse=True)
    turn = tree.infoset_level.astype(np.int64) * tree.members + tree.infoset_member
    time = turn[infoset] * (action.max() + 1) + action[tree.joint_sequence[1:]]
    shape = (tree.point_joint, tree.point_infoset, tree.joint_point, tree.infoset_member)
    link_joint, link = np.empty((2, 0), np.int32)
    most = int(min(max_bytes / costs.LINK_BYTES, 2**31 - 2))
    if (count := _links(*shape, most, link_joint, link)) > most:
        raise DagTooLargeError(tree.joints)
    link_joint, link = np.empty((2, count), np.int32)
    _links(*shape, most, link_joint, link)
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
        image=image,
        frame_below=_quotients(image),
    )


def _quotients(image: Ints) -> Ints:
    """Returns at [f, g] the symmetry that, applied after g, makes f."""
    telling = np.unique((image != image[:, :1]).argmax(axis=0))  # No two move these alike.
    products = image[image[telling]]
    return int32((products[:, None] == image[telling, :, None, None]).all(axis=0).argmax(axis=2))


@lean_kernel
def _links(
    point_joint: Ints,
    point_infoset: Ints,
    joint_point: Ints,
    infoset_member: Ints,
    most: int,
    link_joint: Ints,
    link: Ints,
) -> int:
    """Pairs each joint sequence with the information sets that a member may meet next after it.

    By perfect recall, two items that share any information set below also share one of these.
    It writes the pairs that there is room for, and counts them until there are more than `most`.
    """
    count = 0
    for point in range(len(point_joint)):
        infoset, joint = point_infoset[point], point_joint[point]
        while joint and count <= most:
            if count < len(link):
                link_joint[count], link[count] = joint, infoset
            count += 1
            above = joint_point[joint]
            if infoset_member[point_infoset[above]] == infoset_member[infoset]:
                break
            joint = point_joint[above]
    return count
