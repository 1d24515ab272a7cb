"""`solve --coordination`, `ladder` and `equilibrium`."""

from pathlib import Path

import pytest

from support.commands import KUHN_FLAGS, write_matching

MATCHING = ("--game=matching.efg", "--team=0,1")


@pytest.fixture(autouse=True)
def matching(command):
    write_matching("matching.efg")


def test_independent_play_is_saved_resumed_and_evaluated_as_such(command):
    first = command("solve", *MATCHING, "--coordination=independent", "--output=run.json")
    assert "independent play" in first.out
    resumed = command("solve", "--resume=run.json", "--json").json
    assert (resumed["coordination"], resumed["max_plans"]) == ("independent", 1)
    assert resumed["upper_bound"] == pytest.approx(0.25, abs=1e-6)
    checked = command("evaluate", "run.json")
    assert checked.status == 0 and "branch and bound" in checked.out


def test_a_result_for_another_problem_is_not_lost(command):
    command("solve", *MATCHING, "--max_plans=1", "--output=run.json")
    assert command("solve", *MATCHING, "--output=run.json").status == 0
    assert Path("run.json.1").exists()


def test_pooled_play_is_saved_resumed_and_evaluated_as_such(command):
    command("solve", *KUHN_FLAGS, "--coordination=pooled", "--output=run.json")
    for flags in ((), KUHN_FLAGS, ("--coordination=pooled",)):
        resumed = command("solve", "--resume=run.json", "--json", *flags).json
        assert (resumed["coordination"], round(resumed["value"], 5)) == ("pooled", 0)
    assert command("evaluate", "run.json", "--json").json["confirmed"]
    assert command("play", "run.json", "--episodes=5", "--against=uniform").status == 0
    assert command("solve", "--resume=run.json", "--coordination=correlated").refused("pooled")


def test_the_ladder_is_shown_saved_and_drawn(command):
    shown = command("ladder", *MATCHING, "--max_plans=2", "--output=all.json", "--plot=all.svg")
    assert shown.status == 0 and Path("all.svg").exists()
    assert command("ladder", "all.json").out == shown.out
    report = command("ladder", "all.json", "--json").json
    assert [round(row["value"], 3) for row in report["ladder"]] == [0.25, 0.5, 0.5, 0.5]
    assert command("ladder", *MATCHING, "--output=all.json").refused("--overwrite")
    assert command("evaluate", "all.json").refused("team-solvers ladder")
    assert command("equilibrium", "all.json").refused("no correlated equilibrium")


def test_an_equilibrium_is_shown_saved_and_drawn(command):
    flags = ("--game=matrix_cd", "--concept=efce", "--weights=1,0.5")
    shown = command("equilibrium", *flags, "--output=best.json", "--plot=sets.png")
    assert shown.status == 0 and "EFCE" in shown.out and Path("sets.png").exists()
    assert command("equilibrium", "best.json").out == shown.out
    report = command("equilibrium", "best.json", "--json", "--strategy").json
    assert report["value"] == pytest.approx(report["returns"][0] + report["returns"][1] / 2)
    assert report["strategy"] and "plan" in command("equilibrium", "best.json", "--strategy").out
    assert command("solve", "--resume=best.json").refused("team-solvers equilibrium")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", *MATCHING, "--coordination=pooled"), "nothing to pool"),
        (("solve", *MATCHING, "--max_plans=2", "--method=cg"), "cannot honour"),
        (("ladder", *MATCHING, "--max_plans=two"), "whole numbers"),
        (("ladder", *MATCHING, "--plot=chart.txt"), "png"),
        (("equilibrium", "--game=sheriff"), "--concept is missing"),
        (("equilibrium", "--game=sheriff", "--concept=efce", "--weights=1"), "2 finite numbers"),
        (("equilibrium", "--game=matching.efg", "--concept=efce", "--plot=a.png"), "two players"),
    ],
)
def test_bad_input_is_refused_in_one_line(command, arguments, words):
    assert command(*arguments).refused(words)
