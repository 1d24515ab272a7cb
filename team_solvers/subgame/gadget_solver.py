"""Solves a gadget by column generation over the reached beliefs (Algorithm 1 of the paper)."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TooLargeError
from team_solvers.lp.model import HighsFailure
from team_solvers.subgame.columns import Pool
from team_solvers.subgame.gadget import Gadget, OpponentPlay
from team_solvers.subgame.lp_master import LpMaster
from team_solvers.subgame.pricing import Pricing
from team_solvers.subgame.regret_master import RegretMaster

LP_EDGES = 600  # Of both sides. Regret matching is faster on a larger meta-game.


@dataclasses.dataclass(frozen=True)
class Search:
    """When to stop, and how to get there."""

    iterations: float
    tolerance: float  # The least gain in score that is worth another iteration.
    seed: int
    lp_edges: float = LP_EDGES


class GadgetSolver:
    """`strategy` starts as the blueprint, and is replaced only by a better one that is safe."""

    def __init__(self, gadget: Gadget, pool: Pool, search: Search, budget: Budget) -> None:
        self._gadget, self._pool, self._search, self._budget = gadget, pool, search, budget
        self.strategy, self.iterations = pool.blueprint, 0
        self._score = gadget.score(gadget.present_margins)
        self._step = 0.5
        self.opponent_play: OpponentPlay | None = None  # That which left the team the least.
        self._ceiling = math.inf

    @property
    def improved(self) -> bool:
        return self.strategy is not self._pool.blueprint

    def run(self) -> None:
        """Alternates pricing and the meta-game, until the budget ends or no column gains enough."""
        with contextlib.suppress(OutOfTime, HighsFailure, MemoryError, TooLargeError):
            self._iterate()

    def _iterate(self) -> None:
        gadget, pool, budget = self._gadget, self._pool, self._budget
        budget.check()
        pricing = Pricing(pool, self._search.seed, budget)
        master: LpMaster | RegretMaster = LpMaster(gadget, pool)
        opponent_play = gadget.opening_play()
        while self.iterations < self._search.iterations and self._can_gain(pricing, opponent_play):
            for objective in master.samples:
                pricing.sample(objective)
            budget.check()
            pool.refresh()
            budget.check()
            if isinstance(master, LpMaster) and master.size > self._search.lp_edges:
                master = RegretMaster(gadget, pool, self.strategy)
            strategy, opponent_play = master.advance(budget)
            self.iterations += 1
            if not self._offer(strategy) and isinstance(master, RegretMaster):
                self._offer_blend(strategy)

    def _can_gain(self, pricing: Pricing, opponent_play: OpponentPlay) -> bool:
        """Adds the best columns against their play. What those earn caps the gadget's value."""
        objective = self._gadget.game.payoff.for_team(opponent_play.realization)
        tolerance = self._search.tolerance
        enough = self._score + tolerance
        most = (
            pricing.price(objective, enough + opponent_play.floor, tolerance) - opponent_play.floor
        )
        if most <= max(enough, self._ceiling) or self._ceiling < self._score:
            self.opponent_play, self._ceiling = opponent_play, most
        return most > enough

    def _offer(self, strategy: Floats) -> bool:
        score = self._gadget.score(self._gadget.margins(self._pool.realization(strategy)))
        better = score > self._score + 1e-12
        if better:
            self.strategy, self._score = strategy, score
        return better

    def _offer_blend(self, strategy: Floats) -> None:
        """Margins are concave, so part of the way to a worse strategy can still be a gain."""
        self._budget.check()
        gained = self._offer(self._pool.blend(self.strategy, strategy, self._step))
        self._step = min(max(self._step * (2 if gained else 0.5), 1 / 16), 0.5)
