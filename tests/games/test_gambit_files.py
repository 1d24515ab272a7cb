"""Gambit's files as they come: either format, under any name, with rounding and named players."""

import html
import itertools
import random

import numpy as np
import pyspiel
import pytest

import team_solvers
from team_solvers import TeamSolverError, solve
from team_solvers.cli.main import main
from team_solvers_games.efg import EfgGame

PENNIES = 'NFG 1 R "" { "Ann Lee" "Ben" } { 2 2 } 2 -2 -1 1 -1 1 1 -1'


def lottery(*chance, number=1):
    """Returns a game that pays the number of chance's outcome."""
    outcomes = " ".join(f'"" {odds}' for odds in chance)
    leaves = " ".join(f't "" {at + 1} "" {{ {at} }}' for at in range(len(chance)))
    return f'c "" {number} "" {{ {outcomes} }} 0 {leaves}\n'


@pytest.fixture
def written(tmp_path):
    def write(text, name="game.efg"):
        (tmp_path / name).write_text(
            text if text.startswith(("NFG", "EFG", "<")) else f'EFG 2 R "" {{ "A" }}\n{text}'
        )
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize("shape", [(2, 3), (3, 1, 2), (2, 2, 3, 2)])
def test_both_forms_of_nfg_have_the_payoffs_that_openspiel_reads(shape, written):
    draw, names = random.Random(0), " ".join(f'"P{seat}"' for seat in range(len(shape)))
    cells = [[draw.randint(-3, 3) * (at > 0) for _ in shape] for at in range(np.prod(shape))]
    rows = [" ".join(map(str, cell)) for cell in cells]
    by_payoffs = f'NFG 1 R "" {{ {names} }} {{ {" ".join(map(str, shape))} }}\n\n' + " ".join(rows)
    strategies = " ".join("{ " + '"s" ' * count + "}" for count in shape)
    outcomes = " ".join(f'{{ "" {row} }}' for row in rows[:0:-1])
    numbers = " ".join(map(str, [0, *range(len(rows) - 1, 0, -1)]))
    by_outcomes = (
        f'NFG 1 R "" {{ {names} }} {{ {strategies} }} "a comment" {{ {outcomes} }} {numbers}'
    )
    theirs = pyspiel.load_nfg_game(by_payoffs + "\n")
    for text in (by_payoffs, by_outcomes):
        game = pyspiel.load_game("python_team_efg", {"filename": written(text, "game.nfg")})
        for profile in itertools.product(*map(range, shape)):
            ours, other = game.new_initial_state(), theirs.new_initial_state()
            for action in profile:
                ours.apply_action(action)
            other.apply_actions(list(profile))
            assert ours.returns() == other.returns()
        assert solve(game, [0]).value == pytest.approx(solve(theirs, [0]).value, abs=2e-6)


