"""Both ways of indexing give the game's true tree, and refuse a broken or too large game."""

import math
import subprocess
import sys

import pyspiel
import pytest
from open_spiel.python import policy
from open_spiel.python.algorithms import expected_game_score

from support.indexes import described_leaves
from support.random_games import RandomGame, RandomState, random_game
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.walk import decisions, walk
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError, TooLargeError


def walked(game):
    return walk(game, lambda nodes: None)


@pytest.mark.parametrize(
    "name",
    [
        "python_team_kuhn(players=2,ranks=3,bets=0)",
        "python_team_kuhn(players=3,ranks=4,bets=2)",
        "python_team_leduc(players=3,ranks=2,suits=3)",
        "python_team_leduc(players=2,ranks=4,suits=1,bets=2,bets2=0)",
        "python_team_liars_dice(players=3,faces=2)",
        "python_team_goofspiel(players=2,ranks=1)",
        "python_team_goofspiel(players=4,ranks=2)",
        "python_team_goofspiel(players=2,ranks=3)",
        "python_team_goofspiel(players=3,ranks=3,limited=True)",
        "python_team_tricks(deals=2)",
        "python_team_tricks(deals=25,seed=1)",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "python_team_goofspiel(players=2,ranks=4)",
                "python_team_goofspiel(players=5,limited=True)",
                "python_team_leduc(players=4)",
                "python_team_liars_dice(players=3,faces=3)",
            )
        ),
    ],
)
def test_the_fast_path_equals_the_walk(name):
    game = pyspiel.load_game(name)
    fast, slow = index_game(game), walked(game)
    assert sorted(fast.infoset_keys) == sorted(slow.infoset_keys)
    assert described_leaves(fast) == described_leaves(slow)


@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker(players=3)",
        "leduc_poker",
        "liars_dice(dice_sides=3)",
        "nim(pile_sizes=2;3)",
        "goofspiel(num_cards=3,imp_info=True)",
        "matching_pennies_3p",
    ],
)
def test_uniform_play_on_the_index_earns_what_open_spiel_says(name):
    game = pyspiel.load_game(name)
    index = index_game(game)
    widths = dict(
        zip(index.infoset_keys, index.infoset_start[1:] - index.infoset_start[:-1], strict=True)
    )
    value = [0.0] * index.players
    for path, (reach, *returns) in described_leaves(index):
        odds = reach / math.prod(widths[key] for _, key, _, _ in path)
        value = [total + odds * payoff for total, payoff in zip(value, returns, strict=True)]
    uniform = policy.UniformRandomPolicy(game)
    in_turns = game.get_type().dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
    expected = expected_game_score.policy_value(
        game.new_initial_state(), [uniform] * index.players if in_turns else uniform
    )
    assert value == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("name", "leaves", "infosets"),
    [("kuhn_poker", 30, 12), ("kuhn_poker(players=3)", 312, 48), ("leduc_poker", 5520, 936)],
)
def test_built_in_games_have_their_known_sizes(name, leaves, infosets):
    index = index_game(pyspiel.load_game(name))
    assert (len(index.leaf_move), len(index.infoset_keys)) == (leaves, infosets)


def test_a_simultaneous_move_is_hidden_and_keyed_by_the_games_own_strings():
    game = pyspiel.load_game("matrix_rps")
    index, state = index_game(game), game.new_initial_state()
    assert index.infoset_keys == [state.information_state_string(seat) for seat in (0, 1)]
    assert index.action_names[1:4] == ["Rock", "Paper", "Scissors"]
    assert len(index.leaf_move) == 9


def test_decisions_are_the_nodes_of_the_index():
    game = pyspiel.load_game("python_team_kuhn")
    index, seen = index_game(game), decisions(game)
    keys = [state.information_state_string(seat) for state, seat in seen]
    assert sorted(keys) == sorted(index.infoset_keys[infoset] for infoset in index.node_infoset)


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "python_team_kuhn", "python_team_goofspiel(ranks=2)"]
)
def test_the_size_limit_counts_every_node_on_either_path(name):
    def count(state):
        return 1 + sum(count(state.child(action)) for action in state.legal_actions())

    game = pyspiel.load_game(name)
    nodes = count(game.new_initial_state())
    assert len(index_game(game, max_nodes=nodes).leaf_move) > 0
    with pytest.raises(TooLargeError, match=f"limit is {nodes - 1:,}.*max_nodes"):
        index_game(game, max_nodes=nodes - 1)


@pytest.mark.parametrize(
    "name",
    [
        "hearts",
        "chess",
        "latent_ttt",
        "liars_dice(dice_sides=9)",
        "blotto(players=10)",
        "python_team_kuhn(players=9,ranks=13)",
        "python_team_goofspiel(ranks=13)",
    ],
)
def test_a_hopeless_game_is_refused_without_a_walk(name):
    with pytest.raises(TooLargeError, match="estimated"):
        index_game(pyspiel.load_game(name))


@pytest.mark.slow
def test_the_command_refuses_hearts_within_twenty_seconds_and_two_gibibytes():
    limited = 'ulimit -d 2097152; exec "$0" -m team_solvers solve --game=hearts --team=0,2'
    done = subprocess.run(
        ["sh", "-c", limited, sys.executable], capture_output=True, text=True, timeout=20
    )
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert "too large" in done.stderr


@pytest.mark.parametrize("name", ["leduc_poker", "python_team_leduc"])
def test_a_spent_budget_stops_indexing(name):
    with pytest.raises(OutOfTime):
        index_game(pyspiel.load_game(name), budget=Budget(0))


def broken_game(**methods):
    state_type = type("BrokenState", (RandomState,), methods)
    methods = {"new_initial_state": lambda game: state_type(game)}
    return type("BrokenGame", (RandomGame,), methods)({"max_plans": 500})


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"returns": lambda state: [math.nan, 0, 0]}, r"returns \[nan.*the state 'history \[\d"),
        ({"returns": lambda state: [math.inf, -math.inf, 0]}, "not one finite number"),
        ({"returns": lambda state: [1.0]}, "for each player"),
        ({"chance_outcomes": lambda state: [(0, 0.5), (1, 0.4)]}, r"'history \[\]'.*sum to 0.9"),
        ({"chance_outcomes": lambda state: [(0, 1.5), (1, -0.5)]}, "at least 0"),
        ({"chance_outcomes": lambda state: [(0, 1.0), (1, math.nan)]}, "chance probabilities"),
        ({"chance_outcomes": lambda state: []}, "sum to 0"),
        ({"_legal_actions": lambda state, player: []}, "no legal action"),
        ({"_legal_actions": lambda state, player: [0, 0]}, "a repeated legal action"),
        ({"view": lambda state, player: "nothing"}, "different legal actions"),
        ({"view": lambda state, player: 1 / 0}, r"ZeroDivisionError.*test_indexing.py line \d+"),
    ],
)
def test_a_fault_in_a_game_is_one_line_that_says_where(methods, message):
    with pytest.raises(TeamSolverError, match=message) as caught:
        index_game(broken_game(**methods))
    assert "\n" not in str(caught.value)


def test_an_outcome_that_cannot_happen_is_left_out():
    index = index_game(random_game(0, rare=0.0, max_plans=500))
    assert index.leaf_reach.min() > 0
    assert len(index_game(random_game(0, rare=1e-9, max_plans=500)).leaf_move) > len(
        index.leaf_move
    )
