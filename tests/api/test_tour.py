"""The tour reaches every kernel, and each gives the same bits whether it is compiled or not."""

import os
import pickle

import pytest

from support.commands import ROOT, finish, start_command, start_python
from support.touring import found_at
from team_solvers.api.tour import STOPS

SCRIPT = "import sys, support.touring as t; t.save(*sys.argv[1:])"


def uncompiled(tmp_path, *stops):
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "games", "tests"))
    environment = {
        "NUMBA_DISABLE_JIT": "1",
        "PYTHONPATH": paths,
        "PYTHONWARNINGS": "error::RuntimeWarning",
    }
    outcome = finish(start_python("-c", SCRIPT, tmp_path / "found", *stops, env=environment))
    assert outcome.status == 0, outcome.err
    return pickle.loads((tmp_path / "found").read_bytes())


def test_the_main_methods_give_the_same_plans_uncompiled(tmp_path):
    stops = ["auto", "the tables", "the search", "mpta", "playing", "3", "5", "33"]
    assert uncompiled(tmp_path, *stops)[0] == list(map(found_at, stops))


@pytest.mark.slow
def test_every_kernel_is_reached_and_gives_the_same_plans_uncompiled(tmp_path):
    assert uncompiled(tmp_path, *STOPS) == (list(map(found_at, STOPS)), [])


@pytest.mark.slow
def test_random_games_give_the_same_plans_uncompiled(tmp_path):
    seeds = list(map(str, range(87)))
    assert uncompiled(tmp_path, *seeds)[0] == list(map(found_at, seeds))


def test_the_first_command_compiles_nothing(tmp_path):
    flags = "--game=kuhn_poker()", "--team=0", "--time_limit=30", "--json"
    report = finish(start_command("solve", *flags, env={"NUMBA_CACHE_DIR": str(tmp_path)})).json
    assert report["value"] == pytest.approx(-1 / 18) and report["details"]["compile_seconds"] > 0
    assert not list(tmp_path.glob("**/*.nbi"))


@pytest.mark.slow
def test_after_the_command_no_run_compiles(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path)}
    process = start_command("compile", env=environment)
    out, err = process.communicate(timeout=900)
    assert process.returncode == 0 and str(tmp_path) in out and "done" in err
    for game in ("python_team_kuhn(ranks=16)", "python_team_leduc(ranks=4)", "tiny_hanabi"):
        flags = f"--game={game}", "--team=0,1", "--json"
        report = finish(start_command("solve", *flags, env=environment)).json
        assert report["status"] == "optimal" and "compile_seconds" not in report["details"]


def test_the_command_says_when_nothing_can_be_cached():
    outcome = finish(start_command("compile", env={"NUMBA_DISABLE_JIT": "1"}))
    assert outcome.refused("unset NUMBA_DISABLE_JIT")
