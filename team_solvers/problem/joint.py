"""One side's decision problem: the tree of its joint sequences."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Bools, Ints, entries, group_by, int32, owners, starts
from team_solvers.base.compiled import int64, kernel
from team_solvers.base.hashing import first_place
from team_solvers.base.levels import longest_path_levels
from team_solvers.problem.index import GameIndex


@dataclasses.dataclass(frozen=True, eq=False)
class JointTree:
    """All nodes that share the members' sequences are merged into one *joint sequence*.

    A *decision point* is a joint sequence with the information set that acts next; its actions
    lead to further joint sequences. Joint sequences and sequences are numbered from 1, and 0 is
    the empty one. Parents come before children. Information sets with one action are left out.
    """

    members: int
    infoset_member: Ints
    infoset_start: Ints  # Offsets of the sequences.
    infoset_origin: Ints  # The number that the information set had where this tree came from.
    sequence_origin: Ints
    sequence_action: Ints
    point_joint: Ints
    point_infoset: Ints
    point_start: Ints  # Offsets of the joint sequences that the point's actions lead to.

    @property
    def joints(self) -> int:
        return int(self.point_start[-1])

    @property
    def infosets(self) -> int:
        return len(self.infoset_member)

    @property
    def sequences(self) -> int:
        return int(self.infoset_start[-1])

    @functools.cached_property
    def below(self) -> tuple[Ints, Ints]:
        """Offsets by joint sequence, and the decision points that follow each."""
        return group_by(self.point_joint, self.joints)

    @functools.cached_property
    def choices_below(self) -> tuple[Ints, Ints, Ints]:
        """As `below`, with each decision point as its information set and a *shift*.

        A sequence of that set, plus the shift, is the joint sequence that follows.
        """
        start, point = self.below
        infoset = self.point_infoset[point]
        return start, infoset, int32(self.point_start[point] - self.infoset_start[infoset])

    @functools.cached_property
    def by_member(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Offsets by member and its information sets; then each set's offset and parent."""
        return *group_by(self.infoset_member, self.members), self.infoset_start, self.infoset_parent

    @functools.cached_property
    def joint_point(self) -> Ints:
        """The decision point that leads to each joint sequence; -1 for the empty one."""
        return int32(np.concatenate([[-1], owners(self.point_start)]))

    @functools.cached_property
    def joint_parent(self) -> Ints:
        """The joint sequence before each; the empty one for itself."""
        return int32(np.append(0, self.point_joint[self.joint_point[1:]]))

    @functools.cached_property
    def sequence_infoset(self) -> Ints:
        """Each sequence's information set; -1 for the empty one."""
        return int32(np.concatenate([[-1], owners(self.infoset_start)]))

    @functools.cached_property
    def sequence_member(self) -> Ints:
        """Whose each sequence is; 0 for the empty one."""
        return int32(np.append(0, self.infoset_member[self.sequence_infoset[1:]]))

    @functools.cached_property
    def joint_sequence(self) -> Ints:
        """The sequence that each joint sequence ends with."""
        return int32(np.concatenate([[0], entries(self.infoset_start, self.point_infoset)]))

    @functools.cached_property
    def member_sequence(self) -> Ints:
        """[member, joint sequence] -> that member's sequence."""
        point_member = self.infoset_member[self.point_infoset]
        return _member_sequences(
            self.members, self.point_joint, self.point_start, point_member, self.joint_sequence
        )

    @functools.cached_property
    def infoset_parent(self) -> Ints:
        """The member's own sequence before each information set."""
        parent = np.zeros(self.infosets, np.int32)
        member = self.infoset_member[self.point_infoset]
        parent[self.point_infoset] = self.member_sequence[member, self.point_joint]
        return parent

    @functools.cached_property
    def infoset_level(self) -> Ints:
        """A time for each information set that rises along every path; -1 where none exists."""
        later = np.flatnonzero(self.point_joint)
        earlier = self.point_infoset[self.joint_point[self.point_joint[later]]]
        target_start, order = group_by(earlier, self.infosets)
        return longest_path_levels(target_start, self.point_infoset[later[order]])

    @property
    def timed(self) -> bool:
        """Whether the side's information sets come in one order on every path."""
        return bool((self.infoset_level >= 0).all())

    def first_plan(self) -> Ints:
        """Returns the plan that always takes the first action. A plan maps infoset to sequence."""
        return self.infoset_start[:-1].copy()

    def plan_with(self, sequences: Ints) -> Ints:
        """Returns the plan that plays some sequences, of which later ones overrule earlier."""
        plan, played = self.first_plan(), sequences[sequences > 0]
        plan[self.sequence_infoset[played]] = played
        return plan

    def played_by(self, plan: Ints) -> Bools:
        """Returns the sequences that a plan plays, as far as each member's own choices go."""
        played = np.zeros(self.sequences, bool)
        played[0] = played[plan] = True
        while (cut := played[plan] & ~played[self.infoset_parent]).any():
            played[plan[cut]] = False
        return played

    def restrict(self, allowed: Bools) -> tuple[JointTree, Ints]:
        """Returns the tree with only the allowed sequences, and where each joint went, or -1."""
        nodes = (self.point_joint, self.point_infoset, self.point_start)
        infosets = self.infoset_start, self.sequence_action
        return merged_tree(nodes, *infosets, self.members, self.infoset_member, allowed)


