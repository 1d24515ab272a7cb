"""Chooses a method from the game's structure and the tolerance."""

from __future__ import annotations

import functools

from team_solvers.base import costs
from team_solvers.base.budget import OutOfTime
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.errors import TooLargeError
from team_solvers.problem.sides import SIDES
from team_solvers.solvers import cfr_lp, cg, dcg, symmetric
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task


def solve(run: Run) -> None:
    """Runs the method that suits the game, and names it in `details["chosen"]`."""
    trees = [side.tree for side in run.problem.sides]
    if not all(tree.timed for tree in trees):
        run.details["chosen"] = "cg"
        cg.solve(run)
    elif not _builds_full_dags(run):
        run.details["chosen"] = "dcg"
        dcg.solve(run)
    else:
        run.details["chosen"] = "dag_cfr+lp"
        if all(map(has_perfect_recall, trees)):
            symmetric.solve(run, cfr_lp.solve)
        else:  # Plans cannot be read from the quotient of a team's whole DAG.
            cfr_lp.solve(run)


def _builds_full_dags(run: Run) -> bool:
    """Tries both, since DCG can use either."""
    tasks = [Task("auto", functools.partial(_builds_full_dag, run, side)) for side in SIDES]
    with run.budget.at_most(run.budget.remaining / 3):
        return all(run.schedule.all_of(tasks))


def _builds_full_dag(run: Run, side: int) -> bool:
    """Builds the side's whole DAG, if working on it is likely to be quicker than growing one."""
    tree = run.problem.sides[side].tree
    if has_perfect_recall(tree):
        return True
    infosets = max(own.tree.infosets for own in run.problem.sides)
    tuning = run.tuning
    worth_building = tuning.whole_dag_edges + tuning.whole_dag_growth * infosets**2
    size = min(worth_building, tuning.most_dag_edges)
    # The graph has about twice its final size before it is reduced.
    edges = min(2 * size, max(run.budget.remaining, 1.0) / costs.DAG_BUILD)
    try:
        run.full_dag(side, min(edges * costs.DAG_BYTES, run.max_bytes / 2))
    except (TooLargeError, OutOfTime):
        return False
    return True
