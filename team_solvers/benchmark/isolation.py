"""Runs one job in a process of its own, under limits on time and memory."""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from team_solvers.benchmark import machine
from team_solvers.benchmark.jobs import Job, Limits, Record

_POLL_SECONDS = 0.05


def run_job(job: Job, limits: Limits, imports: Sequence[str] = ()) -> Record:
    """Returns the job's record, whatever becomes of its process."""
    with tempfile.TemporaryDirectory(prefix="team-solvers-job-") as folder:
        answer, log = Path(folder, "record.json"), Path(folder, "log")
        with log.open("wb") as output:
            # In its own session it gets no Ctrl-C, which it would record as the job's result.
            process = subprocess.Popen(
                [sys.executable, "-m", "team_solvers.benchmark.worker", str(answer)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        with process:
            try:
                assert process.stdin is not None
                with contextlib.suppress(BrokenPipeError):
                    process.stdin.write(pickle.dumps((job, limits, imports)))
                record, peak = _watch(process, limits)
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
        if record is None:
            record = _read_answer(process.returncode, answer, log)
            record["peak_gib"] = max(record.get("peak_gib", 0.0), peak)  # With killed children.
    if record.get("peak_gib", 0) > limits.gib:
        record = {"status": "out_of_memory", "peak_gib": record["peak_gib"]}
    return stamped(record, job, limits) | {"machine": machine.describe()}


def stamped(record: Record, job: Job, limits: Limits) -> Record:
    """Adds what was measured, and under which limits."""
    return {"key": job.key, "time_limit": limits.seconds, "memory_limit": limits.gib} | record


def _watch(process: subprocess.Popen[bytes], limits: Limits) -> tuple[Record | None, float]:
    """Waits for the process; returns a record of any limit that it passed, and its peak."""
    peak = 0.0
    deadline = time.monotonic() + 3 * limits.seconds + limits.grace  # It may measure thrice.
    while process.poll() is None:
        peak = max(peak, machine.peak_gib(process.pid) or 0.0)
        if peak > limits.gib:
            return {"status": "out_of_memory", "peak_gib": peak}, peak
        if time.monotonic() > deadline:
            return {
                "status": "killed",
                "peak_gib": peak,
                "message": "it ran past its time limit",
            }, peak
        time.sleep(_POLL_SECONDS)
    return None, peak


def _read_answer(exit_status: int, answer: Path, log: Path) -> Record:
    if exit_status == 0 and answer.exists():
        return json.loads(answer.read_text())
    last_lines = log.read_text(errors="replace").strip().splitlines()[-1:]
    ending = signal.strsignal(-exit_status) if exit_status < 0 else f"exit status {exit_status}"
    return {"status": "died", "message": ": ".join([str(ending), *last_lines])[:300]}
