import numpy as np
import pytest

from support.problems import start_run
from team_solvers.base.arrays import add_up
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.lifting import lifted
from team_solvers.plans.flows import flow_plans
from team_solvers.problem.mixture import behaviour_mixture, pure_mixture
from team_solvers.solvers.columns.setup import random_plan
from team_solvers.symmetry.quotient import quotient_of


def poker(ranks, suits):
    return (
        "universal_poker(numPlayers=3,betting=limit,numRounds=2,blind=1 1 1,raiseSize=2 4,"
        f"firstPlayer=1 1,maxRaises=1 0,numSuits={suits},numRanks={ranks},numHoleCards=1,"
        "numBoardCards=0 1,stack=100 100 100)"
    )


def reduced(game, team):
    problem = start_run(game, team).problem
    return problem, quotient_of(problem, Tuning(), Budget())


@pytest.mark.parametrize(("ranks", "suits", "order"), [(2, 2, 4), (3, 2, 8), (2, 3, 36)])
def test_the_suits_of_each_rank_can_be_renamed(ranks, suits, order):
    images = reduced(poker(ranks, suits), [0, 1])[1].problem.sides[0].images
    assert len({column.tobytes() for column in images.T}) == images.shape[1] >= order
    assert images.shape[1] <= 2 * order  # Two ranks can be alike too.


def test_a_group_that_is_too_large_gives_way_to_a_subgroup(tune):
    tune(most_symmetries=10)
    images = reduced(poker(2, 3), [0, 1])[1].problem.sides[0].images.T
    known = {image.tobytes() for image in images}
    assert 1 < len(known) <= 10
    assert {one[other].tobytes() for one in images for other in images} == known


@pytest.mark.parametrize(
    ("game", "team"),
    [
        ("python_team_kuhn(players=3,ranks=5)", [0, 1]),
        ("kuhn_poker(players=4)", [0, 1]),
        ("trade_comm(num_items=2)", [0, 1]),
    ],
)
def test_a_game_is_left_alone_without_a_symmetric_lone_player(game, team):
    assert reduced(game, team)[1] is None


@pytest.mark.parametrize(
    ("game", "team"), [("leduc_poker", [0]), ("sheriff", [0]), (poker(3, 2), [1])]
)
def test_strategies_of_the_quotient_earn_what_the_true_ones_do(game, team):
    whole, quotient = reduced(game, team)
    generator, small = np.random.default_rng(0), quotient.problem.sides
    played = [
        behaviour_mixture(side.tree, generator.random(side.tree.sequences)).realization(side.tree)
        for side in small
    ]
    true = [quotient.lift(side, played[side]) for side in range(2)]
    assert small[0].tree.joints < 0.6 * whole.sides[0].tree.joints
    assert true[0] @ whole.sides[0].objective(true[1]) == pytest.approx(
        played[0] @ small[0].objective(played[1]), abs=1e-12
    )
    tree = whole.sides[0].tree
    assert np.add.reduceat(true[0], tree.point_start[:-1]) == pytest.approx(
        true[0][tree.point_joint]
    )
    assert quotient.project(0, true[0]) == pytest.approx(played[0])


@pytest.mark.parametrize(("ranks", "suits"), [(3, 2), (2, 3)])
def test_plans_on_a_reduced_dag_lift_to_their_mean_over_the_symmetries(ranks, suits):
    quotient = reduced(poker(ranks, suits), [0, 1])[1]
    team, opponent = quotient.problem.sides
    tree, plans = team.tree, [random_plan(team.tree, seed) for seed in range(6)]
    builder, plain = (DagBuilder(tree, team.terminal, images=own) for own in (team.images, None))
    taken = [[own.add_plan(plan) for plan in plans] for own in (builder, plain)]
    assert builder.nodes < plain.nodes

    dag, flow = lifted(builder, add_up(np.concatenate(taken[0]), None) / len(plans), 0.0)
    mean = pure_mixture(tree, plans).realization(tree)[team.images].mean(axis=1)
    peeled = flow_plans(dag, tree, flow).realization(tree)
    assert peeled[team.terminal] == pytest.approx(mean[team.terminal], abs=1e-12)

    objective = team.objective(np.random.default_rng(0).random(opponent.tree.joints))
    assert builder.snapshot().best_edges(objective)[0][0] >= mean @ objective - 1e-12
