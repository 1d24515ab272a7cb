"""Column generation as the papers have it: one exact best response to each master solution."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from team_solvers.problem.sides import SIDES
from team_solvers.solvers.columns.loop import Solution, generate_columns
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.run import Run
from team_solvers.solvers.workers.master import LpMaster
from team_solvers.solvers.workers.pricing import ExactPricing, PricingProblem


def solve(run: Run, spaces: Sequence[RestrictedSpace], iterations: int | None) -> None:
    """Each space must hold a strategy."""
    master = LpMaster(run.new_saddle(), spaces, run.budget)
    oracles = [ExactPricing(PricingProblem(run, side, spaces)) for side in SIDES]

    def price(side: int, solution: Solution) -> None:
        run.executor.run(oracles[side].task(solution.points[1 - side]))

    def solve_master() -> Solution:
        run.executor.run(master.task())
        run.monitor.iterations += 1
        return master.solution

    def is_finished() -> bool:
        run.monitor.checkpoint()
        return run.monitor.try_to_finish()

    for side, mixture in enumerate(run.start or []):
        run.executor.run(oracles[1 - side].task(spaces[side].add_mixture(mixture)))
    if not run.monitor.try_to_finish():
        pricers = [functools.partial(price, side) for side in SIDES]
        run.monitor.end_columns(generate_columns(solve_master, pricers, is_finished, iterations))
