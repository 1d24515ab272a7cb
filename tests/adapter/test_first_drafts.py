"""Python games as people first write them, and OpenSpiel's own failures."""

import pickle
import random

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import evaluate_bots, expected_game_score

import team_solvers
from support.commands import finish, start_python
from team_solvers import TeamSolverError, solve
from team_solvers.base.processes import CAN_FORK
from team_solvers.cli.main import main
from team_solvers_games.base import game_type

TYPES, PAYOFFS = pyspiel.GameType, [[2.0, -1.0], [-1.0, 1.0]]  # Worth 1/5, or -1 if seen.
INFO = pyspiel.GameInfo(2, 0, 2, -2.0, 2.0, 0.0, 2)


class Bare(pyspiel.State):
    """It has no words for its actions, and no strings."""

    def __init__(self, game):
        super().__init__(game)
        self.picks = []

    def current_player(self):
        return pyspiel.PlayerId.TERMINAL if self.is_terminal() else len(self.picks)

    def is_terminal(self):
        return len(self.picks) == 2

    def _legal_actions(self, player):
        return [0, 1]

    def _apply_action(self, action):
        self.picks.append(action)

    def returns(self):
        gain = PAYOFFS[self.picks[0]][self.picks[1]] if self.is_terminal() else 0.0
        return [gain, -gain]

    def __str__(self):
        return str(self.picks)


class WithStrings(Bare):
    def information_state_string(self, player=None):
        return f"seat {self.current_player() if player is None else player}"


class NoArgument(Bare):
    def information_state_string(self):
        return f"seat {self.current_player()}"


def game_of(state_class, **fields):
    class Game(pyspiel.Game):
        def new_initial_state(self):
            return state_class(self)

    return Game(game_type("python_test_draft", "A draft", {}, **fields), INFO, {})


PERFECT, NO_STRINGS = (
    {"information": TYPES.Information.PERFECT_INFORMATION},
    {"provides_information_state_string": False},
)


@pytest.mark.parametrize(
    ("state_class", "fields", "value"),
    [
        (WithStrings, {}, 1 / 5),
        (NoArgument, {}, 1 / 5),
        (WithStrings, NO_STRINGS, 1 / 5),
        (WithStrings, NO_STRINGS | PERFECT, 1 / 5),
        (
            WithStrings,
            {"dynamics": TYPES.Dynamics.SIMULTANEOUS, "utility": TYPES.Utility.GENERAL_SUM},
            1 / 5,
        ),
        (Bare, NO_STRINGS | PERFECT, -1),
        (Bare, PERFECT, -1),
    ],
)
def test_a_draft_is_solved_judged_and_played(state_class, fields, value):
    game = game_of(state_class, **fields)
    result = solve(game, [0])
    assert result.value == pytest.approx(value, abs=1e-6)
    assert list(result.team_policy.table.action_names) == ["action 0", "action 1"]
    assert any("whole history" in note for note in result.notes) == (state_class is Bare)
    assert team_solvers.exploitability(game, [0], openspiel_policy.FirstActionPolicy(game)) > 0
    signals, policy = team_solvers.signal_game(result.team_policy, result.opponent_policy)
    played = expected_game_score.policy_value(signals.new_initial_state(), [policy] * 2)
    assert played[0] == pytest.approx(value, abs=1e-6)
    bots = [
        team_solvers.make_bots(own)[own.seats[0]]
        for own in (result.team_policy, result.opponent_policy)
    ]
    assert evaluate_bots.evaluate_bots(game.new_initial_state(), bots, np.random.RandomState(0))[
        0
    ] in (2, 1, -1)


@pytest.mark.parametrize("fields", [{}, NO_STRINGS])
def test_hidden_information_without_strings_is_refused(fields):
    with pytest.raises(TeamSolverError, match=r"no information-state strings.*give your states"):
        solve(game_of(Bare, **fields), [0])


def test_overriding_the_public_method_is_refused_with_the_hook():
    class Public(pyspiel.State):
        def apply_action(self, action):
            pass

    with pytest.raises(TeamSolverError, match=r"Public overrides apply_action.* _apply_action"):
        solve(game_of(Public), [0])


