"""The saddle point between two polytopes of strategies, as one LP that can grow."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
import scipy.sparse

from team_solvers.adapter.problem import OPPONENTS, TEAM, TeamProblem
from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, padded, stacked
from team_solvers.base.budget import Budget
from team_solvers.lp.model import Model

_VARIABLES_AT_ONCE = 100_000
# Beside extreme payoffs, each of these solves LPs that the others do not.
SCALINGS: tuple[dict[str, int], ...] = (
    {},
    {"simplex_scale_strategy": 0},
    {"allowed_matrix_scale_factor": 30},
)


@dataclasses.dataclass(frozen=True)
class Columns:
    """Variables of one side, each at least 0.

    Weighted by the variables, constraint 0 sums to 1 and every other constraint to 0.
    """

    constraints: Sparse  # CSR, [variable, constraint]
    realization: Sparse  # CSR, [variable, joint sequence]


@dataclasses.dataclass(frozen=True)
class Saddle:
    value: float  # For the team.
    weights: tuple[Floats, Floats]  # Each side's variables.
    seconds: float  # A rough cost of the solve, from the pivots and not from the clock.


class SaddleLp:
    """The team's variables are columns. The opponents' side is dualised, so theirs are rows."""

    def __init__(self, problem: TeamProblem, threads: int = 1, scaling: int = 0) -> None:
        self.model = Model(threads)
        self.model.set_options(**SCALINGS[scaling])
        self._least_weight = 1e-11 / problem.units.span  # A trace can collect an extreme payoff.
        # HiGHS's tolerances are absolute, and payoffs weighted by chance are tiny.
        payoff = problem.sides[TEAM].payoff
        largest = min(np.abs(payoff.data).max(initial=0.0), 1.0)  # Above that, they are extreme.
        self.scale = 2.0 ** min(-math.floor(math.log2(largest)), 16) if largest else 1.0
        self._loss = (payoff * -self.scale, problem.sides[OPPONENTS].payoff * self.scale)
        self.realization = [scipy.sparse.csr_array((0, s.tree.joints)) for s in problem.sides]
        self._mentions = [scipy.sparse.csr_array((0, 0))] * 2  # [variable, constraint]
        # Places in the model. A constraint that no variable mentions has none, and is -1.
        self.variables: list[Ints] = [np.zeros(0, np.int32)] * 2
        self._constraints: list[Ints] = [np.zeros(0, np.int32)] * 2

    def add(self, side: int, columns: Columns, budget: Budget) -> None:
        """Adds a side's variables, and the constraints that they are the first to mention."""
        count = columns.constraints.shape[0]
        for first in budget.checking(range(0, count, _VARIABLES_AT_ONCE)):
            some = slice(first, first + _VARIABLES_AT_ONCE)
            whole = count <= _VARIABLES_AT_ONCE
            self._add(
                side,
                columns if whole else Columns(columns.constraints[some], columns.realization[some]),
            )

    def _add(self, side: int, columns: Columns) -> None:
        self._mentions[side] = stacked(self._mentions[side], columns.constraints)
        places = padded(self._constraints[side], columns.constraints.shape[1], -1)
        missing = np.unique(columns.constraints.indices[places[columns.constraints.indices] < 0])
        is_root = 1.0 * (missing == 0)
        if side == TEAM:
            places[missing] = self.model.add_rows(is_root, is_root)
        else:
            places[missing] = self.model.add_columns(is_root, -math.inf, math.inf)
        self._constraints[side] = places

        width = self.model.rows if side == TEAM else self.model.columns
        loss = (self.realization[1 - side] @ (columns.realization @ self._loss[side]).T).T.tocsr()
        loss.data[np.abs(loss.data) < 1e-12] = 0.0  # What is left where payoffs cancel.
        entries = _placed(columns.constraints, places, width)
        entries = entries + _placed(loss, self.variables[1 - side], width)
        zeros = np.zeros(entries.shape[0])
        if side == TEAM:
            new = self.model.add_columns(zeros, 0.0, math.inf, entries)
        else:
            new = self.model.add_rows(zeros - math.inf, zeros, entries)
        self.variables[side] = np.concatenate([self.variables[side], new])
        self.realization[side] = stacked(self.realization[side], columns.realization)

    def weigh_objective(self, weight: float) -> None:
        """Multiplies the objective, which shrinks HiGHS's tolerances beside it."""
        cost = np.zeros(self.model.columns)
        cost[self._constraints[OPPONENTS][0]] = weight
        self.model.set_costs(cost)

    def removable(self) -> tuple[Bools, Bools]:
        """Returns each side's variables that can go without harm to the basis."""
        columns, rows = self.model.basic()
        return ~np.isin(self.variables[TEAM], columns), np.isin(self.variables[OPPONENTS], rows)

    def remove(self, side: int, unwanted: Bools) -> None:
        """Deletes some of a side's variables, and the constraints that only they mention."""
        self._delete(side == TEAM, self.variables[side][unwanted])
        self.variables[side] = self.variables[side][~unwanted]
        self.realization[side] = self.realization[side][~unwanted]
        self._mentions[side] = self._mentions[side][~unwanted]
        idle = self._constraints[side] >= 0
        idle[self._mentions[side].indices] = False
        self._delete(side != TEAM, np.sort(self._constraints[side][idle]))
        self._constraints[side][idle] = -1

    def _delete(self, columns: bool, gone: Ints) -> None:
        if len(gone):
            (self.model.delete_columns if columns else self.model.delete_rows)(gone)
            owner = TEAM if columns else OPPONENTS
            for places in (self.variables[owner], self._constraints[1 - owner]):
                places -= np.searchsorted(gone, places).astype(np.int32)

    def solve(self, budget: Budget, solver: str = "primal") -> Saddle:
        """Returns optimal strategies, which are feasible only to HiGHS's tolerance."""
        solution = self.model.solve_lp(budget, solver)
        team = solution.values[self.variables[TEAM]]
        opponents = solution.duals[self.variables[OPPONENTS]]
        seconds = costs.lp_seconds(solution.pivots, self.model.rows)
        team, opponents = (
            np.where(own > self._least_weight, own, 0.0) for own in (team, opponents)
        )
        return Saddle(solution.objective / self.scale, (team, opponents), seconds)


def _placed(matrix: Sparse, places: Ints, width: int) -> Sparse:
    return scipy.sparse.csr_array(
        (matrix.data, places[matrix.indices], matrix.indptr), shape=(matrix.shape[0], width)
    )
