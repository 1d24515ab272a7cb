"""--output, --csv, --resume, `evaluate` and `plot`: nothing is lost, and nothing is trusted."""

import dataclasses
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import pytest

import team_solvers
from support.commands import KUHN, KUHN_FLAGS, KUHN_VALUE, finish, start_command, write_matching

ROUGH = ("--method=dag_cfr", "--iterations=3")
ENDLESS = ("--game=leduc_poker", "--team=0", "--method=dag_cfr", "--tolerance=0")


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(team_solvers, "solve", lambda *_, **__: pytest.fail("the solve began"))


def test_evaluate_proves_the_bounds_from_the_file_alone(command):
    solved = command("solve", *KUHN_FLAGS, *ROUGH, "--output=run.json", "--json").json
    proven = command("evaluate", "run.json", "--json").json
    assert proven["confirmed"] is True
    assert proven["lower_bound"] == pytest.approx(solved["lower_bound"])
    assert proven["upper_bound"] == pytest.approx(solved["upper_bound"])


@pytest.mark.parametrize("lie", [{"lower_bound": -0.0416}, {"upper_bound": -0.0417}])
def test_evaluate_fails_on_bounds_that_do_not_hold(command, lie):
    dataclasses.replace(team_solvers.solve(KUHN, [0, 1]), **lie).save("run.json")
    outcome = command("evaluate", "run.json", "--json")
    assert (outcome.status, outcome.json["confirmed"]) == (1, False)
    assert outcome.json["value"] == pytest.approx(KUHN_VALUE, abs=1e-6)
    assert "do not hold" in outcome.err


@pytest.mark.parametrize(("stake", "tolerance"), [(1e6, 1), (1e-6, 1e-12)])
def test_evaluate_tells_rounding_from_a_false_bound_at_any_scale(command, stake, tolerance):
    result = team_solvers.solve(write_matching("game.efg", stake=stake), [0, 1], "auto", tolerance)
    for error, confirmed in ((1e-12, True), (1e-4, False)):
        dataclasses.replace(result, lower_bound=result.value + error * stake).save("run.json")
        assert command("evaluate", "run.json", "--json").json["confirmed"] is confirmed


def test_the_wrong_game_or_team_is_refused(command):
    command("solve", *KUHN_FLAGS, "--output=run.json")
    assert command("evaluate", "run.json", "--game=kuhn_poker").refused("is for the game")
    assert command("solve", "--resume=run.json", "--team=0,2").refused("is for the team [0, 1]")
    assert command("evaluate", "run.json", f"--game={KUHN}", "--team=1,0").status == 0


def test_an_efg_result_needs_no_efg_file(command):
    command("solve", f"--game={write_matching('game.efg', stake=3)}", "--team=0,1", "--output=run")
    Path("game.efg").unlink()
    assert command("evaluate", "run", "--json").json["value"] == pytest.approx(1.5)
    assert command("solve", "--resume=run", "--json").json["value"] == pytest.approx(1.5)


@pytest.mark.parametrize("flag", ["--output", "--csv"])
@pytest.mark.parametrize("path", ["missing/run", ".", "", "notes/run", "x" * 300])
def test_an_unwritable_path_fails_before_the_solve(command, no_solving, flag, path):
    Path("notes").write_text("mine")
    assert command("solve", *KUHN_FLAGS, f"{flag}={path}").refused("cannot write")
    assert [file.name for file in Path().iterdir()] == ["notes"]


@pytest.mark.parametrize("flag", ["--output", "--csv"])
def test_an_unrelated_file_is_replaced_only_when_asked(command, flag):
    Path("notes").write_text("mine")
    assert command("solve", *KUHN_FLAGS, f"{flag}=notes").refused("--overwrite")
    assert Path("notes").read_text() == "mine"
    assert command("solve", *KUHN_FLAGS, f"{flag}=notes", "--overwrite").status == 0
    assert command("solve", *KUHN_FLAGS, f"{flag}=notes").status == 0
    assert "Pass" in Path("notes").read_text(encoding="utf-8")


def test_a_result_for_another_problem_is_not_replaced(command):
    command("solve", *KUHN_FLAGS, "--output=run.json")
    assert command("solve", f"--game={KUHN}", "--team=0", "--output=run.json").refused("[0, 1]")
    assert command("solve", "--game=leduc_poker", "--team=0,1", "--output=run.json").refused(KUHN)
    assert command("evaluate", "run.json", "--csv=run.json").refused("--overwrite")
    assert command("solve", *KUHN_FLAGS, "--output=new", "--csv=./new").refused("the same file")


def test_a_better_result_is_kept_beside_a_worse_one(command):
    command("solve", *KUHN_FLAGS, "--output=run.json")
    assert "run.json.1" in command("solve", *KUHN_FLAGS, *ROUGH, "--output=run.json").err
    assert team_solvers.load("run.json.1").gap <= 1e-6 < team_solvers.load("run.json").gap
    command("solve", *KUHN_FLAGS, "--output=run.json")
    assert not Path("run.json.2").exists()


def test_resuming_with_a_restricted_method_keeps_the_better_start(command):
    command("solve", "--game=python_team_coin", "--team=0,1", "--output=run.json")
    command("solve", "--resume=run.json", "--method=fixed_support", "--support=1")
    values = [team_solvers.load(name).value for name in ("run.json.1", "run.json")]
    assert values == pytest.approx([0.5, 0], abs=1e-6)


