"""Pricing by local search, with an exact best response only where a bound is needed."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, Sparse
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.response import Response
from team_solvers.problem.mixture import pure_mixture, sparse_row
from team_solvers.solvers.columns.pricing import Pricer, Solved
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.columns.wide import WideSide
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task


@dataclasses.dataclass(frozen=True)
class Found:
    """Plans that have been added. `value` is what the best earns, and no plan passes `bound`."""

    value: float
    realizations: Sparse  # [plan, joint sequence]
    bound: float = math.inf


class HeuristicPricer(Pricer):
    """Prices with Wentges smoothing: at a mix of the master's duals and the stability `centre`."""

    def __init__(self, run: Run, side: int, spaces: Sequence[RestrictedSpace]) -> None:
        super().__init__(run, side, spaces)
        self._tuning = run.tuning
        self._had_last_chance, self._answers = False, 0
        self._credit = 0.0  # The estimated seconds that the exact oracle may spend.
        self._effort = run.tuning.first_proof_seconds  # After which the next proof pauses.
        self._wide: WideSide | None = None  # It is there once a proof has paused.
        self._latest: Point | None = None  # The last query, if only local search has answered it.

    @functools.cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self._own.tree, self._run.seed)

    @property
    def proofs_are_slow(self) -> bool:
        return self._wide is not None

    def count_work(self, seconds: float) -> None:
        """Local search has blind spots, so the oracle gets a fixed share of the estimated time."""
        self._credit += self._tuning.oracle_share * seconds
        if self._wide:
            self._wide.count_work(seconds)

    def start_relaxation(self) -> None:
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
            self.start_relaxation()

    def catch_up(self) -> None:
        """Takes the latest Lagrangian bound, and adds good replies to the strategy it is for."""
        is_open = self._run.ledger.gap > self._run.monitor.target
        if self._wide and is_open and (step := self._wide.catch_up()):
            objective = self._own.objective(step.other_realization)
            self._take(self._wide.search(objective, self._tuning.search_slice_seconds / 4))

    def beside(self, solve: Task[Solved], lp_seconds: float) -> Solved:
        """Solves the master. If that is long enough, a second core finds an exact best response.

        The choice is by estimated seconds, so the number of threads does not change the result.
        """
        point = self._latest if self.centre.proven else self.centre.point
        oracle, run = self._oracle, self._run
        if not (point and self._proof_fits_beside(lp_seconds)):
            return run.schedule.run(solve)
        objective = self._own.objective(point.realization)
        respond = functools.partial(oracle.respond, objective, run.budget, None, self._effort)
        solved, response = run.schedule.together(solve, Task("best response", respond))
        self._count_proof(response)
        self._latest = None
        self._weigh(point, self._add_response(objective, response))
        return solved

    def _proof_fits_beside(self, lp_seconds: float) -> bool:
        oracle, tuning = self._oracle, self._tuning
        if self._wide or not isinstance(oracle, BranchAndBoundOracle):
            return False
        least, most = tuning.proof_beside_least_seconds, tuning.proof_beside_ratio * lp_seconds
        return least < oracle.seconds < most and self._answers >= tuning.proof_beside_first_answers

    def close(self) -> None:
        """Leaves no thread at work."""
        if self._wide:
            self._wide.close()

    def _take(self, found: list[tuple[float, Ints]]) -> float:
        """Adds the best plans of a search, and returns what the first earns."""
        self._add([plan for _, plan in found[: self._tuning.columns_per_search]])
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
        kept = [plan for _, plan in found[: self._tuning.columns_per_search]]
        return Found(self._take(found), self._realizations(kept))

    def _add_response(self, objective: Floats, response: Response) -> Found:
        self._run.budget.check()
        self._credit, best = 0.0, response.plans[0]
        value = self._local.climb(objective, best) if response.gave_up else response.bound
        self._add(response.plans)
        return Found(value, self._realizations(response.plans), response.bound)

    def _realizations(self, plans: list[Ints]) -> Sparse:
        return pure_mixture(self._own.tree, plans).plan_realizations(self._own.tree)

    def consider(self, point: Point) -> Found:
        """Adds the replies to a strategy of the other side, which may become the centre."""
        found = self.find(self._own.objective(point.realization), self._tuning.pricing_restarts)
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
        enough, centre = self._least_useful(value), self.centre
        against_master = self._own.objective(master.realization)
        smoothed = smoothed and centre.point is not None and self._space.grows
        for step in self._tuning.smoothing_steps if smoothed else (1.0,):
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
        search_slice = self._tuning.search_slice_seconds
        restarts = int(min(self._oracle.seconds / 4, search_slice) / self._local.seconds)
        objective = self._own.objective(point.realization)
        self._weigh(point, self.find(objective, restarts))
        # Searches and proofs take turns, with twice the effort each time.
        searching = self._tuning.search_before_proof_share * self._effort
        while not self.centre.proven and self.centre.estimate <= allowed and self._wide is wide:
            if self._wide and 0 < searching < math.inf:
                searching -= search_slice
                found = self._wide.search(objective, search_slice, allowed)
                self.centre.exceed(self._take(found))
                self._wide.catch_up()
                self._run.monitor.checkpoint()
            else:
                self._prove(point)
                searching = self._tuning.search_before_proof_share * self._effort
            if self._wide and self._run.monitor.try_to_finish():
                return

    def _prove(self, point: Point) -> None:
        response = self._respond(point)
        self._run.budget.check()
        self._space.take(response)
        if response.plans:
            self._local.plan = response.plans[0].copy()

    def _respond(self, point: Point) -> Response:
        response = self._ask(self._own.objective(point.realization), self._local.plan)
        if response.gave_up:
            self._other.offer(point, -response.bound)
        else:
            self.centre.weigh(point, response.bound, response.bound)
        return response

    def _ask(self, objective: Floats, start: Ints | None) -> Response:
        run, sliced = self._run, self._wide and math.isfinite(self._effort)
        slices = math.ceil(self._effort / self._tuning.proof_slice_seconds) if sliced else 1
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
            self.start_relaxation()
            self._credit, self._effort = 0.0, 2 * self._effort

    def prove_before_stop(self, *, stopped: bool = False) -> None:
        """Proves the centre when the time left is about to be too short for that."""
        soon = self._run.budget.remaining < 3 * self._oracle.seconds and not self._had_last_chance
        if (stopped or soon) and self.centre.point and not (self.centre.proven or self._wide):
            self._had_last_chance = True
            self._respond(self.centre.point)
