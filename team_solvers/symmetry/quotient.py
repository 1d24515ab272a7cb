"""The quotient of a problem by its symmetries: a smaller problem with the same value.

Averaging a strategy over the symmetries never lowers its guarantee. So a side with perfect recall
may play all its sequences of one colour alike, which leaves it a smaller tree. A team keeps its
tree, since its members can signal with symmetric actions. Its strategy stands for the average over
the symmetries, so beliefs that are images of each other become one node of its DAG.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, add_up
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.problem.payoffs import NO_PAYOFFS, SparsePayoffs
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, Side, TeamProblem
from team_solvers.symmetry.colours import Colouring, Refiner, distinct_colours
from team_solvers.symmetry.group import symmetries


@dataclasses.dataclass(frozen=True)
class _SideMap:
    """One side of the smaller problem. The arrays are by the true joint sequence."""

    side: Side
    joint: Ints  # The one that stands for it.
    share: Floats  # Of that one's realization. Actions that are alike split it evenly.

    @property
    def matrix(self) -> Sparse:
        places = self.joint, np.arange(len(self.joint) + 1)
        return scipy.sparse.csr_array(
            (self.share, *places), (len(self.joint), self.side.tree.joints)
        )


class Quotient:
    """`problem` is the smaller one."""

    def __init__(self, whole: TeamProblem, maps: list[_SideMap]) -> None:
        self._maps = maps
        payoff = (
            maps[TEAM].matrix.T @ whole.sides[TEAM].payoffs.matrix @ maps[OPPONENTS].matrix
        ).tocsr()
        payoff.sort_indices()
        team = dataclasses.replace(maps[TEAM].side, payoffs=SparsePayoffs(payoff))
        opponents = dataclasses.replace(maps[OPPONENTS].side, payoffs=SparsePayoffs(-payoff.T))
        self.problem = dataclasses.replace(whole, sides=(team, opponents))

    def lift(self, side: int, realization: Floats) -> Floats:
        """Returns the true realization that one of the smaller problem stands for."""
        own = self._maps[side]
        if own.side.images is None:
            return realization[own.joint] * own.share
        return _means(self._orbit, realization)[self._orbit]

    def project(self, side: int, realization: Floats) -> Floats:
        """Returns a realization of the smaller problem that guarantees at least as much."""
        own = self._maps[side]
        return _means(own.joint, realization / own.share)

    @functools.cached_property
    def _orbit(self) -> Ints:
        """At most one side has symmetries."""
        images = (own.side.images for own in self._maps)
        return next(each for each in images if each is not None).min(axis=1)


def quotient_of(problem: TeamProblem, tuning: Tuning, budget: Budget) -> Quotient | None:
    """Returns a timed problem's quotient, if a side has perfect recall and shrinks enough."""
    sides = problem.sides
    lone = [side for side in SIDES if has_perfect_recall(sides[side].tree)]
    contested = sides[TEAM].payoffs.entries and all(side.tree.infosets for side in sides)
    has_matrix = isinstance(sides[TEAM].payoffs, SparsePayoffs)
    if not (lone and contested and has_matrix) or problem.units.strict:
        return None
    most = tuning.quotient_most_share * sum(sides[side].tree.joints for side in lone)

    def too_fine(colouring: Colouring) -> bool:
        return sum(colouring.classes[side] for side in lone) > most

    refiner, images = Refiner(problem, budget), None
    first = refiner.first()
    for colouring in refiner.passes(first):
        if too_fine(colouring):
            return None
    if len(lone) == 1:
        team = 1 - lone[0]
        images = symmetries(refiner, team, colouring)
        colouring = refiner.stable(first, team, distinct_colours(len(images))[images.min(axis=1)])
        if too_fine(colouring):
            return None
    maps = [
        _by_colour(own, colouring.colours[side]) if side in lone else _as_it_is(own, images)
        for side, own in enumerate(sides)
    ]
    return Quotient(problem, maps)


def _as_it_is(side: Side, images: Ints | None) -> _SideMap:
    joints = side.tree.joints
    return _SideMap(dataclasses.replace(side, images=images), np.arange(joints), np.ones(joints))


def _by_colour(side: Side, colours: Ints) -> _SideMap:
    """Keeps the first of each colour below each joint sequence, and so one of each in all."""
    tree, colour = side.tree, np.unique(colours, return_inverse=True)[1]
    above, size = tree.joint_parent, np.int64(tree.joints)
    allowed = np.zeros(tree.sequences, bool)
    allowed[tree.joint_sequence[np.unique(above * size + colour, return_index=True)[1]]] = True
    smaller, went = tree.restrict(allowed)
    stands_for = np.zeros(tree.joints, np.int32)
    stands_for[colour[went >= 0]] = went[went >= 0]
    joint = stands_for[colour]
    _, action, alike = np.unique(tree.joint_point * size + colour, False, True, True)
    share = 1 / alike[action]
    while above.any():
        share, above = share * share[above], above[above]
    terminal = add_up(joint, side.terminal, smaller.joints) > 0
    return _SideMap(
        Side(side.seats, smaller, joint[side.move_joint], terminal, NO_PAYOFFS), joint, share
    )


def _means(keys: Ints, values: Floats) -> Floats:
    return add_up(keys, values) / np.maximum(np.bincount(keys), 1)
