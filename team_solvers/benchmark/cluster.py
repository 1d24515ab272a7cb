"""Runs jobs on an existing Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from team_solvers.base.cluster import as_completed, connected
from team_solvers.benchmark.isolation import run_job, stamped
from team_solvers.benchmark.jobs import Job, Limits, Record


def run_jobs(
    scheduler: str, work: Sequence[tuple[Job, Limits]], imports: Sequence[str]
) -> Iterator[tuple[Job, Record]]:
    """Yields records as they arrive. The scheduler gives a dead worker's job to another."""
    with connected(scheduler) as client:
        futures = {client.submit(run_job, *item, imports, pure=False): item for item in work}
        for future in as_completed(futures, loop=client.loop):
            job, limits = futures[future]
            try:
                record = future.result()
            except Exception as error:  # Workers kept dying, or one lacks this package.
                message = f"{type(error).__name__}: {error}"[:300]
                record = stamped({"status": "died", "message": message}, job, limits)
            yield job, record
