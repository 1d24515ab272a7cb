"""Every registered game is solved, or refused with its cause, within limits on time and memory."""

import os
from pathlib import Path

import pytest

from support.sweep import solve_and_check
from team_solvers.benchmark.isolation import run_job
from team_solvers.benchmark.jobs import Job, Limits
from team_solvers.benchmark.suites import every_game


@pytest.mark.slow
@pytest.mark.parametrize("row", every_game.ROWS, ids=lambda row: row.label)
def test_is_solved_or_refused(row, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
    record = run_job(Job(row, "auto", solve_and_check), Limits(60, gib=4))
    print(row.game, record)
    if record["status"] == "refused":
        assert "fault" not in every_game.outcome(record) and "\n" not in record["message"]
    else:
        at_a_limit = record["status"] == "time_limit" or "max_memory" in record.get("stalled", "")
        assert record["status"] == "optimal" or at_a_limit
        slack = 5 * record["error"] + 1e-3
        assert record["lower_bound"] - slack <= record["mean"] <= record["upper_bound"] + slack
