import numpy as np
import pytest

from support.problems import start_run
from team_solvers.base.budget import Budget
from team_solvers.plans.caratheodory import same_play
from team_solvers.problem.mixture import pure_mixture


def test_caratheodory_shortens_a_mixture_without_changing_its_play():
    side, random = (
        start_run("kuhn_poker(players=3)", [0, 1]).problem.sides[0],
        np.random.default_rng(0),
    )
    tree = side.tree
    long = pure_mixture(tree, tree.first_plan() + random.integers(2, size=(400, tree.infosets)))
    short = same_play(tree, side.terminal, long, Budget())
    assert len(short.weights) <= side.terminal.sum() + 1 < 200
    assert short.realization(tree) == pytest.approx(long.realization(tree), abs=1e-12)
