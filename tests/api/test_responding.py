"""`best_response` and `exploitability`, against brute force and OpenSpiel, and in a loop."""

import contextlib

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import evaluate_bots, expected_game_score
from open_spiel.python.algorithms import exploitability as openspiel_exploitability

import team_solvers
from support import brute_force, trials
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, best_response, evaluate, exploitability
from team_solvers.adapter import remembered
from team_solvers.api import call

KUHN = "kuhn_poker(players=3)"


def random_table(game, seed):
    table = openspiel_policy.TabularPolicy(game, to_string=lambda state: state.history_str())
    return table.copy_with_noise(1.0, 2.0, np.random.RandomState(seed))


@pytest.mark.parametrize("seed", range(16))
def test_both_equal_brute_force_or_own_up_to_a_stop(seed, tune):
    options = {"simultaneous": seed == 4, "timed": seed != 8, "hidden": 0.6, "max_plans": 3000}
    game, team = random_game(seed, 4, **options), [[0, 1], [1, 2, 3], [2]][seed % 3]
    if seed % 4 > 1:  # Every proof is then a slow one.
        tune(small_table_work_per_joint=-np.inf, first_proof_seconds=1e-9)
    policy = [(0.4, random_table(game, 0)), (0.6, random_table(game, 1))]
    best = brute_force.best_response(game, team, policy)
    true = (best - brute_force.guaranteed(game, team, policy)) / 2

    def stop():
        return trials.stopping_after(40 * seed) if seed % 2 else contextlib.nullcontext()

    with stop():
        found = best_response(game, team, policy, time_limit=1e9)
    earned = evaluate(game, team, found.policy, policy).details["expected_value"]
    assert found.value <= earned + 1e-12 and earned <= best + 1e-12 <= found.upper_bound + 2e-12
    assert (found.status is Status.OPTIMAL) == (found.upper_bound - found.value <= 1e-6)
    assert seed % 2 or found.status is Status.OPTIMAL
    try:
        with stop():
            assert -1e-12 <= exploitability(game, team, policy, time_limit=1e9) - true <= 1e-6
    except TeamSolverError as error:
        assert seed % 2 and "not proved" in str(error)


@pytest.mark.parametrize("name", ["leduc_poker", "python_team_liars_dice(players=2,faces=3)"])
def test_for_two_players_it_is_openspiels_exploitability(name):
    game = pyspiel.load_game(name)
    policy = random_table(game, 0)
    theirs = openspiel_exploitability.exploitability(game, policy)
    for team in ([0], [1]):
        ours = exploitability(game, team, policy)
        assert type(ours) is float and ours == pytest.approx(theirs, abs=1e-12)


def test_a_best_response_works_in_openspiels_tools_and_in_the_bots():
    game = pyspiel.load_game(KUHN)
    opponent = openspiel_policy.FirstActionPolicy(game)
    found, root = best_response(game, [0, 1], opponent), game.new_initial_state()
    assert found.value == pytest.approx(1.0)  # The opponent folds to any bet.
    for ours in (found.policy, found.policy.to_tabular()):
        returns = expected_game_score.policy_value(root, [ours, ours, opponent])
        assert returns[:2].sum() == pytest.approx(found.value)
    bots = team_solvers.make_bots(found.policy, 0)
    bots |= team_solvers.make_bots(evaluate(game, [2], opponent).team_policy, 0)
    for seed in range(8):
        played = evaluate_bots.evaluate_bots(
            root.clone(), [*bots.values()], np.random.RandomState(seed)
        )
        assert played[2] == -1


def test_a_team_of_all_seats_gets_the_cooperative_optimum():
    assert best_response("tiny_hanabi", [0, 1], None).value == pytest.approx(20)


def test_a_limit_is_never_passed_off_as_an_answer():
    with (
        trials.stopping_after(-100),
        pytest.raises(TeamSolverError, match=r"not proved.*time_limit"),
    ):
        exploitability(KUHN, [0, 1], None, time_limit=1)
    with trials.stopping_after(-100):
        found = best_response(KUHN, [0, 1], None, time_limit=1)
    assert found.status is Status.TIME_LIMIT and found.value < 0 < found.upper_bound


@pytest.fixture
def readings(monkeypatch):
    games, index_whole = [], call.index_whole
    monkeypatch.setattr(remembered, "_entries", {})
    monkeypatch.setattr(call, "index_whole", lambda *a: games.append(a[0]) or index_whole(*a))
    return games


@pytest.mark.parametrize(
    "game",
    [
        KUHN,
        "python_team_payoffs(game=python_team_kuhn(),team=0;1)",
        pyspiel.convert_to_turn_based(pyspiel.load_game("goofspiel(num_cards=3,imp_info=True)")),
    ],
)
def test_a_game_is_read_once_for_all_teams_and_calls(game, readings):
    first = exploitability(game, [0], None)
    best_response(game, [1], None)
    evaluate(game, [0], None, tolerance=1e-3)
    assert exploitability(game, [0], None) == first and len(readings) == 1
    with pytest.raises(TeamSolverError, match="too large"):
        exploitability(game, [0], None, max_nodes=20)


def test_a_policy_that_changes_in_place_is_read_again():
    game = pyspiel.load_game("kuhn_poker")
    policy = openspiel_policy.TabularPolicy(game)
    for row in ([1, 0], [0, 1]):
        policy.action_probability_array[:] = row
        theirs = openspiel_exploitability.exploitability(game, policy)
        assert exploitability(game, [0], policy) == pytest.approx(theirs)


def test_games_that_share_a_name_are_not_taken_for_each_other(tmp_path):
    path, python_game = tmp_path / "game.efg", random_game(0, 2)
    for payoff in (1, 2, 3):
        text = 'EFG 2 R "" { "a" "b" }\np "" 1 1 "" { "x" "y" } 0\n'
        text += f't "" 1 "" {{ {payoff} 0 }}\nt "" 2 "" {{ 0 0 }}\n'
        path.write_text(text)
        matrix = pyspiel.create_matrix_game(
            "matrix_rps", "", ["x", "y"], ["z"], [[payoff], [0]], [[0], [0]]
        )
        for game in (
            path,
            pyspiel.load_efg_game(text),
            matrix,
            pyspiel.convert_to_turn_based(matrix),
        ):
            assert best_response(game, [0], None).value == payoff
        python_game.root = random_game(payoff, 2).root
        uniform = [(1, openspiel_policy.UniformRandomPolicy(python_game))]
        assert best_response(python_game, [0], None).value == pytest.approx(
            brute_force.best_response(python_game, [0], uniform)
        )


def test_old_games_are_forgotten(readings, tune):
    tune(most_remembered_nodes=100)
    for game in (KUHN, KUHN, "kuhn_poker", KUHN):
        exploitability(game, [0], None)
    assert len(readings) == 3
