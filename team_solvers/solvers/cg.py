"""Column generation over whole plans. It needs no timing.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021).
"""

from __future__ import annotations

from team_solvers.base.checks import check_count, check_switch
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.columns import setup
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import routes, textbook
from team_solvers.solvers.workers.self_play import PAPER_SEEDING, seed_columns


def solve(
    run: Run,
    *,
    oracle: str = "auto",
    relaxation: bool = True,
    seeding: int | None = None,
    published: bool = False,
    iterations: int | None = None,
) -> None:
    """Adds best responses to a list of plans, after `seeding` iterations of CFR+ self-play."""
    options = setup.Options(oracle, relaxation, iterations)
    check_switch("published", published)
    if seeding is not None:
        check_count("seeding", seeding, 0)
    (_as_published if published else routes.on_plans)(run, options, seeding)


def _as_published(run: Run, options: setup.Options, seeding: int | None) -> None:
    """The loop of Section 6."""
    # Pricing is by the semi-randomized MIP, with the relaxation and solution pools of Section 6.2.
    oracles = setup.published_oracles(run, options.oracle)
    setup.use_oracles(run, oracles, relaxation=options.relaxation)
    spaces = [setup.plan_space(run, side, oracles[side]) for side in SIDES]
    seed_columns(run, spaces, PAPER_SEEDING if seeding is None else seeding)
    textbook.solve(run, spaces, options.iterations)
