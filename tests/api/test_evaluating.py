import pickle

import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy

from support import brute_force
from support.random_games import random_game
from team_solvers import TeamSolverError, evaluate, solve

KUHN, VALUE = "kuhn_poker(players=3)", 7 / 264


@pytest.mark.parametrize("seed", range(4))
def test_evaluate_equals_brute_force_for_anybodys_policies(seed):
    game, team = random_game(seed, 4, simultaneous=seed == 3, max_plans=3e4), [0, 3]
    uniform = openspiel_policy.UniformRandomPolicy(game)
    mixed = [(0.25, uniform), (0.75, openspiel_policy.FirstActionPolicy(game))]
    result = evaluate(game, team, mixed, uniform)
    assert result.lower_bound == pytest.approx(brute_force.guaranteed(game, team, mixed))
    assert result.upper_bound == pytest.approx(
        brute_force.best_response(game, team, [(1, uniform)])
    )
    assert result.lower_bound <= result.details["expected_value"] <= result.upper_bound


def test_evaluate_takes_a_cpp_policy():
    game = pyspiel.load_game("leduc_poker")
    solver = pyspiel.CFRPlusSolver(game)
    solver.evaluate_and_update_policy()
    policy = solver.average_policy()
    assert evaluate(game, [0], policy, policy).gap == pytest.approx(pyspiel.nash_conv(game, policy))


def test_evaluate_refuses_a_policy_that_is_not_for_the_game():
    policy = pickle.loads(pickle.dumps(solve(KUHN, [0, 1]).team_policy))
    assert evaluate(KUHN, [0, 1], policy).value == pytest.approx(-1 / 24)
    with pytest.raises(TeamSolverError, match="is for seats"):
        evaluate(KUHN, [0, 2], policy)
    with pytest.raises(TeamSolverError, match="was made for kuhn_poker"):
        evaluate("kuhn_poker(players=4)", [0, 1], policy)
    other = openspiel_policy.TabularPolicy(pyspiel.load_game("kuhn_poker"))
    with pytest.raises(TeamSolverError, match="must give a distribution"):
        evaluate(KUHN, [0, 1], other)
    with pytest.raises(TeamSolverError, match="sum to 1"):
        evaluate(KUHN, [0, 1], [(0.5, other)])


def test_evaluate_takes_a_policy_of_one_argument():
    class Uniform:
        def action_probabilities(self, state):
            return dict.fromkeys(state.legal_actions(), 0.5)

    assert evaluate(KUHN, [0, 1], Uniform()).value == pytest.approx(
        evaluate(KUHN, [0, 1], None).value
    )
