"""Both conversions behave as OpenSpiel games, and refuse what they cannot convert."""

import pickle
import subprocess
import sys

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python import rl_environment
from open_spiel.python.algorithms import cfr, expected_game_score

import team_solvers
from support.random_games import random_game
from team_solvers import TeamSolverError
from team_solvers.transforms import coordinator_game, mpta_game

NAMES = ["python_team_mpta", "python_team_coordinator"]
CONVERSIONS = [mpta_game, coordinator_game]
SMALL = "python_team_kuhn(players=3,ranks=3)"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "params",
    [
        "",
        "game=kuhn_poker(players=3),team=0;2",
        "game=kuhn_poker(),team=1;",
        "game=python_team_coin(),team=0;1;2",
        "game=python_team_leduc(ranks=2,suits=2),team=1;2",
        "game=python_team_goofspiel(limited=True),team=0;1",
        "game=python_team_liars_dice(faces=2),team=0;1",
        "game=python_test_random(seed=3,simultaneous=True,general_sum=True),team=0;1",
    ],
)
def test_passes_openspiels_own_checks(name, params):
    game = pyspiel.load_game(f"{name}({params})")
    assert game.num_players() == 2
    assert game.get_type().utility == pyspiel.GameType.Utility.ZERO_SUM
    pyspiel.random_sim_test(game, 10, serialize=False, verbose=False)


@pytest.mark.parametrize(
    "text",
    [
        "python_team_coordinator(game=kuhn_poker(players=3),team=0;1)",
        f"python_team_mpta(game={SMALL},team=0;1,signals=3)",
    ],
)
def test_games_and_states_survive_serialising_and_pickling(text):
    game = pyspiel.load_game(text)
    pyspiel.random_sim_test(game, 2, serialize=True, verbose=False)
    copy = pickle.loads(pickle.dumps(game))
    assert str(copy) == str(game) == str(pyspiel.load_game(str(game)))
    assert copy.team == (0, 1)
    state = game.new_initial_state()
    while not state.is_terminal():
        restored = pickle.loads(pickle.dumps(state))
        action = state.legal_actions()[-1]
        state.apply_action(action)
        restored.apply_action(action)
        assert restored.information_state_string(0) == state.information_state_string(0)
    assert restored.returns() == state.returns() != [0, 0]


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_an_openspiel_solver_carries_on_after_pickling(convert):
    solver = cfr.CFRPlusSolver(convert("python_team_coin", [0, 1]))
    solver.evaluate_and_update_policy()
    tables = []
    for each in (pickle.loads(pickle.dumps(solver)), solver):
        each.evaluate_and_update_policy()
        tables.append(each.average_policy().to_dict())
    assert tables[0] == tables[1]


def test_importing_the_package_registers_the_games_without_loading_the_solvers():
    script = (
        "import sys, pyspiel, team_solvers;"
        f"assert set({NAMES}) <= set(pyspiel.registered_names());"
        "assert 'numba' not in sys.modules and 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_the_tensor_tells_information_states_apart_as_the_string_does(convert):
    table = openspiel_policy.TabularPolicy(convert(SMALL, [0, 1]))
    for player in range(2):
        states = [state for state in table.states if state.current_player() == player]
        assert len({tuple(state.information_state_tensor()) for state in states}) == len(states) > 1


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_runs_as_a_reinforcement_learning_environment(convert):
    environment = rl_environment.Environment(convert(SMALL, [0, 1]))
    step = environment.reset()
    while not step.last():
        step = environment.step([step.observations["legal_actions"][step.current_player()][0]])
    assert step.rewards[0] == -step.rewards[1] != 0


@pytest.mark.parametrize("convert", CONVERSIONS)
@pytest.mark.parametrize("seed", range(6))
def test_any_policy_earns_the_same_in_the_original_game(convert, seed):
    options = {"simultaneous": True, "max_plans": 100} if seed % 3 == 2 else {"max_plans": 5000}
    original = random_game(seed, general_sum=True, rare=0.0, **options)
    game = convert(original, [0, 2])
    policy = openspiel_policy.TabularPolicy(game).copy_with_noise(
        alpha=1.0, beta=2.0, random_state=np.random.RandomState(seed)
    )
    expected = expected_game_score.policy_value(game.new_initial_state(), [policy] * 2)[0]
    mapped = game.team_policy(policy), game.opponent_policy(policy)
    result = team_solvers.evaluate(original, [0, 2], *mapped)
    assert result.details["expected_value"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_converts_a_game_that_has_no_loadable_name(convert):
    original = pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data())
    game = convert(original, [0])
    solver = pyspiel.CFRPlusSolver(game)
    for _ in range(100):
        solver.evaluate_and_update_policy()
    result = team_solvers.evaluate(original, [0], game.team_policy(solver.average_policy()))
    assert result.value == pytest.approx(-1 / 18, abs=3e-3)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("params", "message"),
    [
        (
            "game=python_test_random(seed=1,timed=False),team=0;1",
            "timed game.* seat . at the information state 'seat . card.* before and after seat",
        ),
        ("game=spades(),team=0;", "no information-state strings"),
        ("game=kuhn_poker(players=3),team=0;3", "seat 3 is out of range"),
        ("game=kuhn_pokr(),team=0;1", "unknown game"),
        ("game=negotiation(),team=0;", "sampled chance"),
    ],
)
def test_a_game_that_breaks_a_condition_is_refused(name, params, message):
    with pytest.raises(TeamSolverError, match=message):
        pyspiel.load_game(f"{name}({params})")


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_a_policy_that_does_not_fit_is_refused(convert):
    class Silent:
        def action_probabilities(self, state):
            return {}

    game = convert(SMALL, [0, 1])
    with pytest.raises(
        TeamSolverError, match=r"converted game's policy raises.*state of this game"
    ):
        game.team_policy(openspiel_policy.TabularPolicy(game.original_game))
    with pytest.raises(TeamSolverError, match=r"seat 2.*must give a distribution"):
        game.opponent_policy(Silent())
    with pytest.raises(TeamSolverError, match="not dict"):
        game.team_policy({})


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_an_illegal_action_leaves_the_state_as_it_was(convert):
    state = convert(SMALL, [0, 1]).new_initial_state()
    while not state.is_terminal():
        before = str(state)
        with pytest.raises(TeamSolverError, match="action 63 is not legal"):
            state.apply_action(63)
        assert str(state) == before
        state.apply_action(state.legal_actions()[0])
