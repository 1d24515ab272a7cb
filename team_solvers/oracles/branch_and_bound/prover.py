"""The steps of one exact best response: which tables to fill, and how long to search with them."""

from __future__ import annotations

import enum
import functools
import math
from collections.abc import Callable, Generator, Iterator, Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.errors import TooLargeError
from team_solvers.oracles.branch_and_bound.belief_search import BeliefSearch, searchable
from team_solvers.oracles.branch_and_bound.multipliers import TableMultipliers
from team_solvers.oracles.branch_and_bound.relaxation import Relaxation, private_ranks
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.oracles.table_oracle import TableOracle
from team_solvers.oracles.tables.dense import Tables
from team_solvers.problem.joint import JointTree

# What a proof has found, or the estimated seconds of what it will do next.
Steps = Iterator[Response | float]


class _Task:
    """What all the searches for one objective share. Some plan is known to earn `value`."""

    def __init__(
        self,
        exact: Tables,
        allowed: Bools,
        objective: Floats,
        value: float,
        cutoff: float,
        budget: Budget,
    ) -> None:
        self.exact, self.allowed, self.budget = exact, allowed, budget
        self.size = 2.0 ** math.frexp(np.abs(objective).sum())[1]  # The search's ties are absolute.
        self.scaled, self.need = objective / self.size, max(value, cutoff) / self.size - 1e-10
        self.is_met = cutoff <= value  # Whether the known plan earns what a search needs.
        self.multipliers: Floats | None = None
        self.spent, self.plain_upper = 0.0, math.inf


class _Outcome(enum.Enum):
    ENDED = enum.auto()
    SAME_GROUPS = enum.auto()  # Now with multipliers, or without them.
    FINER_GROUPS = enum.auto()


