"""The choices that DCG and CG share."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Ints, int32
from team_solvers.base.checks import check_choice, check_count, check_switch
from team_solvers.oracles.choice import ORACLES
from team_solvers.oracles.mip import KINDS, MipOracle
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import (
    Mixture,
    behaviour_mixture,
)
from team_solvers.problem.sides import SIDES, TEAM
from team_solvers.solvers.columns.dags import WholeDag
from team_solvers.solvers.columns.plan_list import PlanList
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.columns.two_sided import TwoSided
from team_solvers.solvers.run import Run


@dataclasses.dataclass(frozen=True)
class Options:
    """Making one refuses bad values."""

    oracle: str = "auto"
    relaxation: bool = True
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_choice("oracle", self.oracle, ORACLES)
        check_switch("relaxation", self.relaxation)
        if self.iterations is not None:
            check_count("iterations", self.iterations, 0)


def use_oracles(run: Run, names: list[str], *, relaxation: bool) -> None:
    """Gives each side with several members the oracle of that name."""
    for side in SIDES:
        if run.problem.sides[side].tree.members > 1:
            run.use_oracle(side, names[side], relaxation=relaxation)
            run.details["opponent_oracle" if side else "oracle"] = run.oracle(side).name
    if isinstance(oracle := run.oracles[TEAM], MipOracle):
        run.details["programs"] = oracle.solved


def published_oracles(run: Run, oracle: str) -> list[str]:
    """Returns each side's oracle, where "auto" is the MIP of Farina and others (2021)."""
    if oracle != "auto":
        return [oracle] * 2
    return ["semi_randomized" if side.tree.members == 2 else "pure" for side in run.problem.sides]


def is_lone(tree: JointTree) -> bool:
    """Whether a side has nobody to coordinate with, so that its DAG is its tree."""
    return tree.members <= 1 or not tree.infosets


def plan_space(run: Run, side: int, oracle: str) -> RestrictedSpace:
    """Returns a side's part of CG's master, with one plan of each kind that its oracle finds."""
    tree = run.problem.sides[side].tree
    if is_lone(tree):
        return WholeDag(run, side, grows=False)
    space = TwoSided(run, side) if oracle == "two_sided" else PlanList(run, side)
    for free in KINDS.get(oracle, (-1,)):
        space.add_mixture(semi_randomized_start(tree, run.seed, free))
    return space


def random_plan(tree: JointTree, seed: int) -> Ints:
    """Returns a pure plan drawn uniformly."""
    return int32(
        np.random.default_rng(seed).integers(tree.infoset_start[:-1], tree.infoset_start[1:])
    )


def semi_randomized_start(tree: JointTree, seed: int, free: int) -> Mixture:
    """Returns a random plan in which one member plays uniformly."""
    played = tree.played_by(random_plan(tree, seed))
    return behaviour_mixture(tree, 1.0 * (played | (tree.sequence_member == free)))
