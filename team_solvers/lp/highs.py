"""Runs HiGHS on one model: in this process, or in one that can be killed.

It imports nothing of the package, so that such a process starts quickly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Outcome = dict[str, Any]  # Plain values, which another process can read.


def run(highs: Any, integers: bool, should_stop: Callable[[], bool]) -> Outcome:
    """Returns the status, with an LP's solution or a MIP's pool and dual bound."""

    def poll(event: Any) -> None:
        # Python handles a Ctrl-C only while it runs, so HiGHS must call in now and then.
        event.interrupt(should_stop())

    hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
    for hook in hooks:
        hook.subscribe(poll)
    try:
        highs.run()
    finally:
        for hook in hooks:
            hook.unsubscribe(poll)
    info, solution = highs.getInfo(), highs.getSolution()
    outcome = {"status": highs.getModelStatus().name, "values": np.array(solution.col_value)}
    if not integers:
        return outcome | {
            "objective": info.objective_function_value,
            "duals": np.array(solution.row_dual),
            "pivots": info.simplex_iteration_count,
        }
    pool = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        pool.append(outcome["values"])
    proved = info.valid and info.mip_node_count >= 0 and np.isfinite(info.mip_dual_bound)
    return outcome | {"pool": pool, "bound": info.mip_dual_bound if proved else np.inf}


def export(highs: Any, check: Callable[[], None], at_once: int) -> tuple[Any, ...]:
    """Returns the arguments of `passModel`, but for the last, which marks the integers.

    Reading a million columns takes a second, so it calls `check` after each `at_once` of them.
    """
    columns, rows = (np.arange(n, dtype=np.int32) for n in (highs.getNumCol(), highs.getNumRow()))
    parts, entries = [], 0
    for some in np.array_split(columns, len(columns) // at_once + 1):
        check()
        _, _, cost, lower, upper, count = highs.getCols(len(some), some)
        _, start, row, value = highs.getColsEntries(len(some), some)
        parts.append((cost, lower, upper, start + entries, row[:count], value[:count]))
        entries += count
    cost, lower, upper, *matrix = map(np.concatenate, zip(*parts, strict=True))
    _, _, row_lower, row_upper, _ = highs.getRows(len(rows), rows)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0
    bounds = lower, upper, row_lower, row_upper
    return len(columns), len(rows), entries, *form, cost, *bounds, *matrix


def longest_equation(highs: Any) -> int:
    """Returns the most entries that a row with equal bounds has."""
    rows = np.arange(highs.getNumRow(), dtype=np.int32)
    start, (_, _, lower, upper, _) = (
        highs.getRowsEntries(len(rows), rows)[1],
        highs.getRows(len(rows), rows),
    )
    return int((np.diff(start, append=highs.getNumNz()) * (lower == upper)).max(initial=0))


def read_basis(highs: Any) -> tuple[bytes, bytes] | None:
    """Returns the status of each column and row, if the model has a basis."""
    basis = highs.getBasis()
    if not basis.valid:
        return None
    return bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status))


def set_basis(highs: Any, statuses: tuple[bytes, bytes] | None) -> None:
    """Takes over what `read_basis` returned."""
    if statuses is not None:
        kinds = {int(kind): kind for kind in highspy.HighsBasisStatus.__members__.values()}
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = ([kinds[one] for one in part] for part in statuses)
        basis.valid, basis.alien = True, False
        highs.setBasis(basis)


def solve_job(job: dict[str, Any], should_stop: Callable[[], bool]) -> Outcome:
    """Solves a copy of a model, and returns its basis too."""
    if "threads" in job["options"]:  # Or the number that the first job asked for would stay.
        highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    for name, value in job["options"].items():
        highs.setOptionValue(name, value)
    if highs.passModel(*job["model"], job["integers"]) == highspy.HighsStatus.kError:
        return {"status": "kModelError"}
    set_basis(highs, job["basis"])
    if (start := job["start"]) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    return run(highs, job["integers"].any(), should_stop) | {"basis": read_basis(highs)}
