"""Decides who prices one side: local search, the exact oracle or annealing, and for how long."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

from team_solvers.base.arrays import Ints
from team_solvers.base.budget import OutOfTime
from team_solvers.lp.model import HighsFailure
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.problem.sides import TEAM
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import Solution
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.run import Run
from team_solvers.solvers.workers.annealing import AnnealedSearch
from team_solvers.solvers.workers.lagrangian import LagrangianBound
from team_solvers.solvers.workers.pricing import ExactPricing, LocalPricing, Optima, PricingProblem
from team_solvers.solvers.workers.remote import RemoteWorkers


class PricingSchedule:
    """Local search finds most columns, and the exact oracle runs where a bound is needed.

    A side is *wide* once a proof has had to pause. Annealing and the Lagrangian bound then join in,
    and so does a cluster.
    """

    def __init__(self, run: Run, side: int, spaces: Sequence[RestrictedSpace]) -> None:
        self._run, self._executor, self._tuning = run, run.executor, run.tuning
        self._problem = problem = PricingProblem(run, side, spaces)
        self.centre, self.searches = problem.centre, not isinstance(problem.space, WholeDag)
        self._local, self._exact = LocalPricing(problem), ExactPricing(problem)
        self._annealing: AnnealedSearch | None = None
        self._lagrangian: LagrangianBound | None = None
        self._remote: RemoteWorkers | None = None
        self._quota = run.tuning.first_proof_seconds  # After which the next proof pauses.
        self._proved_at, self._had_last_chance = run.executor.clock, False

    @property
    def is_wide(self) -> bool:
        return self._annealing is not None

    def price(self, solution: Solution) -> None:
        """Looks for plans that beat the master's value, with Wentges smoothing.

        It responds to mixes of the stability centre and the master's duals, ever nearer the latter.
        """
        problem, centre = self._problem, self.centre
        duals, value = solution.points[1 - problem.side], solution.value
        enough = (value if problem.side == TEAM else -value) + self._run.monitor.target / 4 + 1e-14
        against_duals = problem.objective(duals)
        smoothed = centre.point and problem.space.grows and not solution.idle_rounds
        for step in self._tuning.smoothing_steps if smoothed else (1.0,):
            if centre.estimate <= enough:
                return
            self.respond(centre.point.towards(duals, step) if centre.point and step < 1 else duals)
            if (problem.responses @ against_duals).max() > enough:
                return

    def respond(self, point: Point) -> None:
        """Responds by local search. That has blind spots, so the oracle gets some of the time."""
        earned = self._tuning.oracle_share * (self._executor.clock - self._proved_at)
        cost = 4 * self._quota if self.is_wide else self._exact.oracle.seconds
        if not self.searches or earned >= cost:
            self._prove(point, None)
        else:
            self._executor.run(self._local.task(point, self._tuning.pricing_restarts))

    def start_from(self, point: Point) -> None:
        """Responds to an earlier run's strategy, whose proof may have paused."""
        self.respond(point)
        if isinstance(self._exact.oracle, BranchAndBoundOracle) and self._exact.oracle.paused:
            self.widen()

    def confirm(self, allowed: float) -> None:
        """Proves that no plan earns over `allowed` against the centre, or adds one that does.

        Annealing and the proof take turns, which double in length. It leaves off when the side
        first turns out to be wide, since other workers may then do better.
        """
        centre, tuning, was_wide = self.centre, self._tuning, self.is_wide
        if (point := centre.point) is None or centre.proven:
            return
        if math.isinf(allowed):  # The run is over but for this proof.
            self._quota = math.inf
        if self._remote:
            self._remote.respond_to(point)
        turn_started = self._executor.clock
        while not centre.proven and centre.estimate <= allowed and self.is_wide == was_wide:
            annealed = self._executor.clock - turn_started
            if was_wide and annealed < tuning.annealing_share * self._quota < math.inf:
                self._anneal(point, allowed)
            else:
                self._prove(point, self._problem.incumbent, self._cutoff(allowed))
                turn_started = self._executor.clock
            if self.is_wide and self._run.monitor.try_to_finish():
                return

    def prove_before_stop(self, *, stopped: bool = False) -> None:
        """Proves the centre when the time left is about to be too short for that."""
        soon = self._run.budget.remaining < 3 * self._exact.oracle.seconds
        due = stopped or (soon and not self._had_last_chance)
        if due and self.centre.point and not (self.centre.proven or self.is_wide):
            self._had_last_chance = True
            with contextlib.suppress(OutOfTime, HighsFailure):
                self._prove(self.centre.point, self._problem.incumbent)

    def widen(self) -> None:
        """Starts annealing and the Lagrangian bound, which starts anew on a DAG that has grown."""
        run, problem, oracle = self._run, self._problem, self._exact.oracle
        if not isinstance(oracle, BranchAndBoundOracle) or oracle.ranks is None:
            return
        if not self._annealing:
            self._annealing = AnnealedSearch(problem.own.tree, run.seed, run.tuning, run.budget)
        dag = run.dags[1 - problem.side] or problem.other_space.built_dag()
        if run.settings.cluster and not self._remote:
            self._remote = RemoteWorkers(problem, run.settings.cluster)
        if dag and not (self._lagrangian and self._lagrangian.dag is dag):
            if self._lagrangian:
                self._lagrangian.close()
            if self._remote:
                self._remote.relaxations.start(oracle.ranks, oracle.spare_bytes, dag)
            self._lagrangian = LagrangianBound(
                run, problem.side, oracle.ranks, oracle.spare_bytes, dag
            )

    def catch_up(self) -> None:
        """Takes the Lagrangian bounds that are due, and whatever a cluster has found."""
        if self._remote:
            self._remote.take_answers()
        if self._lagrangian and self._run.ledger.gap > self._run.monitor.target:
            self._lagrangian.take_due()

    def close(self) -> None:
        """Leaves no thread at work."""
        if self._remote:
            self._remote.close()
        if self._lagrangian:
            self._lagrangian.close()

    def _cutoff(self, allowed: float) -> float:
        """Returns a bound that would do. A proof that promises to be quick is exact."""
        if self._exact.oracle.seconds < self._tuning.cutoff_least_seconds or math.isinf(allowed):
            return -math.inf
        return self.centre.estimate + self._tuning.cutoff_share * (allowed - self.centre.estimate)

    def _prove(self, point: Point, start: Ints | None, cutoff: float = -math.inf) -> None:
        """Gives the oracle a turn. A wide side's is cut in slices, between which bounds come in."""
        sliced = self.is_wide and math.isfinite(self._quota)
        slices = math.ceil(self._quota / self._tuning.proof_slice_seconds) if sliced else 1
        for _ in range(slices):
            self._executor.run(self._exact.task(point, self._quota / slices, start, cutoff))
            if not (self._exact.paused and self._report()) or self._is_proven(point):
                break
            start = self._problem.incumbent
        self._proved_at = self._executor.clock
        if self._exact.paused:
            self._quota *= 2
            self.widen()
        elif math.isfinite(seconds := self._exact.oracle.seconds):
            self._quota = max(self._quota, self._tuning.slower_proof_factor * seconds)

    def _is_proven(self, point: Point) -> bool:
        return self.centre.proven and self.centre.point is point

    def _anneal(self, point: Point, allowed: float) -> None:
        """Looks for a plan that earns more than `allowed`, and so makes a proof needless."""

        def take(optima: Optima) -> None:
            self._problem.add(optima)
            self.centre.exceed(optima[0][0])

        assert self._annealing
        objective, quota = self._problem.objective(point), self._tuning.slice_seconds
        odds = self._lagrangian.odds if self._lagrangian else None
        self._executor.run(self._annealing.task(objective, quota, take, allowed, odds))
        self._report()

    def _report(self) -> bool:
        """Reports the latest bounds, and says whether the gap is still open."""
        self.catch_up()
        self._run.monitor.checkpoint()
        return self._run.ledger.gap > self._run.monitor.target
