"""The saddle point on the full team belief DAG, as one linear program.

After Zhang, Farina and Sandholm, "Team Belief DAG Form" (2022): the LP for their problem (1).
"""

from __future__ import annotations

from team_solvers.base import costs
from team_solvers.base.checks import check_choice
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.lp.columns import dag_columns, with_totals
from team_solvers.lp.model import LP_SOLVERS, has_solver
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.dag_cfr import both_dags, flow_proof
from team_solvers.solvers.run import Run


def solve(run: Run, *, lp_solver: str = "auto") -> None:
    """Solves the LP, and proves both of its strategies by best responses."""
    check_choice("lp_solver", lp_solver, ["auto", *LP_SOLVERS])
    if lp_solver != "auto" and not has_solver(lp_solver):
        raise TeamSolverError(
            f"this HiGHS has no {lp_solver} solver; install highspy[extras], or use lp_solver='ipx'"
        )
    dags = both_dags(run)
    size = sum(dag.size for dag in dags)
    if size * costs.DAG_LP_BYTES > run.max_bytes:
        raise TooLargeError(
            f"the LP on a belief DAG of {size:,} edges would pass the memory limit of "
            f"{run.max_bytes / 2**30:.3g} GiB; use method='dcg' or 'dag_cfr', or raise max_memory"
        )
    if lp_solver == "auto":
        lp_solver = "dual" if size <= run.tuning.simplex_edges else "ipx"
    run.details["lp_solver"] = lp_solver
    saddle, trees = run.new_saddle(), [side.tree for side in run.problem.sides]
    for side in SIDES:
        columns = dag_columns(dags[side])
        run.budget.check()
        saddle.add(
            side, columns if has_perfect_recall(trees[side]) else with_totals(columns), run.budget
        )
    weights = saddle.solve(run.budget, lp_solver).weights
    run.monitor.iterations += 1
    for side in SIDES:
        run.ledger.offer_flow(
            *flow_proof(run.problem, dags, side, weights[side][: dags[side].edges])
        )
    if not run.monitor.try_to_finish():
        run.monitor.stall("HiGHS's solution is not accurate enough for this tolerance")
