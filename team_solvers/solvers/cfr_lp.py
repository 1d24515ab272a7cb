"""CFR on the whole DAGs finds the support, and column generation from there closes the gap."""

from __future__ import annotations

import numpy as np

from team_solvers.adapter.problem import SIDES
from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.solvers import dag_lp
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.columns.warm_start import supports
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.run import Run

_CFR_ITERATIONS = 100
_WITHIN_REACH = 4  # A gap of so many tolerances takes CFR about as long again.
_WHOLE_LP_EDGES = 50_000  # Of two sides that forget nothing. Their whole LP takes under a second.
_LARGE_EDGES = 2_000_000
_QUICK_LP = 30.0  # Estimated seconds. Below it, more CFR was seen to cost more than it saved.


def solve(run: Run) -> None:
    """Leaves out the LP if CFR alone reaches the tolerance."""
    cfr, first = DagCfr(run, DEFAULT_RULE), run.iterations
    cfr.iterate_until(0.9 * run.tolerance, first + _CFR_ITERATIONS)
    if run.gap < _WITHIN_REACH * run.tolerance:
        cfr.iterate_until(0.9 * run.tolerance, first + 3 * _CFR_ITERATIONS)
    if all(has_perfect_recall(side.tree) for side in run.problem.sides) and not run.converged():
        size = sum(dag.size for dag in cfr.dags)
        if size <= _WHOLE_LP_EDGES:
            dag_lp.solve(run)
            return
    while not run.converged():
        run.budget.check()
        flows = supports(run.problem, cfr.dags, [own.average for own in cfr.learners])
        done = run.iterations - first
        spent = costs.CFR_STEP * done * sum(dag.size for dag in cfr.dags)
        if costs.master_seconds(sum(map(_fork_edges, cfr.dags, flows))) < max(spent / 2, _QUICK_LP):
            break
        # More of CFR both narrows the gap and thins the support, so it goes on while it is cheaper.
        cfr.iterate_until(0.9 * run.tolerance, first + 2 * max(done, _CFR_ITERATIONS))
        if run.iterations - first == done:
            break
    else:
        run.details["chosen"] = "dag_cfr"
        return
    restrictions = [WholeDag(run, side, grows=True) for side in SIDES]
    generation = ColumnGeneration(run, restrictions, published=False)
    for restriction, flow in zip(restrictions, flows, strict=True):
        restriction.use_only(flow)
    for side in SIDES:
        generation.pricers[1 - side].consider(restrictions[side].point(cfr.learners[side].average))
    del cfr
    generation.resume()
    # An LP reports nothing while it runs, and a large flow needs some time to become plans.
    large = sum(dag.size for dag in run.dags if dag) > _LARGE_EDGES
    with run.budget.at_most(run.budget.remaining * (0.9 if large else 1)):
        generation.solve(None)


def _fork_edges(dag: Dag, flow: Floats) -> int:
    """Counts the edges in use that have a rival at their node. Each is a variable of the LP."""
    return int(np.count_nonzero((flow > 0) & (dag.by_node(np.add, np.sign(flow)) > 1)))
