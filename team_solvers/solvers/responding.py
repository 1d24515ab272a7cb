"""Best responses to given strategies, with all that `solve` has for slow ones."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.problem.mixture import Mixture, pure_mixture, sparse_row
from team_solvers.problem.sides import against_fixed
from team_solvers.solvers.reductions.reduction import solve_reduced
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import factored, routes
from team_solvers.solvers.workers.annealing import AnnealedSearch
from team_solvers.solvers.workers.pricing import Optima


class Replies:
    """The best plan found against each side's mixture. A stop leaves those found so far."""

    def __init__(self, run: Run, mixtures: dict[int, Mixture]) -> None:
        self._run, self.mixtures = run, mixtures
        # All by the side that is answered. A value is the least that the reply earns.
        self._plans: dict[int, Mixture] = {}
        self._values = dict.fromkeys(mixtures, -math.inf)
        self._realizations: dict[int, Floats] = {}

    def prove(self) -> None:
        """As `Run.prove` for each side. A slow proof does not hold up a quick one.

        It is solved as a cooperative game, so its bound falls steadily, until it is exact or
        within half the tolerance of a plan.
        """
        run, slow = self._run, {}
        has_oracles = factored.has_room_for_columns(run.problem, run.settings)
        for side, mixture in self.mixtures.items():
            other = run.problem.sides[1 - side]
            objective = other.objective(self.realization(side, run.budget))
            if other.tree.members > 1 and not has_oracles:
                slow[side] = objective
                continue
            with run.executor.running("best response"):
                response = run.oracle(1 - side).respond(
                    objective, run.budget, quota=run.tuning.first_proof_seconds
                )
                run.ledger.offer(side, mixture, -response.bound)
            if response.plans:
                self.consider(side, pure_mixture(other.tree, response.plans))
            if response.paused:
                slow[side] = objective
        if slow and isinstance(run.problem, CrossedProblem):
            self._relax(run.problem, slow)
            if self.are_best():
                return
            if not has_oracles:
                run.monitor.stall(factored.no_room(run))
                return
        for side, objective in slow.items():
            solve_reduced(_FixedSide(self, run, side, objective), routes.on_growing_dags)

    def _relax(self, problem: CrossedProblem, objectives: dict[int, Floats]) -> None:
        """In a factored game the relaxation bounds slow responses, and annealing finds them."""
        run, trees = self._run, {side: problem.sides[1 - side].tree for side in objectives}
        searches = {
            side: AnnealedSearch(trees[side], run.seed, run.tuning, run.budget) for side in trees
        }

        searched = 0.0  # Estimated seconds.

        def take(side: int, optima: Optima) -> None:
            self.consider(side, pure_mixture(trees[side], [optima[0][1]]))

        def missing() -> float:
            nonlocal searched
            if searched <= run.tuning.annealing_share * run.executor.clock:
                before = run.executor.clock
                for side, search in searches.items():
                    run.executor.run(
                        search.task(objectives[side], 0.0, functools.partial(take, side))
                    )
                searched += run.executor.clock - before
            return self.doubt - run.monitor.target / 2

        fixed = {side: (self.mixtures[side], self.realization(side)) for side in trees}
        factored.prove(run, problem, fixed, missing)

    def best(self, side: int) -> tuple[Mixture, float]:
        """Returns the reply to a side and its value, from one climb if there is none yet."""
        if side not in self._plans:
            other = self._run.problem.sides[1 - side]
            objective = other.objective(self.realization(side))
            plan = LocalSearch(other.tree, self._run.seed).search(objective, 0)[0][1]
            self.consider(side, pure_mixture(other.tree, [plan]))
        return self._plans[side], self._values[side]

    def realization(self, side: int, budget: Budget | None = None) -> Floats:
        """Returns that of a side's mixture."""
        if side not in self._realizations:
            tree = self._run.problem.sides[side].tree
            self._realizations[side] = self.mixtures[side].realization(tree, budget)
        return self._realizations[side]

    def consider(self, side: int, candidates: Mixture) -> None:
        """Keeps the best of the other side's plans, if it beats the one so far."""
        own, other = self._run.problem.sides[side], self._run.problem.sides[1 - side]
        # In strict units the side's own payoffs err on the high side, and so these on the low.
        earned = own.payoffs.earned_by(sparse_row(self.realization(side)))
        values = -(candidates.plan_realizations(other.tree) @ earned.toarray()[0])
        if (best := values.max()) > self._values[side]:
            chosen = 1.0 * (np.arange(len(values)) == values.argmax())
            self._plans[side], self._values[side] = candidates.select(chosen), float(best)

    @property
    def doubt(self) -> float:
        """How much more than the replies the best responses may earn, taken together."""
        return sum(-self._run.ledger.guarantee(side) - own for side, own in self._values.items())

    def are_best(self) -> bool:
        """Whether the replies are proven to be within the tolerance of the best."""
        run, units, doubt = self._run, self._run.problem.units, self.doubt
        return doubt <= 1.001 * run.monitor.target + 1e-13 * (1 if units.strict else units.span)


@dataclasses.dataclass(frozen=True)
class _FixedSide:
    """Reduces a slow best response to the cooperative game against a side that has no choice."""

    replies: Replies
    run: Run
    side: int
    objective: Floats

    def apply(self) -> Run:
        run, side = self.run, self.side
        alone = run.nested(
            against_fixed(run.problem, side, self.objective), tolerance=run.settings.tolerance / 2
        )
        alone.oracles[1 - side] = run.oracle(1 - side)
        return alone

    def invert(self, reduced: Run) -> None:
        side, mixture = self.side, self.replies.mixtures[self.side]
        self.run.ledger.offer(side, mixture, reduced.ledger.guarantee(side))
        self.replies.consider(side, reduced.monitor.rounding.strategies()[1 - side][0])
