"""Algorithm 1 of Zhang and others, "Subgame Solving in Adversarial Team Games" (2022).

Columns are whole pure continuations from one entrance (line 4), and come from an integer program.
Beside them, the meta-game holds the present strategy as one column, so that it has a safe solution.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, dot, stacked
from team_solvers.lp.saddle import Columns, SaddleLp
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.response import OracleLimits
from team_solvers.problem.mixture import pure_mixture, sparse_row
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.columns.loop import Solution, generate_columns
from team_solvers.solvers.columns.space import Point, Space
from team_solvers.subgame.gadget_problem import GadgetProblem
from team_solvers.subgame.lp_master import lp_master


def solve(problem: GadgetProblem) -> None:
    """Any safe solution of the meta-game is played, even one that gains no margin."""
    pool, search, budget = problem.pool, problem.search, problem.budget
    limits = OracleLimits(math.inf, 1, search.tolerance / 10)
    oracle = make_oracle(pool.team.tree, "pure", limits, budget, relaxation=False)
    space, entrances = _Continuations(problem), range(len(pool.shares))
    solve_lp = lp_master(problem, space)

    def solve_master() -> Solution:  # Line 7.
        solution = solve_lp()
        problem.iterations += 1
        problem.offer(solution.points[TEAM].coordinates, least_gain=-1e-9)
        return solution

    def price(solution: Solution) -> None:
        if problem.iterations == search.iterations:
            return
        opponent_play, values = solution.points[OPPONENTS], np.zeros(len(entrances))
        objective = problem.gadget.payoffs[TEAM].against(opponent_play.realization)
        for entrance in budget.checking(entrances):  # Line 8.
            own, size = pool.below(entrance, objective)
            response = oracle.respond(own, budget)  # Line 9: Program (5).
            budget.check()
            values[entrance] = size * response.bound
            space.add(entrance, response.plans[0])
        problem.note_response(opponent_play, objective[0] + dot(values, pool.shares))

    for entrance in entrances:  # Line 5.
        space.add(entrance, pool.team.tree.first_plan())
    price(solve_lp())
    if not problem.is_solved():
        generate_columns(solve_master, [price], problem.is_solved, search.iterations)


class _Continuations(Space):
    """Each variable is a whole flow on the pool, and nothing recombines."""

    def __init__(self, problem: GadgetProblem) -> None:
        self._pool, self._budget = problem.pool, problem.budget
        self._flows = sparse_row(self._pool.blueprint)  # [variable, edge]
        self._realizations = sparse_row(self._pool.realization(self._pool.blueprint))
        self._new: list[tuple[int, Ints]] = []  # Entrances and edges that `_flows` still lacks.

    def add(self, entrance: int, plan: Ints) -> None:
        pool, tree = self._pool, self._pool.team.tree
        own, size = pool.below(entrance, pure_mixture(tree, [plan]).realization(tree))
        self._realizations = stacked(self._realizations, sparse_row(np.r_[1.0, own[1:] * size]))
        self._new.append((entrance, pool.add(entrance, plan)))

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        self._pool.refresh()
        rows = [sparse_row(self._pool.plan_flow(*plan)) for plan in self._new]
        self._flows, self._new = stacked(self._flows, scipy.sparse.vstack(rows, "csr")), []
        new, entrances = slice(len(removable), None), len(self._pool.shares)
        columns = Columns(self._flows[new, :entrances], self._realizations[new])
        saddle.add(TEAM, columns, self._budget)
        return True

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        return Point(weights @ self._flows, weights @ realizations)
