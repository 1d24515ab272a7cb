import math

import numpy as np
import pytest

from support.problems import earned, random_objective, random_trio, team_side, whole_dag
from team_solvers.base import costs
from team_solvers.base.budget import Budget
from team_solvers.dag.builder import ALWAYS_TRIED, DagBuilder, full_dag
from team_solvers.dag.steps import DagTooLargeError, make_steps
from team_solvers.solvers.columns.setup import random_plan


@pytest.mark.parametrize("seed", range(6))
def test_a_grown_dag_recombines_its_plans_within_the_whole(seed):
    side = random_trio(seed)
    builder, objective = DagBuilder(side.tree, side.terminal), random_objective(side, 0)
    plans = [random_plan(side.tree, seed) for seed in range(10)]
    for plan in plans:
        builder.add_plan(plan)
    best = builder.snapshot().best_edges(objective)[0][0]
    assert best >= max(earned(side.tree, plan, objective) for plan in plans) - 1e-12
    assert best <= whole_dag(side).best_edges(objective)[0][0] + 1e-12


@pytest.mark.parametrize(
    ("game", "team", "papers_edges"),
    [
        ("python_team_kuhn(players=3,ranks=6)", [0, 1], 337_139),
        ("python_team_kuhn(players=4,ranks=5)", [0, 1], 125_265),
        ("python_team_leduc(players=3,bets=1,ranks=4,suits=3)", [0, 1], 417_027),
        ("python_team_leduc(players=3,bets=1,ranks=5,suits=1)", [0, 1], 501_036),
        ("python_team_leduc(players=4,bets=1,ranks=3,suits=3)", [2, 3], 155_475),
        ("python_team_liars_dice(players=3,faces=3)", [0, 1], 215_967),
    ],
)
def test_the_dag_is_smaller_than_the_papers(game, team, papers_edges):
    assert whole_dag(team_side(game, team)).size < papers_edges


@pytest.mark.parametrize("seed", range(6))
def test_a_support_brings_just_the_plans_that_stay_within_it(seed):
    side, generator = random_trio(seed), np.random.default_rng(seed)
    tree, objective = side.tree, random_objective(side, 0)
    played = generator.random(tree.sequences) < 0.6
    played[random_plan(tree, seed)] = True
    builder = DagBuilder(tree, side.terminal)
    assert set(builder.add_support(played, Budget())) == set(range(builder.edges))
    fined = objective - 1e3 * side.terminal * ~tree_within(tree, played)
    best = whole_dag(side).best_edges(fined)[0][0]
    assert builder.snapshot().best_edges(objective)[0][0] == pytest.approx(best)


def tree_within(tree, played):
    """Returns the joint sequences all of whose actions are played."""
    within = np.ones(tree.joints, bool)
    for joint in range(1, tree.joints):
        parent = tree.point_joint[tree.joint_point[joint]]
        within[joint] = within[parent] and played[tree.joint_sequence[joint]]
    return within


def test_the_links_count_towards_the_memory_limit():
    side = team_side("python_team_liars_dice(faces=3)", [0, 1])
    links = len(make_steps(side.tree, side.terminal, math.inf).link)
    with pytest.raises(DagTooLargeError):
        make_steps(side.tree, side.terminal, 8 * links)


def test_only_a_dag_that_starts_wide_is_given_up_on_a_guess():
    def too_high(*arguments):
        return math.inf

    narrow = team_side("python_team_leduc(players=3,bets=3,ranks=2,suits=3)", [0, 1])
    size = whole_dag(narrow).size
    assert size * costs.DAG_BYTES > ALWAYS_TRIED
    allowed = 4 * size * costs.DAG_BYTES
    assert full_dag(narrow.tree, narrow.terminal, allowed, Budget(), too_high).size == size

    wide = team_side("python_team_kuhn(players=3,ranks=7)", [0, 1])
    with pytest.raises(DagTooLargeError) as refusal:
        full_dag(wide.tree, wide.terminal, 1e9, Budget(), too_high)
    assert refusal.value.size < 200_000
