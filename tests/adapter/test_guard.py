"""A bound is for the object that the user has, or the game is refused."""

import collections
import itertools
import math
import os
import sys

import pyspiel
import pytest

import team_solvers
from support.scripted import ScriptedState, scripted_game
from team_solvers import CorrelatedPolicy, TeamSolverError, solve
from team_solvers_games.base import game_type
from team_solvers_games.poker import KuhnGame
from team_solvers_games.rules import RulesState

NOT_AS_READ = r"draws its own randomness, or its states share .* after the history \[.*\]"


def hidden_match(**rules):
    """Seat 1 wins by repeating seat 0's secret move, which is worth 1/2 to it."""
    return scripted_game(
        **{"secret": [0], "payoff": lambda cards, moves: -float(moves[0] == moves[1])} | rules
    )


def shared_state(method, read):
    """Returns a class whose states all write their moves to one list, which `method` reads."""
    first_moves = [0]

    def apply(state, action):
        if not state.moves and state.current_player() == 0:
            first_moves[0] = action
        ScriptedState._apply_action(state, action)

    hooks = {"_apply_action": apply, method: lambda *arguments: read(first_moves[0], *arguments)}
    return type("Sharing", (ScriptedState,), hooks)


@pytest.mark.parametrize(
    ("method", "read", "words"),
    [
        ("returns", lambda first, state: [first, -first], "ends with the returns"),
        ("_legal_actions", lambda first, state, seat: [0, 1 + first * seat], "legal actions"),
        ("information_state_string", lambda first, state, seat: f"{first * seat}", "state '[01]'"),
    ],
)
def test_clones_that_share_a_list_are_refused(method, read, words):
    game = hidden_match(secret=[], state_class=shared_state(method, read))
    with pytest.raises(TeamSolverError, match=f"{NOT_AS_READ}.*{words}"):
        solve(game, [1])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda game: (
            team_solvers.signal_game(*[CorrelatedPolicy.uniform(game, (at,)) for at in (0, 1)]).game
        ),
        lambda game: team_solvers.endgame([game.new_initial_state()]),
        lambda game: team_solvers.transforms.coordinator_game(game, [0]),
    ],
)
def test_so_are_payoffs_by_the_order_of_visits_inside_a_wrapper(wrap):
    visits = itertools.count()
    with pytest.raises(TeamSolverError, match=NOT_AS_READ):
        solve(wrap(hidden_match(payoff=lambda cards, moves: next(visits) / 100)), [0])


def test_chance_that_changes_is_refused():
    calls = itertools.count()

    def outcomes(state):
        return [(0, odds := 0.5 + 0.25 * (next(calls) > 50)), (1, 1 - odds)]

    state_class = type("Drifting", (ScriptedState,), {"chance_outcomes": outcomes})
    with pytest.raises(TeamSolverError, match=f"{NOT_AS_READ}.*probability"):
        solve(hidden_match(seen_by=[[0]], state_class=state_class), [0])


@pytest.mark.parametrize("leaf", [0, 37, 80])
def test_one_leaf_of_a_small_game_that_differs_is_found(leaf):
    visits, target = collections.Counter(), [*itertools.product(range(3), repeat=4)][leaf]

    def payoff(cards, moves):
        visits[moves] += 1
        return float(moves == target and visits[moves] == 1)

    game = scripted_game(turns=[0, 1, 0, 1], legal=lambda *_: [0, 1, 2], payoff=payoff)
    with pytest.raises(TeamSolverError, match=rf"history \[{', '.join(map(str, target))}\]"):
        solve(game, [0])


def test_noise_that_the_object_keeps_is_read_in_one_process(tune):
    tune(nodes_worth_a_process=50)
    game = pyspiel.load_game("add_noise(game=leduc_poker(),epsilon=1.0,seed=1)")
    uniform = team_solvers.evaluate(game, [0], None, threads=2).details["expected_value"]
    policy = pyspiel.UniformRandomPolicy(game)
    assert uniform == pytest.approx(
        pyspiel.expected_returns(game.new_initial_state(), policy, -1, False)[0]
    )


