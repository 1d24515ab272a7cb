"""Every player runs CFR+ on its own, which gives column generation its first plans."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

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
