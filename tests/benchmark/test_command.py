"""`team-solvers benchmark` measures in other processes, resumes, and outlives its workers."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

from team_solvers.benchmark import suites
from team_solvers.cli.main import main

# Job processes import this before they measure. It misbehaves as often as there are tokens.
MISCHIEF = """
import os, pathlib, signal, sys, time
here = pathlib.Path(__file__).parent
if sys.argv[-1] == "measure" and (tokens := list(here.glob("token*"))):
    tokens[0].unlink()
    (here / "pid.new").write_text(str(os.getpid()))
    (here / "pid.new").rename(here / "pid")
    {}
"""
ONE_JOB = ("--rows=3K4{3}", "--methods=dag_lp")


@pytest.fixture
def benchmark(tmp_path):
    return lambda *flags: main(["benchmark", f"--output={tmp_path}", *flags])


def records(folder):
    return list(map(json.loads, (folder / "records.jsonl").read_text().splitlines()))


def mischief(folder, statement):
    (folder / "mischief.py").write_text(MISCHIEF.format(statement))
    (folder / "token").touch()
    return f"--import={folder / 'mischief.py'}"


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_job_that_died_is_retried_and_a_finished_one_is_not(benchmark, tmp_path, capsys):
    flags = (*ONE_JOB, "--grace=600", mischief(tmp_path, "os.kill(os.getpid(), signal.SIGKILL)"))
    assert benchmark(*flags) == 1
    assert "3K4{3} dag_lp: died: Killed" in capsys.readouterr().err
    assert benchmark(*flags) == 0
    assert benchmark(*flags) == 0
    assert [record["status"] for record in records(tmp_path)] == ["died", "optimal"]
    finished = records(tmp_path)[1]
    assert len(finished["runs"]) == 3 and finished["seconds"] == sorted(finished["runs"])[1]

    (line,) = csv.DictReader((tmp_path / "methods.csv").read_text().splitlines())
    assert float(line["lower_bound"]) == pytest.approx(-1 / 24, abs=1e-6)
    assert 0.05 < float(line["peak_gib"]) < 2
    assert (tmp_path / "methods.md").read_text() in capsys.readouterr().out
    assert (tmp_path / "methods.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("statement", "flags", "status"),
    [
        ("time.sleep(600)", ("--time_limit=0.1", "--grace=0.3"), "killed"),
        ("hoard = b'x' * 2**28; time.sleep(600)", ("--memory_limit=0.25",), "out_of_memory"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere memory is checked afterwards")
def test_a_job_past_a_limit_is_stopped(benchmark, tmp_path, statement, flags, status):
    assert benchmark(*ONE_JOB, *flags, mischief(tmp_path, statement)) == 0
    assert [record["status"] for record in records(tmp_path)] == [status]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--suite=exakt"], "unknown suite 'exakt'; choose from"),
        (["--rows=9K9"], "no benchmark row is called '9K9'"),
        (["--methods=magic"], "unknown method 'magic'"),
        (["--suite=lp", "--methods=dcg"], "no method 'dcg' on these rows; choose from primal"),
        (["--game=kuhn_poker"], "--game and --team go together"),
        (["--game=kuhn_poker", "--team=2"], "out of range"),
        (["--time_limit=-1"], "--time_limit must be"),
        ([f"--output={os.devnull}/results"], "cannot write"),
    ],
)
def test_bad_flags_fail_before_any_job(benchmark, tmp_path, capsys, flags, message):
    assert benchmark(*flags) != 0
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_every_suite_can_be_listed(benchmark, capsys):
    assert benchmark("--suite=all", "--list") == 0
    headings = [line[3:] for line in capsys.readouterr().out.splitlines() if line[:3] == "## "]
    assert headings == suites.names()


@pytest.mark.slow
@pytest.mark.parametrize(
    "suite",
    [
        "exact",
        "dcg",
        "cfr",
        "rules",
        "lp",
        "variants",
        "iterations",
        "methods",
        "beyond",
        "indexing",
        "startup",
        "two_player",
    ],
)
def test_each_suite_measures_a_tiny_game(benchmark, tmp_path, suite):
    game, team = ("kuhn_poker", "0") if suite == "two_player" else ("kuhn_poker(players=3)", "0,1")
    seconds = 900 if suite == "startup" else 60  # That suite compiles every kernel.
    flags = (f"--suite={suite}", f"--game={game}", f"--team={team}", f"--time_limit={seconds}")
    assert benchmark(*flags, "--grace=600") == 0
    assert {record["status"] for record in records(tmp_path)} & {"ok", "optimal"}
    assert game in (tmp_path / f"{suite}.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_benchmark_leaves_no_job_running_and_resumes(benchmark, tmp_path, ending):
    import psutil  # Comes with Dask.

    assert benchmark(*ONE_JOB) == 0
    flags = ["--rows=3K4{3},3K3", "--methods=dag_lp", mischief(tmp_path, "time.sleep(600)")]
    command = [sys.executable, "-m", "team_solvers", "benchmark", f"--output={tmp_path}", *flags]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, preexec_fn=restore) as parent:
        wait_until((tmp_path / "pid").exists)
        job = psutil.Process(int((tmp_path / "pid").read_text()))
        parent.send_signal(ending)
    wait_until(lambda: not job.is_running() or job.status() == psutil.STATUS_ZOMBIE)
    assert benchmark(*flags) == 0
    assert [record["status"] for record in records(tmp_path)] == ["optimal"] * 2


@pytest.mark.slow
def test_a_dask_cluster_finishes_the_jobs_although_a_worker_is_killed(benchmark, tmp_path):
    import distributed
    import psutil

    killed = []

    def kill_the_busy_worker():
        wait_until((tmp_path / "pid").exists)
        killed.append(psutil.Process(int((tmp_path / "pid").read_text())).parent())
        killed[0].kill()

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        workers = {nanny.pid for nanny in cluster.workers.values()}
        threading.Thread(target=kill_the_busy_worker, daemon=True).start()
        flags = ("--rows=3K4", "--methods=dag_lp", f"--scheduler={cluster.scheduler_address}")
        assert benchmark(*flags, "--grace=600", mischief(tmp_path, "time.sleep(600)")) == 0
    assert killed[0].pid in workers
    values = sorted(record["lower_bound"] for record in records(tmp_path))
    assert values == pytest.approx([-1 / 24, 7 / 264, 5 / 132], abs=1e-6)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(benchmark, capsys):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert benchmark(*ONE_JOB, f"--scheduler=127.0.0.1:{silent.getsockname()[1]}") == 1
    assert "cannot reach a Dask scheduler at 127.0.0.1" in capsys.readouterr().err
