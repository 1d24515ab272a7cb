"""The team's value under each form of coordination, as a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from team_solvers.base.text import one_line
from team_solvers.reports import numbers
from team_solvers.reports.summary import CORRELATED, GENERAL_SUM, Result, Row, sides

_OPEN = (
    "Where a gap is left, the true value lies between the two bounds, and the lower one is what "
    "the strategy that was found guarantees."
)


def heading(rungs: Mapping[str, Result]) -> list[Row]:
    """Returns the rows above the table."""
    return [("game", one_line(rungs[CORRELATED].game)), ("team", sides(rungs[CORRELATED]))]


def cells(rungs: Mapping[str, Result]) -> list[tuple[str, ...]]:
    """Returns the table, whose first row names the columns."""
    rows = [("coordination", "lower bound", "upper bound", "plans", "seconds", "status")]
    for name, own in rungs.items():
        lower, upper = numbers.bounds(own.lower_bound, own.upper_bound)
        plans = f"{len(own.team_policy.weights):,}"
        rows.append((name, lower, upper, plans, f"{own.seconds:.1f}", own.status.value))
    return list(rows)


def text_table(rungs: Mapping[str, Result]) -> Iterator[str]:
    """Yields the table's lines, with the numbers aligned to the right."""
    rows = cells(rungs)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *figures, status in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:]), status])


def notes(rungs: Mapping[str, Result], skipped: Mapping[str, str]) -> list[Row]:
    """Returns the rows below the table."""
    found = [f"Left out, {name}: {reason}." for name, reason in skipped.items()]
    found += [_OPEN] * any(own.gap > own.tolerance for own in rungs.values())
    found += [note for own in rungs.values() for note in own.notes]
    found += [GENERAL_SUM] * rungs[CORRELATED].general_sum
    return [("note", note) for note in dict.fromkeys(found)]
