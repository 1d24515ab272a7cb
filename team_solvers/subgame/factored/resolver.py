"""Nested subgame solving on the public tree. At each move some of the team's plans learn anew."""

from __future__ import annotations

import contextlib
import dataclasses
import heapq
from collections.abc import Iterator

import numpy as np

from team_solvers.base.arrays import Floats, group_by
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.dispatch import always_compiled
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import Matrix, padded_width
from team_solvers.factored.learners import learner_bytes, learner_seconds
from team_solvers.factored.problem import FactoredSide
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.run import Settings
from team_solvers.subgame.clock import MoveClock
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.factored.cutting import Cutter, Subgame
from team_solvers.subgame.factored.gadget import Gadget
from team_solvers.subgame.factored.opponent import Opponent, relaxed_opponent
from team_solvers.subgame.factored.search import PlanSearch
from team_solvers.subgame.factored.strategy import Strategy
from team_solvers.subgame.nesting import Resolver
from team_solvers.subgame.tree import WHOLE_GAME


class FactoredResolver(Resolver):
    """The shared draw picks a plan, whose members then randomise on their own."""

    problem: CrossedProblem
    _settled: dict[int, Strategy]

    def __init__(
        self,
        problem: CrossedProblem,
        blueprint: Mixture,
        effort: Effort,
        settings: Settings,
        budget: Budget,
    ) -> None:
        super().__init__(problem, effort, settings.seed)
        team = problem.factors.sides[TEAM]
        self._cores, self._max_bytes = Cores(settings.threads, Budget()), settings.max_bytes
        self._plans = settings.tuning.first_plans if len(team.seats) > 1 else 1
        self.subgames = self._subgames_of(problem.factors.game.public)
        self._realization = self._by_type(blueprint, budget)  # Kept true where the game ends.
        side = problem.factors.sides[OPPONENTS]
        self._opponent = Opponent(side)
        if len(side.seats) > 1:
            cores = Cores(settings.threads, budget)
            self._opponent = relaxed_opponent(
                side, self._realization, self._search, settings.max_bytes, cores
            )
        self.blueprint_guarantee = self._guarantee(self._realization)
        self._cutter = Cutter(team, self._opponent, self.subgames)
        strategy = Strategy.of(team, problem.cells[TEAM], _split(blueprint, self._plans))
        self._settled = {WHOLE_GAME: strategy}
        budget.check()
        cutting = Budget()
        self._gadget(self._cutter.cut(WHOLE_GAME))
        self._pace = cutting.elapsed / self._size(WHOLE_GAME)  # Seconds of cutting for each leaf.
        self._improved: list[int] = []
        if effort.seconds is not None:
            self._load_kernels()

    @always_compiled()
    def _load_kernels(self) -> None:
        """Rehearses on an innermost subgame, so that the first move takes no longer than others."""
        game = self._cutter.cut(len(self.subgames.end) - 1)
        strategy = self._settled[WHOLE_GAME].at(game.team.side.tree.sequence_origin)
        plans = strategy.plans(game.team, np.arange(1))
        once = dataclasses.replace(self._search, iterations=1)
        PlanSearch(self._gadget(game), plans, once, self._cores).run(Budget())

    def mixture(self) -> Mixture:
        """Returns the strategy as refined so far."""
        parts = [self._settled[own] for own in sorted(self._improved)]
        whole = self._settled[WHOLE_GAME].overlaid(parts)
        return whole.as_mixture(self.problem.cells[TEAM])

    def guarantee(self, mixture: Mixture, budget: Budget) -> float:
        """Returns the proven bound that no solve lowers. It is exact against one opponent."""
        return self._guarantee(self._by_type(mixture, budget))

    def _guarantee(self, realization: Matrix) -> float:
        return -self._opponent.bound(realization, self.problem.units.rounding, self._cores)

    def _by_type(self, mixture: Mixture, budget: Budget) -> Matrix:
        tree, threads = self.problem.sides[TEAM].tree, self._cores.threads
        return self.problem.by_type(TEAM, mixture.realization(tree, budget, threads))

    def move(self, infoset: int, draw: int) -> int:
        first, last = self.problem.sides[TEAM].tree.infoset_start[infoset : infoset + 2]
        team = self.problem.factors.sides[TEAM]
        sequences, values = np.divmod(self.problem.cells[TEAM][first:last], team.most_values)
        public = team.tree.infoset_origin[team.tree.sequence_infoset[sequences[0]]]
        self.reach(subgame := int(self.subgames.infoset_subgame[public]))
        strategy = self._settled[subgame].at(sequences)
        odds = strategy.odds_of(_pick(strategy.weights, draw), values[0])
        return int(first) + (_pick(odds, draw, 1 + infoset) if odds.any() else 0)

    def agenda(self) -> Iterator[int]:
        """Those with the most leaves, each by the team's probability of playing to it, go first."""
        start, children = group_by(self.subgames.parent[1:], len(self.subgames.end))
        waiting = [(0.0, WHOLE_GAME)]
        while waiting:
            if (subgame := heapq.heappop(waiting)[1]) != WHOLE_GAME:
                yield subgame
            for child in (1 + children[start[subgame] : start[subgame + 1]]).tolist():
                if (leaves := self._realization[self._cutter.ends(child)[TEAM]].sum()) > 0:
                    heapq.heappush(waiting, (-leaves, child))

    def _size(self, subgame: int) -> int:
        return self._cutter.size(subgame)

    def _solve(self, subgame: int, seconds: float, outer: Budget | None) -> None:
        around = self._settled[int(self.subgames.parent[subgame])]
        self._settled[subgame] = around  # Unless it improves.
        clock = MoveClock(seconds, self._pace * self._size(subgame), outer)
        if self.effort.iterations != 0:
            with contextlib.suppress(OutOfTime):
                self._improve(subgame, around, clock)

    def _improve(self, subgame: int, around: Strategy, clock: MoveClock) -> None:
        """The plans that are likeliest to lead here learn, and the others play on."""
        clock.check()
        game = self._cutter.cut(subgame)
        team, strategy = game.team, around.at(game.team.side.tree.sequence_origin)
        arrivals = strategy.arrivals(team)
        count = min(int(np.count_nonzero(arrivals)), padded_width(self._plans))
        if not count or not self._fits(team.side, padded_width(count), clock):
            return
        clock.check()
        gadget, chosen = self._gadget(game), np.argsort(-arrivals, kind="stable")[:count]
        clock.check()
        search = PlanSearch(gadget, strategy.plans(team, chosen), self._search, self._cores)
        with contextlib.suppress(OutOfTime):
            search.run(clock)
        self.tally.subgames += 1
        self.tally.iterations += len(search.scores)
        if search.best:
            plans, realization = search.best
            inside = team.is_inside[team.side.tree.joint_sequence]
            self._realization[team.joint_origin[inside]] = realization[inside]
            self._settled[subgame] = strategy.with_plans(team, chosen, plans)
            self._improved.append(subgame)
            self.tally.improved += 1

    def _fits(self, team: FactoredSide, plans: int, clock: MoveClock) -> bool:
        """Whether there is room, and time for a round. Preparing one takes about as long again."""
        seconds = 2 * self._search.tuning.gadget_iterations * learner_seconds(team, plans)
        size = 2 * learner_bytes(team, plans)  # With the plans in double precision.
        return seconds <= clock.remaining and size <= self._max_bytes

    def _gadget(self, game: Subgame) -> Gadget:
        return Gadget(game, self._realization[game.team.joint_origin], self._cores)


def _split(mixture: Mixture, plans: int) -> Mixture:
    """Returns the same strategy with its heavy plans copied, so that the copies can part ways."""
    copies = np.maximum(np.floor(plans * mixture.weights), 1).astype(int)
    origin = np.arange(len(copies)).repeat(copies)
    return Mixture((mixture.weights / copies)[origin], mixture.plans[origin])


def _pick(weights: Floats, *seed: int) -> int:
    return int(np.random.default_rng(seed).choice(len(weights), p=weights / weights.sum()))
