"""Independent play, a few plans, communication and pooling, and the ladder of them all."""

import itertools
import pickle
import sys

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import best_response, evaluate_bots

import team_solvers
from support import brute_force, normal_form
from support.commands import KUHN, ROOT, write_matching
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, coordination_ladder, solve

SHARING = ("communicating", "pooled")
SMALL_KUHN = "python_team_kuhn(players=3,ranks=3)"
KINDS = [
    {},
    {"hidden": 0.9},
    {"simultaneous": True},
    {"timed": False},
    {"players": 4},
    {"general_sum": True, "scale": 50.0, "shift": 7.0},
]


def seeds(quick, all_of_them):
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, all_of_them))
    return [*range(quick), *slow]


def assert_its_guarantee_holds(result, game):
    proven = brute_force.guaranteed(game, result.team, result.team_policy.components)
    assert proven >= result.lower_bound - 1e-9
    assert len(result.team_policy.weights) <= result.max_plans


@pytest.mark.parametrize(
    ("team", "values"),
    [([1, 2], (1 / 12, 1 / 12)), ([0, 2], (0.0583333, 0.0641026)), ([0, 1], (0, 0))],
)
def test_kuhn_with_shared_information_has_its_known_values(team, values):
    for sharing, value in zip(SHARING, values, strict=True):
        result = solve(KUHN, team, coordination=sharing)
        assert (result.status, result.coordination) == (Status.OPTIMAL, sharing)
        assert result.value == pytest.approx(value, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("team", "value"), [([1, 2], 0.3648), ([0, 2], 0.3501), ([0, 1], 0.2958)])
def test_pooling_in_leduc_has_its_known_values(team, value):
    game = "python_team_leduc(players=3,bets=1,ranks=3,suits=3)"
    assert solve(game, team, coordination="pooled").value == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("sharing", SHARING)
@pytest.mark.parametrize("seed", seeds(6, 60))
def test_shared_information_agrees_with_brute_force_on_the_wrapped_game(seed, sharing):
    game = random_game(seed, max_plans=300, **KINDS[seed % len(KINDS)])
    result = solve(game, [0, 2], coordination=sharing)
    wrapped = result.team_policy.load_game()
    assert result.status is Status.OPTIMAL
    assert result.upper_bound >= brute_force.value(game, [0, 2]) - 1e-7
    guarantee = brute_force.guaranteed(wrapped, [0, 2], result.team_policy.components)
    assert guarantee >= result.lower_bound - 1e-9
    try:
        best = brute_force.best_response(wrapped, [0, 2], result.opponent_policy.components)
    except MemoryError:
        pytest.skip("the informed team has too many plans")
    assert best <= result.upper_bound + 1e-9


@pytest.mark.parametrize("sharing", SHARING)
def test_openspiel_confirms_the_guarantee_in_the_wrapped_game(sharing):
    result = solve(KUHN, [0, 2], coordination=sharing)
    wrapped = pyspiel.load_game(result.game)
    pyspiel.random_sim_test(wrapped, num_sims=5, serialize=False, verbose=False)
    response = best_response.BestResponsePolicy(wrapped, 1, result.team_policy.to_tabular())
    assert -response.value(wrapped.new_initial_state()) == pytest.approx(result.value, abs=1e-6)


@pytest.mark.parametrize("sharing", SHARING)
def test_bots_share_what_they_know_in_the_original_game(sharing):
    game, result = (
        pyspiel.load_game("python_team_coin"),
        solve("python_team_coin", [0, 1], coordination=sharing),
    )
    bots = team_solvers.make_bots(result.team_policy, seed=1)
    players = [bots[0], bots[1], pyspiel.make_uniform_random_bot(2, 0)]
    for episode in range(20):
        state = game.new_initial_state()
        evaluate_bots.evaluate_bots(state, players, np.random.RandomState(episode))
        coin, _, guess, _ = state.history()
        assert guess == coin


def test_an_informed_policy_is_not_judged_in_the_plain_game():
    result = solve(KUHN, [0, 2], coordination="pooled")
    for policy in (result.team_policy, result.team_policy.components[0][1]):
        with pytest.raises(TeamSolverError):
            team_solvers.evaluate(KUHN, [0, 2], policy)


