"""The few lines that say what a correlated equilibrium earns, and what is proven about it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from team_solvers.base.text import counted, one_line, seat_label
from team_solvers.reports import numbers
from team_solvers.reports.summary import Row, status_row

_CONCEPTS = {
    "nfcce": "normal-form coarse correlated equilibrium (NFCCE)",
    "efcce": "extensive-form coarse correlated equilibrium (EFCCE)",
    "efce": "extensive-form correlated equilibrium (EFCE)",
}
_NOT_YET = (
    "A player still gains by deviating, so this is only an approximate equilibrium. Its value may "
    "be higher than any exact one's."
)


def summary(found: Any) -> Iterator[Row]:
    """Yields the rows for a `CorrelatedEquilibrium`, whose class is on a later floor."""
    names = found.details.get("seat_names", ())

    def by_seat(amounts: Sequence[float]) -> str:
        shown = (numbers.value(own, own) for own in amounts)
        return ", ".join(f"seat {seat_label(seat, names)}: {own}" for seat, own in enumerate(shown))

    weights = ", ".join(f"{weight:g}" for weight in found.weights)
    objective = (
        "sum of the returns" if set(found.weights) == {1} else f"returns weighted by {weights}"
    )
    yield "game", one_line(found.game)
    yield "problem", f"the best {_CONCEPTS[found.concept]}"
    yield "time", f"{found.seconds:.2f} s, {counted(found.iterations, 'iteration')}"
    yield status_row(found)
    yield "value", f"{numbers.value(found.value, found.value)}, the {objective}"
    yield "bound", f"no equilibrium has more than {numbers.at_most(found.upper_bound)}, proven"
    yield "returns", by_seat(found.returns)
    yield "deviation", f"the most that a player can gain is {numbers.gap(found.deviation_gain)}"
    yield "device", counted(len(found.policy.weights), "plan")
    if found.deviation_gain > found.tolerance:
        yield "note", _NOT_YET
    yield from (("note", note) for note in found.details.get("notes", ()))