@pytest.mark.parametrize("draw", [random.random, np.random.random, random.SystemRandom().random])
@pytest.mark.parametrize("hook", ["__init__", "_apply_action"])
def test_a_game_that_draws_its_own_coin_is_refused(hook, draw):
    def drawing(state, argument):
        getattr(WithStrings, hook)(state, argument)
        state.sign = 1 if draw() < 0.5 else -1

    def returns(state):
        return [gain * getattr(state, "sign", 1) for gain in WithStrings.returns(state)]

    with pytest.raises(TeamSolverError, match=r"draws its own randomness.*chance node"):
        solve(game_of(type("Drawing", (WithStrings,), {hook: drawing, "returns": returns})), [0])


def test_a_rare_draw_is_refused_too_and_one_that_changes_nothing_is_not():
    def game(odds):
        def returns(state):
            return [gain * (random.random() >= odds) for gain in WithStrings.returns(state)]

        return game_of(type("Rare", (WithStrings,), {"returns": returns}))

    for seed in range(5):
        random.seed(seed)
        with pytest.raises(TeamSolverError, match="draws its own randomness"):
            solve(game(0.01), [0])
    assert solve(game(0), [0]).value == pytest.approx(1 / 5, abs=1e-6)


class DealsOnce(pyspiel.Game):
    TYPE = game_type("python_test_deals_once", "Deals as it is loaded", {})

    def __init__(self, params=None):
        super().__init__(self.TYPE, INFO, {})
        self.secret = random.random()

    def new_initial_state(self):
        secret = self.secret
        return type("Own", (WithStrings,), {"returns": lambda state: [secret, -secret]})(self)


pyspiel.register_game(DealsOnce.TYPE, DealsOnce)


def test_a_game_that_draws_as_it_is_loaded_is_refused():
    with pytest.raises(TeamSolverError, match="draws its own randomness"):
        solve("python_test_deals_once", [0])


def table_games(stake):
    payoffs = stake * np.array(PAYOFFS)
    yield pyspiel.create_matrix_game(payoffs, -payoffs)
    yield pyspiel.create_matrix_game("matrix_mp", "", ["a", "b"], ["c", "d"], payoffs, -payoffs)
    thick = np.stack([payoffs, payoffs + 1, payoffs + 2], axis=2)
    yield pyspiel.create_tensor_game([thick, -thick / 2, -thick / 2])


@pytest.mark.parametrize(("game", "other"), list(zip(table_games(1), table_games(3), strict=True)))
def test_a_result_for_a_table_of_payoffs_reopens(game, other, tmp_path):
    solve(game, [0]).save(path := tmp_path / "run.json")
    saved = pickle.loads(pickle.dumps(team_solvers.load(path)))
    proof = team_solvers.evaluate(saved.team_policy.load_game(), [0], saved, saved)
    assert (proof.lower_bound, proof.upper_bound) == pytest.approx([1 / 5] * 2, abs=1e-6)
    saved.save(path)
    assert main(["evaluate", str(path)]) == 0
    assert team_solvers.load(path, game).value == saved.value
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(path, other)
    assert solve(other, [0], start=saved).value == pytest.approx(3 / 5, abs=1e-6)


@pytest.mark.skipif(not CAN_FORK, reason="needs fork")
def test_a_crash_of_openspiel_is_one_line_with_its_reason():
    game = "turn_based_simultaneous_game(game=universal_poker(numPlayers=3))"
    outcome = finish(start_python("-m", "team_solvers", "info", f"--game={game}", "--team=0"))
    assert outcome.status == 1 and outcome.err.count("\n") == 1 and "stack sizes" in outcome.err


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        (
            "universal_poker(betting=limit,numRounds=1,raiseSize=2,firstPlayer=1,maxRaises=1,numBoardCards=0,numRanks=3,numSuits=1)",
            "raiseSize",
            "2",
        ),
        ("nim(pile_sizes=3,is_misere=0)", "is_misere", False),
        ("sheriff(item_value=2,item_penalty=1e0,num_rounds=1)", "item_penalty", 1.0),
    ],
)
def test_a_parameter_takes_its_declared_type(name, key, value, tmp_path):
    result = solve(name, [0])
    assert result.team_policy.load_game().get_parameters()[key] == value
    result.save(tmp_path / "run.json")
    assert main(["evaluate", str(tmp_path / "run.json"), f"--game={name}"]) == 0