@pytest.mark.parametrize(
    ("team", "value"), [([1, 2], 0.0364583), ([0, 2], 0.0236828), ([0, 1], -1 / 24)]
)
def test_kuhn_has_its_known_team_maxmin_values(team, value):
    result = solve(KUHN, team, coordination="independent", tolerance=1e-3)
    assert (result.status, result.coordination) == (Status.OPTIMAL, "independent")
    assert result.lower_bound - 1e-7 <= value <= result.upper_bound + 1e-7
    game, opponent = pyspiel.load_game(KUHN), 3 - sum(team)
    response = best_response.BestResponsePolicy(game, opponent, result.team_policy)
    assert -response.value(game.new_initial_state()) == pytest.approx(result.value, abs=1e-9)


def test_matching_a_secret_bit_earns_a_quarter_without_a_shared_draw(tmp_path):
    game = write_matching(tmp_path / "matching.efg")
    for plans, value in (1, 0.25), (2, 0.5), (50, 0.5):
        result = solve(game, [0, 1], max_plans=plans)
        assert result.status is Status.OPTIMAL
        assert result.lower_bound - 1e-12 <= value <= result.upper_bound + 1e-12


@pytest.mark.parametrize(
    ("members", "plans", "value"), [(3, 1, 1 / 8), (3, 2, 1 / 2), (4, 1, 1 / 16)]
)
def test_a_larger_team_matches_a_secret_bit(members, plans, value):
    won = np.zeros((2,) * (members + 1))
    won[(0,) * members + (1,)] = won[(1,) * members + (0,)] = 1
    game = pyspiel.create_tensor_game([won, *[0 * won] * (members - 1), -won])
    result = solve(game, range(members), max_plans=plans, tolerance=1e-4)
    assert result.status is Status.OPTIMAL
    assert result.lower_bound - 1e-12 <= value <= result.upper_bound + 1e-12


@pytest.mark.parametrize("seed", seeds(6, 90))
def test_independent_play_is_as_good_as_any_on_a_grid(seed):
    options = KINDS[seed % len(KINDS)]
    game, tolerance = random_game(seed, max_plans=300, **options), 1e-4 * options.get("scale", 1)
    result = solve(game, [0, 2], coordination="independent", tolerance=tolerance)
    assert_its_guarantee_holds(result, game)
    assert result.status is Status.OPTIMAL
    assert result.upper_bound >= normal_form.best_independent(game, [0, 2], 4) - 1e-7


def test_without_scip_the_bound_is_that_of_correlated_play(monkeypatch, tune):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    tune(search_patience=12)
    result = solve(KUHN, [1, 2], coordination="independent")
    assert result.status is Status.FINISHED and "SCIP" in result.notes[-1]
    assert (result.value, result.upper_bound) == pytest.approx((0.0364583, 5 / 132), abs=2e-6)


def test_without_a_time_limit_a_hopeless_proof_is_given_up(tune):
    # Every message that tells nothing is optimal, so no small region holds all optima.
    tune(least_branching_seconds=0.1)
    result = solve("python_team_coin", [0, 1], coordination="independent")
    assert result.status is Status.FINISHED and "time_limit" in result.notes[-1]
    assert result.lower_bound <= 0 < result.upper_bound < 0.1


def test_files_of_version_4_open():
    independent, ladder, equilibrium = (
        team_solvers.load(ROOT / f"tests/files/versions/{name}_v4.json")
        for name in ("independent", "ladder", "equilibrium")
    )
    assert independent.coordination == "independent" and independent.upper_bound <= 0.01
    for own in independent, *ladder.values():
        proven = team_solvers.evaluate(own.game, own.team, own.team_policy)
        assert proven.lower_bound == pytest.approx(own.lower_bound, abs=1e-9)
    game = equilibrium.policy.load_game()
    returns, _ = normal_form.judge_equilibrium(game, "efce", equilibrium.policy.components)
    assert equilibrium.returns == pytest.approx(returns) and len(ladder) == 5


