"""Help, and the one-line errors of the command as a whole."""

import dataclasses
import os
import sys

import pytest

import team_solvers
from support.commands import KUHN_FLAGS, ROOT, finish, start_command, start_python
from team_solvers.cli import main
from team_solvers.reports import numbers


def test_the_overview_lists_every_command(command):
    assert all(f"\n  {name} " in command().out for name in main.COMMANDS)


@pytest.mark.parametrize("name", main.COMMANDS)
def test_every_command_has_help(command, name):
    outcome = command(name, "--help")
    assert outcome.status == 0
    assert outcome.out.startswith(f"usage: team-solvers {name}")
    assert ("\n  --" in outcome.out) == ("Flags:" in outcome.out) == (name != "compile")
    assert outcome == command("help", name)


def test_help_loads_no_solver():
    script = (
        "import sys; from team_solvers.cli.main import main; "
        "[main([name, '--help']) for name in ('solve', 'info', 'evaluate', 'plot')]; "
        "sys.exit(' '.join({'numba', 'scipy', 'highspy', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    outcome = finish(start_python("-c", script))
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solv"], "did you mean solve?"),
        (["--game=kuhn_poker"], "start with one of solve"),
        (["solve", "--team=0"], "--game is missing"),
        (["solve", "--game=kuhn_poker"], "--team is missing"),
        (["solve", "--game=kuhn_poker", "--team=a"], "seats joined by commas"),
        (["solve", "--game=kuhn_poker", "--team=0-1"], "seats joined by commas"),
        (["solve", "--game=kuhn_poker", "--team", "0", "1"], "unexpected argument '1'"),
        (["solve", *KUHN_FLAGS, "--timelimit=3"], "did you mean --time_limit?"),
        (["solve", *KUHN_FLAGS, "--time_limit=soon"], "--time_limit=soon"),
        (["solve", *KUHN_FLAGS, "--output", "--json"], "--output needs a value"),
        (["solve", *KUHN_FLAGS, "--max_nodes=1.5"], "whole number"),
        (["solve", *KUHN_FLAGS, "--resume"], "--resume needs a file"),
        (["solve", *KUHN_FLAGS, "--checkpoint_seconds=1"], "give --output too"),
        (["evaluate"], "name a saved result"),
        (["evaluate", "one.json", "two.json"], "takes one result"),
    ],
)
def test_a_wrong_command_line_gets_one_line(command, arguments, words):
    outcome = command(*arguments)
    assert outcome.refused(words)
    assert outcome.status == 2


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--game=kuhn_pokr", "unknown game"),
        ("--game=kuhn_poker(cards=4)", "unknown parameter 'cards'"),
        ("--game=missing.efg", "cannot read missing.efg"),
        ("--game=hearts", "too large"),
        ("--team=", "empty"),
        ("--team=0,0", "repeated"),
        ("--team=0,3", "out of range"),
        ("--method=simplex", "unknown method"),
        ("--support=2", "no option 'support'"),
        ("--time-limit=-1", "time_limit must be"),
        ("--tolerance=nan", "tolerance must be"),
        ("--max_nodes=1e2", "too large"),
        ("--import=no_such_module", "No module named 'no_such_module'"),
        ("--import=no_such_file.py", "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_no_json(command, flag, words):
    outcome = command("solve", *KUHN_FLAGS, flag, "--json")
    assert outcome.refused(words)
    assert outcome.status == 1


def test_a_fault_of_ours_is_one_line_unless_the_traceback_is_asked_for(command, monkeypatch):
    monkeypatch.setattr(team_solvers, "solve", lambda *arguments, **options: 1 / 0)
    outcome = command("solve", *KUHN_FLAGS)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in outcome.err
    monkeypatch.setenv("TEAM_SOLVERS_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        command("solve", *KUHN_FLAGS)


def test_ctrl_c_that_compiled_code_has_wrapped_is_still_ctrl_c(command, monkeypatch):
    def solve(*arguments, **options):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(team_solvers, "solve", solve)
    outcome = command("solve", *KUHN_FLAGS)
    assert outcome.refused("interrupted")
    assert outcome.status == 130


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    outcome = finish(start_command("--help", stdout=writing, env={"PYTHONUNBUFFERED": ""}))
    os.close(writing)
    assert (outcome.status, outcome.err) == (141, "")


@pytest.mark.parametrize("spelling", ["{name}", "{name}.py", "{folder}/{name}.py"])
def test_import_registers_a_game_and_keeps_its_prints_out_of_the_json(
    command, tmp_path, spelling, request
):
    name = f"own_game_{len(spelling)}"
    request.addfinalizer(lambda: sys.modules.pop(name))
    (tmp_path / f"{name}.py").write_text(
        "import os\n"
        "from team_solvers.transforms.coin import CoinGame\n"
        "from team_solvers_games.base import game_type\n"
        "print('hello'); os.write(1, b'from C')\n"
        "class OwnGame(CoinGame):\n"
        f"    TYPE = game_type('python_test_{name}', 'Mine', {{}})\n"
    )
    module = spelling.format(name=name, folder=tmp_path)
    flags = (f"--game=python_test_{name}", "--team=0,1", "--json")
    assert command("solve", *flags).refused("--import")
    outcome = command("solve", f"--import={module}", *flags)
    assert outcome.json["value"] == pytest.approx(0.5)
    assert "hello" in outcome.err


@pytest.mark.parametrize("spelling", ["{name}", "{name}.py"])
@pytest.mark.parametrize(
    "line",
    [
        "info {game}",
        "evaluate run.json",
        "solve --resume=run.json",
        "refine run.json",
        "play {game} --episodes=2",
        "plot --kind=dag {game}",
        "plot run.json --output=bounds.svg {game}",
        "benchmark {game} --list",
    ],
)
def test_every_command_imports_alike(command, tmp_path, line, spelling):
    name = f"own_{abs(hash((line, spelling)))}"
    (tmp_path / f"{name}.py").write_text(
        "from team_solvers_games.coin import CoinGame\n"
        "from team_solvers_games.base import game_type\n"
        "print('hello')\n"
        f"class OwnGame(CoinGame):\n    TYPE = game_type('python_test_{name}', 'Mine', {{}})\n"
    )
    saved = team_solvers.solve("python_team_coin", [0, 1])
    dataclasses.replace(saved, game=f"python_test_{name}()").save("run.json")
    arguments = line.format(game=f"--game=python_test_{name} --team=0,1").split()
    assert command(*arguments).refused("--import")
    assert command(*arguments, "--import=missing.py").refused("no such file")
    outcome = command(*arguments, f"--import={spelling.format(name=name)}")
    assert outcome.status == 0 and "hello" in outcome.err and "hello" not in outcome.out


def test_a_fault_in_an_imported_file_names_its_line(command, tmp_path):
    (tmp_path / "faulty_game.py").write_text("\nundefined_name\n")
    assert command("info", *KUHN_FLAGS, "--import=faulty_game.py").refused("NameError", "line 2")


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (-1 / 24, -1 / 24, "[-0.0416667, -0.0416666]"),
        (0.5 - 1e-16, 0.5 + 1e-16, "[0.5000000, 0.5000000]"),
        (-1e-17, 1e-17, "[0.0000000, 0.0000000]"),
        (1e-6 / 3, 2e-6 / 3, "[0.00000033333, 0.00000066667]"),
        (1e9 / 3, 1e9 / 3, "[333333333.3333, 333333333.3334]"),
        (float("-inf"), 1, "[-inf, 1.0000000]"),
    ],
)
def test_printed_bounds_are_rounded_outwards(lower, upper, text):
    assert numbers.interval(lower, upper) == text


@pytest.mark.parametrize("module", ["pyspiel", "absl.flags", "numba", "highspy"])
def test_ctrl_c_during_an_import_shows_no_traceback(module, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "def interrupt(event, arguments):\n"
        f"    if event == 'import' and arguments[0] == {module!r}:\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(interrupt)\n"
    )
    paths = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "games")))
    outcome = finish(start_command("solve", *KUHN_FLAGS, env={"PYTHONPATH": paths}))
    assert (outcome.status, outcome.err) == (130, "team-solvers: interrupted\n")
