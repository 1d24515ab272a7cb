"""Decides what runs in a round of CFR or of the master LP, and when CFR hands over to the LP."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

from team_solvers.base.arrays import add_up
from team_solvers.base.budget import OutOfTime
from team_solvers.base.status import Status
from team_solvers.lp.model import HighsFailure
from team_solvers.problem.sides import SIDES, TEAM
from team_solvers.solvers.columns.dags import DagSpace
from team_solvers.solvers.columns.loop import Solution, generate_columns
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule.pricing import PricingSchedule
from team_solvers.solvers.workers.active_set_cfr import ActiveSetCfr
from team_solvers.solvers.workers.master import LpMaster, Stabilisation


class Rounds:
    """Column generation with heuristic pricing and dual stabilisation, and CFR to start it."""

    def __init__(self, run: Run, spaces: Sequence[RestrictedSpace]) -> None:
        self._run, self._spaces, self._tuning = run, spaces, run.tuning
        self.pricing = [PricingSchedule(run, side, spaces) for side in SIDES]
        # Exact pricing on a whole DAG is so quick that stabilisation would only cost pivots.
        searched = [side for side in SIDES if self.pricing[side].searches]
        self._column_side, self._stabilised = min(searched, default=TEAM), bool(searched)
        self._penalty_share = run.tuning.stabilisation_share

    @contextlib.contextmanager
    def started(self) -> Iterator[None]:
        """Takes over the run's start. At a stop, it spends a last half second on the bounds."""
        try:
            for side, mixture in enumerate(self._run.start or []):
                self.pricing[1 - side].start_from(self._spaces[side].add_mixture(mixture))
            yield
        except (OutOfTime, HighsFailure):
            with self._run.budget.grace(0.5):
                for pricing in self.pricing:
                    pricing.prove_before_stop(stopped=True)
            raise
        finally:
            for pricing in self.pricing:
                pricing.close()

    @property
    def _estimated_gap(self) -> float:
        return sum(pricing.centre.estimate for pricing in self.pricing)

    def _is_finished(self, wide_share: float = 1.0) -> bool:
        """Proves the stability centres if they seem good enough, and says whether they are.

        A wide side's proof waits until the estimated gap is `wide_share` of the tolerance.
        """
        monitor = self._run.monitor
        for pricing, other in zip(self.pricing, self.pricing[::-1], strict=True):
            share = wide_share if pricing.is_wide else 1.0
            if self._estimated_gap <= max(share * monitor.target, 1e-12):
                pricing.confirm(max(monitor.target, 1e-12) - other.centre.estimate)
            pricing.prove_before_stop()
            pricing.catch_up()
        monitor.checkpoint()
        return monitor.try_to_finish()

    def play_cfr(self, spaces: Sequence[DagSpace]) -> None:
        """Runs CFR on the active sets, until the run is finished or the LP would be quicker."""
        run, tuning, started = self._run, self._tuning, self._run.executor.clock
        infosets = max(side.tree.infosets for side in run.problem.sides)
        least = int(min(infosets**tuning.rounds_power, tuning.enough_rounds))
        if not least or run.monitor.try_to_finish():
            return
        cfr = ActiveSetCfr(run, spaces)
        check = min(2, least)
        while True:
            while cfr.rounds < check:
                self._play_round(cfr, checks=cfr.rounds + 1 == check)
            if self._is_finished(tuning.wide_proof_gap_share):
                return
            check += min(check, max(tuning.rounds_between_checks, check // 10))
            if cfr.rounds < least:
                check = min(check, least)
            elif self._hands_over(cfr, spaces, run.executor.clock - started):
                return

    def _play_round(self, cfr: ActiveSetCfr, *, checks: bool) -> None:
        """Runs a round and a search for new edges. If it `checks`, both averages get a response.

        A long round runs beside that other work, which is then for the round before.
        """
        executor, task = self._run.executor, cfr.round_task()
        is_long = cfr.round_seconds >= self._tuning.seconds_worth_a_thread
        if not is_long:
            executor.run(task)
        averages = [learner.average() for learner in cfr.learners if checks]

        def search() -> None:
            executor.run(cfr.search_task())
            for average, other in zip(averages, self.pricing[::-1], strict=False):
                other.respond(average)

        if is_long:
            executor.run_beside(task, search)
        else:
            search()

    def _hands_over(self, cfr: ActiveSetCfr, spaces: Sequence[DagSpace], seconds: float) -> bool:
        """If the LP on the averages' supports would be quick, leaves just those in the spaces."""
        pairs = zip(spaces, cfr.learners, strict=True)
        parts = [own.flow_part(learner.average().coordinates, False) for own, learner in pairs]
        dags, averages = zip(*parts, strict=True)
        flows = supports(self._run.problem, dags, averages, self._tuning)
        # The gap falls about with the square of the time.
        gap, target = max(self._estimated_gap, 0), max(self._run.monitor.target, 1e-13)
        still_needed = math.sqrt(gap / target) - 1  # As a multiple of the time so far.
        affordable = min(self._tuning.hand_over_share * still_needed, 1) * seconds
        if lp_seconds(dags, flows) > max(affordable, self._tuning.quick_lp_seconds):
            return False
        for space, dag, flow in zip(spaces, dags, flows, strict=True):
            if space.grows:
                space.use_only(add_up(dag.edge_origin, flow))
        return True

    def generate_columns(self, iterations: int | None) -> None:
        """Runs rounds of the master LP until the run is finished."""
        run = self._run
        if run.monitor.try_to_finish():
            return
        master = LpMaster(run.new_saddle(self._column_side), self._spaces, run.budget)
        pricers = [pricing.price for pricing in self.pricing]
        status = generate_columns(
            lambda: self._solve_master(master), pricers, self._is_finished, iterations
        )
        if status is not Status.FINISHED:
            for pricing in self.pricing:
                pricing.confirm(math.inf)
            run.monitor.end_columns(status)

    def _solve_master(self, master: LpMaster) -> Solution:
        run, pricing, stabilisation = self._run, self.pricing[self._column_side], None
        if self._stabilised and pricing.centre.point:
            gap = min(self._estimated_gap, run.ledger.gap)
            scale = max(run.monitor.target, self._tuning.stabilisation_gap_share * gap)
            stabilisation = Stabilisation(pricing.centre.point, self._penalty_share * scale)
        run.executor.run(master.task(stabilisation))
        run.monitor.iterations += 1
        if master.solution.idle_rounds:  # The penalty may be all that is left of the gap.
            self._penalty_share = 0.0
        return master.solution
