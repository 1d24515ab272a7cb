"""What the solvers of one gadget share: its columns, its limits and the best safe strategy."""

from __future__ import annotations

import math

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget
from team_solvers.solvers.columns.space import Point
from team_solvers.subgame.effort import Search
from team_solvers.subgame.gadget import Gadget
from team_solvers.subgame.pool import Pool


class GadgetProblem:
    """`strategy` starts as the blueprint, and is replaced only by one that is proven safe."""

    def __init__(self, gadget: Gadget, pool: Pool, search: Search, budget: Budget) -> None:
        self.gadget, self.pool, self.search, self.budget = gadget, pool, search, budget
        self.strategy, self.iterations = pool.blueprint, 0
        self.score = gadget.score(gadget.present_margins)
        self.opponent_play: Point | None = None  # That which left the team the least.
        self._least_response, self._last_response = math.inf, math.inf

    @property
    def enough(self) -> float:
        """A response that earns no more than this shows that the strategy is near the optimum."""
        return self.score + self.search.tolerance

    def is_solved(self) -> bool:
        return self._last_response <= self.enough

    def offer(self, strategy: Floats, least_gain: float = 1e-12) -> None:
        """Measures a strategy's margins exactly, and keeps it if it is safe and gains enough."""
        score = self.gadget.score(self.gadget.margins(self.pool.realization(strategy)))
        if score > self.score + least_gain:
            self.strategy, self.score = strategy, score

    def note_response(self, opponent_play: Point, value: float) -> None:
        """Notes what the best columns that pricing has found earn against the opponents' play."""
        self._last_response = value
        if value <= max(self.enough, self._least_response) or self._least_response < self.score:
            self.opponent_play, self._least_response = opponent_play, value