@pytest.mark.parametrize("limit", [0, 0.05, 0.4])
def test_any_stop_leaves_true_bounds(limit):
    result = solve(KUHN, [0, 2], coordination="independent", time_limit=limit)
    assert result.lower_bound <= 0.0236829 and result.upper_bound >= 0.0236827
    proven = team_solvers.evaluate(KUHN, [0, 2], result.team_policy)
    assert proven.lower_bound >= result.lower_bound - 1e-9
    assert len(result.team_policy.weights) == 1


def test_a_start_for_another_problem_lends_no_bound(tmp_path):
    game = write_matching(tmp_path / "matching.efg")
    correlated, independent = solve(game, [0, 1]), solve(game, [0, 1], max_plans=1)
    for limit in (0, None):
        assert solve(game, [0, 1], start=independent, time_limit=limit).upper_bound >= 0.5
        fewer = solve(game, [0, 1], max_plans=1, start=correlated, time_limit=limit)
        assert fewer.lower_bound <= 0.25 and len(fewer.team_policy.weights) == 1
    resumed = solve(game, [0, 1], max_plans=1, start=independent, time_limit=0)
    assert resumed.gap <= independent.gap + 1e-12


@pytest.mark.parametrize(
    "problem",
    [{"max_plans": 1}, {"max_plans": 3}, {"coordination": "pooled"}, {"coordination": SHARING[0]}],
)
def test_a_saved_result_says_which_problem_it_answers(problem, tmp_path):
    result = solve(SMALL_KUHN, [0, 1], **problem)
    result.save(tmp_path / "run.json")
    opened = team_solvers.load(tmp_path / "run.json", SMALL_KUHN)
    for again in opened, pickle.loads(pickle.dumps(result)):
        assert (again.coordination, again.max_plans) == (result.coordination, result.max_plans)
        assert str(again) == str(result) and "problem" in str(again)
        assert solve(SMALL_KUHN, [0, 1], start=again, **problem).status is Status.OPTIMAL


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"coordination": "talking"}, "communicating"),
        ({"max_plans": 0}, "max_plans"),
        ({"max_plans": 1.5}, "max_plans"),
        ({"coordination": "independent", "max_plans": 2}, "one plan"),
        ({"coordination": "independent", "method": "dcg"}, "method dcg cannot"),
        ({"coordination": "pooled", "method": "psro"}, "method psro cannot"),
    ],
)
def test_what_cannot_be_honoured_is_refused_in_one_line(options, words):
    with pytest.raises(TeamSolverError, match=words) as refusal:
        solve(KUHN, [0, 1], **options)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_the_ladder_comes_in_order(seed):
    game = random_game(100 + seed, max_plans=2000, **KINDS[seed % len(KINDS)])
    ladder = coordination_ladder(game, [0, 1], max_plans=2, tolerance=1e-3)
    assert list(ladder) == ["independent", "2 plans", "correlated", *SHARING]
    for less, more in itertools.combinations(ladder.values(), 2):
        assert less.lower_bound <= min(more.upper_bound, more.lower_bound + 1e-6)
    for name in ("independent", "2 plans"):
        assert_its_guarantee_holds(ladder[name], game)


def test_a_ladder_shows_saves_and_draws_what_it_could_solve(tmp_path):
    ladder = coordination_ladder(write_matching(tmp_path / "matching.efg"), [0, 1], max_plans=[2])
    values = {row["name"]: round(row["value"], 3) for row in ladder.records()}
    assert values == {"independent": 0.25, "2 plans": 0.5, "correlated": 0.5, "communicating": 0.5}
    assert "nothing to pool" in ladder.skipped["pooled"]
    ladder.save(tmp_path / "ladder.json")
    (tmp_path / "matching.efg").unlink()
    again = team_solvers.load(tmp_path / "ladder.json")
    assert str(again) == str(ladder) and again.records() == ladder.records()
    assert "communicating" in again._repr_html_()
    labels = again.plot(tmp_path / "ladder.png").axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == list(values)
    assert again["communicating"].team_policy.load_game().num_players() == 3
