"""One search, within limits on its time and memory."""

from __future__ import annotations

import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, bytes_of, int32
from team_solvers.base.budget import Budget
from team_solvers.oracles.search import branching
from team_solvers.oracles.search.graph import search_graph
from team_solvers.oracles.search.memo import empty_memo, move_memo, place_of
from team_solvers.oracles.search.relaxation import Bounds
from team_solvers.oracles.search.stack import DEPTH, TIE, VISITS, WORK, empty_stack
from team_solvers.oracles.tables.dense import Tables

_VISITS_PER_CALL, _ENTRIES_PER_CALL = 5_000, 2**21


def searchable(tables: Tables) -> bool:
    """Whether each belief and each prescription fits in a machine integer."""
    layout = tables.layout
    return max(np.diff(layout.slot_start).max(), np.diff(layout.decision_start).max()) <= 62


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
    ) -> None:
        """Some plan must be known to earn more than `need`. The objective's size is about 1."""
        self._exact, self._bounds, self._budget = exact, bounds, budget
        self._graph = graph = search_graph(exact, exact.possible(objective))
        self._memo, self._stack = (
            empty_memo(2**12),
            empty_stack(exact, graph, bounds, max_bytes / 2),
        )
        self._max_bytes = max_bytes - bytes_of(self._stack)
        self.seconds = 0.0  # By estimate.
        # Each state may pass over a tie, and rounds by far less than one.
        self._margin = 2 * TIE * (len(graph.child) + 1)
        self.upper, self.visits = float(objective[0]) + self._margin, 0
        for top in budget.checking(graph.child[: graph.child_start[1]].tolist()):
            branching.enter(graph, bounds, empty_memo(2), self._stack, top, np.inf)
            self.upper += float(self._stack.best[0])
            self._stack.counts[:] = 0
        branching.enter(graph, bounds, self._memo, self._stack, 0, need)

    def run(self, max_visits: float, max_seconds: float = math.inf) -> Ints | None:
        """Returns the best plan, which `upper` then fits, or None if a limit comes first."""
        while self.visits < max_visits and self.seconds < max_seconds:
            self._budget.check()
            shared = (self._graph, self._bounds, self._memo, self._stack)
            outcome = branching.search(*shared, self.visits + _VISITS_PER_CALL)
            visits, work = self._stack.counts[[VISITS, WORK]].tolist()
            self.seconds += max(
                costs.SEARCH_VISIT * (visits - self.visits), costs.SEARCH_WORK * work
            )
            self.visits = visits
            if outcome == branching.SOLVED:
                return self._best_plan()
            if outcome == branching.FULL:
                if 5 * len(self._memo.node) * costs.MEMO_BYTES > self._max_bytes:
                    break
                self._grow()
        return None

    def _grow(self) -> None:
        memo, entry = self._memo, self._stack.entry
        larger = empty_memo(4 * len(memo.node))
        for first in self._budget.checking(range(0, len(memo.node), _ENTRIES_PER_CALL)):
            move_memo(memo, larger, first, first + _ENTRIES_PER_CALL)
        for frame, old in enumerate(entry[: self._stack.counts[DEPTH]].tolist()):
            entry[frame] = place_of(larger, int(memo.node[old]), int(memo.belief[old]))
        self._memo = larger

    def _best_plan(self) -> Ints:
        if self._stack.best_answers[0] < 0:
            raise RuntimeError("the belief search lost a known plan; please report this fault")
        self.upper, holds = float(self._stack.best[0]) + self._margin, self._stack.holds
        states = int32(np.flatnonzero(self._exact.public.is_state))
        branching.trace(self._graph, self._memo, holds, states)
        return self._exact.tree.plan_with(np.flatnonzero(holds[::2]))