@pytest.mark.parametrize("name", ["game", "game.txt", "game.efg", "game(1).dat", "game.gbt"])
def test_a_file_is_known_by_its_content(name, written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workbook = f"<?xml?>\n<game>\n<nfgfile>\n{html.escape(PENNIES)}\n</nfgfile>\n</game>"
    written(workbook if name.endswith("gbt") else PENNIES, name)
    result = solve(name, [0])
    result.save("run.json")
    (tmp_path / name).unlink()
    assert result.value == pytest.approx(1 / 5, abs=1e-6) and main(["evaluate", "run.json"]) == 0


def test_a_registered_name_goes_before_a_file(written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(PENNIES, "kuhn_poker")
    assert solve("kuhn_poker", [0]).value == pytest.approx(-1 / 18, abs=1e-6)
    assert solve("./kuhn_poker", [0]).value == pytest.approx(1 / 5, abs=1e-6)


@pytest.mark.parametrize(
    "chance",
    [
        ["0.333333"] * 3,
        ["0.33"] * 3,
        ["0.17"] * 6,
        ["0.166"] * 6,
        ["0.66", "0.33"],
        ["1/2", ".167", ".167", ".167"],
    ],
)
def test_rounded_probabilities_are_rescaled_with_a_note(chance, written):
    odds = [0.5 if word == "1/2" else float(word) for word in chance]
    result = solve(written(lottery(*chance)), [0])
    assert result.value == pytest.approx(np.average(range(len(odds)), weights=odds))
    assert "rescaled" in result.notes[0] and "line 2" in result.notes[0]
    assert not solve(written(lottery("0.25", "3/4")), [0]).notes


@pytest.mark.parametrize(
    "chance", [["0.5", "0.4"], ["0.5", "0.49"], ["0.3"] * 3, ["1/3"] * 2, ["0.3300"] * 3]
)
def test_a_sum_that_no_rounding_explains_is_refused(chance, written):
    with pytest.raises(TeamSolverError, match=r"line 2.* sum to 1"):
        solve(written(lottery(*chance)), [0])


@pytest.mark.parametrize("number", [0, -7, "+3", -(10**30)])
def test_any_integer_numbers_a_set(number, written):
    text = f'p "" 1 {number} "" {{ "a" "b" }} 0 t "" -1 "" {{ 0.1 }} ' + lottery(
        "1/2", "1/2", number=number
    )
    assert solve(written(text), [0]).value == pytest.approx(0.5, abs=1e-6)


def test_a_chance_set_declared_in_two_ways_is_refused_but_its_saved_result_opens(written, tmp_path):
    def text(*second):
        return (
            'EFG 2 R "" { "A" }\np "" 1 1 "" { "a" "b" } 0\n'
            + lottery("1/2", "1/2")
            + lottery(*second)
        )

    assert solve(written(text("0.5", "0.5")), [0]).value == pytest.approx(0.5)
    with pytest.raises(TeamSolverError, match=r"line 4: chance set 1 had .*0.5.* but here .*0.25"):
        solve(written(text("1/4", "3/4")), [0])
    solve(EfgGame(text("1/4", "3/4")), [0]).save(tmp_path / "earlier.json")
    assert main(["evaluate", str(tmp_path / "earlier.json")]) == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PENNIES[:-3], "expected one of 8 payoffs"),
        (PENNIES + " 7", "the end of the file, since all 4 profiles"),
        (PENNIES.replace("{ 2 2 }", "{ 2 }"), "player 2's number of strategies"),
        (PENNIES.replace("{ 2 2 }", "{ 2 0 }"), "player 2 has 0 strategies"),
        (PENNIES.replace("{ 2 2 }", "{ 1000000000 1000000000 }"), "but found the end of the file"),
        ('NFG 1 R "" { "A" } { { "x" } } { { "" 1 } } 2', "there is no outcome 2"),
        ("<html>", "the header of a Gambit file"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(text, words, written):
    with pytest.raises(TeamSolverError, match=f"line 1: .*{words}"):
        solve(written(text, "game.nfg"), [0])


def test_players_go_by_their_names(written, tmp_path, capfd):
    path = written(PENNIES)
    assert main(["solve", f"--game={path}", "--team=ann lee", f"--output={tmp_path}/run.json"]) == 0
    assert "seat 0 (Ann Lee) against seat 1 (Ben)" in capfd.readouterr().out
    assert main(["evaluate", f"{tmp_path}/run.json", "--team=Ann Lee"]) == 0
    assert main(["evaluate", f"{tmp_path}/run.json", "--team=Ben"]) == 1
    assert main(["info", f"--game={path}", "--team=Ben,0"]) == 0
    assert team_solvers.info(path, ["Ben"]).team.seats == (1,)
    with pytest.raises(TeamSolverError, match=r"no player named 'Cy'.*Ann Lee"):
        solve(path, ["Cy"])
    with pytest.raises(TeamSolverError, match="several players named 'Ben'"):
        solve(written(PENNIES.replace("Ann Lee", "Ben")), ["Ben"])
