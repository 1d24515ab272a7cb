"""Runs one job in a process of its own, under limits on time and memory."""

from __future__ import annotations

import contextlib
import signal
import tempfile
import time
from collections.abc import Sequence
from typing import IO

from team_solvers.base.processes import Spawned
from team_solvers.benchmark import machine, worker
from team_solvers.benchmark.jobs import Job, Limits, Record

_POLL_SECONDS = 0.05


def run_job(job: Job, limits: Limits, imports: Sequence[str] = ()) -> Record:
    """Returns the job's record, whatever becomes of its process."""
    with tempfile.TemporaryFile() as log, contextlib.closing(Spawned(worker.measure, log)) as child:
        child.start((job, limits, imports))
        record = _watch(child, limits, log)
    if record.get("peak_gib", 0) > limits.gib:
        record = {"status": "out_of_memory", "peak_gib": record["peak_gib"]}
    return stamped(record, job, limits) | {"machine": machine.describe()}


def stamped(record: Record, job: Job, limits: Limits) -> Record:
    """Adds what was measured, and under which limits."""
    return {"key": job.key, "time_limit": limits.seconds, "memory_limit": limits.gib} | record


def _watch(child: Spawned[Record], limits: Limits, log: IO[bytes]) -> Record:
    """Waits for the job's record, or for it to pass a limit."""
    peak = 0.0  # This includes children that were killed, which the job's own figure leaves out.
    deadline = time.monotonic() + 3 * limits.seconds + limits.grace  # It may measure thrice.
    while not child.has_ended(_POLL_SECONDS):
        peak = max(peak, machine.peak_gib(child.process.pid) or 0.0)
        if peak > limits.gib:
            return {"status": "out_of_memory", "peak_gib": peak}
        if time.monotonic() > deadline:
            return {"status": "killed", "peak_gib": peak, "message": "it ran past its time limit"}
    if record := child.answer:
        return record | {"peak_gib": max(record["peak_gib"], peak)}
    status = child.process.wait()
    ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    log.seek(0)
    last_lines = log.read().decode(errors="replace").strip().splitlines()[-1:]
    return {
        "status": "died",
        "peak_gib": peak,
        "message": ": ".join([str(ending), *last_lines])[:300],
    }