def side_tree(
    index: GameIndex, seats: Sequence[int], allowed: Bools | None = None
) -> tuple[JointTree, Ints]:
    """Returns the tree of the players in `seats`, and the joint sequence after each move.

    Its members are their selves, seat by seat. If only some of the game's sequences are `allowed`,
    the moves that need any other have -1.
    """
    selves, first = index.selves[list(seats)], np.full(index.players, -1)
    first[list(seats)] = np.cumsum(selves) - selves
    member = first[index.infoset_player]
    if index.infoset_self is not None:
        member += index.infoset_self * (member >= 0)
    members = int(selves.sum())
    if seats and tuple(seats) == index.one_player:
        members, member = 1, np.minimum(member, 0)
    nodes = (index.node_move, index.node_infoset, index.node_start)
    infosets = index.infoset_start, index.sequence_action
    allowed = np.ones(index.infoset_start[-1], bool) if allowed is None else allowed
    return merged_tree(nodes, *infosets, members, member, allowed)


def merged_tree(
    nodes: tuple[Ints, Ints, Ints],
    infoset_start: Ints,
    sequence_action: Ints,
    members: int,
    infoset_member: Ints,
    allowed: Bools,
) -> tuple[JointTree, Ints]:
    """Merges nodes, each with its last move, information set and first move, as `side_tree` does.

    An information set of member -1 is another side's. Only the `allowed` sequences stay.
    """
    width = np.bincount(owners(infoset_start)[allowed[1:]], minlength=len(infoset_member))
    width[infoset_member < 0] = 1
    move_joint, point_joint, point_origin = merge_nodes(
        *nodes, infoset_start, int32(width), allowed
    )
    infoset_origin = point_origin[np.sort(np.unique(point_origin, return_index=True)[1])]
    renumbered = np.zeros(len(width), np.int32)
    renumbered[infoset_origin] = np.arange(len(infoset_origin))
    sequences = entries(infoset_start, infoset_origin)
    sequence_origin = int32(np.concatenate([[0], sequences[allowed[sequences]]]))
    tree = JointTree(
        members=members,
        infoset_member=int32(infoset_member[infoset_origin]),
        infoset_start=starts(width[infoset_origin], 1),
        infoset_origin=infoset_origin,
        sequence_origin=sequence_origin,
        sequence_action=sequence_action[sequence_origin],
        point_joint=point_joint,
        point_infoset=renumbered[point_origin],
        point_start=starts(width[point_origin], 1),
    )
    return tree, move_joint


@kernel
def merge_nodes(
    node_move: Ints,
    node_infoset: Ints,
    node_start: Ints,
    infoset_start: Ints,
    width: Ints,
    allowed: Bools,
) -> tuple[Ints, Ints, Ints]:
    """Gives nodes with the same joint sequence and information set one decision point.

    A node whose information set has `width` 1 passes its joint sequence on unchanged.
    """
    size = 2
    while size < 2 * len(node_move):
        size *= 2
    table = np.full(size, -1, np.int32)
    move_joint = np.full(node_start[-1], -1, np.int32)
    move_joint[0] = 0
    point_joint = np.empty(len(node_move), np.int32)
    point_infoset = np.empty(len(node_move), np.int32)
    point_first = np.empty(len(node_move), np.int32)
    points, joints = 0, 1
    for node in range(len(node_move)):
        joint, infoset = move_joint[node_move[node]], node_infoset[node]
        if joint < 0:
            continue
        after, stride = int64(joint), 0
        if width[infoset] > 1:
            cell = first_place(int64(joint), int64(infoset), size)
            while table[cell] >= 0 and (
                point_joint[table[cell]] != joint or point_infoset[table[cell]] != infoset
            ):
                cell = (cell + 1) & (size - 1)
            if table[cell] < 0:
                table[cell] = points
                point_joint[points], point_infoset[points] = joint, infoset
                point_first[points] = joints
                points += 1
                joints += width[infoset]
            after, stride = int64(point_first[table[cell]]), 1
        for place in range(node_start[node + 1] - node_start[node]):
            if allowed[infoset_start[infoset] + place]:
                move_joint[node_start[node] + place] = after
                after += stride
    return move_joint, point_joint[:points].copy(), point_infoset[:points].copy()


@kernel
def _member_sequences(
    members: int, point_joint: Ints, point_start: Ints, point_member: Ints, joint_sequence: Ints
) -> Ints:
    """A member's sequence changes only at its own decision points. Parents come first."""
    sequence = np.zeros((members, len(joint_sequence)), np.int32)
    for member in range(members):
        for point in range(len(point_joint)):
            before = sequence[member, point_joint[point]]
            for joint in range(point_start[point], point_start[point + 1]):
                acts = point_member[point] == member
                sequence[member, joint] = joint_sequence[joint] if acts else before
    return sequence
