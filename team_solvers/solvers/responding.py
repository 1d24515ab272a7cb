"""Proves what a given strategy guarantees, with all that `solve` has for slow best responses."""

from __future__ import annotations

import dataclasses

from team_solvers.adapter.mixture import Mixture
from team_solvers.adapter.problem import against_fixed
from team_solvers.oracles.response import FIRST_EFFORT
from team_solvers.solvers import dcg
from team_solvers.solvers.run import Run


def prove_all(run: Run, mixtures: dict[int, Mixture]) -> None:
    """As `Run.prove` for each side's mixture. A slow proof does not hold up a quick one.

    It is solved as a cooperative game, so its bound falls steadily, until it is exact or within
    half the tolerance of a plan.
    """
    slow = {}
    for side, mixture in mixtures.items():
        objective = run.objective_against(side, mixture, run.budget)
        response = run.oracle(1 - side).respond(objective, run.budget, effort=FIRST_EFFORT)
        run.offer(side, mixture, -response.bound)
        if response.gave_up:
            slow[side] = objective
    settings = dataclasses.replace(run.settings, tolerance=run.settings.tolerance / 2)
    for side, objective in slow.items():
        alone = Run(against_fixed(run.problem, side, objective), run.budget, settings)
        alone.oracles[1 - side] = run.oracle(1 - side)
        try:
            dcg.solve(alone)
        finally:
            run.offer(side, mixtures[side], alone.guarantee(side))
