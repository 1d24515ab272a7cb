"""Small pieces of text for tables and pictures."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Sequence

from team_solvers.errors import printable

_SHARED_WIDTH = 21


def one_line(text: str, width: int | None = None) -> str:
    """Joins the lines, shows control characters as escapes, and cuts the middle to fit `width`."""
    line = printable(" / ".join(part.strip() for part in text.splitlines() if part.strip()))
    return _cut(line, width) or '""'


def _cut(line: str, width: int | None) -> str:
    if width is None or len(line) <= width:
        return line
    head = (width - 3) // 3  # The latest events, which tell states apart, tend to come last.
    return f"{line[:head]}...{line[len(line) - (width - 3 - head) :]}"


def distinct_labels(texts: Iterable[str], width: int | None = None) -> dict[str, str]:
    """Returns `one_line` of each text, but with more of those that would then look alike."""
    labels = {text: one_line(text, width) for text in texts}
    for relabel in (
        _with_the_difference,
        lambda text, _: one_line(text),
        lambda text, _: repr(text),
    ):
        alike = collections.defaultdict[str, list[str]](list)
        for text, label in labels.items():
            alike[label].append(text)
        if len(alike) == len(labels):
            break
        for group in (own for own in alike.values() if len(own) > 1):
            labels |= {text: relabel(text, group) for text in group}
    return labels


def _with_the_difference(text: str, group: Sequence[str]) -> str:
    """Cuts only what all texts of the group share, at their start and at their end."""
    lines, line = [one_line(own) for own in group], one_line(text)
    start = _shared_length(lines)
    end = len(line) - _shared_length([own[start:][::-1] for own in lines])
    return _cut(line[:start], _SHARED_WIDTH) + line[start:end] + _cut(line[end:], _SHARED_WIDTH)


def _shared_length(lines: Sequence[str]) -> int:
    alike = (len(set(letters)) == 1 for letters in zip(*lines, strict=False))
    return sum(itertools.takewhile(bool, alike))


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, as in `1 plan` or `1,200 plans`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(chance: float, places: int = 0) -> str:
    """Returns a probability that never looks certain or impossible when it is not."""
    text, least = f"{100 * chance:.{places}f}", 10.0**-places
    if chance > 0 and float(text) == 0:
        return f"<{least:g}%"
    return f">{100 - least:g}%" if chance < 1 - 1e-12 and float(text) == 100 else f"{text}%"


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
