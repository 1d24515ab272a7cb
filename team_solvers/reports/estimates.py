"""The lines that say what sampling has found. Each says that it is an estimate."""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator
from typing import Any

from team_solvers.base.text import counted, matchup, one_line
from team_solvers.reports.numbers import rounded

Estimate = Any  # These classes are on the next floor.
Interval = Any
Row = tuple[str, str]
_ENDINGS = {"interrupted": "; interrupted", "running": "; still running"}


def interval(ends: Interval) -> str:
    """Returns `low to high`, rounded outwards. Square brackets are kept for proven bounds."""
    places = _places(ends)
    low, high = rounded(ends.low, places, decimal.ROUND_FLOOR), ends.high
    return f"{low} to {rounded(high, places, decimal.ROUND_CEILING)}"


def _places(ends: Interval) -> int:
    """Returns enough for two digits of the distance from the mean to the nearer end."""
    sizes = ends.mean - ends.low, ends.high - ends.mean, abs(ends.high)
    size = next((own for own in sizes if 0 < own < math.inf), 1.0)
    return min(max(1 - math.floor(math.log10(size)), 0), 12)


def _about(ends: Interval) -> str:
    return "unknown" if math.isnan(ends.mean) else f"about {ends.mean:z.{_places(ends)}f}"


def findings(estimate: Estimate) -> Iterator[Row]:
    """Yields the rows of the two intervals and the exploiters."""
    level, gain = f"{100 * estimate.confidence:g}% confidence", estimate.exploitability
    yield "estimate", f"value {_about(estimate.value)}; {interval(estimate.value)} with {level}"
    yield "estimate", f"exploitability {interval(gain)} with {level}"
    who = ("the team's exploiter earns", "the opponents' exploiter holds the team to")
    for side, seats in enumerate((estimate.team, estimate.opponents)):
        if seats:
            yield "estimate", f"{who[side]} {_about(estimate.exploited_values[side])}"


def report(estimate: Estimate) -> Iterator[Row]:
    """Yields all the rows."""
    names = estimate.details.get("seat_names", ())
    episodes, ending = (
        counted(estimate.episodes, "episode"),
        _ENDINGS.get(estimate.status.value, ""),
    )
    yield "game", one_line(estimate.game)
    yield "team", matchup(estimate.team, estimate.opponents, names)
    yield "time", f"{estimate.seconds:.2f} s, {episodes}{ending}"
    yield from findings(estimate)
    yield "note", "These figures come from sampled episodes. None of them is proven."
    yield from (("note", note) for note in estimate.notes)
