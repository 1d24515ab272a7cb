"""DAG-based column generation: the master holds the part of the belief DAG that plans reach.

After Zhang, An and Zeng, "DAG-Based Column Generation for Adversarial Team Games" (2024).
"""

from __future__ import annotations

from team_solvers.base.checks import check_switch
from team_solvers.oracles.mip import KINDS
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import DagSpace, PublishedDag, WholeDag
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import routes, textbook


def solve(
    run: Run,
    *,
    oracle: str = "auto",
    relaxation: bool | None = None,
    published: bool = False,
    iterations: int | None = None,
) -> None:
    """Grows each side's DAG until neither has a better plan."""
    check_switch("published", published)
    options = setup.Options(oracle, not published if relaxation is None else relaxation, iterations)
    for side in SIDES:
        run.require_timed(side)
    (_as_published if published else routes.on_growing_dags)(run, options)


def _as_published(run: Run, options: setup.Options) -> None:
    """The framework of Section 3.1.

    Each round solves the restricted game, finds one exact best response, by default from Program
    (3), and expands the DAG with it as Algorithm 1 does.
    """
    oracle = "pure" if options.oracle == "auto" else options.oracle
    setup.use_oracles(run, [oracle] * 2, relaxation=options.relaxation)
    textbook.solve(run, [_published_space(run, side, oracle) for side in SIDES], options.iterations)


def _published_space(run: Run, side: int, oracle: str) -> DagSpace:
    tree = run.problem.sides[side].tree
    if setup.is_lone(tree):
        return WholeDag(run, side, grows=False)
    space = PublishedDag(run, side)
    for free in KINDS.get(oracle, (-1,)):
        add = space.add_mixture if free < 0 else space.add_support
        add(setup.semi_randomized_start(tree, run.seed, free))
    return space
