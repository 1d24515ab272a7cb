"""The choices that DCG and CG share."""

from __future__ import annotations

import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Ints, int32
from team_solvers.base.checks import check_choice, check_count, check_switch
from team_solvers.oracles.annealing import Annealing
from team_solvers.oracles.choice import ORACLES
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.mip import MipOracle
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import (
    Mixture,
    behaviour_mixture,
    behaviours_mixture,
    pure_mixture,
)
from team_solvers.problem.sides import SIDES, TEAM
from team_solvers.regret.members import self_play
from team_solvers.solvers.run import Run


def check_options(
    oracle: str, relaxation: bool | None, published: bool, iterations: int | None
) -> None:
    """Refuses bad values of the shared options."""
    check_choice("oracle", oracle, ORACLES)
    check_switch("published", published)
    if relaxation is not None:
        check_switch("relaxation", relaxation)
    if iterations is not None:
        check_count("iterations", iterations, 0)


def use_oracles(run: Run, names: list[str], *, relaxation: bool) -> None:
    """Gives each side with several members the oracle of that name."""
    for side in SIDES:
        if run.problem.sides[side].tree.members > 1:
            run.use_oracle(side, names[side], relaxation=relaxation)
            run.details["opponent_oracle" if side else "oracle"] = run.oracle(side).name
    if isinstance(oracle := run.oracles[TEAM], MipOracle):
        run.details["programs"] = oracle.solved


def oracle_names(run: Run, oracle: str, published: bool) -> list[str]:
    """Returns each side's oracle. As published, "auto" is that of Farina and others."""
    if not published or oracle != "auto":
        return [oracle] * 2
    return ["semi_randomized" if side.tree.members == 2 else "pure" for side in run.problem.sides]


def open_with_self_play(run: Run) -> None:
    """Starts from the mean of the members' own CFR, if the first rounds would take seconds."""
    trees = [side.tree for side in run.problem.sides]
    if run.start or sum(tree.joints for tree in trees) < run.tuning.self_play_least_joints:
        return
    with run.schedule.running("self-play"):
        _start_from_self_play(run, trees)


def _start_from_self_play(run: Run, trees: list[JointTree]) -> None:
    count = run.tuning.self_play_iterations
    (cfr, players), odds = self_play(run.problem), []
    for _ in run.budget.checking(range(count)):
        cfr.iterate(1)
        odds.append([own.strategy[0].copy() for own in players])
    odds = odds[count // 4 :]
    weights = np.arange(count // 4, count, dtype=float) ** 2
    run.start = [
        behaviours_mixture(tree, np.array(rows)).select(weights)
        for tree, rows in zip(trees, zip(*odds, strict=True), strict=True)
    ]
    for side in run.budget.checking(SIDES):
        run.ledger.offer_loosely(side, run.start[side])
    run.monitor.checkpoint()


def open_with_annealing(run: Run, side: int) -> None:
    """Looks for an unopposed side's conventions, for about as long as its oracle takes to set up.

    If the members can do as well as if they shared what they see, no oracle is needed at all.
    """
    tree, other = run.problem.sides[side].tree, run.ledger.mixtures[1 - side]
    objective, generator = run.objective_against(1 - side, other), np.random.default_rng(run.seed)
    annealing, local, best = Annealing(tree, objective), LocalSearch(tree, run.seed), -math.inf
    near = None
    for _ in range(int(costs.TABLE_LAYOUT * tree.joints / (annealing.seconds + local.seconds))):
        plan = annealing.plan(generator, run.budget, near)
        if (value := local.climb(objective, plan)) > best:
            best, near = value, plan
            run.ledger.offer_loosely(side, pure_mixture(tree, [plan]))
            run.start = list(run.ledger.mixtures)
            run.monitor.checkpoint()
            if run.ledger.gap <= run.monitor.target:
                return


def random_plan(tree: JointTree, seed: int) -> Ints:
    """Returns a pure plan drawn uniformly."""
    return int32(
        np.random.default_rng(seed).integers(tree.infoset_start[:-1], tree.infoset_start[1:])
    )


def semi_randomized_start(tree: JointTree, seed: int, free: int) -> Mixture:
    """Returns a random plan in which one member plays uniformly."""
    played = tree.played_by(random_plan(tree, seed))
    return behaviour_mixture(tree, 1.0 * (played | (tree.sequence_member == free)))
