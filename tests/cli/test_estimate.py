import shlex

import pytest

import team_solvers
from support.commands import KUHN_FLAGS
from support.scripted import scripted_game

SHORT = ("--episodes=300", "--threads=1")


def test_the_report_says_that_it_is_no_proof(command):
    outcome = command("estimate", "--game=euchre", "--team=North,South", *SHORT)
    assert outcome.status == 0 and not outcome.err
    text = " ".join(outcome.out.split())
    assert "to inf with 95% confidence" in text and "has no upper end, because" in text
    assert "None of them is proven" in text and "[" not in text


def test_json_has_both_intervals(command):
    report = command("estimate", *KUHN_FLAGS, "--episodes=5000", "--confidence=0.99", "--json").json
    assert report["exploitability"]["low"] < 0.651 < report["exploitability"]["high"]
    assert report["value"]["low"] < report["value"]["mean"] < report["value"]["high"]
    assert (report["confidence"], report["policy"]) == (0.99, "uniform play")


def test_psro_is_saved_resumed_judged_and_played(command):
    flags = ("--iterations=2", *SHORT)
    first = command("solve", "--game=spades", "--team=0,2", "--method=psro", "--output=a", *flags)
    assert first.status == 0 and "estimate   exploitability" in first.out
    report = command("solve", "--resume=a", "--json", *flags).json
    assert (report["method"], report["iterations"]) == ("psro", 4)
    assert report["estimate"]["exploitability"]["high"] is None
    assert command("estimate", "a", "--json", *SHORT).json["policy"] == "a"
    assert command("play", "a", "--episodes=3", "--json").json["episodes"] == 3
    assert command("evaluate", "a").refused("team-solvers estimate")


@pytest.mark.parametrize("game", ["hearts", "spades", "negotiation(num_items=2)", "chess"])
@pytest.mark.parametrize("name", ["solve", "refine", "play"])
def test_a_refusal_prints_a_command_that_works(command, name, game):
    outcome = command(name, f"--game={game}", "--team=0")
    assert outcome.refused("team-solvers estimate")
    if name == "solve":
        words = shlex.split(outcome.err.rpartition("team-solvers ")[2])
        assert command(*words, "--episodes=5", "--threads=1").status == 0


def test_a_game_that_no_string_names_gets_the_call():
    game = scripted_game(turns=[0, 0], view=lambda seat, cards, moves: "")
    with pytest.raises(team_solvers.TeamSolverError, match=r"estimate\(game, \[0\], policy\)$"):
        team_solvers.solve(game, [0])
    assert 0 in team_solvers.estimate(game, [0], episodes=200).exploitability


def test_a_game_that_cannot_be_played_gets_no_command(command):
    outcome = command("solve", "--game=mfg_crowd_modelling", "--team=0")
    assert outcome.refused("mean-field") and "estimate" not in outcome.err
