"""Optimal correlated equilibria, against published values, OpenSpiel and LPs over pure plans."""

import pickle

import numpy as np
import pyspiel
import pytest

import team_solvers
from support import normal_form
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, correlated_equilibrium

CONCEPTS = ("nfcce", "efcce", "efce")
SHERIFF = (
    "sheriff(item_value=5.0,item_penalty=1.0,sheriff_penalty=1.0,max_items=10,max_bribe=2,"
    "num_rounds={})"
)
BATTLESHIP = (
    "battleship(board_width={},board_height={},ship_sizes=[1],ship_values=[1],num_shots=2,"
    "allow_repeated_shots=False,loss_multiplier=2.0)"
)
CHICKEN = pyspiel.create_matrix_game([[6, 2], [7, 0]], [[6, 7], [2, 0]])
KINDS = [
    {"players": 2, "max_plans": 400},
    {"players": 3, "max_plans": 400},
    {"players": 2, "max_plans": 400, "hidden": 0.8, "chance": False},
    {"players": 3, "max_plans": 400, "simultaneous": True},
    {"players": 2, "max_plans": 400, "timed": False},
    {"players": 2, "max_plans": 400, "scale": 300.0, "shift": 1000.0},
]


@pytest.mark.parametrize(
    ("game", "values"),
    [
        (SHERIFF.format(1), (7.927796, 3.237675, 2.693470)),
        (BATTLESHIP.format(3, 1), (0, -13 / 18, -13 / 18)),
        pytest.param(SHERIFF.format(2), (13.636364, 9.565217, 9.077670), marks=pytest.mark.slow),
        pytest.param(SHERIFF.format(3), (13.636364, 10, 10), marks=pytest.mark.slow),
        pytest.param(BATTLESHIP.format(2, 2), (0, -0.525, -0.525), marks=pytest.mark.slow),
    ],
)
def test_the_known_values(game, values):
    for concept, value in zip(CONCEPTS, values, strict=True):
        found = correlated_equilibrium(game, concept)
        assert found.status is Status.OPTIMAL and found.deviation_gain <= 1e-6
        assert (found.value, found.upper_bound) == pytest.approx((value, value), abs=1e-5)
        assert found.value == pytest.approx(sum(found.returns))


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(own, marks=pytest.mark.slow) for own in range(12, 120))]
)
def test_random_games_agree_with_the_lp_over_pure_plans(seed):
    game = random_game(seed, general_sum=True, **KINDS[seed % len(KINDS)])
    weights = np.random.default_rng(seed).integers(-2, 4, game.num_players()) / 2
    for concept in CONCEPTS:
        found = correlated_equilibrium(game, concept, weights)
        best = normal_form.best_equilibrium(game, concept, weights)
        returns, gains = normal_form.judge_equilibrium(game, concept, found.policy.components)
        assert found.status is Status.OPTIMAL
        assert best - 1e-7 <= found.upper_bound <= best + 1e-5
        assert found.value == pytest.approx(best, abs=1e-5)
        assert found.returns == pytest.approx(returns, abs=1e-8)
        assert (np.array(gains) <= np.array(found.deviation_gains) + 1e-9).all()


@pytest.mark.parametrize("tolerance", [1e-6, 3.0])
def test_openspiel_measures_the_same_returns_and_gains(tolerance):
    game = pyspiel.load_game(SHERIFF.format(1))
    found = correlated_equilibrium(game, "nfcce", tolerance=tolerance)
    distance = pyspiel.cce_dist(game, found.device)
    assert distance.on_policy_values == pytest.approx(found.returns, abs=1e-9)
    assert distance.deviation_incentives == pytest.approx(found.deviation_gains, abs=1e-9)


def test_chicken_has_aumanns_equilibrium():
    found = correlated_equilibrium(CHICKEN, "efce")
    assert found.returns == pytest.approx((5.25, 5.25), abs=1e-5)
    assert correlated_equilibrium(CHICKEN, " EFCE ", [1, 0]).value == pytest.approx(7, abs=1e-5)


def test_in_a_matrix_game_openspiel_finds_no_gain_from_any_recommendation():
    game = pyspiel.convert_to_turn_based(CHICKEN)
    device = correlated_equilibrium(game, "efce").device
    assert pyspiel.ce_dist(game, pyspiel.determinize_corr_dev(device)).dist_value < 1e-5


@pytest.mark.parametrize("unit", [1.0, 1e5])
def test_a_penalty_that_is_too_small_is_raised(unit):
    # Seat 0 gains little by the deviation that costs seat 1 much, so the multiplier is 1,000.
    game = pyspiel.create_matrix_game([[0.0], [0.001 * unit]], [[unit], [0.0]])
    found = correlated_equilibrium(game, "efce")
    assert found.status is Status.OPTIMAL and found.value == pytest.approx(0.001 * unit, abs=2e-6)
    assert found.details["penalty"] > 999


def test_a_stopped_run_reports_true_figures():
    game = pyspiel.load_game(BATTLESHIP.format(3, 1))
    found = correlated_equilibrium(game, "nfcce", time_limit=0)
    assert found.status is Status.TIME_LIMIT and found.upper_bound >= 0
    distance = pyspiel.cce_dist(game, found.device)
    assert distance.deviation_incentives == pytest.approx(found.deviation_gains, abs=1e-9)
    assert "only an approximate equilibrium" in str(found) or found.deviation_gain <= 1e-6


@pytest.mark.parametrize("game", [SHERIFF.format(1), CHICKEN])
def test_it_saves_and_reopens(game, tmp_path):
    found = correlated_equilibrium(game, "efcce", [1, 2])
    found.save(tmp_path / "found.json")
    for again in team_solvers.load(tmp_path / "found.json"), pickle.loads(pickle.dumps(found)):
        assert str(again) == str(found) and again.records() == found.records()
        assert (again.concept, again.weights, again.returns) == ("efcce", (1, 2), found.returns)
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(tmp_path / "found.json", "kuhn_poker")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("sheriff", "ce"), "concept"),
        (("sheriff", "efce", [1]), "2 finite numbers"),
        (("sheriff", "efce", [1, float("nan")]), "2 finite numbers"),
        (("sheriff", "efce", "11"), "2 finite numbers"),
        (("dark_hex_ir(board_size=2)", "efce"), "perfect recall"),
    ],
)
def test_bad_input_is_refused_in_one_line(arguments, words):
    with pytest.raises(TeamSolverError, match=words) as refusal:
        correlated_equilibrium(*arguments)
    assert "\n" not in str(refusal.value)


def test_too_many_deviations_are_refused():
    with pytest.raises(TeamSolverError, match="deviations of EFCE"):
        correlated_equilibrium(SHERIFF.format(1), "efce", max_nodes=400)


def test_the_payoff_sets_reach_as_far_as_the_lp_in_every_direction(tmp_path):
    game = random_game(3, 2, general_sum=True, max_plans=200)
    figure = team_solvers.plot_payoff_sets(game, tmp_path / "sets.svg")
    assert (tmp_path / "sets.svg").stat().st_size
    for concept, line in zip(CONCEPTS, figure.axes[0].lines, strict=True):
        for angle in np.arange(7):
            direction = np.array([np.cos(angle), np.sin(angle)])
            best = normal_form.best_equilibrium(game, concept, direction)
            assert (line.get_xydata() @ direction).max() == pytest.approx(best, abs=4e-3)


def test_payoff_sets_are_for_two_players():
    with pytest.raises(TeamSolverError, match="two players"):
        team_solvers.plot_payoff_sets("kuhn_poker(players=3)")
