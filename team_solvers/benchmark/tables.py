"""Writes records as Markdown."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Callable, Iterable, Sequence

from team_solvers.benchmark.jobs import FINISHED, Record, Results
from team_solvers.errors import printable

MISSING = "-"


def table(headers: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """Returns a table whose first column is text and whose others are figures."""
    cells = [
        [printable(str(cell)).replace("|", "\\|") for cell in line] for line in (headers, *lines)
    ]
    widths = [max(4, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) + " |"
        for first, *rest in cells
    )


def number(value: float | None) -> str:
    """Returns three significant digits, or a whole number in full."""
    if value is None:
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def value(amount: float | None, digits: int = 4) -> str:
    """Returns a game's value, or a bound on it."""
    return MISSING if amount is None else f"{amount:z.{digits}f}"


def percent(share: float | None) -> str:
    """Returns a share to the nearest percent."""
    return MISSING if share is None else f"{share:z.0%}"


def beside(ours: Sequence[str], published: Sequence[str]) -> list[str]:
    """Puts each published figure, as far as there are any, in square brackets after ours."""
    pairs = itertools.zip_longest(ours, published, fillvalue="")
    return [f"{own} [{other}]" if other else own for own, other in pairs]


def finished(record: Record | None) -> bool:
    """Whether the job reached its target."""
    return record is not None and record["status"] in FINISHED


def seconds(record: Record | None) -> str:
    """Returns the time, or why there is none."""
    if record is None:
        return MISSING
    if finished(record):
        return number(record["seconds"])
    reason = record["status"].replace("_", " ")
    if record["status"] == "time_limit":
        reason = f"> {number(record.get('stopped_at', record['time_limit']))}"
    return reason + (f" (gap {record['gap']:.0e})" if "gap" in record else "")


def iterations(record: Record | None) -> str:
    """Returns the iterations that the job needed, or more than which it would have needed."""
    if record is None or "iterations" not in record:
        return MISSING
    return f"{'' if finished(record) else '> '}{record['iterations']:,}"


def speedup(ours: Record | None, baseline: Record | None) -> str:
    """Returns how many times faster we were. A baseline that was cut off gives a lower bound."""
    if ours is None or baseline is None or not finished(ours):
        return MISSING
    if finished(baseline):
        return number(baseline["seconds"] / ours["seconds"])
    if baseline["status"] == "time_limit":
        return f"> {number(baseline['time_limit'] / ours['seconds'])}"
    return MISSING


def bounds(record: Record) -> str:
    """Returns the value if it is proven to the tolerance, and otherwise both bounds."""
    if "lower_bound" not in record:
        return MISSING
    lower, upper = (f"{record[name]:z.7f}" for name in ("lower_bound", "upper_bound"))
    return lower if finished(record) else f"{lower} to {upper}"


def names(results: Results) -> list[str]:
    """Returns the jobs' names, in order."""
    return list(dict.fromkeys(name for _, records in results for name in records))


def by_job(results: Results, cell: Callable[[Record | None], str] = seconds) -> str:
    """Returns a table with a line for each row and a column for each job."""
    columns = names(results)
    lines = [[row.label, *map(cell, map(records.get, columns))] for row, records in results]
    return table(["Row", *columns], lines)


def mean_times(results: Results) -> str:
    """Compares the jobs over all rows, counting a job that did not finish at its time limit."""
    means = {
        name: statistics.geometric_mean(
            record["seconds"] if finished(record) else record["time_limit"]
            for _, records in results
            if (record := records.get(name))
        )
        for name in names(results)
    }
    ranked = ", ".join(
        f"{name} {number(means[name])}" for name in sorted(means, key=means.__getitem__)
    )
    return f"Geometric mean seconds, with an unfinished job counted at its limit: {ranked}."
