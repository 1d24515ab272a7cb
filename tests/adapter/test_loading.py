"""A game or a team that cannot be used gets one line that names the cause."""

import os
import subprocess
import sys
import weakref

import numpy as np
import pyspiel
import pytest

from team_solvers.adapter.loading import check_team, load_game
from team_solvers.adapter.node_limit import refuse_hopeless
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError


@pytest.mark.parametrize(
    ("game", "message"),
    [
        ("kuhn_pokr", "unknown game 'kuhn_pokr'; did you mean kuhn_poker"),
        ("", "unknown game ''"),
        ("kuhn_poker(ranks=5)", "unknown parameter 'ranks' for kuhn_poker; it takes players"),
        ("kuhn_poker(players=3", "unmatched brackets"),
        ("kuhn_poker(players=x)", "Wrong type for parameter players"),
        ("kuhn_poker(players=11)", r"players \(2 to 10\)"),
        ("kuhn_poker(players=99999999999999)", "reading the game string"),
        ("python_team_kuhn(players=5)", "5 players need 5 cards"),
        ("python_team_kuhn(ranks=100000000)", "ranks must be from 1 to 1000"),
        ("python_team_liars_dice(players=1)", "players must be from 2 to 100"),
        ("python_team_payoffs(game=kuhn_poker(cards=3))", "unknown parameter 'cards'"),
        ("python_team_payoffs(game=kuhn_poker,team=0;)", r"game=kuhn_poker\(\)"),
        ("python_team_payoffs(game=kuhn_poker(players=3),team=0,1)", "join seats with ';'"),
        ("python_team_payoffs(game=kuhn_poker(players=3),team=0;5)", "seat 5 is out of range"),
        ("spades", "no information-state strings"),
        ("negotiation", "sampled chance"),
        ("mfg_crowd_modelling", "mean-field"),
        ("crossword", "only action structs.*numbered actions$"),
        ("missing.efg", "cannot read missing.efg"),
        (None, "not NoneType"),
    ],
)
def test_an_unusable_game_is_refused_in_one_line(game, message, capfd):
    with pytest.raises(TeamSolverError, match=message) as caught:
        load_game(game)
    assert "\n" not in str(caught.value)
    os.write(2, b"restored")
    assert capfd.readouterr().err == "restored"  # And OpenSpiel's own copy was not printed.


def test_a_game_object_is_checked_too():
    with pytest.raises(TeamSolverError, match="sampled chance"):
        load_game(pyspiel.load_game("negotiation"))


def test_open_spiels_python_games_need_no_import():
    code = (
        "from team_solvers.adapter.loading import load_game; print(load_game('python_kuhn_poker'))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True) == "python_kuhn_poker()\n"
    )


def test_spaces_between_parameters_do_no_harm():
    game = load_game(" python_team_kuhn( players = 4, ranks=5 ) ")
    assert (game.num_players(), game.get_parameters()["ranks"]) == (4, 5)


@pytest.mark.parametrize(
    ("team", "message"),
    [
        ([], "empty"),
        ([0, 0], "seat 0 is repeated"),
        ([0, 3], "seat 3 is out of range; this game's seats are 0 to 2"),
        ([-1], "out of range"),
        ("0,1", "list of seats"),
        ([0.5], "list of seats"),
        (1, "list of seats"),
    ],
)
def test_an_unusable_team_is_refused(team, message):
    with pytest.raises(TeamSolverError, match=message):
        check_team(team, load_game("kuhn_poker(players=3)"))


@pytest.mark.parametrize("team", [[2, 0], {0, 2}, np.array([2, 0]), range(0, 3, 2)])
def test_any_collection_of_seats_is_a_team(team):
    assert check_team(team, load_game("kuhn_poker(players=3)")) == (0, 2)


def test_the_first_state_outlives_the_estimate_since_its_copies_may_point_into_it():
    """As those of `morpion_solitaire` do, which otherwise crashes now and then."""

    class Game:
        def new_initial_state(self):
            state = pyspiel.load_game("tic_tac_toe").new_initial_state()
            self.first = weakref.ref(state)
            return state

    class Watching(Budget):
        def check(self):
            alive.append(game.first() is not None)

    game, alive = Game(), []
    refuse_hopeless(game, 10**7, Watching(), walking=True)
    assert len(alive) > 5 and all(alive)
