import json

import pytest

import team_solvers
from team_solvers.cli.main import main

GAME = ["--game=kuhn_poker(players=3)", "--team=0,1"]


def test_reports_both_values_and_saves(tmp_path, capsys):
    rough = team_solvers.solve("kuhn_poker(players=3)", [0, 1], "dag_cfr", iterations=2)
    rough.save(tmp_path / "rough.json")
    output = tmp_path / "better.json"
    assert main(["refine", str(tmp_path / "rough.json"), f"--output={output}", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["blueprint_value"] == pytest.approx(rough.value)
    assert report["value"] == team_solvers.load(output).value == pytest.approx(-1 / 24, abs=1e-3)


def test_makes_its_own_blueprint(capsys):
    assert main(["refine", *GAME, "--iterations=0"]) == 0
    rows = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert rows["blueprint"].split(",")[0] == rows["bounds"].split(",")[0].lstrip("[")
    assert rows["blueprint"].endswith("gained 0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a saved result"),
        ([*GAME, "--gadget=best"], "unknown gadget"),
        ([*GAME, "--seconds=-1"], "seconds must be"),
        (["rough.json", "--blueprint_seconds=3"], "is for making a blueprint"),
    ],
)
def test_a_slip_gets_one_line(arguments, message, capsys):
    assert main(["refine", *arguments]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
