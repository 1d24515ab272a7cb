"""The exact best response of a timed side: whole tables where they are small, or else a search."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, bytes_of
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TooLargeError
from team_solvers.oracles.capping import with_capped_losses
from team_solvers.oracles.dominance import Reduced, without_dominated
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.oracles.search.belief_search import BeliefSearch, searchable
from team_solvers.oracles.search.relaxation import Relaxation, private_ranks
from team_solvers.oracles.tables.dense import Tables
from team_solvers.oracles.tables.public_tree import public_tree

_SMALL_WORK = 3e7
_HOPELESS_WORK = 1e12
_MAX_PARTS = 256


class TableOracle:
    """Always fills the whole tables, without the actions that are dominated."""

    name = "tables"

    def __init__(self, tree: JointTree, limits: OracleLimits, budget: Budget) -> None:
        self._tree, self._threads = tree, limits.threads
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
        # In a narrow tree the work is its sheer length, which nothing here would shorten.
        return self._fits(tables) and tables.work <= _SMALL_WORK + 200 * self._tree.joints

    def _from_tables(self, tables: Tables, objective: Floats, budget: Budget) -> Response:
        self.seconds = self._table_seconds(tables.work)
        try:
            value, plan = tables.solve(objective, budget, self._threads)
        except OutOfTime:
            return Response(shared_information_bound(self._tree, objective))
        return Response(value, [plan])

    def respond(self, objective: Floats, budget: Budget, start: Ints | None = None) -> Response:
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


class SearchOracle(TableOracle):
    """Searches with coarse bounds first, and pays for finer ones when the search drags on.

    `splits` counts how often a member's groups have been made more numerous; 0 is the whole tables.
    """

    name = "search"

    def __init__(
        self,
        tree: JointTree,
        limits: OracleLimits,
        budget: Budget,
        last_resort: Callable[[], Oracle],
        splits: int | None = None,
    ) -> None:
        super().__init__(tree, limits, budget)
        self._last_resort, self._splits = last_resort, splits
        self._narrow = splits is None and self._is_small(self._whole)
        self.name = "tables" if self._narrow else "search"
        self._local = LocalSearch(tree, 0)
        self.ranks = None if self._narrow else private_ranks(self._whole)
        self.seconds = min(self.seconds, self._table_seconds(10 * _SMALL_WORK))

    def give_up_memory(self, share: float) -> float:
        """Returns bytes that the oracle will from now on leave to others."""
        given = share * self._max_bytes
        self._max_bytes -= given
        return given

    def _groups(self, splits: int) -> list[int]:
        members = self._tree.members
        return [1 + (splits + members - 1 - member) // members for member in range(members)]

    def _relaxation(self, exact: Tables, allowed: Bools, splits: int, budget: Budget) -> Relaxation:
        assert self.ranks is not None
        return Relaxation(exact, allowed, self.ranks, self._groups(splits), budget)

    def _first_splits(self, exact: Tables, allowed: Bools, budget: Budget) -> int:
        """Returns the fewest splits that make the tables small, or else those with least work."""
        works = [exact.work if self._fits(exact) else math.inf]
        while works[-1] > _SMALL_WORK and math.prod(self._groups(len(works))) <= _MAX_PARTS:
            relaxation = self._relaxation(exact, allowed, len(works), budget)
            works.append(relaxation.work if self._fits(relaxation) else math.inf)
            if len(works) > 1 + self._tree.members and works[-1] > works[-1 - self._tree.members]:
                break
        return next(splits for splits, work in enumerate(works) if work <= 2 * min(works))

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, effort: float = math.inf
    ) -> Response:
        """It gives up sooner than spend more than `effort`, in estimated seconds."""
        if self._narrow:
            return self._from_tables(self._whole, objective, budget)

        def respond(capped: Floats) -> Response:
            best = Response(shared_information_bound(self._tree, capped))
            with contextlib.suppress(OutOfTime):
                for found in self._attempts(capped, budget, start, effort):
                    best = Response(
                        min(best.bound, found.bound),
                        found.plans or best.plans,
                        gave_up=found.gave_up,
                    )
            return best

        return with_capped_losses(self._tree, objective, respond)

    def _attempts(
        self, objective: Floats, budget: Budget, start: Ints | None, effort: float
    ) -> Iterator[Response]:
        """Yields ever better answers, of which the last is exact or gives up."""
        exact, allowed = self._reduce(objective, budget)
        value, plan = self._local.search(objective, 8 if start is None else 0, start, budget)[0]
        yield Response(math.inf, [plan])
        if self._splits is None or (self._splits == 0 and not self._fits(exact)):
            self._splits = self._first_splits(exact, allowed, budget) if searchable(exact) else 0
        size = 2.0 ** math.frexp(np.abs(objective).sum())[1]  # The search's ties are absolute.
        while self._splits and searchable(exact):
            relaxation = self._relaxation(exact, allowed, self._splits, budget)
            if not self._fits(relaxation):
                self._splits = None
                break
            effort -= costs.TABLE_WORK * relaxation.work
            if effort < 0:
                break
            room, scaled = self._max_bytes - relaxation.bytes, objective / size
            bounds = relaxation.bounds(scaled, budget, self._threads)
            with contextlib.suppress(TooLargeError):
                search = BeliefSearch(exact, bounds, scaled, value / size - 1e-10, budget, room)
                yield Response(search.upper * size)
                best = self._run(search, exact, allowed, relaxation.work, budget, effort)
                if best is not None:
                    self.seconds = self._table_seconds(relaxation.work)
                    self.seconds += costs.SEARCH_VISIT * search.visits
                    yield Response(search.upper * size, [best])
                    return
                effort -= search.seconds
                if effort < 0:
                    break
                del search
            del bounds  # Or the next tables would lie beside these.
            self._splits -= 1
        # No estimate holds for a MIP, so it is left for when a minute's effort is allowed.
        if effort < (costs.TABLE_WORK * exact.work if self._fits(exact) else 60):
            yield Response(math.inf, gave_up=True)
        elif self._fits(exact):
            yield self._from_tables(exact, objective, budget)
        else:
            oracle = self._last_resort()
            self.seconds = oracle.seconds
            yield oracle.respond(objective, budget, plan)

    def _run(
        self,
        search: BeliefSearch,
        exact: Tables,
        allowed: Bools,
        work: float,
        budget: Budget,
        effort: float,
    ) -> Ints | None:
        """Searches for as long as the next finer tables would take, or to the end if none fit."""
        visits_per_work = costs.TABLE_WORK / costs.SEARCH_VISIT
        best = search.run(10_000 + 4 * work * visits_per_work, effort)
        if best is None and search.seconds < effort:
            assert self._splits
            finer = self._relaxation(exact, allowed, self._splits - 1, budget)
            limit = 2 * finer.work * visits_per_work if self._fits(finer) else math.inf
            best = search.run(limit, effort)
        return best
