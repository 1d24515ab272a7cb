"""Searches for better continuations of some plans, by CFR on a subgame's gadget."""

from __future__ import annotations

import functools

import numpy as np

from team_solvers.base.arrays import Floats, dot
from team_solvers.base.budget import Budget
from team_solvers.base.threads import Cores
from team_solvers.base.tuning import Tuning
from team_solvers.base.vectors import Matrix
from team_solvers.factored.behaviour import multiply_down
from team_solvers.factored.learners import LoneLearner, TeamLearner
from team_solvers.factored.matching import RULE
from team_solvers.factored.plans import Plans
from team_solvers.regret.cfr import Cfr
from team_solvers.subgame.effort import Search
from team_solvers.subgame.factored.cutting import Part
from team_solvers.subgame.factored.gadget import Gadget
from team_solvers.subgame.gadget import ROUNDING

_NOISE = 1e-14  # What is left of a probability less itself, as a share of it.
_LEAST_ROUNDS = 4  # Fewer do not show whether the search has settled.


class PlanSearch:
    """Keeps the best safe strategy so far. The plans' weights are fixed, as the draw is made."""

    def __init__(self, gadget: Gadget, plans: Plans, search: Search, cores: Cores) -> None:
        """`plans` are some of the present strategy's. The others play on as they do."""
        self._gadget, self._search, self._cores, self._start = gadget, search, cores, plans
        self._others = gadget.present - plans.realization(gadget.game.team.side, cores)
        self._others[self._others < _NOISE * gadget.present] = 0.0
        self.best: tuple[Plans, Matrix] | None = None  # With the whole team's realization.
        self._best_score = 0.0
        self.scores: list[float] = []  # Each round's total margin, safe or not.

    def run(self, budget: Budget) -> None:
        """Checks the average strategy after each round of CFR, until a limit is met."""
        game, tuning, cores = self._gadget.game, self._search.tuning, self._cores
        budget.check()
        team = _Team(game.team, self._start, self._others, self._search, cores)
        opponent = _Opponent(self._gadget, tuning)
        objectives = [
            functools.partial(earned, objective=own.objective, cores=cores)
            for earned, own in ((game.earned, opponent), (game.team.side.payoffs.against, team))
        ]
        cfr = Cfr([opponent, team], objectives)
        for _ in budget.checking(range(tuning.gadget_sizing_iterations)):
            cfr.iterate(1)
        team.return_to(self._start)
        while len(self.scores) != self._search.iterations and not self._has_settled():
            budget.check()
            cfr.iterate(tuning.gadget_iterations, budget)
            self._consider(team.average(tuning.gadget_denominator))

    def _has_settled(self) -> bool:
        """Whether the score has hardly moved in the last half of the rounds."""
        if len(self.scores) < _LEAST_ROUNDS:
            return False
        moved = np.ptp(self.scores[len(self.scores) // 2 :])
        return bool(moved <= self._search.tolerance * self._gadget.stakes.sum())

    def _consider(self, learned: Plans) -> None:
        """Keeps some plans if they are safe and the best so far."""
        gadget, team = self._gadget, self._gadget.game.team
        blocks = [
            np.where(team.is_inside[:, None], learned.odds(block), before)
            for block, before in enumerate(self._start.blocks)
        ]
        plans = Plans(self._start.weights, blocks)
        realization = self._others + plans.realization(team.side, self._cores)
        margins = gadget.margins(realization)
        self.scores.append(score := float(margins.sum()))
        if score > self._best_score and np.minimum(margins, 0).sum() >= -ROUNDING:
            self.best, self._best_score = (plans, realization), score


class _Team(TeamLearner):
    """Learns inside the subgame only. It starts at random there, so that equal plans part ways."""

    def __init__(
        self, part: Part, plans: Plans, others: Matrix, search: Search, cores: Cores
    ) -> None:
        super().__init__(part.side, len(plans.weights), search.seed, search.tuning, cores)
        self._choices = [part.choices(member) for member in range(part.side.tree.members)]
        self._others, self._weights = others.astype(np.float32), plans.weights
        for block, odds in zip(self._blocks, plans.blocks, strict=True):
            block.restart_from(np.where(part.is_inside[:, None], block.strategy, odds), 0.0)

    def return_to(self, plans: Plans) -> None:
        """As `restart_from`, but the weights stay as they are."""
        for block, odds in zip(self._blocks, plans.blocks, strict=True):
            block.restart_from(odds, self._tuning.resume_inertia)

    def _weigh(self, values: Floats, discount: float) -> None:
        """The weights do not learn."""

    def play(self) -> Matrix:
        realization = super().play()
        realization += self._others
        return realization


class _Opponent(LoneLearner):
    """As in the resolve gadget, it chooses at each deviation whether to enter with extra weight.

    If it does not, it concedes the team's recent mean margin. A search that aimed at margins of 0
    would approach them from below, and never be safe.
    """

    def __init__(self, gadget: Gadget, tuning: Tuning) -> None:
        super().__init__(gadget.game.opponent.side)
        self._gadget, self._most_weight = gadget, tuning.resolve_most_weight
        self._margin_share = tuning.gadget_margin_share
        self._choices = gadget.game.opponent.choices()
        self._regret = np.zeros((2, len(gadget.stakes)))  # For entering, and for staying out.
        self._enters = np.full(len(gadget.stakes), 0.5)
        self._mean_margin = 0.0  # Per unit of stakes, with quadratic weights over the iterations.

    @property
    def _weights(self) -> Floats:
        return 1 + self._most_weight * self._enters

    def observe(self, objective: Matrix) -> None:
        super().observe(objective)  # This leaves the value of its strategy at the deviations.
        gadget, iteration = self._gadget, self._iteration
        margins = gadget.present_values - gadget.by_deviation(objective)
        mean = dot(self._weights, margins) / (dot(self._weights, gadget.stakes) or 1.0)
        self._mean_margin += (mean - self._mean_margin) * 3 / (iteration + 2)
        shortfall = self._margin_share * max(self._mean_margin, 0) * gadget.stakes - margins
        self._regret += (1 - self._enters) * shortfall, -self._enters * shortfall
        self._regret = np.maximum(self._regret, 0) * RULE.factors(iteration)[0]
        total = self._regret.sum(axis=0)
        np.divide(self._regret[0], total, self._enters, where=total > 0)

    def play(self) -> Matrix:
        reach = self._behaviour.reach
        reach[self._gadget.before, : self._side.types] = self._weights[self._gadget.deviation]
        multiply_down(self._choices, self._behaviour.strategy, reach)
        return reach
