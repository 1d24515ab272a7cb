"""Linear descriptions of a side's plans, which binary variables make exact."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, add_up, entries, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.errors import TooLargeError
from team_solvers.problem.joint import JointTree

_MOST_PAIRS = 1_000_000


@dataclasses.dataclass(frozen=True)
class Polytope:
    """Variables of at least 0, of which the first is 1. Each is the chance of some sequences."""

    equal_zero: Sparse  # CSR, [constraint, variable]
    at_most_zero: Sparse
    variable_sequences: Ints  # [member, variable]: in a pure plan, it is 1 if all are played.
    joint_variable: Ints
    sequence_variable: Ints  # The member's own probability of playing the sequence.

    @property
    def variables(self) -> int:
        return self.variable_sequences.shape[1]

    def variables_of(self, sequences: Ints) -> Ints:
        """Returns the variables of some tuples, [member, tuple], in a `tuple_polytope`."""
        return np.searchsorted(_as_keys(self.variable_sequences), _as_keys(sequences))

    def costs(self, objective: Floats) -> Floats:
        """Returns an objective on joint sequences as one on the variables."""
        return add_up(self.joint_variable, objective, self.variables)

    def bound(self, costs: Floats, duals: Floats) -> float:
        """Returns a bound on the costs of any point. It holds for any duals, however inexact.

        What the duals leave of each cost is counted as if its variable were 1.
        """
        equal, at_most = np.split(duals, [self.equal_zero.shape[0]])
        parts = ((equal, self.equal_zero), (np.maximum(at_most, 0), self.at_most_zero))
        left = costs - sum(rows.T @ weight for weight, rows in parts)
        size = abs(costs) + sum(abs(rows).T @ abs(weight) for weight, rows in parts)
        left += 2.0**-50 * size  # For the rounding of those few terms.
        return float(left[0] + np.maximum(left[1:], 0).sum())


def leaf_polytope(tree: JointTree, budget: Budget) -> Polytope:
    """Lets a joint sequence count only if every member plays to it, and asks nothing more.

    This is the program of Celli and Gatti, "Computational Results for Extensive-Form Adversarial
    Team Games" (2018), as the DCG paper describes it. It is exact when the joint sequences are
    binary and none has a negative cost.
    """
    joints, size = np.arange(tree.joints), tree.joints + tree.sequences - 1
    sequence_variable = np.append(0, np.arange(tree.joints, size))
    own_flow = flow_rows(
        sequence_variable[tree.infoset_parent], tree.infoset_start - 1, sequence_variable[1:], size
    )
    joint = picking(joints, size)
    limits = [joint - picking(sequence_variable[own], size) for own in tree.member_sequence]
    budget.check()
    owned = tree.sequence_member[1:] == np.arange(tree.members)[:, None]
    alone = owned * np.arange(1, tree.sequences)
    return Polytope(
        own_flow,
        _filled_rows(limits),
        np.hstack([tree.member_sequence, alone]),
        joints,
        sequence_variable,
    )


def pure_polytope(tree: JointTree, budget: Budget) -> Polytope:
    """Also makes the joint sequences a flow, in which each counts if every member plays to it.

    This is program (3) of Zhang, An and Zeng, "DAG-Based Column Generation for Adversarial Team
    Games" (2024). It is exact when all members' sequences are binary.
    """
    loose = leaf_polytope(tree, budget)
    joints, size = loose.joint_variable, loose.variables
    joint_flow = flow_rows(tree.point_joint, tree.point_start - 1, joints[1:], size)
    own = [picking(loose.sequence_variable[sequence], size) for sequence in tree.member_sequence]
    joint, one = picking(joints, size), picking(0 * joints, size)
    all_played = sum(own[1:], own[0]) - (tree.members - 1) * one - joint
    budget.check()
    return dataclasses.replace(
        loose,
        equal_zero=scipy.sparse.vstack([loose.equal_zero, joint_flow], format="csr"),
        at_most_zero=_filled_rows([loose.at_most_zero, all_played]),
    )


def _filled_rows(blocks: list[Sparse]) -> Sparse:
    rows = scipy.sparse.vstack(blocks, format="csr")
    return rows[np.diff(rows.indptr) > 0]


def correlation_polytope(tree: JointTree, budget: Budget) -> Polytope:
    """The von Stengel-Forges polytope of two members: a variable for each relevant sequence pair.

    After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
    Extensive-Form Correlation" (2021). It is exact when one member's sequences are binary.
    """
    connected = connected_infosets(tree, budget)
    if (pairs := np.diff(tree.infoset_start)[connected].prod(axis=0).sum()) > _MOST_PAIRS:
        raise TooLargeError(
            f"the correlation polytope has {pairs:,} variables, and HiGHS cannot be expected to "
            f"solve one of over {_MOST_PAIRS:,}; use method='auto'"
        )
    # For each member: its information sets, each with every teammate's sequence relevant to it.
    relevant = []
    for member in range(2):
        own, other = np.flatnonzero(tree.infoset_member == member), connected[1 - member]
        infoset = np.repeat(connected[member], np.diff(tree.infoset_start)[other])
        sequence = entries(tree.infoset_start, other)
        relevant.append((np.append(own, infoset), np.append(0 * own, sequence)))

    def code(member: int, own: Ints, other: Ints) -> Ints:
        first, second = (other, own) if member else (own, other)
        return first.astype(np.int64) * tree.sequences + second

    parents, widths, children = [], [], []
    for member, (infoset, sequence) in enumerate(relevant):
        widths.append(np.diff(tree.infoset_start)[infoset])
        parents.append(code(member, tree.infoset_parent[infoset], sequence))
        actions = entries(tree.infoset_start, infoset)
        children.append(code(member, actions, np.repeat(sequence, widths[-1])))
    codes = _distinct(np.concatenate([[0], *children]))
    parent, child = (np.searchsorted(codes, np.concatenate(c)) for c in (parents, children))
    start = np.append(0, np.cumsum(np.concatenate(widths)))
    sequences = np.arange(tree.sequences)
    is_first = tree.sequence_member == 0
    return Polytope(
        flow_rows(parent, start, child, len(codes)),
        scipy.sparse.csr_array((0, len(codes))),
        np.stack(np.divmod(codes, tree.sequences)),
        np.searchsorted(codes, code(0, *tree.member_sequence)),
        np.searchsorted(codes, code(0, sequences * is_first, sequences * ~is_first)),
    )


def tuple_polytope(tree: JointTree, most: int, budget: Budget) -> Polytope:
    """Extends `correlation_polytope` to any number of members, with at `most` so many variables.

    They are the joint sequences' tuples, and all that follow from replacing a member's sequence by
    its parent or by a sibling.
    """
    parent, start = np.append(0, tree.infoset_parent[tree.sequence_infoset[1:]]), tree.infoset_start

    def replaced(tuples: Ints, member: int, sequences: Ints) -> Ints:
        return np.vstack([tuples[:member], sequences, tuples[member + 1 :]])

    def family(tuples: Ints, member: int) -> tuple[Ints, Ints, Ints]:
        """Returns a member's parents, and the offsets and tuples of all their children there."""
        tuples = tuples[:, tuples[member] > 0]
        infosets = tree.sequence_infoset[tuples[member]]
        widths = np.diff(start)[infosets]
        children = replaced(tuples.repeat(widths, axis=1), member, entries(start, infosets))
        return replaced(tuples, member, parent[tuples[member]]), starts(widths), children

    tuples, before = tree.member_sequence, -1
    for member in range(tree.members):
        while tuples.shape[1] > before:
            budget.check()
            if (before := tuples.shape[1]) > most:
                raise TooLargeError("the game is too large for a global solver")
            parents, _, children = family(tuples, member)
            tuples = np.hstack([tuples, parents, children])
            tuples = tuples[:, np.unique(_as_keys(tuples), return_index=True)[1]]
        before = -1
    keys, rows = _as_keys(tuples), []
    for member in range(tree.members):
        parents, offsets, children = family(tuples[:, np.isin(tuples[member], start)], member)
        above, below = (np.searchsorted(keys, _as_keys(own)) for own in (parents, children))
        rows.append(flow_rows(above, offsets, below, len(keys)))
    alone = np.arange(tree.sequences) * (tree.sequence_member == np.arange(tree.members)[:, None])
    joints, sequences = (
        np.searchsorted(keys, _as_keys(own)) for own in (tree.member_sequence, alone)
    )
    no_rows = scipy.sparse.csr_array((0, len(keys)))
    return Polytope(scipy.sparse.vstack(rows, format="csr"), no_rows, tuples, joints, sequences)


