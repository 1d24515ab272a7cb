"""Runs on games with symmetries, checked in the true game."""

import contextlib
import itertools

import pyspiel
import pytest
from open_spiel.python.algorithms import best_response

from support import brute_force, trials
from support.random_games import random_game
from team_solvers import Status, evaluate, solve
from team_solvers.solvers.run import Run

LEDUC = "python_team_leduc(players=3,bets=2,ranks=2,suits=3)"


@pytest.fixture(autouse=True)
def reduce_small_games(tune):
    tune(symmetry_least_joints=0)


def suited(seed):
    players, team = ((3, [0, 1]), (3, [1]), (2, [0]))[seed % 3]
    return random_game(seed, players, suits=2, hidden=0.8, max_plans=5000), team


def check(game, team, result):
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    assert result.lower_bound <= lower + 1e-12 and result.upper_bound >= upper - 1e-12
    for now in result.history:
        assert now.lower_bound <= upper + 1e-12 and now.upper_bound >= lower - 1e-12


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7, 8, 33, 39])
def test_the_value_is_that_of_brute_force(seed):
    game, team = suited(seed)
    result = solve(game, team, "dcg")
    check(game, team, result)
    assert "folded_joints" in result.details and result.status is Status.OPTIMAL
    assert result.value == pytest.approx(brute_force.value(game, team), abs=1e-6)


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(n, marks=pytest.mark.slow) for n in range(10, 300))]
)
def test_a_teams_reduced_dag_alone_finds_the_value(seed, monkeypatch):
    monkeypatch.setattr(Run, "restart", None)
    game = random_game(seed, 3, suits=2 + seed % 2, hidden=0.3, max_plans=2e9)
    team = ([0, 1], [1, 2], [0])[seed % 3]
    exact = solve(game, team, "cg")
    with trials.stopping_after(100 + 20 * seed) if seed % 4 == 3 else contextlib.nullcontext():
        result = solve(game, team, "dcg", time_limit=1e9)
    judged = evaluate(game, team, result.team_policy, result.opponent_policy)
    assert result.lower_bound - 1e-12 <= judged.lower_bound <= exact.upper_bound + 1e-12
    assert result.upper_bound + 1e-12 >= judged.upper_bound >= exact.lower_bound - 1e-12
    assert result.status is Status.OPTIMAL or seed % 4 == 3


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_at_any_stop(seed):
    game, team = suited(seed)
    with trials.stopping_after(int(20 * 1.4**seed)):
        check(game, team, solve(game, team, "dcg", time_limit=1e9))


@pytest.mark.parametrize(("seed", "method"), list(itertools.product(range(4), ["auto", "dcg"])))
def test_payoffs_that_are_wrongly_taken_for_equal_cost_only_time(seed, method, tune):
    tune(symmetry_payoff_grid=0.1)
    game, team = random_game(seed, 2 + seed % 2, hidden=0.8, max_plans=3000), [0]
    result = solve(game, team, method)
    check(game, team, result)
    assert result.status is Status.OPTIMAL


def test_openspiel_cannot_exploit_the_policies_of_two_lone_players():
    game = pyspiel.load_game("leduc_poker")
    result = solve(game, [0])
    assert result.details["folded_joints"] == [337, 337]
    assert result.value == pytest.approx(-0.0856064, abs=1e-6)
    for seat, policy, bound in (
        (1, result.team_policy, -result.lower_bound),
        (0, result.opponent_policy, result.upper_bound),
    ):
        reply = best_response.BestResponsePolicy(game, seat, policy.components[0][1])
        assert reply.value(game.new_initial_state()) == pytest.approx(bound, abs=1e-9)


def test_a_symmetry_reduced_run_stops_at_its_iterations_and_resumes():
    start = solve(LEDUC, [1, 2], "dcg", iterations=1)
    assert (start.status, start.iterations) == (Status.ITERATION_LIMIT, 1)
    result = solve(LEDUC, [1, 2], "dcg", start=start)
    assert "folded_joints" in result.details and result.status is Status.OPTIMAL
    judged = evaluate(LEDUC, [1, 2], result.team_policy, result.opponent_policy)
    assert (judged.lower_bound, judged.upper_bound) == pytest.approx([0.5493032] * 2, abs=1.1e-6)


def test_the_published_variant_ignores_symmetries():
    assert "folded_joints" not in solve(*suited(0), "dcg", published=True).details


def test_a_small_lone_player_keeps_the_actions_that_a_long_warm_start_left_unplayed(monkeypatch):
    monkeypatch.setattr(Run, "restart", None)
    game = (
        "universal_poker(numPlayers=3,betting=limit,numRounds=2,blind=1 1 1,raiseSize=2 4,"
        "firstPlayer=1 1,maxRaises=1 1,numSuits=3,numRanks=2,numHoleCards=1,numBoardCards=0 1,"
        "stack=100 100 100)"
    )
    result = solve(game, [1, 2], "dcg")
    assert result.status is Status.OPTIMAL and result.value == pytest.approx(0.075, abs=1e-6)
