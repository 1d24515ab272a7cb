"""`simplify` keeps its promise, by the exact checker, and does simplify."""

import numpy as np
import pytest

import team_solvers
from support.commands import KUHN
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, simplify, solve, verify


def varying_states(result):
    """Counts the states at which the draw, or a plan's own coin, changes the move."""
    actions = {}
    for row in result.records():
        actions.setdefault((row["seat"], row["information_state"]), set()).add(row["action"])
    return sum(len(own) > 1 for own in actions.values())


@pytest.mark.parametrize("seed", range(7))
def test_the_loss_is_within_the_tolerance_and_no_plan_is_added(seed, tune):
    tune(repair_rounds=2, repair_steps=20)
    game = random_game(seed, 3 + seed % 2, timed=seed % 4 != 3)
    given = solve(game, [[0, 1], [0], [0, 2]][seed % 3], ["dag_cfr", "cg"][seed % 4 == 3], 1e-3)
    loss = 0.05 * (seed % 4 > 0)
    simple = simplify(given, loss)
    assert simple.value >= given.value - loss - 1e-9 and verify(simple).confirmed
    assert simple.upper_bound == pytest.approx(given.upper_bound)
    assert len(simple.team_policy.weights) <= len(given.team_policy.weights)


def test_of_equally_good_strategies_the_draw_changes_fewer_moves(tune):
    tune(repair_rounds=1)
    given = solve(KUHN, [0, 2])
    simple = simplify(given)
    assert simple.status is Status.OPTIMAL and simple.value == pytest.approx(7 / 264)
    assert varying_states(simple) <= 7 < varying_states(given)
    assert {row["probability"] for row in simple.records()} == {1}
    assert "simplified from" in str(simple)


def test_a_lone_player_stops_mixing_where_it_need_not():
    given = solve("kuhn_poker", [0], "dag_cfr", 1e-4)
    simple = simplify(given, 1e-4)
    assert varying_states(simple) < varying_states(given) and simple.value > -1 / 18 - 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-6, 1e-2])
def test_a_dozen_plans_do_in_the_smallest_leduc(tolerance):
    given = solve("python_team_leduc", [1, 2], tolerance=tolerance)
    simple = simplify(given, 0.01, time_limit=None)
    assert len(simple.team_policy.weights) <= 12 and simple.value >= given.value - 0.01 - 1e-9
    assert verify(simple).confirmed


def test_a_stop_returns_what_it_has_and_says_so(tmp_path):
    (given := solve(KUHN, [0, 2])).save(tmp_path / "run.json")
    stopped = simplify(tmp_path / "run.json", 0.01, time_limit=0)
    assert np.allclose(np.sort(stopped.team_policy.weights), np.sort(given.team_policy.weights))
    assert stopped.value == pytest.approx(given.value) and "limit stopped" in stopped.notes[-1]


def test_a_limit_on_the_plans_stays_with_the_result(tmp_path):
    simple = simplify(solve(KUHN, [1, 2], coordination="independent", tolerance=1e-3), 0.01)
    simple.save(tmp_path / "run.json")
    assert team_solvers.load(tmp_path / "run.json").coordination == "independent"
    assert verify(simple).confirmed
    with pytest.raises(TeamSolverError, match="tolerance"):
        simplify(simple, -1)