def test_a_folder_that_vanishes_loses_neither_the_run_nor_its_result(
    command, monkeypatch, tmp_path
):
    solve = team_solvers.solve

    def solve_without_folder(*arguments, **options):
        shutil.rmtree("folder")
        return solve(*arguments, **options)

    Path("folder").mkdir()
    monkeypatch.setattr(team_solvers, "solve", solve_without_folder)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    outcome = command("solve", *KUHN_FLAGS, "--output=folder/run", "--checkpoint_seconds=0")
    warning, error = outcome.err.splitlines()
    assert (outcome.status, "no checkpoint" in warning, "optimal" in outcome.out) == (1, True, True)
    assert team_solvers.load(error.split()[-2]).value == pytest.approx(KUHN_VALUE, abs=1e-6)


def test_ctrl_c_while_saving_does_not_lose_the_result(command, monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGINT))
    assert "optimal" in command("solve", *KUHN_FLAGS, "--output=run.json").out
    assert team_solvers.load("run.json").value == pytest.approx(KUHN_VALUE, abs=1e-6)


def test_a_bare_resume_starts_afresh_and_then_carries_on(command):
    arguments = ("solve", *KUHN_FLAGS, *ROUGH, "--resume", "--output=run.json", "--json")
    first, second = command(*arguments).json, command(*arguments).json
    assert (first["iterations"], second["iterations"]) == (3, 6)
    assert second["gap"] <= first["gap"] + 1e-12
    assert [file.name for file in Path().iterdir()] == ["run.json"]


def _run_until_a_checkpoint(path):
    flags = (f"--output={path}", "--checkpoint_seconds=0.05", "--time_limit=200")
    process = start_command("solve", *ENDLESS, *flags)
    while process.poll() is None and not (path.exists() and team_solvers.load(path).gap < 0.01):
        time.sleep(0.05)
    return process


def test_resume_carries_on_after_kill_9(command, tmp_path):
    process = _run_until_a_checkpoint(tmp_path / "run.json")
    process.kill()
    assert finish(process).status == -signal.SIGKILL
    saved = team_solvers.load("run.json")
    assert saved.status is team_solvers.Status.RUNNING
    assert command("evaluate", "run.json", "--json").json["confirmed"] is True

    report = command("solve", "--resume=run.json", "--iterations=1", "--json").json
    assert (report["method"], report["iterations"]) == ("dag_cfr", saved.iterations + 1)
    assert report["gap"] <= saved.gap + 1e-12
    assert team_solvers.load("run.json").history[: len(saved.history)] == saved.history


def test_sigterm_saves_and_prints_the_best_so_far(tmp_path):
    process = _run_until_a_checkpoint(tmp_path / "run.json")
    process.terminate()
    outcome = finish(process)
    assert (outcome.status, outcome.err) == (130, "team-solvers: interrupted\n")
    assert "best so far" in outcome.out
    assert team_solvers.load(tmp_path / "run.json").status is team_solvers.Status.INTERRUPTED


def test_plot_writes_each_kind_of_picture(command):
    command("solve", *KUHN_FLAGS, "--output=one.json")
    command("solve", *KUHN_FLAGS, *ROUGH, "--output=two.json")
    assert command("plot", "one.json", "two.json", "--output=bounds.png").status == 0
    assert command("plot", "one.json", "--kind=strategy", "--output=strategy.svg").status == 0
    assert command("plot", "--kind=dag", *KUHN_FLAGS, "--output=dag.dot").status == 0
    assert Path("bounds.png").read_bytes().startswith(b"\x89PNG")
    assert "Pass" in Path("strategy.svg").read_text(encoding="utf-8")
    assert Path("dag.dot").read_text() == command("plot", "--kind=dag", *KUHN_FLAGS).out


def test_plot_says_what_is_missing(command, monkeypatch):
    command("solve", *KUHN_FLAGS, "--output=run.json")
    assert command("plot", "run.json").refused("--output")
    assert command("plot", "run.json", "--output=run.json").refused(".png")
    assert command("plot", "--kind=dag", *KUHN_FLAGS, "--output=dag.png").refused(".dot")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.delitem(sys.modules, "team_solvers.pictures.figure", raising=False)
    assert command("plot", "run.json", "--output=bounds.png").refused("need matplotlib")


def test_evaluate_prints_the_exploitability_and_says_who_was_taken_as_uniform(command):
    solved = team_solvers.solve(KUHN, [0, 1])
    solved.save("solved.json")
    team_solvers.evaluate(KUHN, [0, 1], solved.team_policy).save("half.json")
    figure = team_solvers.exploitability(KUHN, [0, 1], {0: solved, 1: solved, 2: None})
    report = command("evaluate", "half.json", "--json").json
    assert report["exploitability"] == pytest.approx(figure)
    assert report["taken_as_uniform"] == ["opponents"]
    printed = " ".join(command("evaluate", "half.json").out.split())
    assert f"exploitability {figure:.6g}" in printed and "opponents is taken as uniform" in printed
    assert "uniform" not in command("evaluate", "solved.json").out


def test_a_csv_name_does_not_silently_hold_json(command):
    outcome = command("solve", *KUHN_FLAGS, "--output=run.csv")
    assert outcome.status == 0 and "will hold JSON" in outcome.err and "--csv" in outcome.err
    with pytest.warns(UserWarning, match="write_csv"):
        team_solvers.load("run.csv").save("other.csv")
