"""One search, within limits on its time and memory."""

from __future__ import annotations

import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, bytes_of, int32
from team_solvers.base.budget import Budget
from team_solvers.oracles.branch_and_bound import branching
from team_solvers.oracles.branch_and_bound.graph import search_graph
from team_solvers.oracles.branch_and_bound.memo import WORD, empty_memo, move_memo, place_of
from team_solvers.oracles.branch_and_bound.relaxation import Bounds
from team_solvers.oracles.branch_and_bound.stack import DEPTH, TIE, WORK, empty_stack
from team_solvers.oracles.tables.dense import Tables

_WORK_PER_CALL, _ENTRIES_PER_CALL = 30_000_000, 2**21


def searchable(tables: Tables) -> bool:
    """Whether each belief fits in two machine integers, and each prescription in one."""
    slots, decisions = np.diff(tables.layout.slot_start), np.diff(tables.layout.decision_start)
    return slots.max() <= 2 * WORD and decisions.max() <= WORD


class BeliefSearch:
    """One search. `upper` is a proven bound from the start."""

    def __init__(
        self,
        exact: Tables,
        bounds: Bounds,
        objective: Floats,
        need: float,
        budget: Budget,
        max_bytes: float,
        branch: tuple[int, int] = (0, 1),
    ) -> None:
        """Looks in one `branch` for plans that earn over `need`. The objective's size is near 1."""
        self._exact, self._bounds, self._budget = exact, bounds, budget
        self._graph = graph = search_graph(exact, exact.possible(objective))
        self._memo, self._stack = (
            empty_memo(2**12),
            empty_stack(exact, graph, bounds, max_bytes / 2, branch),
        )
        self._max_bytes = max_bytes - bytes_of(self._stack)
        self.seconds, self.is_full = 0.0, False  # The seconds are by estimate.
        # Each state may pass over a tie, and rounds by far less than one.
        self._margin = 2 * TIE * (len(graph.child) + 1)
        self.upper = float(objective[0]) + self._margin
        for top in budget.checking(graph.child[: graph.child_start[1]].tolist()):
            branching.enter(graph, bounds, empty_memo(2), self._stack, top, np.inf)
            self.upper += float(self._stack.best[0])
            self._stack.counts[:] = 0
        branching.enter(graph, bounds, self._memo, self._stack, 0, need)

    def run(self, until: float = math.inf) -> list[Ints] | None:
        """Returns the best plan, which `upper` then fits, or no plan if none earns over the need.

        It returns None once `seconds` reach `until`, or if the memo `is_full`.
        """
        while self.seconds < until and not self.is_full:
            self._budget.check()
            work = int(min((until - self.seconds) / costs.SEARCH_WORK + 1, _WORK_PER_CALL))
            outcome = branching.search(self._graph, self._bounds, self._memo, self._stack, work)
            self.seconds += costs.SEARCH_WORK * int(self._stack.counts[WORK])
            if outcome == branching.SOLVED:
                return self._best_plans()
            if outcome == branching.FULL:
                self.is_full = 5 * len(self._memo.node) * costs.MEMO_BYTES > self._max_bytes
                if not self.is_full:
                    self._grow()
        return None

    def _grow(self) -> None:
        memo, entry = self._memo, self._stack.entry
        larger = empty_memo(4 * len(memo.node))
        for first in self._budget.checking(range(0, len(memo.node), _ENTRIES_PER_CALL)):
            move_memo(memo, larger, first, first + _ENTRIES_PER_CALL)
        for frame, old in enumerate(entry[: self._stack.counts[DEPTH]].tolist()):
            entry[frame] = place_of(larger, int(memo.node[old]), *memo.belief[old].tolist())
        self._memo = larger

    def _best_plans(self) -> list[Ints]:
        self.upper, holds = float(self._stack.best[0]) + self._margin, self._stack.holds
        if self._stack.best_answers[0] < 0:
            return []
        states = int32(np.flatnonzero(self._exact.public.is_state))
        branching.trace(self._graph, self._memo, self._stack, holds, states)
        return [self._exact.tree.plan_with(np.flatnonzero(holds[::2]))]
