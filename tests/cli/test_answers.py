"""The commands `verify`, `simplify` and `explain`."""

import dataclasses
from pathlib import Path

import pytest

import team_solvers
from support.commands import KUHN


@pytest.fixture
def saved(command):
    (result := team_solvers.solve(KUHN, [1, 2])).save("run.json")
    return result


def test_verify_prints_fractions_and_fails_on_a_false_claim(command, saved):
    report = command("verify", "run.json", "--json").json
    assert (report["lower_bound"], report["upper_bound"]) == ("5/132", "5/132")
    assert "not checked" in command("verify", "run.json", "--max_nodes=5").out
    dataclasses.replace(saved, lower_bound=0.04, upper_bound=0.04).save("run.json")
    outcome = command("verify", "run.json")
    assert outcome.status == 1 and "NOT confirmed" in outcome.out and "claims more" in outcome.err


def test_simplify_saves_a_result_and_keeps_the_better_one(command, saved):
    shown = command("simplify", "run.json", "--tolerance=0.2", "--output=run.json")
    assert "simplified from 4 plans to 1" in shown.out and "it is kept as" in shown.err
    assert command("verify", "run.json", "--json").json["confirmed"]


def test_explain_takes_a_state_or_a_history_and_writes_a_page(command, saved):
    by_state = command("explain", "run.json", "--state=3p", "--json").json
    by_history = command("explain", "run.json", "--history=0,3,1,pass", "--json").json
    assert by_state["actions"] == by_history["actions"]
    assert "main lines" in command("explain", "run.json", "--html=run.html").out
    assert "<details" in Path("run.html").read_text(encoding="utf-8")
    assert command("explain", "run.json", "--html=run.json").refused("--overwrite")


@pytest.mark.parametrize("name", ["verify", "simplify", "explain"])
def test_a_file_must_be_named(command, name):
    assert command(name).refused("name a saved result")
    assert command(name, "missing.json").refused("missing.json")
