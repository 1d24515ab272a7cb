"""The choices that DCG and CG share."""

from __future__ import annotations

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.adapter.mixture import Mixture, behaviour_mixture
from team_solvers.adapter.problem import SIDES
from team_solvers.base.arrays import Ints, int32
from team_solvers.base.checks import check_choice, check_count, check_switch
from team_solvers.oracles.choice import ORACLES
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


def random_plan(tree: JointTree, seed: int) -> Ints:
    """Returns a pure plan drawn uniformly."""
    return int32(
        np.random.default_rng(seed).integers(tree.infoset_start[:-1], tree.infoset_start[1:])
    )


def semi_randomized_start(tree: JointTree, seed: int, free: int) -> Mixture:
    """Returns a random plan in which one member plays uniformly."""
    played = tree.played_by(random_plan(tree, seed))
    return behaviour_mixture(tree, 1.0 * (played | (tree.sequence_member == free)))
