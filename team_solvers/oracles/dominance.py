"""Shrinks a best-response problem by dropping dominated actions."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, add_up, group_by, int32
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import kernel
from team_solvers.problem.joint import JointTree

_MOST_ACTIONS = 64  # Comparing all pairs of more would cost more than it saves.


@dataclasses.dataclass(frozen=True)
class Reduced:
    """A best-response problem on part of a tree, and which part that is."""

    tree: JointTree
    objective: Floats
    infosets: Ints  # The whole tree's number for each information set.
    sequences: Ints
    default: Ints  # A plan of the whole tree that takes only allowed actions.

    @classmethod
    def whole(cls, tree: JointTree, objective: Floats) -> Reduced:
        """Returns the problem with nothing dropped."""
        numbers = np.arange(tree.infosets), np.arange(tree.sequences)
        return cls(tree, objective, *numbers, tree.first_plan())

    def only(self, allowed: Bools) -> Reduced:
        """Keeps the allowed sequences, of which every information set needs one."""
        tree, joint = self.tree.restrict(allowed)
        kept = joint >= 0
        default = self.default.copy()
        sequences = np.flatnonzero(allowed[1:]) + 1
        default[self.infosets[self.tree.sequence_infoset[sequences]]] = self.sequences[sequences]
        return Reduced(
            tree,
            add_up(joint[kept], self.objective[kept], tree.joints),
            self.infosets[tree.infoset_origin],
            self.sequences[tree.sequence_origin],
            default,
        )

    def allowed(self, whole: JointTree) -> Bools:
        """Returns the sequences of the whole tree that are left."""
        allowed = np.zeros(whole.sequences, bool)
        allowed[self.default] = allowed[self.sequences] = True
        return allowed


def without_dominated(problem: Reduced, budget: Budget) -> Reduced:
    """Drops actions that are no better than another, whatever the teammates do."""
    while problem.tree.infosets and problem.tree.timed:
        budget.check()
        tree = problem.tree
        others = tree.member_sequence[:, tree.point_joint] > 0
        others[tree.infoset_member[tree.point_infoset], np.arange(others.shape[1])] = False
        allowed = _undominated(
            int32(np.argsort(-tree.infoset_level)),
            *group_by(tree.point_infoset, tree.infosets),
            tree.infoset_start,
            tree.point_joint,
            tree.point_start,
            others.sum(axis=0) == 0,
            problem.objective,
        )
        if allowed.all():
            break
        budget.check()
        problem = problem.only(allowed)
    return problem


@kernel
def _undominated(
    last_first: Ints,
    group_start: Ints,
    group_point: Ints,
    infoset_start: Ints,
    point_joint: Ints,
    point_start: Ints,
    certain: Bools,
    objective: Floats,
) -> Bools:
    """`least` and `most` bracket what can follow a joint sequence, using allowed actions.

    A point is `certain` if no teammate's choice can keep the side from it.
    """
    allowed = np.ones(infoset_start[-1], np.bool_)
    least, most = objective.copy(), objective.copy()
    for infoset in last_first:
        first = infoset_start[infoset]
        width = infoset_start[infoset + 1] - first
        for worse in range(width - 1 if width <= _MOST_ACTIONS else -1, -1, -1):
            for better in range(width):
                if better != worse and allowed[first + better]:
                    margin = 0.0
                    for place in range(group_start[infoset], group_start[infoset + 1]):
                        point = group_point[place]
                        lead = least[point_start[point] + better] - most[point_start[point] + worse]
                        margin += lead if certain[point] else min(lead, 0.0)
                    if margin >= 0:
                        allowed[first + worse] = False
                        break
        for place in range(group_start[infoset], group_start[infoset + 1]):
            point = group_point[place]
            low, high = np.inf, -np.inf
            for action in range(width):
                if allowed[first + action]:
                    low = min(low, least[point_start[point] + action])
                    high = max(high, most[point_start[point] + action])
            least[point_joint[point]] += low
            most[point_joint[point]] += high
    return allowed
