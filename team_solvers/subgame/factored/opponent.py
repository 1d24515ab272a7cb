"""Reduces the opponents to one player, against whom a subgame's margins take one pass.

Several opponents have no quick best response. They are relaxed as in `factored/relaxation.py`, with
groups of one value: the one player sees all their values, and the Lagrange multipliers make it pay
for using that. These are learned against the blueprint and then fixed, since a subgame could not
change them without lowering some margin. So resolving never lowers this relaxation's bound.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import int32
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import Matrix
from team_solvers.factored.behaviour import Choices, add_best_upwards
from team_solvers.factored.groups import shared_dag
from team_solvers.factored.matching import FORBIDDEN
from team_solvers.factored.problem import FactoredSide
from team_solvers.factored.relaxation import Relaxation
from team_solvers.problem.joint import JointTree
from team_solvers.subgame.effort import Search


@dataclasses.dataclass(frozen=True)
class Opponent:
    """A side of one member, whose values are the types of the true opponents."""

    side: FactoredSide
    penalties: Matrix | None = None  # [sequence, value]: what it earns beside the payoffs.
    sizes: float = 1.0  # The most that the sizes of a best response's terms add up to.

    def bound(self, realization: Matrix, rounding: float, cores: Cores) -> float:
        """Returns a proven bound on what the true opponents earn, as `Relaxation.bound` does."""
        side = self.side
        values = side.payoffs.against(realization, side.zeros(np.float64), cores)
        if self.penalties is not None:
            values += self.penalties
        if side.allowed is not None:
            values[:, : side.types][~side.allowed[:, : side.types]] = FORBIDDEN
        add_best_upwards(Choices.of(side.tree), values)
        return float(values[0, : side.types].sum()) + rounding * self.sizes


def relaxed_opponent(
    side: FactoredSide, blueprint: Matrix, search: Search, max_bytes: float, cores: Cores
) -> Opponent:
    """Returns the one player who stands for several, given the blueprint's realization."""
    tree, multipliers = side.tree, _learn_multipliers(side, blueprint, search, max_bytes, cores)
    legal = np.ones(multipliers.shape, bool)
    if side.allowed is not None:
        held = side.type_values[tree.sequence_member]
        legal[:, : side.types] = np.take_along_axis(side.allowed, held, axis=1)
    penalties = _penalties(tree, multipliers, legal)
    allowed = None if side.allowed is None else legal[tree.joint_sequence, : side.types]
    alone = dataclasses.replace(side, values=(side.types,), tree=_as_one(tree), allowed=allowed)
    return Opponent(alone, penalties, 1 + float(abs(multipliers).sum() + abs(penalties).sum()))


def _learn_multipliers(
    side: FactoredSide, blueprint: Matrix, search: Search, max_bytes: float, cores: Cores
) -> Matrix:
    """Returns them as [sequence, type], once doubling the iterations hardly lowers the bound."""
    dag = shared_dag(side, [1] * len(side.seats), max_bytes, cores.budget)
    played = blueprint.astype(np.float32)
    relaxation = Relaxation(side, dag, played, search.tuning, cores)
    side.payoffs.against(played, relaxation.objective, cores)
    done, bound = 0, np.inf
    for iterations in search.tuning.gadget_multiplier_iterations:
        for _ in cores.budget.checking(range(done, iterations)):
            relaxation.observe(relaxation.objective)
            relaxation.play()
        done, before, bound = iterations, bound, relaxation.bound(blueprint, 0.0)
        if before - bound <= search.tolerance:
            break
    return relaxation.mean_multipliers()


def _penalties(tree: JointTree, multipliers: Matrix, legal: Matrix) -> Matrix:
    """Moves the multipliers from the members' own sequences to the joint ones.

    A member collects the multipliers of all that it would play, also where a teammate never leads.
    That is the most that it could collect, less the regret of each of its choices. The most goes to
    the empty sequence, and an information set's decision points share its regrets, since a plan may
    reach them all. Regrets that no joint sequence meets are let off, which only loosens the bound.
    """
    best = np.where(legal, multipliers, FORBIDDEN)
    add_best_upwards(Choices.of(tree), best)
    if tree.infosets:
        most = np.maximum.reduceat(best, tree.infoset_start[:-1])[tree.sequence_infoset[1:]]
        best[1:] = np.where(legal[1:], best[1:] - most, 0.0)
    best /= np.bincount(tree.joint_sequence)[:, None]
    return best[tree.joint_sequence]


def _as_one(tree: JointTree) -> JointTree:
    """Returns the tree of a player who tells all the decision points apart."""
    points = len(tree.point_joint)
    return JointTree(
        members=1,
        infoset_member=np.zeros(points, np.int32),
        infoset_start=tree.point_start,
        infoset_origin=tree.infoset_origin[tree.point_infoset],
        sequence_origin=tree.sequence_origin[tree.joint_sequence],
        sequence_action=tree.sequence_action[tree.joint_sequence],
        point_joint=tree.point_joint,
        point_infoset=int32(np.arange(points)),
        point_start=tree.point_start,
    )
