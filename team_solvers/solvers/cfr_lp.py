"""CFR on the whole DAGs finds the support, and column generation from there closes the gap."""

from __future__ import annotations

from team_solvers.base.arrays import Floats
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.lp.saddle import Saddle
from team_solvers.problem.sides import SIDES
from team_solvers.solvers import dag_lp
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import ACCELERATED, Beside, Master
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.columns.warm_start import OnDags, warm_start
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task


def solve(run: Run) -> None:
    """Leaves out the LP if CFR alone reaches the tolerance."""
    cfr, first, tuning = DagCfr(run, DEFAULT_RULE), run.monitor.iterations, run.tuning
    size = sum(dag.size for dag in cfr.dags)
    iterations = tuning.cfr_iterations // (2 if size > tuning.large_dag_edges else 1)
    cfr.iterate_until(0.9 * run.monitor.target, first + iterations)
    if run.ledger.gap < tuning.cfr_within_reach * run.monitor.target:
        cfr.iterate_until(0.9 * run.monitor.target, first + 3 * tuning.cfr_iterations)
    if run.monitor.try_to_finish():
        run.details["chosen"] = "dag_cfr"
        return
    perfect_recall = all(has_perfect_recall(side.tree) for side in run.problem.sides)
    if perfect_recall and size <= tuning.whole_lp_edges:
        with run.schedule.running("dag_lp"):
            dag_lp.solve(run)
        return
    flows, seconds = _cheap_supports(run, cfr)
    if run.monitor.try_to_finish():
        run.details["chosen"] = "dag_cfr"
        return
    spaces = [WholeDag(run, side, grows=True) for side in SIDES]
    generation = OnDags(run, list(spaces), ACCELERATED)
    for space, flow in zip(spaces, flows, strict=True):
        space.use_only(flow)
    beside: Beside | None = _CfrBeside(cfr, generation, spaces)
    del cfr
    generation.resume()
    if seconds > tuning.hopeless_lp_seconds:
        beside = None
        if warm_start(generation):
            return
    # An LP reports nothing while it runs, and a large flow needs some time to become plans.
    share = 0.9 if size > tuning.slow_rounding_edges else 1
    with run.budget.at_most(share * run.budget.remaining):
        generation.solve(None, beside)


def _cheap_supports(run: Run, cfr: DagCfr) -> tuple[list[Floats], float]:
    """Returns supports and their LPs' estimated seconds, which more CFR may first bring down."""
    tuning = run.tuning
    while True:
        run.budget.check()
        flows = supports(run.problem, cfr.dags, [own.average for own in cfr.learners])
        seconds, spent = lp_seconds(cfr.dags, flows), cfr.steps * cfr.step_seconds
        affordable = max(tuning.lp_share_of_cfr * spent, tuning.long_lp_seconds)
        if not affordable < seconds <= tuning.hopeless_lp_seconds or run.monitor.try_to_finish():
            return flows, seconds
        before = cfr.steps
        cfr.iterate_until(0.9 * run.monitor.target, run.monitor.iterations + before // 2)
        if cfr.steps == before:
            return flows, seconds


class _CfrBeside:
    """Goes on with CFR while long LPs run. Its averages move the bounds, which the LP's hardly do.

    The steps are counted from the last LP's estimate, so threads do not change the result.
    """

    def __init__(self, cfr: DagCfr, generation: OnDags, spaces: list[WholeDag]) -> None:
        self._cfr, self._generation, self._spaces = cfr, generation, spaces
        self._offer_averages()

    def __call__(self, solve: Master, last_seconds: float) -> tuple[bool, Saddle]:
        cfr, run = self._cfr, self._generation.run
        tuning = run.tuning
        if last_seconds < tuning.long_lp_seconds:
            return run.schedule.run(solve)

        def learn() -> None:
            steps = int(tuning.cfr_beside_lp_share * last_seconds / cfr.step_seconds)
            for _ in run.budget.checking(range(steps)):
                cfr.step()

        try:
            return run.schedule.together(solve, Task("CFR", learn))[0]
        finally:
            if cfr.steps > tuning.cfr_proof_growth * self._offered:
                self._offer_averages()

    def _offer_averages(self) -> None:
        self._offered = self._cfr.steps
        for side, space in enumerate(self._spaces):
            point = space.point(self._cfr.learners[side].average)
            with self._generation.run.schedule.running("CFR"):
                self._generation.pricers[1 - side].consider(point)
