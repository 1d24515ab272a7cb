"""Small pieces of text for tables and pictures."""

from __future__ import annotations

from collections.abc import Sequence

from team_solvers.errors import printable


def one_line(text: str, width: int | None = None) -> str:
    """Joins the lines, shows control characters as escapes, and cuts the middle to fit `width`."""
    line = printable(" / ".join(part.strip() for part in text.splitlines() if part.strip()))
    if width is not None and len(line) > width:
        head = (width - 3) // 3  # The latest events, which tell states apart, tend to come last.
        line = f"{line[:head]}...{line[len(line) - (width - 3 - head) :]}"
    return line or '""'


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, as in `1 plan` or `1,200 plans`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(chance: float, places: int = 0) -> str:
    """Returns a probability that never looks certain or impossible when it is not."""
    text, least = f"{100 * chance:.{places}f}", 10.0**-places
    if chance > 0 and float(text) == 0:
        return f"<{least:g}%"
    return f">{100 - least:g}%" if chance < 1 and float(text) == 100 else f"{text}%"


def seat_list(seats: Sequence[int], names: Sequence[str] = ()) -> str:
    """Returns `seat 2`, `seats 0 (Ann), 1 (Ben)` or `nobody`."""
    noun = "seat" if len(seats) == 1 else "seats"
    return f"{noun} {', '.join(seat_label(seat, names) for seat in seats)}" if seats else "nobody"


def matchup(team: Sequence[int], opponents: Sequence[int], names: Sequence[str] = ()) -> str:
    """Says who plays against whom."""
    if opponents:
        return f"{seat_list(team, names)} against {seat_list(opponents, names)}"
    return seat_list(team, names) + (
        " together, in a cooperative game" if len(team) > 1 else " alone"
    )


def seat_label(seat: int, names: Sequence[str]) -> str:
    """Returns a seat's number, with its name if it has one."""
    return (
        f"{seat} ({one_line(names[seat], 30)})" if seat < len(names) and names[seat] else str(seat)
    )
