"""A side's tree with a copy of each information set for every subproblem that it occurs in."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, entries, int32, starts
from team_solvers.base.budget import Budget
from team_solvers.dag.builder import full_dag
from team_solvers.dag.graph import Dag
from team_solvers.errors import TooLargeError
from team_solvers.problem.joint import JointTree


@dataclasses.dataclass(frozen=True)
class Subproblems:
    """The copied joint sequences come first. Each member then plays *solo* once more.

    A solo joint sequence pays nothing. It shows the member's own probability of a sequence in one
    subproblem, whatever its teammates do.
    """

    tree: JointTree
    terminal: Bools
    origin: Ints  # By copied joint sequence: the original.
    share: Floats  # Of the original's payoff. Its copies have equal shares.
    solo_sequence: Ints  # By solo joint sequence: the original sequence.
    solo_subproblem: Ints  # And its subproblem, as the flat index of the members' groups.


def groupings(tree: JointTree, ranks: Ints) -> Iterator[list[int]]:
    """Yields each member's number of groups, for groups of one rank, then two, and so on."""
    counts = [
        int(ranks[tree.sequence_member == member].max(initial=0)) + 1
        for member in range(tree.members)
    ]
    sizes = ([math.ceil(count / size) for count in counts] for size in range(1, max(counts) + 1))
    return (groups for groups, _ in itertools.groupby(sizes))


def decompose(
    tree: JointTree,
    terminal: Bools,
    ranks: Ints,
    groups: Sequence[int],
    max_bytes: float,
    budget: Budget,
) -> tuple[Subproblems, Dag]:
    """Returns the subproblems and their whole DAG, or raises TooLargeError."""
    subproblems = _split(tree, terminal, ranks, groups, max_bytes / costs.SUBPROBLEM_BYTES, budget)
    return subproblems, full_dag(subproblems.tree, subproblems.terminal, max_bytes / 2, budget)


def _split(
    tree: JointTree,
    terminal: Bools,
    ranks: Ints,
    groups: Sequence[int],
    max_points: float,
    budget: Budget,
) -> Subproblems:
    """Deals each member's `ranks`, which are by sequence, into so many interleaved groups."""
    subproblems = math.prod(groups)
    point, subproblem = _copies(tree, ranks, groups, max_points)
    budget.check()
    codes, width = point * subproblems + subproblem, np.diff(tree.infoset_start)
    infoset_codes, point_infoset = np.unique(
        tree.point_infoset[point].astype(np.int64) * subproblems + subproblem, return_inverse=True
    )
    infoset, infoset_subproblem = np.divmod(infoset_codes, subproblems)
    budget.check()
    point_start = starts(width[infoset[np.append(point_infoset, np.arange(len(infoset)))]], 1)

    def copy_of(
        child: Ints, owner: Ints, start: Ints, own_subproblem: Ints, known: Ints, skip: int
    ) -> Ints:
        """Returns each child's number in one subproblem, for points or information sets."""
        above = owner[child].astype(np.int64)
        first = point_start[skip + np.searchsorted(known, above * subproblems + own_subproblem)]
        return np.where(child > 0, first + child - start[above], 0)

    copied = copy_of(
        tree.point_joint[point], tree.joint_point, tree.point_start, subproblem, codes, 0
    )
    own = (tree.sequence_infoset, tree.infoset_start, infoset_subproblem, infoset_codes, len(point))
    solo = copy_of(tree.infoset_parent[infoset], *own)
    budget.check()
    sequences = int32(np.append(0, entries(tree.infoset_start, infoset)))
    split = JointTree(
        members=tree.members,
        infoset_member=tree.infoset_member[infoset],
        infoset_start=starts(width[infoset], 1),
        infoset_origin=int32(infoset),
        sequence_origin=sequences,
        sequence_action=tree.sequence_action[sequences],
        point_joint=int32(np.append(copied, solo)),
        point_infoset=int32(np.append(point_infoset, np.arange(len(infoset)))),
        point_start=point_start,
    )
    origin = int32(np.append(0, entries(tree.point_start, point)))
    return Subproblems(
        split,
        np.append(terminal[origin], np.ones(len(sequences) - 1, bool)),
        origin,
        1 / np.bincount(origin)[origin],
        sequences[1:],
        infoset_subproblem.repeat(width[infoset]),
    )


def _copies(
    tree: JointTree, ranks: Ints, groups: Sequence[int], max_points: float
) -> tuple[Ints, Ints]:
    """Pairs each decision point with its subproblems, in rising order.

    A member who has not yet acted may be in any of its groups.
    """
    point = np.arange(len(tree.point_joint))
    subproblem = np.zeros_like(point)
    for sequence, count in zip(tree.member_sequence, groups, strict=True):
        own = sequence[tree.point_start[point]]
        copies = np.where(own > 0, 1, count)
        if copies.sum() > min(max_points, 2**28):
            raise TooLargeError("the subproblems would pass the memory limit; raise max_memory")
        place = np.arange(copies.sum()) - (np.cumsum(copies) - copies).repeat(copies)
        point, subproblem = (
            point.repeat(copies),
            (subproblem * count + (own > 0) * (ranks[own] % count)).repeat(copies) + place,
        )
    return point, subproblem
