"""The exact best response of a timed side, from whole tables."""

from __future__ import annotations

import math

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, bytes_of
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TooLargeError
from team_solvers.oracles.branch_and_bound.relaxation import Relaxation
from team_solvers.oracles.dominance import Reduced, without_dominated
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import OracleLimits, Response
from team_solvers.oracles.tables.dense import Tables
from team_solvers.oracles.tables.public_tree import public_tree
from team_solvers.problem.joint import JointTree

_HOPELESS_WORK = 1e12


class TableOracle:
    """Always fills the whole tables, without the actions that are dominated."""

    name = "tables"

    def __init__(self, tree: JointTree, limits: OracleLimits, budget: Budget) -> None:
        self._tree, self._threads, self._tuning = tree, limits.threads, limits.tuning
        self._max_bytes = limits.max_bytes - bytes_of(public_tree(tree, budget, limits.max_bytes))
        budget.check()
        self._whole = Tables(tree)
        self.seconds = self._table_seconds(self._whole.work)

    def _table_seconds(self, work: float) -> float:
        return costs.TABLE_WORK * work + costs.TABLE_SET_UP * self._tree.joints

    def _fits(self, tables: Tables | Relaxation) -> bool:
        return tables.bytes <= self._max_bytes and tables.work < _HOPELESS_WORK

    def _reduce(self, objective: Floats, budget: Budget) -> tuple[Tables, Bools]:
        allowed = without_dominated(Reduced.whole(self._tree, objective), budget).allowed(
            self._tree
        )
        budget.check()
        return Tables(self._tree, allowed), allowed

    def _is_small(self, tables: Tables) -> bool:
        per_joint = self._tuning.small_table_work_per_joint * self._tree.joints
        return self._fits(tables) and tables.work <= self._tuning.small_table_work + per_joint

    def _from_tables(self, tables: Tables, objective: Floats, budget: Budget) -> Response:
        self.seconds = self._table_seconds(tables.work)
        try:
            value, plan = tables.solve(objective, budget, self._threads)
        except OutOfTime:
            return Response(shared_information_bound(self._tree, objective))
        return Response(value, [plan])

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        tables = self._whole
        try:
            tables = tables if self._is_small(tables) else self._reduce(objective, budget)[0]
        except OutOfTime:
            return Response(shared_information_bound(self._tree, objective))
        if not self._fits(tables):
            raise TooLargeError(
                f"the oracle's tables would take {tables.bytes / 2**30:.3g} GiB or hours, and "
                f"{self._max_bytes / 2**30:.3g} are left; use oracle='auto', or raise max_memory"
            )
        return self._from_tables(tables, objective, budget)
