"""The exact best response of a timed side: whole tables where they are small, or else a search."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TooLargeError
from team_solvers.oracles.capping import with_capped_losses
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.oracles.search.belief_search import BeliefSearch, searchable
from team_solvers.oracles.search.relaxation import Relaxation, private_ranks
from team_solvers.oracles.search.table_prices import ITERATIONS, TablePrices
from team_solvers.oracles.table_oracle import SMALL_WORK, TableOracle
from team_solvers.oracles.tables.dense import Tables

_MAX_PARTS, _SAMPLED_PARTS = 256, 4
_FINER = 2.5  # The least factor in work by which the next tables are worth a fresh start.
_SLICE_SECONDS = 0.05
# Prices loosen the bounds far from the best plan, where one belief can then hold up a search for
# good. Twins mend that but double the tables' cost, and a search of fewer beliefs gains nothing.
_DEEP_BELIEFS = 2000
_MIP_SECONDS = 60.0  # No estimate holds for a MIP, so it waits until so much effort is allowed.
_SPARE_SHARE, _PRICES_SHARE = 1 / 4, 1 / 16  # Of the memory.

# What a proof has found, or the estimated seconds of what it will do next.
Steps = Iterator[Response | float]


@dataclasses.dataclass
class _Proof:
    """A best response that can pause."""

    objective: Floats
    value: float  # Of the best plan that was known at the start.
    steps: Steps
    best: Response
    credit: float = 0.0  # If negative, it waits for so much effort.

    def suits(self, objective: Floats, value: float) -> bool:
        """Whether to go on, now that a plan earns `value`. A far better one would prune more."""
        near = value - self.value <= (self.best.bound - self.value) / 10
        return near and np.array_equal(objective, self.objective)

    def advance(self, effort: float) -> bool:
        """Works until the effort is used up, and says whether it has ended."""
        self.credit += effort
        with contextlib.suppress(OutOfTime):
            while self.credit >= 0 and (step := next(self.steps, None)) is not None:
                if isinstance(step, Response):
                    bound = min(self.best.bound, step.bound)
                    self.best = Response(bound, step.plans or self.best.plans)
                else:
                    self.credit -= step
        return self.credit >= 0


class SearchOracle(TableOracle):
    """Searches with coarse bounds first, and pays for prices and finer tables if that drags on.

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
        self.seconds = min(self.seconds, self._table_seconds(10 * SMALL_WORK))
        self.spare_bytes = _SPARE_SHARE * self._max_bytes  # For others, while a proof pauses.
        self._prices_bytes = _PRICES_SHARE * self._max_bytes
        self._max_bytes -= 0 if self._narrow else self.spare_bytes + self._prices_bytes
        self._prices: TablePrices | None = None
        self._paused: _Proof | None = None
        self._is_deep = False  # Whether priced tables get twins.

    @property
    def paused(self) -> bool:
        """Whether the last proof is unfinished."""
        return self._paused is not None

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, effort: float = math.inf
    ) -> Response:
        if self._narrow:
            return self._from_tables(self._whole, objective, budget)

        def respond(capped: Floats) -> Response:
            value, plan = self._local.search(capped, 8 if start is None else 0, start, budget)[0]
            proof, self._paused = self._paused, None
            if not proof or not proof.suits(capped, value):
                known = Response(shared_information_bound(self._tree, capped), [plan])
                proof = _Proof(capped, value, self._steps(capped, value, plan, budget), known)
            if not proof.advance(effort):  # Nobody should then count on a quick answer.
                self._paused, self.seconds = proof, math.inf
            return dataclasses.replace(proof.best, gave_up=self.paused)

        return with_capped_losses(self._tree, objective, respond)

    def _steps(self, objective: Floats, value: float, plan: Ints, budget: Budget) -> Steps:
        """Yields ever better answers, of which the last is exact. `plan` earns `value`."""
        exact, allowed = self._reduce(objective, budget)
        if self._splits is None or (self._splits == 0 and not self._fits(exact)):
            self._splits = yield from self._first_splits(exact, allowed, budget)
        if searchable(exact) and (
            yield from self._search(exact, allowed, objective, value, budget)
        ):
            return
        yield costs.TABLE_WORK * exact.work if self._fits(exact) else _MIP_SECONDS
        if self._fits(exact):
            yield self._from_tables(exact, objective, budget)
        else:
            oracle = self._last_resort()
            self.seconds = oracle.seconds
            yield oracle.respond(objective, budget, plan)

    def _search(
        self, exact: Tables, allowed: Bools, objective: Floats, value: float, budget: Budget
    ) -> Generator[Response | float, None, bool]:
        """Searches until tighter bounds would have repaid their cost. True if it has ended.

        Prices and twins wait for their whole cost, and the next finer tables for half of theirs.
        """
        size = 2.0 ** math.frexp(np.abs(objective).sum())[1]  # The search's ties are absolute.
        scaled, need, prices = objective / size, value / size - 1e-10, None
        spent, unpriced_upper = 0.0, math.inf
        while self._splits:
            yield (laying_out := self._layout_seconds(math.prod(self._groups(self._splits))))
            relaxation = self._relaxation(exact, allowed, self._splits, budget)
            if not self._fits(relaxation):
                self._splits += 1  # A sample of its parts had seemed to fit.
                if math.prod(self._groups(self._splits)) > _MAX_PARTS or spent:
                    self._splits = None
                continue
            seconds, by_part = self._table_seconds(relaxation.work), None
            if prices is None and self._has_prices(spent and spent + seconds, budget):
                assert self._prices
                yield self._prices.seconds
                prices = self._prices.learn(scaled, budget)
            if self._prices and prices is not None:
                by_part = self._prices.for_groups(prices, self._groups(self._splits))
            room = self._max_bytes - relaxation.bytes
            may_twin = by_part is not None and relaxation.twin_bytes < room
            if twins := may_twin and self._is_deep:
                seconds, room = 2 * seconds, room - relaxation.twin_bytes
            yield seconds
            bounds = relaxation.bounds(scaled, budget, self._threads, by_part, twins=twins)
            # A search that ends in its first slice needs no layout of the next tables.
            finer = functools.cache(
                functools.partial(self._finer, exact, allowed, relaxation.work, budget)
            )
            tightens = False  # Whether the same groups are next tried with prices, or twins.
            with contextlib.suppress(TooLargeError):
                search = BeliefSearch(exact, bounds, scaled, need, budget, room)
                yield Response(search.upper * size)
                if by_part is None:
                    unpriced_upper = search.upper
                elif search.upper > unpriced_upper:  # Coarser tables did better without them.
                    self._prices, self._prices_bytes, prices = None, 0, None
                    del search, bounds
                    continue
                while not (search.is_full or tightens) and (
                    not search.seconds or search.seconds < self._table_seconds(finer()[1]) / 2
                ):
                    yield _SLICE_SECONDS
                    if (best := search.run(search.seconds + _SLICE_SECONDS)) is not None:
                        self.seconds = laying_out + seconds + search.seconds
                        self.seconds += self._prices.seconds if self._prices else 0
                        yield Response(search.upper * size, [best])
                        return True
                    if by_part is None:
                        tightens = self._has_prices(search.seconds - seconds, budget)
                    elif may_twin and not twins and search.seconds > seconds:
                        tightens = self._is_deep = search.beliefs > _DEEP_BELIEFS
                spent += seconds + search.seconds
                del search
            del bounds  # Or the next tables would lie beside these.
            if not tightens:
                self._splits = finer()[0]
        return False

    def _has_prices(self, affordable: float, budget: Budget) -> bool:
        """Once they have been worth their seconds, they are used for every later objective."""
        least = ITERATIONS * costs.CFR_STEP * 4 * self._tree.joints
        if not self._prices and self._prices_bytes and affordable > least:
            assert self.ranks is not None
            most = costs.PART_BYTES * 8 * self._tree.joints  # More would be slow to learn.
            try:
                self._prices = TablePrices(
                    self._tree, self.ranks, min(most, self._prices_bytes), budget
                )
            except TooLargeError:
                self._prices_bytes = 0
        return self._prices is not None

    def _layout_seconds(self, parts: int) -> float:
        return costs.PART_LAYOUT * self._tree.joints * parts

    def _groups(self, splits: int) -> list[int]:
        members = self._tree.members
        return [1 + (splits + members - 1 - member) // members for member in range(members)]

    def _relaxation(
        self, exact: Tables, allowed: Bools, splits: int, budget: Budget, sample: int | None = None
    ) -> Relaxation:
        assert self.ranks is not None
        groups = self._groups(splits)
        return Relaxation(exact, allowed, self.ranks, groups, budget, sample, self._threads)

    def _first_splits(
        self, exact: Tables, allowed: Bools, budget: Budget
    ) -> Generator[float, None, int]:
        """Returns the fewest splits that make the tables small, or else those with least work."""
        if not searchable(exact):
            return 0
        works = [exact.work if self._fits(exact) else math.inf]
        while works[-1] > SMALL_WORK and math.prod(self._groups(len(works))) <= _MAX_PARTS:
            yield self._layout_seconds(_SAMPLED_PARTS)
            relaxation = self._relaxation(exact, allowed, len(works), budget, _SAMPLED_PARTS)
            works.append(relaxation.work if self._fits(relaxation) else math.inf)
            if len(works) > 1 + self._tree.members and works[-1] > works[-1 - self._tree.members]:
                break
        return next(splits for splits, work in enumerate(works) if work <= 2 * min(works))

    def _finer(
        self, exact: Tables, allowed: Bools, work: float, budget: Budget
    ) -> tuple[int, float]:
        """Returns the splits to try next, and their work. That is infinite if they do not fit."""
        assert self._splits
        found = 0, math.inf
        for splits in range(self._splits - 1, -1, -1):
            tables = self._relaxation(exact, allowed, splits, budget) if splits else exact
            if not self._fits(tables):
                break
            found = splits, tables.work
            if tables.work > _FINER * work:
                break
        return found
