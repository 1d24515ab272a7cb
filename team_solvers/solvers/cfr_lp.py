"""CFR on the whole DAGs finds the support, and column generation from there closes the gap."""

from __future__ import annotations

from team_solvers.base.arrays import Floats
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.lp.saddle import Saddle
from team_solvers.problem.sides import SIDES
from team_solvers.solvers import dag_lp
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import Beside, Master
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.columns.warm_start import OnDags, warm_start
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task

_CFR_ITERATIONS = 100  # On large DAGs, where a round of the LP costs few iterations, half as many.
_WITHIN_REACH = 4  # A gap of so many tolerances takes CFR about as long again.
_WHOLE_LP_EDGES = 50_000  # Of two sides with perfect recall. Their whole LP takes under a second.
_LARGE_EDGES, _SLOW_TO_ROUND = 5_000_000, 2_000_000
_LONG_LP = 1.0  # Estimated seconds, below which an LP is not worth any help.
_QUICK_LP = 15.0  # Estimated seconds of all the LPs, past which they need DCG's warm start.
_LP_SHARE = 0.5  # CFR goes on until the LPs are estimated at this share of its own time.
_BESIDE = 0.35  # The LPs of whole DAGs are sparse, and take about this share of their estimate.
_WORTH_OFFERING = 1.1  # Times the steps of the last averages that were.


def solve(run: Run) -> None:
    """Leaves out the LP if CFR alone reaches the tolerance."""
    cfr, first = DagCfr(run, DEFAULT_RULE), run.monitor.iterations
    size = sum(dag.size for dag in cfr.dags)
    cfr.iterate_until(
        0.9 * run.monitor.target, first + _CFR_ITERATIONS // (1 + (size > _LARGE_EDGES))
    )
    if run.ledger.gap < _WITHIN_REACH * run.monitor.target:
        cfr.iterate_until(0.9 * run.monitor.target, first + 3 * _CFR_ITERATIONS)
    if run.monitor.try_to_finish():
        run.details["chosen"] = "dag_cfr"
        return
    if size <= _WHOLE_LP_EDGES and all(has_perfect_recall(side.tree) for side in run.problem.sides):
        with run.schedule.running("dag_lp"):
            dag_lp.solve(run)
        return
    flows, seconds = _cheap_supports(run, cfr)
    if run.monitor.try_to_finish():
        run.details["chosen"] = "dag_cfr"
        return
    spaces = [WholeDag(run, side, grows=True) for side in SIDES]
    generation = OnDags(run, list(spaces), published=False)
    for space, flow in zip(spaces, flows, strict=True):
        space.use_only(flow)
    beside: Beside | None = _CfrBeside(cfr, generation, spaces)
    del cfr
    generation.resume()
    if seconds > _QUICK_LP:  # CFR on the active sets then gains more than CFR on the whole.
        beside = None
        if warm_start(generation):
            return
    # An LP reports nothing while it runs, and a large flow needs some time to become plans.
    with run.budget.at_most(run.budget.remaining * (0.9 if size > _SLOW_TO_ROUND else 1)):
        generation.solve(None, beside)


def _cheap_supports(run: Run, cfr: DagCfr) -> tuple[list[Floats], float]:
    """Returns supports and their LPs' estimated seconds, which more CFR may first bring down."""
    while True:
        run.budget.check()
        flows = supports(run.problem, cfr.dags, [own.average for own in cfr.learners])
        seconds, spent = lp_seconds(cfr.dags, flows), cfr.steps * cfr.step_seconds
        if (
            not max(_LP_SHARE * spent, _LONG_LP) < seconds <= _QUICK_LP
            or run.monitor.try_to_finish()
        ):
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
        if last_seconds < _LONG_LP:
            return run.schedule.run(solve)

        def learn() -> None:
            for _ in run.budget.checking(range(int(_BESIDE * last_seconds / cfr.step_seconds))):
                cfr.step()

        try:
            return run.schedule.together(solve, Task("CFR", learn))[0]
        finally:
            if cfr.steps > _WORTH_OFFERING * self._offered:
                self._offer_averages()

    def _offer_averages(self) -> None:
        self._offered = self._cfr.steps
        for side, space in enumerate(self._spaces):
            point = space.point(self._cfr.learners[side].average)
            with self._generation.run.schedule.running("CFR"):
                self._generation.pricers[1 - side].consider(point)
