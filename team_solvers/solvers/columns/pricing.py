"""Finds one side's new plans, and with them a better strategy for the other side."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import TypeVar

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, Sparse
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.response import FIRST_EFFORT, Response
from team_solvers.problem.mixture import pure_mixture, sparse_row
from team_solvers.solvers.columns.centre import StabilityCentre
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.columns.wide import WideSide
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task

# How far each query moves from the centre towards the master's strategy, until one finds a column.
_STEPS = (0.2, 0.6, 1.0)
_RESTARTS, _KEPT = 20, 4
_ORACLE_SHARE, _LONGEST_SEARCH = 0.1, 0.2
_SEARCH_SHARE = 1 / 8  # Of a proof's effort, before it. A search that succeeds does so early.
# A proof runs beside a solve of the master if it is expected to take at most so many times as long.
# Longer proofs, left to run over many rounds, came too late to help.
_BESIDE_LP, _LEAST_BESIDE = 2.5, 0.02
_FIRST_ANSWERS = 4  # Until an oracle has given so many, its estimate can be far too low.
_SLICE_SECONDS = 0.5  # Of a slow proof. Between two slices, the relaxation's bounds come in.

Solved = TypeVar("Solved")


@dataclasses.dataclass(frozen=True)
class Found:
    """Plans that have been added. `value` is what the best earns, and no plan passes `bound`."""

    value: float
    realizations: Sparse  # [plan, joint sequence]
    bound: float = math.inf


class Pricer:
    """Prices with Wentges smoothing: at a mix of the master's duals and the stability `centre`."""

    def __init__(
        self, run: Run, side: int, spaces: Sequence[RestrictedSpace], *, published: bool
    ) -> None:
        self._run, self._side, self._published = run, side, published
        self._own = run.problem.sides[side]
        self._space, self._other = spaces[side], spaces[1 - side]
        self._oracle = run.oracle(side)
        self._had_last_chance, self._answers = False, 0
        self.centre, self._credit = StabilityCentre(self._other), 0.0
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
        """Turns to the Lagrangian bound and annealing, since exact pricing is too slow.

        If the other side's DAG has grown since the last call, the bound starts again on it.
        """
        oracle = self._oracle
        if not isinstance(oracle, BranchAndBoundOracle) or oracle.ranks is None:
            return
        self._wide = self._wide or WideSide(self._run, self._side, oracle.ranks, oracle.spare_bytes)
        if dag := self._run.dags[1 - self._side] or self._other.built_dag():
            self._wide.play_against(dag)

    def start_from(self, point: Point) -> None:
        """Considers an earlier run's strategy, whose proof may have paused."""
        self.consider(point)
        if isinstance(self._oracle, BranchAndBoundOracle) and self._oracle.paused:
            self.expect_conventions()

    def catch_up(self) -> None:
        """Takes the latest Lagrangian bound, and adds good replies to the strategy it is for."""
        if (
            self._wide
            and self._run.ledger.gap > self._run.monitor.target
            and (step := self._wide.catch_up())
        ):
            objective = self._own.objective(step.other_realization)
            self._take(self._wide.search(objective, _LONGEST_SEARCH / 4))

    def beside(self, solve: Task[Solved], lp_seconds: float) -> Solved:
        """Solves the master. If that is long enough, a second core finds an exact best response.

        The choice is by estimated seconds, so the number of threads does not change the result.
        """
        point = self._latest if self.centre.proven else self.centre.point
        oracle, run = self._oracle, self._run
        searched = isinstance(oracle, BranchAndBoundOracle) and not (self._published or self._wide)
        fits = _LEAST_BESIDE < oracle.seconds < _BESIDE_LP * lp_seconds
        if not (point and searched and fits and self._answers >= _FIRST_ANSWERS):
            return run.schedule.run(solve)
        objective = self._own.objective(point.realization)
        respond = functools.partial(oracle.respond, objective, run.budget, None, self._effort)
        solved, response = run.schedule.together(solve, Task("best response", respond))
        self._count_proof(response)
        self._latest = None
        self._weigh(point, self._add_response(objective, response))
        return solved

    def close(self) -> None:
        """Leaves no thread at work."""
        if self._wide:
            self._wide.close()

    def _take(self, found: list[tuple[float, Ints]]) -> float:
        """Adds the best plans of a search, and returns what the first earns."""
        self._add([plan for _, plan in found[:_KEPT]])
        return found[0][0]

    def _add(self, plans: list[Ints]) -> None:
        for plan in self._run.budget.checking(plans):
            self._space.add(plan)
        self._local.plan = plans[0].copy()

    def climb_from(self, plan: Ints, objective: Floats, restarts: int) -> None:
        """Adds the plans that local search finds near one."""
        self.count_work(costs.PRICING_ROUND + (restarts + 1) * self._local.seconds)
        self._take(self._local.search(objective, restarts, plan, self._run.budget))

    def find(self, objective: Floats, restarts: int) -> Found:
        """Adds good plans to the restricted space, by the quickest means."""
        space = self._space
        if best := space.add_best(objective):
            return Found(best[0], sparse_row(best[1]), best[0])
        self.count_work(costs.PRICING_ROUND + (restarts + 4) * self._local.seconds)
        if self._credit >= (4 * self._effort if self._wide else self._oracle.seconds):
            return self._add_response(objective, self._ask(objective, None))
        with self._run.schedule.running("local search"):
            self.count_work(space.continue_solution(objective))
            found = self._local.search(
                objective, restarts, space.recombined(objective), self._run.budget
            )
        return Found(self._take(found), self._realizations([plan for _, plan in found[:_KEPT]]))

    def _add_response(self, objective: Floats, response: Response) -> Found:
        self._run.budget.check()
        self._credit, best = 0.0, response.plans[0]
        value = self._local.climb(objective, best) if response.gave_up else response.bound
        self._add(response.plans)
        return Found(value, self._realizations(response.plans), response.bound)

    def _realizations(self, plans: list[Ints]) -> Sparse:
        return pure_mixture(self._own.tree, plans).plan_realizations(self._own.tree)

    def consider(self, point: Point, restarts: int = _RESTARTS) -> Found:
        """Adds the replies to a strategy of the other side, which may become the centre."""
        found = self.find(self._own.objective(point.realization), restarts)
        self._latest = None if found.value >= found.bound else point
        self._weigh(point, found)
        return found

    def _weigh(self, point: Point, found: Found) -> None:
        """Chooses the centre anew, given the replies to one strategy."""
        centre = self.centre
        if centre.point and centre.point is not point and not centre.proven:
            earned = found.realizations @ self._own.objective(centre.point.realization)
            centre.exceed(earned.max())
        centre.weigh(point, found.value, found.bound)

    def price(self, master: Point, value: float, *, smoothed: bool) -> None:
        """Looks for plans that earn more than the master's `value` against its strategy."""
        if self._published and self._space.grows:
            self._prove(master, None)
            return
        enough, centre = value + self._run.monitor.target / 4 + 1e-14, self.centre
        against_master = self._own.objective(master.realization)
        for step in _STEPS if smoothed and centre.point and self._space.grows else (1.0,):
            if centre.estimate <= enough:
                return
            query = centre.point.towards(master, step) if centre.point and step < 1 else master
            if (self.consider(query).realizations @ against_master).max() > enough:
                return

    def confirm(self, allowed: float) -> None:
        """Proves that no plan earns over `allowed` against the centre, or adds one that does.

        It leaves off when proofs first turn out to be slow, since others may then do better first.
        """
        point, wide = self.centre.point, self._wide
        if point is None or self.centre.proven:
            return
        if math.isinf(allowed):  # The run is over but for this proof.
            self._effort = math.inf
        effort = min(self._oracle.seconds / 4, _LONGEST_SEARCH) / self._local.seconds
        objective = self._own.objective(point.realization)
        self._weigh(point, self.find(objective, int(effort)))
        # Searches and proofs take turns, with twice the effort each time.
        searching = _SEARCH_SHARE * self._effort
        while not self.centre.proven and self.centre.estimate <= allowed and self._wide is wide:
            if self._wide and 0 < searching < math.inf:
                searching -= _LONGEST_SEARCH
                found = self._wide.search(objective, _LONGEST_SEARCH, allowed)
                self.centre.exceed(self._take(found))
                self._wide.catch_up()
                self._run.monitor.checkpoint()
            else:
                self._prove(point, self._local.plan)
                searching = _SEARCH_SHARE * self._effort
            if self._wide and self._run.monitor.try_to_finish():
                return

    def _prove(self, point: Point, start: Ints | None) -> None:
        response = self._respond(point, start)
        self._run.budget.check()
        self._space.take(response)
        if response.plans:
            self._local.plan = response.plans[0].copy()

    def _respond(self, point: Point, start: Ints | None) -> Response:
        response = self._ask(self._own.objective(point.realization), start)
        if response.gave_up:
            self._other.offer(point, -response.bound)
        else:
            self.centre.weigh(point, response.bound, response.bound)
        return response

    def _ask(self, objective: Floats, start: Ints | None) -> Response:
        run, sliced = self._run, self._wide and math.isfinite(self._effort)
        slices = math.ceil(self._effort / _SLICE_SECONDS) if sliced else 1
        for _ in range(slices):
            with run.schedule.running("best response"):
                response = self._oracle.respond(objective, run.budget, start, self._effort / slices)
            if not (self._wide and response.gave_up) or run.budget.spent:
                break
            start = response.plans[0]
            self._wide.count_work(self._effort / slices)
            self._wide.catch_up()
            run.monitor.checkpoint()
            if run.ledger.gap <= run.monitor.target:
                break
        self._count_proof(response)
        return response

    def _count_proof(self, response: Response) -> None:
        self._run.details["proofs"] = self._run.details.get("proofs", 0) + 1
        self._answers += 1
        if response.gave_up:
            self.expect_conventions()
            self._credit, self._effort = 0.0, 2 * self._effort

    def prove_before_stop(self, *, stopped: bool = False) -> None:
        """Proves the centre when the time left is about to be too short for that."""
        soon = self._run.budget.remaining < 3 * self._oracle.seconds and not self._had_last_chance
        if (stopped or soon) and self.centre.point and not (self.centre.proven or self._wide):
            self._had_last_chance = True
            self._respond(self.centre.point, self._local.plan)
