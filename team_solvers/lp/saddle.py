"""The saddle point between two polytopes of strategies, as one LP that can grow."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, padded, stacked
from team_solvers.base.budget import Budget
from team_solvers.lp.model import Model
from team_solvers.lp.polytopes import picking
from team_solvers.problem.payoffs import Payoffs
from team_solvers.problem.sides import TEAM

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

    Weighted by the variables, constraint 0 sums to 1 and every other constraint to 0, unless the
    LP is given another `supply`.
    """

    constraints: Sparse  # CSR, [variable, constraint]
    realization: Sparse  # CSR, [variable, joint sequence]


@dataclasses.dataclass(frozen=True)
class Saddle:
    value: float  # For the team.
    weights: tuple[Floats, Floats]  # Each side's variables.
    seconds: float  # A rough cost of the solve, from the pivots and not from the clock.


class SaddleLp:
    """One side's variables are columns. The other side is dualised, so its variables are rows."""

    def __init__(
        self,
        payoffs: Sequence[Payoffs],
        span: float = 1.0,
        threads: int = 1,
        scaling: int = 0,
        column_side: int = TEAM,
    ) -> None:
        """`payoffs` are by side, and `span` is that of their `Units`."""
        self.model = Model(threads)
        self.column_side, self.row_side = column_side, 1 - column_side
        self.model.set_options(**SCALINGS[scaling])
        self._least_weight = 1e-11 / span  # Even a tiny weight can collect an extreme payoff.
        # HiGHS's tolerances are absolute, and payoffs weighted by chance are tiny.
        largest = min(payoffs[TEAM].largest, 1.0)  # Above that, they are extreme.
        self.scale = 2.0 ** min(-math.floor(math.log2(largest)), 16) if largest else 1.0
        self._payoffs = payoffs
        self.supply = [np.ones(1), np.ones(1)]  # What each side's first constraints sum to.
        self.realization = [scipy.sparse.csr_array((0, own.joints)) for own in payoffs]
        self._mentions = [scipy.sparse.csr_array((0, 0))] * 2  # [variable, constraint]
        # Places in the model. A constraint that no variable mentions has none, and is -1.
        self.variables: list[Ints] = [np.zeros(0, np.int32)] * 2
        self._constraints: list[Ints] = [np.zeros(0, np.int32)] * 2
        # The columns of `stabilise`, by the row side's variable.
        self._ties = np.zeros(0, np.int32)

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
        supply = padded(self.supply[side], len(places))[missing]
        if side == self.column_side:
            places[missing] = self.model.add_rows(supply, supply)
        else:
            places[missing] = self.model.add_columns(supply, -math.inf, math.inf)
        self._constraints[side] = places

        width = self.model.rows if side == self.column_side else self.model.columns
        earned = self._payoffs[side].earned_by(columns.realization)
        loss = (self.realization[1 - side] @ earned.T).T.tocsr()
        loss.data *= -self.scale if side == self.column_side else self.scale
        loss.data[np.abs(loss.data) < 1e-12] = 0.0  # What is left where payoffs cancel.
        entries = _placed(columns.constraints, places, width)
        entries = entries + _placed(loss, self.variables[1 - side], width)
        zeros = np.zeros(entries.shape[0])
        if side == self.column_side:
            new = self.model.add_columns(zeros, 0.0, math.inf, entries)
        else:
            new = self.model.add_rows(zeros - math.inf, zeros, entries)
        self.variables[side] = np.concatenate([self.variables[side], new])
        self.realization[side] = stacked(self.realization[side], columns.realization)

    def stabilise(self, weights: Floats, penalty: float) -> None:
        """Charges the row side `penalty` times the L1 distance of its variables from `weights`.

        Of its optimal strategies it then takes the one nearest to that stability centre, not an
        arbitrary vertex. The other side's strategy may fall short of the optimum by the charge. In
        the dual, this is a boxed column in each row, as in du Merle, Villeneuve, Desrosiers and
        Hansen, "Stabilized Column Generation" (1999).
        """
        if len(rows := self.variables[self.row_side][len(self._ties) :]):
            entries = -picking(rows, self.model.rows)
            new = self.model.add_columns(np.zeros(len(rows)), 0.0, 0.0, entries)
            self._ties = np.concatenate([self._ties, new])
        self.model.set_bounds(self._ties, -penalty * self.scale, penalty * self.scale)
        self.model.set_costs(-weights, self._ties)

    def weigh_objective(self, weight: float) -> None:
        """Multiplies the objective, which shrinks HiGHS's tolerances beside it."""
        cost = np.zeros(self.model.columns)
        cost[self._constraints[self.row_side][0]] = weight
        self.model.set_costs(cost)

    def removable(self) -> tuple[Bools, Bools]:
        """Returns each side's variables that can go without harm to the basis."""
        columns, rows = self.model.basic()
        team, opponents = (
            ~np.isin(own, columns) if side == self.column_side else np.isin(own, rows)
            for side, own in enumerate(self.variables)
        )
        return team, opponents

    def remove(self, side: int, unwanted: Bools) -> None:
        """Deletes some of a side's variables, and the constraints that only they mention."""
        self._delete(side == self.column_side, self.variables[side][unwanted])
        self.variables[side] = self.variables[side][~unwanted]
        if side == self.row_side:
            untied = unwanted[: len(self._ties)]
            gone, self._ties = self._ties[untied], self._ties[~untied]
            self._delete(True, gone)
        self.realization[side] = self.realization[side][~unwanted]
        self._mentions[side] = self._mentions[side][~unwanted]
        idle = self._constraints[side] >= 0
        idle[self._mentions[side].indices] = False
        self._delete(side == self.row_side, np.sort(self._constraints[side][idle]))
        self._constraints[side][idle] = -1

    def _delete(self, columns: bool, gone: Ints) -> None:
        if len(gone):
            (self.model.delete_columns if columns else self.model.delete_rows)(gone)
            owner, ties = (self.column_side, [self._ties]) if columns else (self.row_side, [])
            for places in (self.variables[owner], self._constraints[1 - owner], *ties):
                places -= np.searchsorted(gone, places).astype(np.int32)

    def solve(self, budget: Budget, solver: str = "primal") -> Saddle:
        """Returns optimal strategies, which are feasible only to HiGHS's tolerance."""
        solution = self.model.solve_lp(budget, solver)
        weights = (
            (solution.values if side == self.column_side else solution.duals)[own]
            for side, own in enumerate(self.variables)
        )
        team, opponents = (np.where(own > self._least_weight, own, 0.0) for own in weights)
        value = solution.objective
        if len(self._ties):  # That counts the penalty. This is the most that the columns can earn.
            value = solution.duals[self._constraints[self.column_side][0]]
        seconds = costs.lp_seconds(solution.pivots, self.model.rows)
        sign = 1 if self.column_side == TEAM else -1
        return Saddle(sign * value / self.scale, (team, opponents), seconds)


def _placed(matrix: Sparse, places: Ints, width: int) -> Sparse:
    return scipy.sparse.csr_array(
        (matrix.data, places[matrix.indices], matrix.indptr), shape=(matrix.shape[0], width)
    )
