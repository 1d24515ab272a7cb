"""What people type, and what the flags' help says."""

import dataclasses
import sys
from pathlib import Path

import pyspiel
import pytest

import team_solvers
from support.commands import KUHN, KUHN_FLAGS, finish, start_python, write_matching
from team_solvers.cli.main import COMMANDS
from team_solvers_games.replay import state_after

BRIDGE = "bridge(use_double_dummy_result=false)"


@pytest.mark.parametrize(
    "typed", ["HT", "TH", "h10", "10h", "\u2665T", "10\u2661", "\u2665\ufe0f 10"]
)
@pytest.mark.parametrize(
    ("name", "before"), [(BRIDGE, []), ("hearts", [0]), ("euchre", [0]), ("oh_hell", [1, 0])]
)
def test_a_card_may_be_typed_in_any_usual_way(name, before, typed):
    state = state_after(pyspiel.load_game(name), [*before, typed])
    word = state_after(state.get_game(), before).action_to_string(state.history()[-1])
    assert set(word) in ({"H", "T"}, set("\u266510"))


def test_calls_and_moves_between_spaces_are_read():
    game, deal = pyspiel.load_game(BRIDGE), list(range(52))
    typed = state_after(game, [*deal, "1c p 1N", "X", "xx", "2S Pass P p", "H2"])
    assert typed.history()[52:] == [55, 52, 59, 53, 54, 63, 52, 52, 52, 2]
    with pytest.raises(ValueError, match="move 3 of the history, 'SA', is not possible"):
        state_after(game, ["SA SK SA"])


def test_a_games_and_a_files_words_cannot_steer_the_terminal(command):
    write_matching("game.efg", left="\x1b[31mred")
    result = team_solvers.solve("game.efg", [0, 1])
    details = {"notes": ["\x1b]0;title\x07"], "seat_names": ["\x9b1m"]}
    dataclasses.replace(result, method="\x1b[2J", details=details).save("run.json")
    flags = ("--game=game.efg", "--team=0,1")
    for outcome in (
        command("solve", *flags, "--history=red"),
        command("solve", *flags, "--csv=\x1b[1m.csv"),
        command("evaluate", "run.json", "--strategy=all"),
        command("info", "--game=\x1b[1m", "--team=0"),
    ):
        text = outcome.out + outcome.err
        assert "\\x1b" in text and text.replace("\n", "").isprintable()
    assert str(team_solvers.load("run.json")).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "line",
    [["evaluate", "run.json"], ["refine", "run.json"], ["solve", *KUHN_FLAGS, "--strategy=none"]],
)
def test_opponents_alone_shows_their_strategy(command, line):
    team_solvers.solve(KUHN, [0, 1]).save("run.json")
    out = command(*line, "--opponents").out
    assert "The opponents' strategy" in out and "The team's strategy" not in out
    assert command(*line, "--opponents", "--json").json["opponent_strategy"][0]["seat"] == 2


def test_a_flag_that_has_no_effect_says_so(command):
    outcome = command("plot", "--kind=dag", "--game=tiny_hanabi", "--team=0", "--max_states=3")
    assert outcome.status == 0 and "--max_states has no effect with --kind=dag" in outcome.err


def test_refines_time_limit_covers_the_blueprint(command):
    report = command("refine", *KUHN_FLAGS, "--time_limit=0", "--json").json
    uniform = team_solvers.evaluate(KUHN, [0, 1], None).value
    assert report["status"] == "time_limit" and report["value"] == pytest.approx(uniform)


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("target", ["{}/cards/register.py", "{}/cards/"])
def test_a_file_in_a_package_may_import_its_neighbours(command, marked, target, tmp_path):
    package = f"games_{tmp_path.name[-1]}{marked}"
    name, folder = f"python_test_{package}", Path(package, "cards")
    folder.mkdir(parents=True)
    (folder.parent / "rules.py").write_text(
        "from team_solvers_games.coin import CoinGame\n"
        "from team_solvers_games.base import game_type\n"
        f"class Own(CoinGame):\n    TYPE = game_type({name!r}, '', {{}})\n"
    )
    source = "register.py" if target.endswith(".py") else "__init__.py"
    (folder / source).write_text("from .. import rules\n")
    if marked:
        for own in (folder, folder.parent):
            (own / "__init__.py").touch()
    flags = (f"--import={target.format(package)}", f"--game={name}", "--team=0,1", "--json")
    assert command("solve", *flags).json["value"] == pytest.approx(0.5, abs=1e-6)
    assert f"{package}.rules" in sys.modules


def test_no_command_imports_what_windows_lacks():
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["resource", "fcntl", "pwd", "grp", "termios", "tty", "pty"]))
from team_solvers.cli.main import main
from team_solvers.base import processes
processes.CAN_FORK = False
statuses = [main([name, "--help"]) for name in {list(COMMANDS)}]
sys.exit(max(*statuses, main(["benchmark", "--list"]), main(["info", *{KUHN_FLAGS}])))
"""
    outcome = finish(start_python("-c", script))
    assert outcome.status == 0, outcome.err
