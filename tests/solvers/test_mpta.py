"""`method="mpta"` runs CFR+ on the converted game, and proves its bounds in the original one."""

import signal

import numpy as np
import pytest
from open_spiel.python.algorithms import cfr

import team_solvers
from support import brute_force
from support.random_games import random_game
from team_solvers import Status, TeamSolverError
from team_solvers.adapter.indexing import index_game
from team_solvers.base.budget import Budget
from team_solvers.problem.mixture import behaviours_mixture
from team_solvers.problem.sides import team_problem
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.members import Coordinator, Members
from team_solvers.transforms import mpta_game

KUHN = "kuhn_poker(players=3)"


def solve(game=KUHN, team=(1, 2), **options):
    return team_solvers.solve(game, team, method="mpta", **options)


def assert_plays_alike(game, policy, ours):
    index = index_game(game.original_game)
    problem = team_problem(index, game.team)
    theirs = game.team_policy(policy), game.opponent_policy(policy)
    for side, mixture, mapped in zip(problem.sides, ours, theirs, strict=True):
        expected = mapped.to_mixture(index, side).realization(side.tree)
        np.testing.assert_allclose(mixture.realization(side.tree), expected, atol=1e-9)


def both_solvers(game, iterations):
    theirs = cfr.CFRPlusSolver(game)
    for _ in range(iterations):
        theirs.evaluate_and_update_policy()
    team, opponents = team_problem(index_game(game.original_game), game.team).sides
    ours = {Coordinator(team.tree): team.tree, Members(opponents.tree): opponents.tree}
    Cfr(list(ours), [team.objective, opponents.objective]).iterate(iterations)
    return theirs, ours


@pytest.mark.parametrize("seed", range(4))
def test_published_iterates_are_those_of_openspiel_on_the_expanded_game(seed):
    game = mpta_game(random_game(seed, max_plans=3000), [0, 1])
    theirs, ours = both_solvers(game, 6)
    current = [behaviours_mixture(tree, own.strategy) for own, tree in ours.items()]
    assert_plays_alike(game, theirs.current_policy(), current)


def test_the_published_average_is_that_of_openspiel_in_kuhn_poker():
    game = mpta_game("python_team_kuhn(ranks=3)", [1, 2])
    theirs, ours = both_solvers(game, 8)
    assert_plays_alike(game, theirs.average_policy(), [own.average() for own in ours])


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_are_what_the_policies_prove(seed):
    players = 3 + seed % 2
    game = random_game(seed, players, simultaneous=seed == 4, general_sum=seed > 5)
    team = list(range(1, players))
    result = solve(game, team, iterations=30, signals=1 + seed % 3, published=seed == 3)
    lower = brute_force.guaranteed(game, team, result.team_policy.components)
    upper = brute_force.best_response(game, team, result.opponent_policy.components)
    assert (result.lower_bound, result.upper_bound) == pytest.approx((lower, upper), abs=2e-6)
    assert result.lower_bound - 1e-9 <= brute_force.value(game, team) <= result.upper_bound + 1e-9


def test_a_lone_player_loses_nothing_to_the_conversion():
    result = solve("kuhn_poker", [0], tolerance=1e-3)
    assert result.status == Status.OPTIMAL
    assert result.iterations < 2000
    assert result.lower_bound <= -1 / 18 <= result.upper_bound


def test_a_team_may_have_no_opponent():
    game = random_game(0, general_sum=True)
    assert solve(game, [0, 1, 2]).upper_bound == pytest.approx(brute_force.value(game, [0, 1, 2]))


def test_kuhn_poker_stays_short_of_its_tmecor():
    result = solve(iterations=20_000)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, 20_000)
    assert 0.036 < result.value < 5 / 132 - 0.001
    assert result.upper_bound >= 5 / 132


def test_signals_win_back_most_of_the_shortfall_in_kuhn_poker():
    game = "python_team_kuhn(ranks=6)"
    exact = team_solvers.solve(game, [1, 2]).value
    plain, signalled = (exact - solve(game, signals=signals).value for signals in (1, 16))
    assert 0 <= signalled < plain / 4


def test_the_seed_fixes_the_result():
    first, again, other = (solve(signals=2, iterations=20, seed=seed).value for seed in (1, 1, 2))
    assert first == again != other


def test_a_time_limit_returns_proven_bounds():
    result = solve(iterations=10**12, time_limit=0.3)
    assert result.status == Status.TIME_LIMIT
    assert result.lower_bound <= 5 / 132 <= result.upper_bound


def test_a_best_response_that_is_cut_short_leaves_a_loose_but_true_bound(monkeypatch):
    exact = solve(iterations=50)
    at_most = Budget.at_most
    monkeypatch.setattr(  # The proof's own limit is the only finite one in this run.
        Budget, "at_most", lambda self, seconds: at_most(self, 0 if seconds < np.inf else seconds)
    )
    cut = solve(iterations=50)
    assert (cut.status, cut.value) == (Status.ITERATION_LIMIT, exact.value)
    assert cut.upper_bound >= exact.upper_bound
    assert (exact.details["upper_bound_loose"], cut.details["upper_bound_loose"]) == (False, True)


def test_a_resumed_run_keeps_the_better_policy():
    first = solve(signals=4)
    again = solve(iterations=5, start=first)
    assert again.value == pytest.approx(first.value)
    assert again.iterations == first.iterations + 5


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(progress):
        if progress.iterations == 30:
            signal.raise_signal(signal.SIGINT)

    result = solve(iterations=10**12, progress=interrupt)
    assert (result.status, result.iterations) == (Status.INTERRUPTED, 30)
    assert 0 < result.lower_bound <= 5 / 132 <= result.upper_bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signals": 0}, "signals must be a whole number"),
        ({"signals": 2.5}, "signals must be a whole number"),
        ({"signals": 10**9}, "memory limit"),
        ({"iterations": -1}, "iterations must be a whole number"),
        ({"published": 1}, "published must be True or False"),
        ({"team": [0]}, "single opponent, but seat 1 at the information state '.*' and seat 2"),
        ({"game": random_game(1, timed=False)}, "timed game.*information state '"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(TeamSolverError, match=message):
        solve(**options)