class Prover(TableOracle):
    """Starts with coarse bounds, and adds multipliers or finer tables if the search is slow.

    `splits` counts how often a member's groups have been made more numerous; 0 is the whole tables.
    """

    def __init__(
        self,
        tree: JointTree,
        limits: OracleLimits,
        budget: Budget,
        last_resort: Callable[[], Oracle],
        splits: int | None = None,
    ) -> None:
        super().__init__(tree, limits, budget)
        self._last_resort, self._splits, self._branch = last_resort, splits, limits.branch
        self.is_narrow = splits is None and self._is_small(self._whole)
        self.ranks = None if self.is_narrow else private_ranks(self._whole)
        self.seconds = min(self.seconds, self._table_seconds(10 * self._tuning.small_table_work))
        self.spare_bytes = self._tuning.lagrangian_memory * self._max_bytes
        self._multiplier_bytes = self._tuning.multiplier_memory * self._max_bytes
        self._max_bytes -= 0 if self.is_narrow else self.spare_bytes + self._multiplier_bytes
        self._multipliers: TableMultipliers | None = None

    def at_once(self, objective: Floats, budget: Budget) -> Response:
        """Returns the answer of the whole tables, for a side that `is_narrow`."""
        return self._from_tables(self._whole, objective, budget)

    def steps(
        self, objective: Floats, value: float, plan: Ints, cutoff: float, budget: Budget
    ) -> Steps:
        """Yields ever better answers. The last is exact, or its bound is the `cutoff`.

        `plan` earns `value`.
        """
        exact, allowed = self._reduce(objective, budget)
        task = _Task(exact, allowed, objective, value, cutoff, budget)
        if self._splits is None or (self._splits == 0 and not self._fits(exact)):
            self._splits = yield from self._first_splits(task)
        if searchable(exact) and (yield from self._search(task)):
            return
        yield costs.TABLE_WORK * exact.work if self._fits(exact) else self._tuning.mip_seconds
        if self._fits(exact):
            yield self._from_tables(exact, objective, budget)
        else:
            oracle = self._last_resort()
            self.seconds = oracle.seconds
            yield oracle.respond(objective, budget, plan)

    def _search(self, task: _Task) -> Generator[Response | float, None, bool]:
        """Searches with ever finer tables. True if it has ended."""
        while self._splits:
            yield self._layout_seconds(math.prod(self._groups(self._splits)))
            relaxation = self._relaxation(task, self._splits)
            if not self._fits(relaxation):
                self._splits += 1  # A sample of its subproblems had seemed to fit.
                if self._are_too_many(self._splits) or task.spent:
                    self._splits = None
                continue
            # A search that ends in its first slice needs no layout of the next tables.
            finer = functools.cache(functools.partial(self._finer, task, relaxation.work))
            outcome = _Outcome.SAME_GROUPS
            while outcome is _Outcome.SAME_GROUPS:
                outcome = yield from self._attempt(task, relaxation, finer)
            if outcome is _Outcome.ENDED:
                return True
            self._splits = finer()[0]
        return False

    def _attempt(
        self, task: _Task, relaxation: Relaxation, finer: Callable[[], tuple[int, float]]
    ) -> Generator[Response | float, None, _Outcome]:
        """Fills the tables, and searches until tighter bounds would have repaid their cost.

        Multipliers wait for their whole cost, and the `finer` tables for half of theirs.
        """
        seconds, room = self._table_seconds(relaxation.work), self._max_bytes - relaxation.bytes
        multipliers = yield from self._multipliers_for(task, relaxation.groups, seconds)
        yield seconds
        bounds = relaxation.bounds(task.scaled, task.budget, self._threads, multipliers)
        try:
            search = BeliefSearch(
                task.exact, bounds, task.scaled, task.need, task.budget, room, self._branch
            )
        except TooLargeError:
            return _Outcome.FINER_GROUPS
        yield Response(search.upper * task.size)
        if multipliers is None:
            task.plain_upper = search.upper
        elif search.upper > task.plain_upper:  # Coarser tables did better without them.
            self._multipliers, self._multiplier_bytes = None, 0
            return _Outcome.SAME_GROUPS
        tightens = False
        while not (search.is_full or tightens) and (
            not search.seconds or search.seconds < self._table_seconds(finer()[1]) / 2
        ):
            yield (time_slice := self._tuning.branching_slice_seconds)
            if (plans := search.run(search.seconds + time_slice)) is not None:
                if not plans and task.is_met and self._branch[1] == 1:
                    raise RuntimeError("the search lost a known plan; please report this fault")
                self.seconds = self._layout_seconds(math.prod(relaxation.groups)) + seconds
                self.seconds += search.seconds + (
                    self._multipliers.seconds if self._multipliers else 0
                )
                yield Response(search.upper * task.size, plans)
                return _Outcome.ENDED
            if multipliers is None:
                tightens = self._has_multipliers(search.seconds - seconds, task.budget)
        task.spent += seconds + search.seconds
        return _Outcome.SAME_GROUPS if tightens else _Outcome.FINER_GROUPS

    def _multipliers_for(
        self, task: _Task, groups: Sequence[int], table_seconds: float
    ) -> Generator[float, None, Floats | None]:
        """Learns them once for each task, if they are worth it."""
        self._has_multipliers(task.spent and task.spent + table_seconds, task.budget)
        if not self._multipliers:
            return None
        if task.multipliers is None:
            yield self._multipliers.seconds
            task.multipliers = self._multipliers.learn(task.scaled, task.budget)
        return self._multipliers.for_groups(task.multipliers, groups)

    def _has_multipliers(self, affordable: float, budget: Budget) -> bool:
        """Once they have been worth their seconds, they are used for every later objective."""
        least = self._tuning.multiplier_iterations * costs.CFR_STEP * 4 * self._tree.joints
        if not self._multipliers and self._multiplier_bytes and affordable > least:
            assert self.ranks is not None
            most = costs.SUBPROBLEM_BYTES * 8 * self._tree.joints  # More would be slow to learn.
            try:
                self._multipliers = TableMultipliers(
                    self._tree, self.ranks, min(most, self._multiplier_bytes), self._tuning, budget
                )
            except TooLargeError:
                self._multiplier_bytes = 0
        return self._multipliers is not None

    def _are_too_many(self, splits: int) -> bool:
        return math.prod(self._groups(splits)) > self._tuning.most_subproblems

    def _layout_seconds(self, subproblems: int) -> float:
        return costs.SUBPROBLEM_LAYOUT * self._tree.joints * subproblems

    def _groups(self, splits: int) -> list[int]:
        members = self._tree.members
        return [1 + (splits + members - 1 - member) // members for member in range(members)]

    def _relaxation(self, task: _Task, splits: int, sample: int | None = None) -> Relaxation:
        assert self.ranks is not None
        groups = self._groups(splits)
        return Relaxation(
            task.exact, task.allowed, self.ranks, groups, task.budget, sample, self._threads
        )

    def _first_splits(self, task: _Task) -> Generator[float, None, int]:
        """Returns the fewest splits that make the tables small, or else those with least work."""
        if not searchable(task.exact):
            return 0
        works = [task.exact.work if self._fits(task.exact) else math.inf]
        while works[-1] > self._tuning.small_table_work and not self._are_too_many(len(works)):
            yield self._layout_seconds(self._tuning.sampled_subproblems)
            relaxation = self._relaxation(task, len(works), self._tuning.sampled_subproblems)
            works.append(relaxation.work if self._fits(relaxation) else math.inf)
            if len(works) > 1 + self._tree.members and works[-1] > works[-1 - self._tree.members]:
                break
        return next(splits for splits, work in enumerate(works) if work <= 2 * min(works))

    def _finer(self, task: _Task, work: float) -> tuple[int, float]:
        """Returns the splits to try next, and their work. That is infinite if they do not fit."""
        assert self._splits
        found = 0, math.inf
        for splits in range(self._splits - 1, -1, -1):
            tables = self._relaxation(task, splits) if splits else task.exact
            if not self._fits(tables):
                break
            found = splits, tables.work
            if tables.work > self._tuning.finer_tables_factor * work:
                break
        return found
