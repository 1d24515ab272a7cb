"""Colour refinement: joint sequences keep one colour while nothing around them tells them apart.

After Grohe, Kersting, Mladenov and Selman, "Dimension Reduction via Colour Refinement" (2014).
A colour is a hash, so that the colours of two refinements can be compared.
"""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Ints, Sparse
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import scramble
from team_solvers.base.tuning import current
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.problem.sides import SIDES, Side, TeamProblem


@dataclasses.dataclass(frozen=True)
class Colouring:
    """Both fields are by side."""

    colours: Sequence[Ints]  # By joint sequence.
    classes: Sequence[int]  # How many colours there are.


class Refiner:
    """Refines the colours of both sides' joint sequences."""

    def __init__(self, problem: TeamProblem, budget: Budget) -> None:
        self.sides, self._budget = problem.sides, budget
        self._payoffs = [_in_integers(side.payoffs.matrix) for side in problem.sides]

    def first(self) -> list[Ints]:
        """Returns the colours to start from. In a team, they tell members and actions apart."""
        return [_first_colours(side) for side in self.sides]

    def passes(self, start: Sequence[Ints]) -> Iterator[Colouring]:
        """Yields ever finer colourings. The last is stable."""
        colours, before = list(start), [0, 0]
        while True:
            for side in self._budget.checking(SIDES):
                tree = self.sides[side].tree
                colours[side] = colours[side] + self._payoffs[side] @ colours[1 - side]
                points = tree.point_joint, tree.point_start, tree.point_infoset
                sums = np.zeros(tree.sequences, np.int64), np.zeros(tree.infosets, np.int64)
                _spread(*points, tree.infoset_start, *sums, colours[side])
            classes = [1 + int(np.count_nonzero(np.diff(np.sort(own)))) for own in colours]
            yield Colouring(tuple(colours), classes)
            if sum(classes) <= sum(before):
                return
            before = classes

    def stable(self, start: Sequence[Ints], side: int, own: Ints) -> Colouring:
        """Returns the stable colouring after one side's colours are changed to `own`."""
        changed = (start[0], own) if side else (own, start[1])
        return collections.deque(self.passes(changed), 1)[0]


def distinct_colours(count: int) -> Ints:
    """Returns random colours, which are the same at every call."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, count)


def _in_integers(payoff: Sparse) -> Sparse:
    """They are odd, so that a product with a colour loses none of its bits."""
    scale = current().symmetry_payoff_grid / np.abs(payoff.data).max()
    steps = np.rint(payoff.data * scale).astype(np.int64)
    odd = 2 * steps + np.sign(steps)
    return scipy.sparse.csr_array((odd, payoff.indices, payoff.indptr), payoff.shape)


def _first_colours(side: Side) -> Ints:
    tree, kind = side.tree, np.zeros(side.tree.sequences, np.int64)
    if not has_perfect_recall(tree):
        place = (
            np.arange(tree.sequences) - np.append(0, tree.infoset_start)[tree.sequence_infoset + 1]
        )
        kind = (
            tree.sequence_action * (place.max() + 1) + place
        ) * tree.members + tree.sequence_member
    kinds, kind = np.unique(kind, return_inverse=True)
    return distinct_colours(2 * len(kinds))[2 * kind[tree.joint_sequence] + side.terminal]


@lean_kernel
def _spread(
    point_joint: Ints,
    point_start: Ints,
    point_infoset: Ints,
    infoset_start: Ints,
    by_sequence: Ints,
    by_infoset: Ints,
    colour: Ints,
) -> None:
    """Mixes into each colour those below it, those of its information set, and those above."""
    for point in range(len(point_joint) - 1, -1, -1):
        shift, total = infoset_start[point_infoset[point]] - point_start[point], int64(0)
        for joint in range(point_start[point], point_start[point + 1]):
            own = scramble(int64(colour[joint]))
            by_sequence[joint + shift] = int64(by_sequence[joint + shift]) + own
            total += own
        total = scramble(total)
        by_infoset[point_infoset[point]] = int64(by_infoset[point_infoset[point]]) + total
        colour[point_joint[point]] = int64(colour[point_joint[point]]) + total
    for point in range(len(point_joint)):
        shift = infoset_start[point_infoset[point]] - point_start[point]
        above = scramble(int64(colour[point_joint[point]]) ^ by_infoset[point_infoset[point]])
        for joint in range(point_start[point], point_start[point + 1]):
            colour[joint] = scramble(scramble(above + colour[joint]) ^ by_sequence[joint + shift])
