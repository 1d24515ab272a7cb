"""A run's trace as text, in the manner of a MIP solver's log."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from team_solvers.reports import numbers


def trace_lines(trace: Mapping[str, Sequence[Mapping[str, Any]]]) -> Iterator[str]:
    """Yields a line for each better bound, which is starred, and then one for each worker."""
    yield f"{'seconds':>9}  {'lower bound':>15}   {'upper bound':>15}   {'gap':>8}  found by"
    best = {"lower": -math.inf, "upper": math.inf}
    for row in trace["improvements"]:
        best[row["bound"]] = row["value"]
        texts = zip(best, numbers.bounds(*best.values()), strict=True)
        bounds = "  ".join(
            f"{text:>15}{'*' if name == row['bound'] else ' '}" for name, text in texts
        )
        gap = numbers.gap(best["upper"] - best["lower"])
        yield f"{row['seconds']:9.3f}  {bounds}  {gap:>8}  {row['worker']}"
    yield ""
    yield f"{'seconds':>9}  {'tasks':>8}  worker"
    for row in trace["workers"]:
        yield f"{row['seconds']:9.3f}  {row['tasks']:8,}  {row['worker']}"
