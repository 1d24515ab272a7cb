"""The meta-game by regret matching: approximate, and the faster way once it is large."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import PREDICTIVE_PLUS, RULES, match
from team_solvers.subgame.columns import Pool
from team_solvers.subgame.gadget import Gadget, OpponentPlay

_RULE = RULES["dcfr+"]
_STEPS = 12  # Between two additions to the pool.
_STEPS_PER_SAMPLE = 4
_MEMORY = 0.8  # The opponents' average fades, since the columns that it answered are old.
_TREMBLE = 1e-9
_RARE = 2e-3  # Prescriptions this much rarer than the likeliest are dropped, to stay sparse.
_OPT_IN = 10.0  # The most by which the resolve gadget's opponents can weight a deviation.


class RegretMaster:
    """Both sides learn in turn. Their regrets carry over as the pool grows."""

    def __init__(self, gadget: Gadget, pool: Pool, start: Floats) -> None:
        self._gadget, self._pool = gadget, pool
        self._team = RegretMinimizer(pool.dag, _RULE)
        self._team.strategy = pool.dag.shares(
            pool.dag.push(pool.by_edge(start))[0], pool.dag.uniform()
        )
        self._opponents = _Opponents(gadget)
        self.samples: list[Floats] = []  # Some objectives that the team met in the last steps.

    def advance(self, budget: Budget) -> tuple[Floats, OpponentPlay]:
        """Takes some steps. Returns both sides' average strategies."""
        pool, team, opponents = self._pool, self._team, self._opponents
        payoff, mass = self._gadget.game.payoff, pool.entrances.mass
        if team.dag is not pool.dag:
            team.move_to(pool.dag)
            # A belief that has just gained a second edge has always played its first.
            total = team.average[: len(mass)].sum()
            team.average = pool.dag.push(team.average)[0] * total
        opponents.average *= _MEMORY
        opponents.total *= _MEMORY
        self.samples = []
        for step in range(1, _STEPS + 1):
            budget.check()
            team.strategy[: len(mass)] = mass
            played = team.play()
            played[0] = 1.0
            objective = payoff.for_team(opponents.answer(payoff.for_opponents(played)))
            team.observe(objective)
            if step % _STEPS_PER_SAMPLE == 0:
                self.samples.append(objective)
        shares = pool.dag.shares(team.average, pool.dag.uniform())
        shares[shares < _RARE * pool.dag.by_node(np.maximum, shares)] = 0.0
        return pool.by_origin(shares), self._gadget.opponent_play(
            opponents.average / opponents.total
        )


class _Opponents(RegretMinimizer):
    """At the root they weigh deviations by margin, and their weights need not sum to 1."""

    def __init__(self, gadget: Gadget) -> None:
        super().__init__(gadget.dag, _RULE)
        self._gadget, self.total = gadget, 0.0
        # Where no column leads, they answer random play. Left indifferent there, they would offer
        # the search one cheap mistake after another, and each would cost an iteration.
        tree = gadget.game.team.tree
        random_play = behaviour_mixture(tree, np.ones(tree.sequences)).realization(tree)
        self._tremble = gadget.game.payoff.for_opponents(random_play) * -_TREMBLE
        start = gadget.dag.child_start[: gadget.deviations + 1]
        self._root_children, self._root_start = gadget.dag.child[: start[-1]], start[:-1]
        # In maxmargin they pick one deviation. In resolve they enter at each, or take its floor.
        self._reached = np.flatnonzero(gadget.reach)
        count = len(self._reached)
        self._odds = np.full((1, count), 1 / count)
        if not gadget.variant.least:
            self._odds = np.hstack([self._odds.T, 1 - self._odds.T])
        self._root_regret = np.zeros_like(self._odds)

    def answer(self, earned: Floats) -> Floats:
        """Learns from what the team earned at each joint sequence, and returns their next play."""
        gadget = self._gadget
        self.observe(self._tremble - earned)
        margins = (
            -np.add.reduceat(self._value[self._root_children], self._root_start) - gadget.floor
        )
        reached, value = self._reached, np.zeros_like(self._odds)
        self.strategy[: gadget.deviations] = gadget.mean_weight
        if gadget.variant.least:
            value[0] = -(margins * gadget.per_reach)[reached]
            _match_rows(value, self._root_regret, self._odds)
            self.strategy[reached] += self._odds[0] * gadget.per_reach[reached]
        else:
            value[:, 0] = -margins[reached]
            _match_rows(value, self._root_regret, self._odds)
            self.strategy[reached] *= _OPT_IN * self._odds[:, 0] + 1
        self.total += self.iteration**self.rule.gamma
        return self.play()


@lean_kernel
def _match_rows(value: Floats, regret: Floats, odds: Floats) -> None:
    """Takes one step at each row, which is a decision of its own."""
    for row in range(len(odds)):
        mean = 0.0
        for action in range(odds.shape[1]):
            mean += odds[row, action] * value[row, action]
        match(value[row], mean, regret[row], odds[row], int64(0), odds.shape[1], PREDICTIVE_PLUS)
