"""Drops plans from a mixture by Carathéodory's theorem.

A vertex of an LP over the weights uses no more plans than the LP has constraints. Where that LP
would be slow, or fails, the mixture is returned as it is.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Sparse
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.dag.builder import full_dag, has_perfect_recall
from team_solvers.lp.columns import dag_columns, plan_columns
from team_solvers.lp.model import HighsFailure, Model
from team_solvers.lp.saddle import SaddleLp
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, sparse_row
from team_solvers.problem.sides import TeamProblem

# Plans times joint sequences. Reweighting ends most solves, and so must be quicker.
_MOST_TO_REWEIGH, _MOST_TO_MATCH = 100_000, 3_000_000


def same_play(tree: JointTree, terminal: Bools, mixture: Mixture, budget: Budget) -> Mixture:
    """Returns a mixture that plays alike, with no more plans than it has ways to end the game."""
    count, realization = len(mixture.weights), mixture.realization(tree)
    ends = np.flatnonzero(terminal[1:] & (realization[1:] > 0)) + 1
    if count > len(ends) + 1 and count * len(ends) <= _MOST_TO_MATCH:
        with contextlib.suppress(HighsFailure):
            played = mixture.plan_realizations(tree)[:, ends]
            shorter = mixture.select(_vertex(mixture.weights, played, 0.0, budget))
            if np.abs(shorter.realization(tree) - realization).max() < 1e-12:
                return shorter
    return mixture


def reweighted(problem: TeamProblem, side: int, mixture: Mixture, budget: Budget) -> Mixture:
    """Returns a mixture that guarantees as much, up to HiGHS's tolerances.

    Against a side with perfect recall, the LP finds the best weights. Against a team it keeps
    what the mixture earns at each of their joint sequences.
    """
    count, own, other = len(mixture.weights), problem.sides[side], problem.sides[1 - side]
    if count > 1 and count * other.tree.joints <= _MOST_TO_REWEIGH:
        with contextlib.suppress(OutOfTime, HighsFailure):
            if not has_perfect_recall(other.tree):
                earned = own.payoffs.earned_by(mixture.plan_realizations(own.tree))
                return mixture.select(_vertex(mixture.weights, earned, math.inf, budget))
            saddle = SaddleLp([each.payoffs for each in problem.sides], problem.units.span)
            saddle.add(
                1 - side,
                dag_columns(full_dag(other.tree, other.terminal, math.inf, budget)),
                budget,
            )
            saddle.add(side, plan_columns(problem, side, mixture), budget)
            return mixture.select(saddle.solve(budget, "dual").weights[side])
    return mixture


def _vertex(weights: Floats, amounts: Sparse, room: float, budget: Budget) -> Floats:
    """Returns weights under which each mean of [plan, amount] is as before, or `room` above."""
    model, rows = Model(), amounts.T.tocsr()
    model.add_columns(weights, 0.0, math.inf)
    model.add_rows(np.ones(1), np.ones(1), sparse_row(np.ones(len(weights))))
    model.add_rows(rows @ weights, rows @ weights + room, rows)
    vertex = model.solve_lp(budget, "dual").values
    return np.where(vertex > (1e-11 if room else 0.0), vertex, 0.0)
