"""A smaller problem with the same value, and the way back from it.

Averaging a strategy over the symmetries never lowers its guarantee. So a side that forgets nothing
may treat all its sequences of one colour alike, which leaves it a smaller tree. Against that, a
team's strategy stands for its average, and beliefs that are renamings of each other are one node.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, add_up
from team_solvers.base.budget import Budget
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, Side, TeamProblem
from team_solvers.symmetry.colours import Colouring, Refiner, distinct_colours
from team_solvers.symmetry.group import symmetries

_MOST_LEFT = 0.7  # The share of the joint sequences above which folding does not repay its cost.


@dataclasses.dataclass(frozen=True)
class _Fold:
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


class Folding:
    """`problem` is the smaller one."""

    def __init__(self, whole: TeamProblem, folds: list[_Fold]) -> None:
        self._folds = folds
        payoff = (folds[TEAM].matrix.T @ whole.sides[TEAM].payoff @ folds[OPPONENTS].matrix).tocsr()
        payoff.sort_indices()
        team = dataclasses.replace(folds[TEAM].side, payoff=payoff)
        opponents = dataclasses.replace(folds[OPPONENTS].side, payoff=(-payoff.T).tocsr())
        self.problem = dataclasses.replace(whole, sides=(team, opponents))

    def unfolded(self, side: int, realization: Floats) -> Floats:
        """Returns the true realization that one of the smaller problem stands for."""
        fold = self._folds[side]
        if fold.side.images is None:
            return realization[fold.joint] * fold.share
        return _means(self._orbit, realization)[self._orbit]

    def folded(self, side: int, realization: Floats) -> Floats:
        """Returns a realization of the smaller problem that guarantees at least as much."""
        fold = self._folds[side]
        return _means(fold.joint, realization / fold.share)

    @functools.cached_property
    def _orbit(self) -> Ints:
        """At most one side has symmetries."""
        images = (fold.side.images for fold in self._folds)
        return next(own for own in images if own is not None).min(axis=1)


def fold(problem: TeamProblem, budget: Budget) -> Folding | None:
    """Returns a timed problem folded, if one side forgets nothing and enough of it is alike."""
    sides = problem.sides
    lone = [side for side in SIDES if has_perfect_recall(sides[side].tree)]
    contested = sides[TEAM].payoff.nnz and all(side.tree.infosets for side in sides)
    if not (lone and contested) or problem.units.strict:
        return None
    most = _MOST_LEFT * sum(sides[side].tree.joints for side in lone)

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
    folds = [
        _by_colour(own, colouring.colours[side]) if side in lone else _as_it_is(own, images)
        for side, own in enumerate(sides)
    ]
    return Folding(problem, folds)


def _as_it_is(side: Side, images: Ints | None) -> _Fold:
    joints = side.tree.joints
    return _Fold(dataclasses.replace(side, images=images), np.arange(joints), np.ones(joints))


def _by_colour(side: Side, colours: Ints) -> _Fold:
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
    return _Fold(Side(side.seats, smaller, joint[side.move_joint], terminal, None), joint, share)


def _means(keys: Ints, values: Floats) -> Floats:
    return add_up(keys, values) / np.maximum(np.bincount(keys), 1)
