"""All players run CFR+ on their own. That soon gives fair strategies, and CG its first plans.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.problem.joint import JointTree
from team_solvers.problem.sides import TeamProblem
from team_solvers.regret.matching import PLUS, match


def self_play(problem: TeamProblem) -> Iterator[list[Members]]:
    """Yields both sides after each iteration, without end."""
    players = [Members(side.tree) for side in problem.sides]
    while True:
        for side, own, other in zip(problem.sides, players, players[::-1], strict=True):
            own.update(side.objective(other.realization()))
        yield players


class Members:
    """One side's members, who share their payoff but learn independently."""

    def __init__(self, tree: JointTree) -> None:
        self._tree = tree
        self._regret, self.odds = np.zeros(tree.sequences), np.zeros(tree.sequences)
        self._reach = np.ones(tree.sequences)
        for member in range(tree.members):
            self._match(member, np.zeros(tree.sequences))

    def _match(self, member: int, gain: Floats) -> None:
        tree = self._tree
        shape = (tree.infoset_member == member, tree.infoset_start, tree.infoset_parent)
        _update(*shape, gain, self._regret, self.odds, self._reach)

    def realization(self) -> Floats:
        """Returns the probability of playing to each joint sequence."""
        reach = np.ones(self._tree.joints)
        _times_reach(self._tree.member_sequence, self._reach, -1, reach)
        return reach

    def update(self, objective: Floats) -> None:
        """Lets each member in turn learn from what the joint sequences earn."""
        tree = self._tree
        for member, own in enumerate(tree.member_sequence):
            earned = objective.copy()
            _times_reach(tree.member_sequence, self._reach, member, earned)
            self._match(member, add_up(own, earned, tree.sequences))

    def sample(self, generator: np.random.Generator) -> Ints:
        """Returns a pure plan drawn from the present `odds`."""
        start, below = self._tree.infoset_start, np.cumsum(self.odds)
        drawn = np.searchsorted(below, below[start[:-1] - 1] + generator.random(len(start) - 1))
        return np.clip(drawn, start[:-1], start[1:] - 1).astype(np.int32)


@lean_kernel
def _times_reach(member_sequence: Ints, reach: Floats, left_out: int, amounts: Floats) -> None:
    """Multiplies each joint sequence's amount by the reach of all members but one."""
    for member in range(len(member_sequence)):
        if member != left_out:
            for joint in range(len(amounts)):
                amounts[joint] *= reach[uint32(member_sequence[member, joint])]


@lean_kernel
def _update(
    own: Ints,
    infoset_start: Ints,
    infoset_parent: Ints,
    gain: Floats,
    regret: Floats,
    odds: Floats,
    reach: Floats,
) -> None:
    """One member's step of CFR+ in sequence form. Parents come before children."""
    for infoset in range(len(own) - 1, -1, -1):
        if own[infoset]:
            first, end = infoset_start[infoset], infoset_start[infoset + 1]
            mean = 0.0
            for sequence in range(first, end):
                mean += odds[sequence] * gain[sequence]
            gain[infoset_parent[infoset]] += mean
            if not match(gain, mean, regret, odds, first, end, PLUS):
                for sequence in range(first, end):
                    odds[sequence] = 1 / (end - first)
    for infoset in range(len(own)):
        for sequence in range(infoset_start[infoset], infoset_start[infoset + 1]):
            reach[sequence] = reach[infoset_parent[infoset]] * odds[sequence]
