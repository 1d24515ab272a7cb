"""Algorithm 1 of the paper as printed: whole continuations as columns, from an integer program."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, add_up, dot
from team_solvers.lp.model import Model
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.response import OracleLimits
from team_solvers.problem.mixture import pure_mixture
from team_solvers.subgame.gadget_solver import GadgetSolver
from team_solvers.subgame.lp_master import add_opponents, opponents_in


class PublishedSolver(GadgetSolver):
    """The meta-game mixes the present strategy, as a whole, with each entrance's own plans.

    An iteration is a best response from each entrance, and then the meta-game. Any safe solution
    is played, even one that gains no margin.
    """

    def _iterate(self) -> None:
        gadget, pool, budget = self._gadget, self._pool, self._budget
        tree, mass = pool.team.tree, pool.entrances.mass
        limits = OracleLimits(math.inf, 1, self._search.tolerance / 10)
        oracle = make_oracle(tree, "pure", limits, budget, relaxation=False)
        self._model, self._edges = Model(), list[tuple[int, Ints]]()
        ones = np.ones(len(mass))
        self._model.add_rows(ones, ones)
        root = 1.0 * (np.arange(tree.joints) == 0)
        add_opponents(self._model, gadget, self._earnings(root))
        self._first_column = self._model.columns
        self._add_column(ones, pool.realization(pool.blueprint) - root)
        for entrance in range(len(mass)):
            self._add_plan(entrance, tree.first_plan())
        self._solve()
        while self.iterations < self._search.iterations:
            assert self.opponent_play
            objective = gadget.game.payoff.for_team(self.opponent_play.realization)
            most = np.zeros(len(mass))
            for entrance in budget.checking(range(len(mass))):
                own, size = pool.below(entrance, objective)
                response = oracle.respond(own, budget)
                budget.check()
                most[entrance] = size * response.bound
                self._add_plan(entrance, response.plans[0])
            ceiling = objective[0] + dot(most, mass) - self.opponent_play.floor
            if ceiling <= self._score + self._search.tolerance:
                return
            self.iterations += 1
            self._solve()

    def _earnings(self, realization: Floats) -> Floats:
        """Returns what the team earns at each edge of the opponents."""
        gadget = self._gadget
        return gadget.columns.realization @ gadget.game.payoff.for_opponents(realization)

    def _add_column(self, entrances: Floats, realization: Floats) -> None:
        entries = np.append(entrances, -self._earnings(realization) / self._gadget.total_reach)
        self._model.add_columns(np.zeros(1), 0.0, math.inf, scipy.sparse.csr_array(entries[None]))

    def _add_plan(self, entrance: int, plan: Ints) -> None:
        pool, mass = self._pool, self._pool.entrances.mass
        played = pure_mixture(pool.team.tree, [plan]).realization(pool.team.tree)
        own, size = pool.below(entrance, played)
        self._edges.append((entrance, pool.add(entrance, plan)))
        self._add_column(1.0 * (np.arange(len(mass)) == entrance), own * size * mass[entrance])

    def _solve(self) -> None:
        pool, mass = self._pool, self._pool.entrances.mass
        solution = self._model.solve_lp(self._budget, "primal")
        self.opponent_play = opponents_in(self._gadget, solution.duals[len(mass) :])
        kept, *shares = np.where(solution.values > 1e-13, solution.values, 0)[self._first_column :]
        pool.refresh()
        pairs = zip(shares, self._edges, strict=True)
        order = np.argsort(pool.edges)
        taken = np.concatenate([edges for _, edges in self._edges])
        flow = add_up(
            order[np.searchsorted(pool.edges, taken, sorter=order)],
            np.concatenate([np.full(len(edges), own * mass[at]) for own, (at, edges) in pairs]),
            len(pool.edges),
        )
        strategy = np.append(mass, flow)
        strategy[len(mass) : len(pool.blueprint)] += kept * pool.blueprint[len(mass) :]
        score = self._gadget.score(self._gadget.margins(pool.realization(strategy)))
        if self.iterations and math.isfinite(score):
            self.strategy, self._score = strategy, score
