"""Chooses a method from the game's structure and the tolerance."""

from __future__ import annotations

from team_solvers.adapter.problem import SIDES
from team_solvers.base import costs
from team_solvers.base.budget import OutOfTime
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.errors import TooLargeError
from team_solvers.solvers import cfr_lp, cg, dcg
from team_solvers.solvers.run import Run


def solve(run: Run) -> None:
    """Runs the method that suits the game, and names it in `details["chosen"]`."""
    if not all(side.tree.timed for side in run.problem.sides):
        run.details["chosen"] = "cg"
        cg.solve(run)
    elif all([_builds_full_dag(run, side) for side in SIDES]):  # noqa: C419  DCG can use either.
        run.details["chosen"] = "dag_cfr+lp"
        cfr_lp.solve(run)
    else:
        run.details["chosen"] = "dcg"
        dcg.solve(run)


def _builds_full_dag(run: Run, side: int) -> bool:
    """Builds the side's whole DAG, if working on it is likely to be quicker than growing one."""
    tree = run.problem.sides[side].tree
    if has_perfect_recall(tree):
        return True
    infosets = max(own.tree.infosets for own in run.problem.sides)
    size = costs.dag_worth_building(infosets)
    try:
        # The graph has about twice its final size before it is reduced.
        with run.budget.at_most(run.budget.remaining / 3):
            run.full_dag(side, min(2 * size * costs.DAG_BYTES, run.max_bytes / 2))
    except (TooLargeError, OutOfTime):
        return False
    return True
