"""Finds new columns: the team's best continuation from each belief by which it enters."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, dot
from team_solvers.base.budget import Budget
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.tables.dense import Tables
from team_solvers.subgame.effort import Search
from team_solvers.subgame.flow import edge_sums
from team_solvers.subgame.pool import Pool

_Respond = Callable[[int, Floats, int], tuple[float, Ints]]


class Pricing:
    """A search may miss a column. Safety never rests on it, since margins are measured exactly."""

    def __init__(self, pool: Pool, search: Search, budget: Budget) -> None:
        self._pool, self._budget, tree = pool, budget, pool.team.tree
        self._tolerance, self._tuning = search.tolerance, search.tuning
        self._local = LocalSearch(tree, search.seed)
        self._plans: dict[int, Ints] = {}
        self._one_mover = not np.ptp(tree.infoset_member)  # Whose first climb is then exact.
        self._misses, self._patience = 0, 1

    def sample(self, objective: Floats) -> None:
        """Adds what a quick search finds."""
        self._add_responses(objective, self._pool_values(objective), self._climb, 1)

    def price(self, objective: Floats, enough: float) -> float:
        """Adds the plans that beat the pool, and returns the most that the team can then earn.

        It searches thoroughly before it returns `enough` or less, and now and then when local
        search finds nothing: the more seldom, the longer that has brought nothing either.
        """
        values, tolerance = self._pool_values(objective), self._tolerance
        few, many = self._tuning.gadget_restarts
        before = self._total(objective, values)
        quick = self._add_responses(objective, values, self._climb, few)
        self._misses += quick <= before + tolerance
        if self._one_mover or (quick > enough and self._misses < self._patience):
            return quick
        respond = self._climb if self._tables is None else self._look_up
        most = self._add_responses(objective, values, respond, many)
        self._misses, self._patience = 0, 1 if most > quick + tolerance else 2 * self._patience
        return most

    def _climb(self, entrance: int, objective: Floats, restarts: int) -> tuple[float, Ints]:
        self._local.plan = self._plans.get(entrance, self._local.plan)
        return self._local.search(objective, 0 if self._one_mover else restarts)[0]

    def _look_up(self, entrance: int, objective: Floats, restarts: int) -> tuple[float, Ints]:
        assert self._tables is not None
        return self._tables.solve(objective, self._budget, 1)

    @functools.cached_property
    def _tables(self) -> Tables | None:
        """The exact best response, if it is quick."""
        tree = self._pool.team.tree
        if self._budget.remaining < costs.TABLE_LAYOUT * tree.joints:  # It cannot be stopped.
            return None
        tables, tuning = Tables(tree), self._tuning
        most = max(tuning.gadget_table_work, tuning.gadget_table_work_per_joint * tree.joints)
        return tables if tables.work <= most else None

    def _pool_values(self, objective: Floats) -> Floats:
        """Returns what the pool's best continuation earns below each entrance."""
        dag, inside = self._pool.dag, np.r_[0.0, objective[1:]]
        return edge_sums(dag, dag.best_edges(inside)[0], inside, len(self._pool.shares))

    def _total(self, objective: Floats, values: Floats) -> float:
        return float(objective[0]) + dot(values, self._pool.shares)

    def _add_responses(
        self, objective: Floats, values: Floats, respond: _Respond, restarts: int
    ) -> float:
        """Raises each entrance's entry of `values` by a new plan, where one is found."""
        for entrance in range(len(values)):
            self._budget.check()
            own, size = self._pool.below(entrance, objective)
            value, plan = respond(entrance, own, restarts)
            self._plans[entrance] = plan
            if value > values[entrance] / size + 1e-12:
                self._pool.add(entrance, plan)
                values[entrance] = value * size
        return self._total(objective, values)
