"""The meta-game by CFR: approximate, and faster than the LP once the meta-game is large."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, add_up
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import PREDICTIVE_PLUS, RULES, match
from team_solvers.solvers.columns.loop import Solution
from team_solvers.solvers.columns.space import Point
from team_solvers.subgame.gadget import Gadget
from team_solvers.subgame.gadget_problem import GadgetProblem
from team_solvers.subgame.pool import Pool

_RULE = RULES["dcfr+"]


class RegretMaster:
    """Both sides' regrets carry over as the pool grows.

    `samples` are some objectives that the team met in the last `solve`, which are worth pricing.
    """

    def __init__(self, problem: GadgetProblem) -> None:
        self._problem, self._tuning, gadget = problem, problem.search.tuning, problem.gadget
        self._team = _Team(problem.pool, problem.strategy)
        self._opponents = _Opponents(gadget, self._tuning.resolve_most_weight)
        tree = gadget.game.team.tree
        uniform = behaviour_mixture(tree, np.ones(tree.sequences)).realization(tree)
        self._tremble = self._tuning.gadget_tremble * gadget.payoffs[OPPONENTS].against(uniform)
        self.samples: list[Floats] = []

    def solve(self) -> Solution:
        """Runs some iterations, and returns both sides' average strategies."""
        team, opponents, tuning = self._team, self._opponents, self._tuning
        gadget, pool, budget = self._problem.gadget, self._problem.pool, self._problem.budget
        team.follow_pool()
        opponents.average *= tuning.gadget_average_decay
        opponents.total *= tuning.gadget_average_decay
        objectives = [
            lambda played: gadget.payoffs[OPPONENTS].against(played) + self._tremble,
            gadget.payoffs[TEAM].against,
        ]
        cfr, self.samples = Cfr([opponents, team], objectives), []
        for iteration in budget.checking(range(1, tuning.gadget_iterations + 1)):
            cfr.iterate(1)
            if iteration % tuning.gadget_iterations_per_sample == 0:
                self.samples.append(team.objective)
        odds = pool.dag.shares(team.average, pool.dag.uniform())
        odds[odds < tuning.gadget_least_odds * pool.dag.by_node(np.maximum, odds)] = 0.0
        strategy = add_up(pool.dag.edge_origin, odds)
        opponent_play = gadget.opponent_play(opponents.average / opponents.total)
        return Solution([Point(strategy, pool.realization(strategy)), opponent_play])


class _Team(RegretMinimizer):
    """It has no choice at the root, where the entrances have their fixed shares."""

    objective: Floats  # The last that it observed.

    def __init__(self, pool: Pool, start: Floats) -> None:
        super().__init__(pool.dag, _RULE)
        self._pool, flow = pool, pool.dag.push(pool.by_edge(start, pool.dag))[0]
        self.strategy = pool.dag.shares(flow, pool.dag.uniform())

    def follow_pool(self) -> None:
        if self.dag is not self._pool.dag:
            self.move_to(self._pool.dag)
            # A belief that has just gained a second edge has always played its first.
            total = self.average[: len(self._pool.shares)].sum()
            self.average = self.dag.push(self.average)[0] * total

    def observe(self, objective: Floats) -> None:
        self.objective = objective
        super().observe(objective)

    def play(self) -> Floats:
        self.strategy[: len(self._pool.shares)] = self._pool.shares
        return super().play()


class _Opponents(RegretMinimizer):
    """At the root they weigh deviations by margin. `total` is the weight of their average."""

    def __init__(self, gadget: Gadget, most_weight: float) -> None:
        super().__init__(gadget.dag, _RULE)
        self._gadget, self._most_weight, self.total = gadget, most_weight, 0.0
        start = gadget.dag.child_start[: gadget.deviations + 1]
        self._root_children, self._root_start = gadget.dag.child[: start[-1]], start[:-1]
        # In maxmargin they pick one deviation. In resolve they choose at each whether to enter.
        self._reached = np.flatnonzero(gadget.reach)
        count = len(self._reached)
        self._odds = np.full((1, count), 1 / count)
        if not gadget.variant.least:
            self._odds = np.hstack([self._odds.T, 1 - self._odds.T])
        self._root_regret = np.zeros_like(self._odds)

    def observe(self, objective: Floats) -> None:
        super().observe(objective)
        gadget, reached, value = self._gadget, self._reached, np.zeros_like(self._odds)
        margins = -np.add.reduceat(self._value[self._root_children], self._root_start)
        self.strategy[: gadget.deviations] = gadget.variant.mean
        if gadget.variant.least:
            value[0] = -(margins * gadget.per_reach)[reached]
            _match_rows(value, self._root_regret, self._odds)
            self.strategy[reached] += self._odds[0] * gadget.per_reach[reached]
        else:
            value[:, 0] = -margins[reached]
            _match_rows(value, self._root_regret, self._odds)
            self.strategy[reached] *= self._most_weight * self._odds[:, 0] + 1
        self.total += self.iteration**self.rule.gamma


@lean_kernel
def _match_rows(value: Floats, regret: Floats, odds: Floats) -> None:
    """Takes one step at each row, which is a decision of its own."""
    for row in range(len(odds)):
        mean = 0.0
        for action in range(odds.shape[1]):
            mean += odds[row, action] * value[row, action]
        match(value[row], mean, regret[row], odds[row], int64(0), odds.shape[1], PREDICTIVE_PLUS)
