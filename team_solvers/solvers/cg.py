"""Column generation over whole plans. It needs no timing.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021).
"""

from __future__ import annotations

import itertools

import numpy as np

from team_solvers.base.checks import check_count
from team_solvers.oracles.mip import KINDS
from team_solvers.problem.sides import SIDES
from team_solvers.regret.self_play import self_play
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.columns.plan_list import PlanList
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.columns.two_sided import TwoSided
from team_solvers.solvers.run import Run

_PAPER_SEEDING = 1000
_SEEDING_JOINTS = 2e6  # Unless asked, seeding stops at about this many joint sequences in all.


def solve(
    run: Run,
    *,
    oracle: str = "auto",
    relaxation: bool = True,
    seeding: int | None = None,
    published: bool = False,
    iterations: int | None = None,
) -> None:
    """Adds best responses to a list of plans, after `seeding` iterations of CFR+ self-play.

    With `published` it runs as in the paper: one exact best response a round, by default from the
    semi-randomized MIP, and no local search, smoothing or dropped columns.
    """
    setup.check_options(oracle, relaxation, published, iterations)
    trees = [side.tree for side in run.problem.sides]
    if seeding is None:
        affordable = int(_SEEDING_JOINTS / sum(tree.joints for tree in trees))
        useful = 2 * max(tree.infosets for tree in trees)
        seeding = _PAPER_SEEDING if published else min(_PAPER_SEEDING, affordable, useful)
    check_count("seeding", seeding, 0)
    names = setup.oracle_names(run, oracle, published)
    setup.use_oracles(run, names, relaxation=relaxation)
    spaces = [_space(run, side, names[side]) for side in SIDES]
    generation = ColumnGeneration(run, spaces, published=published)
    with generation.proving_when_stopped():
        generation.resume()
        reserve = 0.75 * run.budget.remaining  # Seeding alone proves nothing.
        generator = np.random.default_rng(run.seed)
        for players in itertools.islice(self_play(run.problem), seeding):
            if run.budget.spent or run.budget.remaining < reserve:
                break
            plans = [own.sample(generator) for own in players]
            for space, plan in zip(spaces, plans, strict=True):
                if space.grows:
                    space.add(plan)
        generation.solve(iterations)


def _space(run: Run, side: int, oracle: str) -> RestrictedSpace:
    tree = run.problem.sides[side].tree
    if tree.members <= 1 or not tree.infosets:
        return WholeDag(run, side, grows=False)
    space = TwoSided(run, side) if oracle == "two_sided" else PlanList(run, side)
    for free in KINDS.get(oracle, (-1,)):
        space.add_mixture(setup.semi_randomized_start(tree, run.seed, free))
    return space
