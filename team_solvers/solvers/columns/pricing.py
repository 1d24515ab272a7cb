"""Finds one side's new plans, and with them a better strategy for the other side."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from team_solvers.adapter.mixture import pure_mixture, sparse_row
from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, Sparse
from team_solvers.base.threads import side_by_side
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.response import FIRST_EFFORT, Response
from team_solvers.oracles.search_oracle import SearchOracle
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.restriction import Point, Restriction
from team_solvers.solvers.columns.wide import WideSide
from team_solvers.solvers.run import Run

# How far each query moves from the centre towards the master's strategy, until one finds a column.
_STEPS = (0.2, 0.6, 1.0)
_RESTARTS, _KEPT = 20, 4
_ORACLE_SHARE, _LONGEST_SEARCH = 0.25, 0.2
_SEARCH_SHARE = 1 / 8  # Of a proof's effort, before it. A search that succeeds does so early.
# A proof runs beside a solve of the master if their estimates are at most so far apart. That of the
# LP is several times too low. Longer proofs, left to run over many rounds, came too late to help.
_BESIDE_LP, _WORTH_A_THREAD = 10, 0.02
_FIRST_ANSWERS = 4  # Until an oracle has given so many, its estimate can be far too low.

Solved = TypeVar("Solved")


@dataclasses.dataclass(frozen=True)
class Found:
    """Plans that have been added. `value` is what the best earns, and a bound on all if `exact`."""

    value: float
    exact: bool
    realizations: Sparse  # [plan, joint sequence]


class Pricer:
    """Prices against a *centre*: the other side's strategy that this side can hurt least so far.

    The master's duals jump between corners. A mix of them and the centre finds better columns.
    """

    def __init__(
        self, run: Run, side: int, restrictions: Sequence[Restriction], *, published: bool
    ) -> None:
        self._run, self._side, self._published = run, side, published
        self._own = run.problem.sides[side]
        self._restriction, self._other = restrictions[side], restrictions[1 - side]
        self._oracle = run.oracle(side)
        self._climb_seconds = costs.climb_seconds(self._own.tree.joints)
        self._had_last_chance, self._answers = False, 0
        self.centre: Point | None = None
        self.estimate = math.inf  # The most that a plan is known to earn against the centre.
        self._proven, self._credit = False, 0.0
        self._surest: tuple[float, Point] | None = None  # The least exact value, and its strategy.
        self._effort = math.inf if published else FIRST_EFFORT
        self._wide: WideSide | None = None
        self._latest: Point | None = None  # The last query, if only local search has answered it.

    @functools.cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self._own.tree, self._run.seed)

    @property
    def proofs_are_slow(self) -> bool:
        return self._wide is not None

    def count_work(self, seconds: float) -> None:
        """Local search has blind spots, so the oracle gets a fixed share of the estimated time."""
        self._credit += _ORACLE_SHARE * seconds
        if self._wide:
            self._wide.count_work(seconds)

    def expect_conventions(self) -> None:
        """Starts the means of a `WideSide`, or renews them on the other side's DAG as it is now."""
        oracle = self._oracle
        if not isinstance(oracle, SearchOracle) or oracle.ranks is None:
            return
        self._wide = self._wide or WideSide(self._run, self._side, oracle.ranks, oracle.spare_bytes)
        if dag := self._run.dags[1 - self._side] or self._other.built_dag():
            self._wide.play_against(dag)

    def start_from(self, point: Point) -> None:
        """Considers an earlier run's strategy, whose proof may have paused."""
        self.consider(point)
        if isinstance(self._oracle, SearchOracle) and self._oracle.paused:
            self.expect_conventions()

    def catch_up(self) -> None:
        """Takes the relaxation's bound, and plans like its own against its opponent."""
        if self._wide and self._run.gap > self._run.tolerance and (step := self._wide.catch_up()):
            objective = self._own.objective(step.other_realization)
            self._take(self._wide.search(objective, _LONGEST_SEARCH / 4))

    def beside(self, solve: Callable[[], Solved], lp_seconds: float) -> Solved:
        """Solves the master. If that is long enough, a second core finds an exact best response.

        The choice is by estimated seconds, so the number of threads does not change the result.
        """
        point, oracle, run = self._latest if self._proven else self.centre, self._oracle, self._run
        searched = isinstance(oracle, SearchOracle) and not (self._published or self._wide)
        fits = _WORTH_A_THREAD < oracle.seconds < _BESIDE_LP * lp_seconds
        if not (point and searched and fits and self._answers >= _FIRST_ANSWERS):
            return solve()
        objective = self._own.objective(point.realization)
        respond = functools.partial(oracle.respond, objective, run.budget, None, self._effort)
        solved, response = side_by_side(solve, respond, run.threads)
        run.budget.check()
        self._credit, self._latest = 0.0, None
        self._count_proof(response)
        found = self._add_response(objective, response)
        if found.exact and point is self.centre:
            self.estimate = found.value
        self._weigh(point, found)
        return solved

    def close(self) -> None:
        """Leaves no thread at work."""
        if self._wide:
            self._wide.close()

    def _take(self, found: list[tuple[float, Ints]]) -> float:
        """Adds the best plans of a search, and returns what the first earns."""
        for _, plan in self._run.budget.checking(found[:_KEPT]):
            self._restriction.add(plan)
        self._local.plan = found[0][1].copy()
        return found[0][0]

    def climb_from(self, plan: Ints, objective: Floats, restarts: int) -> None:
        """Adds the plans that local search finds near one."""
        self.count_work(costs.PRICING_ROUND + (restarts + 1) * self._climb_seconds)
        self._take(self._local.search(objective, restarts, plan, self._run.budget))

    def find(self, objective: Floats, restarts: int) -> Found:
        """Adds good plans to the restriction, by the quickest means."""
        restriction = self._restriction
        if isinstance(restriction, WholeDag):
            value, realization = restriction.add_best(objective)
            return Found(value, True, sparse_row(realization))
        self.count_work(costs.PRICING_ROUND + (restarts + 4) * self._climb_seconds)
        if self._credit >= (4 * self._effort if self._wide else self._oracle.seconds):
            self._credit = 0.0
            response = self._ask(objective, None)
            self._run.budget.check()
            return self._add_response(objective, response)
        self.count_work(restriction.continue_solution(objective))
        found = self._local.search(
            objective, restarts, restriction.recombined(objective), self._run.budget
        )
        return self._add(found[0][0], [plan for _, plan in found[:_KEPT]], exact=False)

    def _add_response(self, objective: Floats, response: Response) -> Found:
        best = response.plans[0]
        value = self._local.climb(objective, best) if response.gave_up else response.bound
        self._local.plan = best.copy()
        return self._add(value, response.plans, exact=not response.gave_up)

    def _add(self, value: float, plans: list[Ints], *, exact: bool) -> Found:
        tree = self._own.tree
        for plan in self._run.budget.checking(plans):
            self._restriction.add(plan)
        return Found(value, exact, pure_mixture(tree, plans).plan_realizations(tree))

    def consider(self, point: Point, restarts: int = _RESTARTS) -> Found:
        """Adds the replies to a strategy of the other side, which may become the centre."""
        found = self.find(self._own.objective(point.realization), restarts)
        self._latest = None if found.exact else point
        self._weigh(point, found)
        return found

    def _weigh(self, point: Point, found: Found) -> None:
        """Chooses the centre anew, given the replies to one strategy."""
        if self.centre and not self._proven:
            earned = found.realizations @ self._own.objective(self.centre.realization)
            self.estimate = max(self.estimate, earned.max())
        if found.exact:
            self._note_proof(point, found.value)
        if self._surest and self._surest[0] <= self.estimate:  # The centre only seemed better.
            (self.estimate, self.centre), self._proven = self._surest, True
        if found.value < self.estimate:
            self.centre, self.estimate, self._proven = point, found.value, False

    def _note_proof(self, point: Point, value: float) -> None:
        self._other.offer(point, -value)
        if not self._surest or value < self._surest[0]:
            self._surest = value, point

    def price(self, master: Point, value: float, *, steadied: bool) -> None:
        """Looks for plans that earn more than the master's `value` against its strategy."""
        if self._published and self._restriction.grows:
            self.centre = master
            self._prove(None)
            return
        enough = value + self._run.tolerance / 4 + 1e-14
        against_master = self._own.objective(master.realization)
        for step in _STEPS if steadied and self.centre and self._restriction.grows else (1.0,):
            if self.estimate <= enough:
                return
            query = self.centre.towards(master, step) if self.centre and step < 1 else master
            if (self.consider(query).realizations @ against_master).max() > enough:
                return

    def confirm(self, allowed: float) -> None:
        """Proves that no plan earns over `allowed` against the centre, or adds one that does."""
        if self.centre is None or self._proven:
            return
        if math.isinf(allowed):  # The run is over but for this proof.
            self._effort = math.inf
        effort = min(self._oracle.seconds / 4, _LONGEST_SEARCH) / self._climb_seconds
        found = self.find(self._own.objective(self.centre.realization), int(effort))
        self.estimate, self._proven = found.value, found.exact
        if found.exact:
            self._note_proof(self.centre, found.value)
        elif found.value <= allowed:
            self._prove_or_refute(allowed)

    def _prove_or_refute(self, allowed: float) -> None:
        """Searches and proofs take turns, with twice the effort each time."""
        assert self.centre is not None
        run, objective = self._run, self._own.objective(self.centre.realization)
        while not self._proven:
            searching = _SEARCH_SHARE * self._effort if math.isfinite(allowed) else 0
            while self._wide and searching > 0:
                searching -= _LONGEST_SEARCH
                best = self._take(self._wide.search(objective, _LONGEST_SEARCH, allowed))
                self.estimate = max(self.estimate, best)
                if self.estimate > allowed:
                    return
                self._wide.catch_up()
                run.report()
                if run.converged():
                    return
            self._prove(self._local.plan)
            if self.estimate > allowed:
                return

    def _prove(self, start: Ints | None) -> None:
        assert self.centre is not None
        response = self._respond(self.centre, start)
        self._run.budget.check()
        self._proven = not response.gave_up
        if self._proven:
            self.estimate = response.bound
        self._restriction.take(response)
        if response.plans:
            self._local.plan = response.plans[0].copy()

    def _respond(self, point: Point, start: Ints | None) -> Response:
        response = self._ask(self._own.objective(point.realization), start)
        if response.gave_up:
            self._other.offer(point, -response.bound)
        else:
            self._note_proof(point, response.bound)
        return response

    def _ask(self, objective: Floats, start: Ints | None) -> Response:
        response = self._oracle.respond(objective, self._run.budget, start, self._effort)
        self._count_proof(response)
        return response

    def _count_proof(self, response: Response) -> None:
        self._run.details["proofs"] = self._run.details.get("proofs", 0) + 1
        self._answers += 1
        if response.gave_up:
            self.expect_conventions()
            self.count_work(self._effort)
            self._credit, self._effort = 0.0, 2 * self._effort

    def prove_before_stop(self, *, stopped: bool = False) -> None:
        """Proves the centre when the time left is about to be too short for that."""
        soon = self._run.budget.remaining < 3 * self._oracle.seconds and not self._had_last_chance
        if (stopped or soon) and self.centre and not self._proven and not self._wide:
            self._had_last_chance = True
            self._respond(self.centre, self._local.plan)
