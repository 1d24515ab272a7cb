"""CFR on the whole DAGs finds the support, and column generation from there closes the gap."""

from __future__ import annotations

from team_solvers.adapter.problem import SIDES
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.solvers import dag_lp
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.columns.warm_start import OnDags, warm_start
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.run import Run

_CFR_ITERATIONS = 100  # On large DAGs, where a round of the LP costs few iterations, half as many.
_WITHIN_REACH = 4  # A gap of so many tolerances takes CFR about as long again.
_WHOLE_LP_EDGES = 50_000  # Of two sides that forget nothing. Their whole LP takes under a second.
_LARGE_EDGES, _SLOW_TO_ROUND = 5_000_000, 2_000_000
_QUICK_LP = 15.0  # Estimated seconds. Below it, more CFR was seen to cost more than it saved.


def solve(run: Run) -> None:
    """Leaves out the LP if CFR alone reaches the tolerance."""
    cfr, first = DagCfr(run, DEFAULT_RULE), run.iterations
    size = sum(dag.size for dag in cfr.dags)
    cfr.iterate_until(0.9 * run.tolerance, first + _CFR_ITERATIONS // (1 + (size > _LARGE_EDGES)))
    if run.gap < _WITHIN_REACH * run.tolerance:
        cfr.iterate_until(0.9 * run.tolerance, first + 3 * _CFR_ITERATIONS)
    if run.converged():
        run.details["chosen"] = "dag_cfr"
        return
    if size <= _WHOLE_LP_EDGES and all(has_perfect_recall(side.tree) for side in run.problem.sides):
        dag_lp.solve(run)
        return
    run.budget.check()
    flows = supports(run.problem, cfr.dags, [own.average for own in cfr.learners])
    dear = lp_seconds(cfr.dags, flows) > _QUICK_LP
    restrictions = [WholeDag(run, side, grows=True) for side in SIDES]
    generation = OnDags(run, list(restrictions), published=False)
    for restriction, flow in zip(restrictions, flows, strict=True):
        restriction.use_only(flow)
    for side in SIDES:
        generation.pricers[1 - side].consider(restrictions[side].point(cfr.learners[side].average))
    del cfr
    generation.resume()
    if dear and warm_start(generation):
        return
    # An LP reports nothing while it runs, and a large flow needs some time to become plans.
    with run.budget.at_most(run.budget.remaining * (0.9 if size > _SLOW_TO_ROUND else 1)):
        generation.solve(None)
