"""Every player runs CFR+ on its own. That soon gives fair strategies, and CG its first plans."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from team_solvers.problem.mixture import behaviours_mixture
from team_solvers.problem.sides import SIDES
from team_solvers.regret.members import self_play
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.run import Run

PAPER_SEEDING = 1000  # Iterations.


def seed_columns(run: Run, spaces: Sequence[RestrictedSpace], iterations: int) -> None:
    """Adds a plan drawn from each iterate, as in Section 6.2 of Farina and others (2021)."""
    reserve = (1 - run.tuning.seeding_time_share) * run.budget.remaining
    generator = np.random.default_rng(run.seed)
    with run.executor.running("self-play"):
        cfr, players = self_play(run.problem)
        for _ in range(iterations):
            if run.budget.remaining < reserve or not cfr.iterate(1, run.budget):
                break
            for space, own in zip(spaces, players, strict=True):
                if space.grows:
                    space.add(own.sample(generator))


def find_start(run: Run, iterations: int) -> None:
    """Makes a weighted mean of the later iterates the run's start."""
    with run.executor.running("self-play"):
        (cfr, players), iterates = self_play(run.problem), []
        for _ in run.budget.checking(range(iterations)):
            cfr.iterate(1)
            iterates.append([own.strategy[0].copy() for own in players])
        first = iterations // 4
        weights = np.arange(first, iterations, dtype=float) ** 2
        run.start = [
            behaviours_mixture(side.tree, np.array(rows)).select(weights)
            for side, rows in zip(
                run.problem.sides, zip(*iterates[first:], strict=True), strict=True
            )
        ]
        for side in run.budget.checking(SIDES):
            run.ledger.offer_loosely(side, run.start[side])
    run.monitor.checkpoint()
