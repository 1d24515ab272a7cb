"""Runs the jobs of some suites that have no record yet, and writes the suites' reports."""

from __future__ import annotations

import csv
import dataclasses
import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path

from team_solvers.base.checks import check_choice
from team_solvers.benchmark import plots, rows, suites
from team_solvers.benchmark.isolation import run_job
from team_solvers.benchmark.jobs import (
    FINISHED,
    Job,
    Limits,
    Record,
    Results,
    solve_job,
    time_solve,
)
from team_solvers.benchmark.store import Store
from team_solvers.errors import TeamSolverError
from team_solvers.solvers.methods import METHODS

_CSV_FIELDS = ("status", "seconds", "lower_bound", "upper_bound", "iterations", "peak_gib")


@dataclasses.dataclass(frozen=True)
class Choices:
    """What the user asked for in place of the suites' defaults."""

    labels: Sequence[str] = ()
    own_rows: Sequence[rows.Row] = ()
    methods: Sequence[str] = ()
    tolerance: float | None = None
    seconds: float | None = None
    gib: float = Limits.gib
    grace: float = Limits.grace


class Table:
    """One suite, with the user's choices applied."""

    def __init__(self, name: str, choices: Choices) -> None:
        self.name, self._suite, self._choices = name, suites.load(name), choices
        named = rows.select(*choices.labels, among=self._suite.ROWS + rows.published())
        self.rows = (*named, *choices.own_rows) or self._suite.ROWS
        seconds = self._suite.SECONDS if choices.seconds is None else choices.seconds
        self.limits = Limits(seconds, choices.gib, choices.grace)
        self.jobs = [job for row in self.rows for job in self._row_jobs(row)]
        missing = set(choices.methods) - {job.name for job in self.jobs}
        if missing:
            names = dict.fromkeys(job.name for row in self.rows for job in self._suite.jobs(row))
            raise TeamSolverError(
                f"the suite {name} has no method '{min(missing)}' on these rows; "
                f"choose from {', '.join(names)}"
            )

    def _row_jobs(self, row: rows.Row) -> list[Job]:
        methods, tolerance = self._choices.methods, self._choices.tolerance
        jobs = [job for job in self._suite.jobs(row) if not methods or job.name in methods]
        if self.name == "methods" and methods:  # Any method, not only those that it compares.
            for method in methods:
                check_choice("method", method, METHODS)
            jobs = [solve_job(row, method, method) for method in methods]
        return [
            dataclasses.replace(job, options={**job.options, "tolerance": tolerance})
            if tolerance is not None and job.measure is time_solve
            else job
            for job in jobs
        ]

    def results(self, store: Store) -> Results:
        """Returns the suite's own rows and the chosen ones, where all their jobs have records."""
        distinct = {(row.game, row.team): row for row in (*self._suite.ROWS, *self.rows)}
        results = []
        for row in distinct.values():
            jobs = self._row_jobs(row)
            records = {job.name: record for job in jobs if (record := store.get(job))}
            if jobs and len(records) == len(jobs):
                results.append((row, records))
        return results

    def write(self, store: Store, folder: Path) -> str:
        """Writes the table as Markdown and CSV, and plots it. Returns the Markdown."""
        results = self.results(store)
        if not results:
            return "Nothing has been measured yet.\n"
        records = [record for _, by_name in results for record in by_name.values()]
        text = f"{self._suite.report(results)}\n\n{self._conditions(records)}\n"
        (folder / f"{self.name}.md").write_text(text, encoding="utf-8")
        _write_csv(results, folder / f"{self.name}.csv")
        if importlib.util.find_spec("matplotlib"):  # It is an extra.
            plots.draw(results, self.name, folder)
        return text

    def _conditions(self, records: list[Record]) -> str:
        # A job that suites share may have run under another's limit, which then did not touch it.
        cap = self.limits.seconds
        caps = {
            cap
            if record["status"] in (*FINISHED, "refused") and record.get("seconds", 0) <= cap
            else record["time_limit"]
            for record in records
        }
        seconds, gib = (
            " or ".join(f"{limit:g}" for limit in sorted(limits))
            for limits in (caps, {record["memory_limit"] for record in records})
        )
        machines = sorted({record["machine"] for record in records if "machine" in record})
        tolerance = self._choices.tolerance
        return (
            f"From `team-solvers benchmark --suite={self.name}"
            f"{'' if tolerance is None else f' --tolerance={tolerance:g}'}`, with {seconds} s and "
            f"{gib} GiB for each job. Machine: {' and '.join(machines) or 'unknown'}."
        )


def pending(tables: Sequence[Table], store: Store, redo: bool) -> list[tuple[Job, Limits]]:
    """Returns the jobs to run. One that suites share runs once, under the longest limit."""
    work: dict[str, tuple[Job, Limits]] = {}
    for table in tables:
        for job in table.jobs:
            longer = job.key not in work or table.limits.seconds > work[job.key][1].seconds
            if longer and (redo or not store.settled(job, table.limits)):
                work[job.key] = (job, table.limits)
    return list(work.values())


def run(
    work: Sequence[tuple[Job, Limits]], store: Store, scheduler: str | None, imports: Sequence[str]
) -> Iterator[tuple[Job, Record]]:
    """Saves and yields each record as it arrives. Here, jobs run one at a time."""
    if scheduler and work:
        from team_solvers.benchmark import cluster  # It needs Dask.

        arriving = cluster.run_jobs(scheduler, work, imports)
    else:
        arriving = ((job, run_job(job, limits, imports)) for job, limits in work)
    for job, record in arriving:
        store.add(record)
        yield job, record


def _write_csv(results: Results, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["row", "game", "team", "job", *_CSV_FIELDS, "message"])
        for row, records in results:
            for name, record in records.items():
                figures = map(record.get, (*_CSV_FIELDS, "message"))
                writer.writerow([row.label, row.game, " ".join(map(str, row.team)), name, *figures])
