import contextlib
import os
import signal
import subprocess
import threading
import time

import numpy as np
import psutil
import pytest
import scipy.sparse

import team_solvers
from support.commands import KUHN, finish, start_python
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.lp import aside, model


def coin_flip():
    problem = model.Model(threads=3)
    problem.set_integers(problem.add_columns(np.ones(1), 0.0, 1.5))
    problem.add_rows(np.zeros(1), np.ones(1))
    return problem


def idle_process():
    assert coin_flip().solve_mip(Budget(), 0.0, 1).bound == pytest.approx(1)
    return aside._IDLE[os.getpid()][-1].process


def test_a_highs_that_does_not_stop_is_killed():
    process = idle_process()
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(OutOfTime):
        coin_flip().solve_mip(Budget(0.1), 0.0, 1)
    assert process.poll() == -signal.SIGKILL
    assert idle_process() is not process


def test_a_signal_that_outlasts_a_wait_for_highs_does_not_lose_the_stop(tune):
    tune(lp_poll_seconds=0.3)
    process, main = idle_process(), threading.get_ident()
    process.send_signal(signal.SIGSTOP)
    before = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.4))
    rescue = threading.Timer(20, process.send_signal, [signal.SIGCONT])
    sender = threading.Timer(0.15, signal.pthread_kill, [main, signal.SIGUSR1])
    rescue.start()
    sender.start()
    try:
        with pytest.raises(OutOfTime):
            coin_flip().solve_mip(Budget(0.1), 0.0, 1)
    finally:
        rescue.cancel()
        sender.join()
        signal.signal(signal.SIGUSR1, before)


def test_a_process_that_died_while_idle_is_replaced():
    process = idle_process()
    process.kill()
    process.wait()
    assert idle_process() is not process


def test_the_process_ends_with_a_parent_that_is_killed():
    script = """import os, team_solvers
from team_solvers.lp import aside
team_solvers.solve("kuhn_poker(players=3)", [0, 1], "dcg", published=True)
print(aside._IDLE[os.getpid()][0].process.pid, flush=True)
input()"""
    parent = start_python("-c", script, stdin=subprocess.PIPE)
    helper = psutil.Process(int(parent.stdout.readline()))
    parent.kill()
    finish(parent)
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if helper.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        pytest.fail("HiGHS's process lives on")


def test_highs_runs_here_where_no_process_can_be_started(monkeypatch):
    aside.end_idle()
    monkeypatch.setattr("sys.executable", "/no/such/python")
    assert coin_flip().solve_mip(Budget(), 0.0, 1).bound == pytest.approx(1)


def test_threads_reach_highs(monkeypatch):
    jobs = []
    monkeypatch.setattr(
        model, "solve_aside", lambda job, budget: jobs.append(job) or aside.solve_aside(job, budget)
    )
    team_solvers.solve(KUHN, [0, 1], "dcg", published=True, iterations=1, threads=3)
    assert {job["options"]["threads"] for job in jobs} == {3}


def test_a_master_that_is_solved_aside_keeps_its_basis(tune):
    tune(simplex_entries_in_process=-1, interior_point_entries_in_process=-1)
    result = team_solvers.solve("python_team_kuhn(ranks=8,bets=3)", [0, 1], "dcg")
    assert result.status is team_solvers.Status.OPTIMAL and result.iterations > 3


@pytest.mark.parametrize("here", [-1, 100])
def test_the_basis_can_be_read_though_no_simplex_ran(tune, here):
    tune(interior_point_entries_in_process=here)
    problem = model.Model()
    problem.add_columns(np.array([1.0, 3.0]), 0.0, np.inf)
    problem.add_rows(
        np.full(2, -np.inf), np.array([1.0, 9.0]), scipy.sparse.csr_array(np.ones((2, 2)))
    )
    assert problem.solve_lp(Budget(), "ipx").objective == pytest.approx(3)
    assert [part.tolist() for part in problem.basic()] == [[1], [1]]
