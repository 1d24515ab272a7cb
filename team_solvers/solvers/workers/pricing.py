"""Finds one side's responses to strategies of the other, exactly or by local search."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, Sparse
from team_solvers.base.budget import OutOfTime
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.response import Response
from team_solvers.problem.mixture import pure_mixture, sparse_row
from team_solvers.solvers.columns.centre import StabilityCentre
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.executor import Task
from team_solvers.solvers.run import Run

Optima = list[tuple[float, Ints]]  # Plans with what they earn, best first.


class PricingProblem:
    """What the workers that price one side share."""

    responses: Sparse  # [plan, joint sequence]: the realizations of the last plans found.

    def __init__(self, run: Run, side: int, spaces: Sequence[RestrictedSpace]) -> None:
        self.run, self.side, self.own = run, side, run.problem.sides[side]
        self.space, self.other_space = spaces[side], spaces[1 - side]
        self.centre = StabilityCentre(self.other_space)
        self.incumbent: Ints | None = None  # The best plan of the last search.

    def objective(self, point: Point) -> Floats:
        """Returns what each joint sequence earns against a strategy of the other side."""
        return self.own.objective(point.realization)

    def realizations(self, plans: list[Ints]) -> Sparse:
        return pure_mixture(self.own.tree, plans).plan_realizations(self.own.tree)

    def add(self, optima: Optima) -> list[Ints]:
        """Makes columns of the best plans of a search, and returns those."""
        plans = [plan for _, plan in optima[: self.run.tuning.columns_per_search]]
        for plan in self.run.budget.checking(plans):
            self.space.add(plan)
        self.incumbent = plans[0]
        return plans

    def weigh(self, point: Point, responses: Sparse, value: float, bound: float = math.inf) -> None:
        """Chooses the centre anew. The best response to the point earns from `value` to `bound`."""
        self.responses = responses
        if self.centre.point is not point:
            self.test_centre(responses)
        self.centre.weigh(point, value, bound)

    def test_centre(self, responses: Sparse) -> None:
        """Notes what some plans earn against the centre."""
        if self.centre.point and not self.centre.proven:
            self.centre.exceed((responses @ self.objective(self.centre.point)).max())


class ExactPricing:
    """Each best response also proves a guarantee for the strategy that it answers."""

    def __init__(self, problem: PricingProblem) -> None:
        self._problem, self.oracle = problem, problem.run.oracle(problem.side)
        self.paused = False

    def task(
        self,
        point: Point,
        quota: float = math.inf,
        start: Ints | None = None,
        cutoff: float = -math.inf,
    ) -> Task[Response] | Task[tuple[float, Floats]]:
        """The oracle pauses after `quota` estimated seconds. `start` is a good plan.

        A bound of `cutoff` will do, which lets branch and bound prune more.
        """
        problem, objective = self._problem, self._problem.objective(point)
        if isinstance(problem.space, WholeDag):
            one_pass = functools.partial(problem.space.add_best, objective)
            return Task("best response", one_pass, functools.partial(self._take_pass, point))
        job = functools.partial(self.oracle.respond, objective, problem.run.budget, start, quota)
        if isinstance(self.oracle, BranchAndBoundOracle):
            job = functools.partial(job, cutoff=cutoff)
        return Task("best response", job, functools.partial(self._take, point, objective, quota))

    def _take_pass(self, point: Point, best: tuple[float, Floats]) -> float:
        self._problem.weigh(point, sparse_row(best[1]), best[0], best[0])
        return 0.0

    def _take(self, point: Point, objective: Floats, quota: float, response: Response) -> float:
        problem, run = self._problem, self._problem.run
        run.details["proofs"] = run.details.get("proofs", 0) + 1
        self.paused = response.paused
        if run.budget.spent:
            problem.other_space.offer(point, -response.bound)
            raise OutOfTime
        responses = problem.realizations(response.plans)
        value = (responses @ objective).max() if self.paused else response.bound
        problem.weigh(point, responses, value, response.bound)
        problem.space.take(response)
        problem.incumbent = response.plans[0]
        return quota if self.paused else 0.0  # A finished proof does not earn time for the next.


class Climb(NamedTuple):
    """The plans that a local search has added, what the best earns, and its estimated seconds."""

    plans: list[Ints]
    value: float
    seconds: float


class LocalPricing:
    """Local search, in which one member at a time best responds. It proves nothing."""

    def __init__(self, problem: PricingProblem) -> None:
        self._problem = problem

    @functools.cached_property
    def local(self) -> LocalSearch:
        return LocalSearch(self._problem.own.tree, self._problem.run.seed)

    def task(self, point: Point, restarts: int) -> Task[Climb]:
        """Searches near the best known plan, and below the beliefs that the master reaches."""
        job = functools.partial(self._search, self._problem.objective(point), restarts)
        return Task("local search", job, functools.partial(self._take, point))

    def _search(self, objective: Floats, restarts: int) -> Climb:
        problem = self._problem
        seconds = problem.space.continue_solution(objective)
        optima = self.local.search(objective, restarts, problem.incumbent, problem.run.budget)
        seconds += costs.PRICING_ROUND + (restarts + 4) * self.local.seconds
        return Climb(problem.add(optima), optima[0][0], seconds)

    def _take(self, point: Point, climb: Climb) -> float:
        self._problem.weigh(point, self._problem.realizations(climb.plans), climb.value)
        return climb.seconds
