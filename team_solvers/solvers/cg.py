"""Column generation over whole plans. It needs no timing.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from team_solvers.base.checks import check_count
from team_solvers.oracles.mip import KINDS
from team_solvers.problem.sides import SIDES
from team_solvers.regret.members import self_play
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import ACCELERATED, TEXTBOOK, ColumnGeneration, Variant
from team_solvers.solvers.columns.plan_list import PlanList
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.columns.two_sided import TwoSided
from team_solvers.solvers.run import Run

_PAPER_SEEDING = 1000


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
    setup.check_options(oracle, relaxation, published, iterations)
    if seeding is not None:
        check_count("seeding", seeding, 0)
    setup.use_oracles(
        run, names := setup.oracle_names(run, oracle, published), relaxation=relaxation
    )
    spaces = [_space(run, side, names[side]) for side in SIDES]
    # As published, this is the loop of Section 6: one exact best response a round, by default from
    # the semi-randomized MIP, with the seeding, relaxation and solution pools of Section 6.2.
    variant: Variant[Any] = TEXTBOOK if published else ACCELERATED
    if seeding is None:
        seeding = _PAPER_SEEDING if published else _useful_seeding(run)
    generation = ColumnGeneration(run, spaces, variant)
    with generation.proving_when_stopped():
        generation.resume()
        with run.schedule.running("self-play"):
            _seed(run, spaces, seeding)
        generation.solve(iterations)


def _useful_seeding(run: Run) -> int:
    trees = [side.tree for side in run.problem.sides]
    affordable = int(run.tuning.seeding_joints / sum(tree.joints for tree in trees))
    return min(_PAPER_SEEDING, affordable, 2 * max(tree.infosets for tree in trees))


def _seed(run: Run, spaces: list[RestrictedSpace], iterations: int) -> None:
    """The seeding phase: adds a plan drawn from each iterate of self-play."""
    reserve = 0.75 * run.budget.remaining  # Seeding alone proves nothing.
    generator = np.random.default_rng(run.seed)
    cfr, players = self_play(run.problem)
    for _ in range(iterations):
        if run.budget.remaining < reserve or not cfr.iterate(1, run.budget):
            break
        plans = [own.sample(generator) for own in players]
        for space, plan in zip(spaces, plans, strict=True):
            if space.grows:
                space.add(plan)


def _space(run: Run, side: int, oracle: str) -> RestrictedSpace:
    tree = run.problem.sides[side].tree
    if tree.members <= 1 or not tree.infosets:
        return WholeDag(run, side, grows=False)
    space = TwoSided(run, side) if oracle == "two_sided" else PlanList(run, side)
    for free in KINDS.get(oracle, (-1,)):
        space.add_mixture(setup.semi_randomized_start(tree, run.seed, free))
    return space
