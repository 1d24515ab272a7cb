"""The meta-game of a gadget as the restricted master LP of column generation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Sparse, stacked
from team_solvers.lp.columns import dag_columns
from team_solvers.lp.forks import ForkVariables
from team_solvers.lp.saddle import Columns, SaddleLp
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.columns.loop import Solution
from team_solvers.solvers.columns.space import Point, Space
from team_solvers.solvers.workers.master import LpMaster
from team_solvers.subgame.gadget_problem import GadgetProblem


def lp_master(problem: GadgetProblem, team: Space) -> Callable[[], Solution]:
    """Returns a function that solves the meta-game, for the columns that `team` then holds.

    The team's first constraints are the entrances.
    """
    gadget, saddle = problem.gadget, SaddleLp(problem.gadget.payoffs)
    deviations = np.r_[gadget.variant.least, np.zeros(gadget.dag.nodes - 1), 1.0]
    saddle.supply = [problem.pool.shares, deviations]
    return LpMaster(saddle, [team, _Deviations(problem)], problem.budget).solve


class PoolSpace(Space):
    """The team may play any flow on the pool, so its plans recombine at equal beliefs."""

    def __init__(self, problem: GadgetProblem) -> None:
        self._pool, self._budget = problem.pool, problem.budget
        self._variables = ForkVariables(TEAM, roots=len(problem.pool.shares))

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        graph = self._pool.graph
        in_use = np.ones(len(graph.edge_node), bool)
        return self._variables.update(saddle, graph, in_use, removable, self._budget)

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        return Point(self._variables.flow(weights), weights @ realizations)


class _Deviations(Space):
    """The opponents' whole DAG, under the dual of the gadget's objective.

    Deviation d has the weight `mean + s[d]`, where `s >= 0` and `reach @ s >= least`. The variables
    are the edges, with `s` for the deviations; one that is fixed at 1 and carries the weights
    `mean`; and the slack of the inequality, which takes the place of the root's constraint.
    """

    def __init__(self, problem: GadgetProblem) -> None:
        self._gadget, self._budget = problem.gadget, problem.budget
        is_deviation = np.arange(self._gadget.dag.edges) < self._gadget.deviations
        self._mean = self._gadget.variant.mean * is_deviation

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        if len(removable):
            return False
        gadget, edges = self._gadget, dag_columns(self._gadget.dag)
        constraints = np.zeros((2, gadget.dag.nodes + 1))
        constraints[0, 1:] = np.append((self._mean @ edges.constraints)[1:], 1.0)
        constraints[1, 0] = -1.0
        edges.constraints.data[edges.constraints.indptr[: gadget.deviations]] = gadget.reach
        realization = np.outer([1.0, 0.0], self._mean @ edges.realization)
        columns = Columns(
            stacked(edges.constraints, scipy.sparse.csr_array(constraints)),
            stacked(edges.realization, scipy.sparse.csr_array(realization)),
        )
        saddle.add(OPPONENTS, columns, self._budget)
        return True

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        return self._gadget.opponent_play(weights[:-2] + self._mean)