def test_a_subclass_of_our_game_is_read_by_its_own_states():
    class Doubled(RulesState):
        def returns(self):
            return [2 * gain for gain in super().returns()]

    class Game(KuhnGame):
        TYPE = game_type("python_test_doubled", "", {"players": 2, "ranks": 3, "bets": 1})

        def new_initial_state(self):
            return Doubled(self)

    assert solve(Game(), [0]).value == pytest.approx(-1 / 9, abs=1e-6)


def said_to_be_perfect(view, **rules):
    class Observer:
        tensor, dict = None, {}

        def set_from(self, state, player):
            pass

        def string_from(self, state, player):
            return view(player, state.moves)

    fields = {
        "information": pyspiel.GameType.Information.PERFECT_INFORMATION,
        "provides_information_state_string": False,
    }
    plain = {"information_state_string": pyspiel.State.information_state_string}
    game = hidden_match(state_class=type("Plain", (ScriptedState,), plain), fields=fields, **rules)
    game.make_py_observer = lambda *arguments: Observer()
    return game


@pytest.mark.parametrize("before", [0, 8])
def test_a_wrong_claim_of_perfect_information_is_refused(before):
    game = said_to_be_perfect(
        lambda seat, moves: f"{seat} {moves[:before]} {len(moves)}",
        turns=[0, 1] * (1 + before // 2),
        payoff=lambda cards, moves: float(moves[-1] == moves[-2]),
    )
    with pytest.raises(TeamSolverError, match=r"says that it has perfect .* seat 1 has one .* \["):
        solve(game, [1])


def test_a_board_that_two_histories_reach_is_no_hidden_move():
    game = said_to_be_perfect(
        lambda seat, moves: f"{sum(move % 2 for move in moves)}",
        legal=lambda *_: [0, 1, 2],
        payoff=lambda cards, moves: float(sum(moves) % 2),
    )
    assert solve(game, [1]).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("stake", "bounds"), [(1, (-1, 1)), (5, (-math.inf, math.inf))])
def test_a_run_that_read_nothing_trusts_no_range_that_play_leaves(stake, bounds, monkeypatch):
    def stop(*arguments):
        raise team_solvers.base.budget.OutOfTime

    monkeypatch.setattr("team_solvers.api.call.index_whole", stop)
    result = solve(hidden_match(payoff=lambda cards, moves: stake * moves[0]), [0], time_limit=0)
    assert (result.lower_bound, result.upper_bound) == bounds


def test_a_games_messages_arrive_and_openspiels_echo_does_not(capfd):
    def payoff(cards, moves):
        print("paying", file=sys.stderr)
        printed.append(os.write(2, b"from below\n"))
        return 0.0

    printed = []
    solve(hidden_match(payoff=payoff), [0])
    assert collections.Counter(capfd.readouterr().err.splitlines()) == dict.fromkeys(
        ["paying", "from below"], len(printed)
    )

    def failing(cards, moves):
        os.write(2, b"last words\n")
        return pyspiel.load_game("kuhn_poker").new_initial_state().information_state_string(9)

    with pytest.raises(TeamSolverError, match="OpenSpiel failed"):
        solve(hidden_match(payoff=failing), [0])
    assert capfd.readouterr().err == "last words\n"


@pytest.mark.parametrize("method", ["action_to_string", "_action_to_string"])
def test_an_actions_name_may_take_the_action_alone(method):
    named = type("Named", (ScriptedState,), {method: lambda state, action: f"door {action}"})
    names = solve(hidden_match(state_class=named), [0]).team_policy.table.action_names
    assert list(names) == ["door 0", "door 1"]


def test_legal_actions_without_a_player_get_advice():
    bare = type("Bare", (ScriptedState,), {"_legal_actions": lambda state: [0, 1]})
    with pytest.raises(TeamSolverError, match=r"write it as _legal_actions\(self, player\)"):
        solve(hidden_match(state_class=bare), [0])
