"""CG's first plans: all players run CFR+ on their own, and the members' iterates are sampled.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.adapter.problem import TeamProblem
from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.compiled import lean_kernel
from team_solvers.regret.matching import PLUS, match


def self_play(problem: TeamProblem, iterations: int, seed: int) -> Iterator[list[Ints]]:
    """Yields a pure plan for each side after each iteration."""
    generator = np.random.default_rng(seed)
    players = [_Members(side.tree) for side in problem.sides]
    for _ in range(iterations):
        for side, own, other in zip(problem.sides, players, players[::-1], strict=True):
            own.update(side.objective(other.realization()))
        yield [own.sample(generator) for own in players]


class _Members:
    """One side's members, who share their payoff but learn independently."""

    def __init__(self, tree: JointTree) -> None:
        self._tree = tree
        self._regret, self._odds = np.zeros(tree.sequences), np.zeros(tree.sequences)
        self._reach = np.ones(tree.sequences)
        for member in range(tree.members):
            self._match(member, np.zeros(tree.sequences))

    def _match(self, member: int, gain: Floats) -> None:
        tree = self._tree
        shape = (tree.infoset_member == member, tree.infoset_start, tree.infoset_parent)
        _update(*shape, gain, self._regret, self._odds, self._reach)

    def realization(self) -> Floats:
        return self._reach[self._tree.member_sequence].prod(axis=0)

    def update(self, objective: Floats) -> None:
        tree = self._tree
        for member, own in enumerate(tree.member_sequence):
            teammates = self._reach[np.delete(tree.member_sequence, member, axis=0)].prod(axis=0)
            self._match(member, add_up(own, objective * teammates, tree.sequences))

    def sample(self, generator: np.random.Generator) -> Ints:
        start, below = self._tree.infoset_start, np.cumsum(self._odds)
        drawn = np.searchsorted(below, below[start[:-1] - 1] + generator.random(len(start) - 1))
        return np.clip(drawn, start[:-1], start[1:] - 1).astype(np.int32)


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
