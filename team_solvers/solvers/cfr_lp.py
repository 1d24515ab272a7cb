"""CFR on the whole DAGs finds the support, and column generation from there closes the gap."""

from __future__ import annotations

from team_solvers.adapter.problem import SIDES
from team_solvers.solvers.columns.dags import DagRestriction, WholeDag
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.columns.warm_start import consider_averages, use_supports
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.run import Run

_CFR_ITERATIONS = 100
_WITHIN_REACH = 4  # A gap of so many tolerances takes CFR about as long again.


def solve(run: Run) -> None:
    """Leaves out the LP if CFR alone reaches the tolerance."""
    cfr, first = DagCfr(run, DEFAULT_RULE), run.iterations
    cfr.iterate_until(0.9 * run.tolerance, first + _CFR_ITERATIONS)
    if run.gap < _WITHIN_REACH * run.tolerance:
        cfr.iterate_until(0.9 * run.tolerance, first + 3 * _CFR_ITERATIONS)
    if run.converged():
        run.details["chosen"] = "dag_cfr"
        return
    run.budget.check()
    restrictions: list[DagRestriction] = [WholeDag(run, side, grows=True) for side in SIDES]
    generation = ColumnGeneration(run, restrictions, published=False)
    use_supports(generation, cfr.learners)
    consider_averages(generation, cfr.learners)
    del cfr
    generation.resume()
    generation.solve(None)
