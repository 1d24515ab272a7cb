"""Proves what a given strategy guarantees, with all that `solve` has for slow best responses."""

from __future__ import annotations

import dataclasses

from team_solvers.adapter.mixture import Mixture
from team_solvers.adapter.problem import against_fixed
from team_solvers.oracles.search_oracle import SearchOracle
from team_solvers.solvers import dcg
from team_solvers.solvers.columns import pricing
from team_solvers.solvers.run import Run


def prove_briefly(run: Run, side: int, mixture: Mixture) -> bool:
    """As `Run.prove`, but a search stops after its first effort. Says whether it had ended."""
    oracle = run.oracle(1 - side)
    if not isinstance(oracle, SearchOracle):
        run.prove(side, mixture)
        return True
    objective = run.objective_against(side, mixture, run.budget)
    response = oracle.respond(objective, run.budget, effort=pricing.FIRST_EFFORT)
    run.offer(side, mixture, -response.bound)
    return not response.gave_up


def prove_slowly(run: Run, side: int, mixture: Mixture) -> None:
    """Goes on from `prove_briefly`, by solving the best response as a cooperative game.

    Its bound then falls steadily, until it is exact or within half the tolerance of a plan.
    """
    objective = run.objective_against(side, mixture, run.budget)
    settings = dataclasses.replace(run.settings, tolerance=run.settings.tolerance / 2)
    alone = Run(against_fixed(run.problem, side, objective), run.budget, settings)
    alone.oracles[1 - side] = run.oracle(1 - side)
    try:
        dcg.solve(alone)
    finally:
        run.offer(side, mixture, alone.guarantee(side))