def _as_keys(tuples: Ints) -> Ints:
    """Returns one item for each tuple of [member, tuple], which sorts as the tuple does."""
    return np.ascontiguousarray(tuples.T, ">i4").view(f"V{4 * len(tuples)}").ravel()


def connected_infosets(tree: JointTree, budget: Budget) -> Ints:
    """Returns [member, pair]: the information sets of two members that some path goes through."""
    above = np.append(tree.sequence_infoset[tree.infoset_parent], -1)
    member = tree.infoset_member[tree.point_infoset]
    own = tree.point_infoset
    other = tree.sequence_infoset[tree.member_sequence[1 - member, tree.point_joint]]
    found = [np.zeros(0, np.int64)]
    while (other >= 0).any():
        budget.check()
        own, other, member = own[other >= 0], other[other >= 0], member[other >= 0]
        first, second = np.where(member, other, own), np.where(member, own, other)
        found.append(_distinct(first.astype(np.int64) * tree.infosets + second))
        other = above[other]
    return np.stack(np.divmod(_distinct(np.concatenate(found)), max(tree.infosets, 1)))


def find_triangle(tree: JointTree, budget: Budget) -> tuple[int, int, int, int] | None:
    """Returns siblings I1, I2 and siblings J1, J2 with I1-J1, I2-J2 and I1-J2 connected, if any.

    Without such a triangle, the correlation polytope holds nothing but the team's strategies.
    """
    first, second = connected = connected_infosets(tree, budget)
    parent = tree.infoset_parent.astype(np.int64)
    groups = first * tree.sequences + parent[second], second * tree.sequences + parent[first]
    crowded = np.ones(connected.shape[1], bool)
    for group in groups:
        budget.check()
        _, number, size = np.unique(group, return_inverse=True, return_counts=True)
        crowded &= size[number] > 1
    if not crowded.any():
        return None
    pair = np.flatnonzero(crowded)[0]
    beside = [np.setdiff1d(np.flatnonzero(group == group[pair]), [pair])[0] for group in groups]
    return int(first[pair]), int(first[beside[1]]), int(second[beside[0]]), int(second[pair])


def _distinct(codes: Ints) -> Ints:
    """As `np.unique`, which hashes and is many times slower on millions of codes."""
    codes = np.sort(codes)
    return codes[np.diff(codes, prepend=-1) > 0]


def picking(variables: Ints, size: int) -> Sparse:
    """Returns a row for each of some variables, with a 1 in its place."""
    count = len(variables)
    return scipy.sparse.csr_array((np.ones(count), variables, np.arange(count + 1)), (count, size))


def flow_rows(parent: Ints, start: Ints, child: Ints, size: int) -> Sparse:
    """Returns a row for each parent variable, which says that its children add up to it."""
    children = scipy.sparse.csr_array(
        (np.ones(len(child)), (owners(start), child)), shape=(len(parent), size)
    )
    return children - picking(parent, size)
