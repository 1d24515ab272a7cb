"""What `solve_bridge` returns, in a player's words."""

from __future__ import annotations

import collections
import dataclasses
import heapq
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from team_solvers.base.text import counted
from team_solvers.bridge.deals import DISCARD
from team_solvers.bridge.lines import Line
from team_solvers.bridge.signals import Signal
from team_solvers.result import Result, Status

_ROWS, _LAYOUTS, _SIGNALS, _HOLDINGS = 24, 12, 6, 4  # The most that are printed.
_NOT_REACHED = "not reached within the limits"


class Layout(NamedTuple):
    """The defenders' cards, and how the declarer's line fares against the defence found."""

    west: str
    east: str
    chance: float
    value: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BridgeAnswer:
    """A value is the declarer's chance of `tricks` tricks, or with `tricks=0` their mean number."""

    result: Result  # For seat 0, with the proven bounds and both sides' strategies.
    tricks: int
    diagram: dict[str, str]
    # These two and the signals are None if a limit came first.
    defenders_see_all: Result | None  # The same problem against such defenders.
    double_dummy: float | None  # The value if all players see every card.
    hand: str  # The declarer's hand that `line` and `layouts` are for.
    line: tuple[Line, ...]  # The alternatives at the first turn.
    layouts: tuple[Layout, ...]  # The likeliest first.
    signals: tuple[Signal, ...] | None

    @property
    def value(self) -> float:
        """What the declarer's strategy guarantees, over all the hands that it may hold."""
        return self.result.value

    def __str__(self) -> str:
        sections = self._position(), self._values(), self._line(), self._layouts(), self._signals()
        return "\n\n".join(filter(None, map("\n".join, sections)))

    __repr__ = __str__

    def _amount(self, value: float, digits: int = 0) -> str:
        return f"{value:z.{digits}%}" if self.tricks else f"{value:z.{max(digits, 2)}f}"

    def _position(self) -> Iterator[str]:
        return (f"{name:8}{cards}" for name, cards in self.diagram.items())

    def _values(self) -> Iterator[str]:
        def proven(result: Result | None) -> str:
            if result is None:
                return _NOT_REACHED
            low, high = (
                self._amount(own, digits) for own in (result.lower_bound, result.upper_bound)
            )
            if result.gap <= result.tolerance:
                return low
            return f"from {low} to {high} ({result.status.value.replace('_', ' ')})"

        places = round(-math.log10(max(self.result.tolerance, 1e-6)))
        digits = max(places - 2, 0) if self.tricks else min(places, 4)
        tricks = counted(self.tricks, "trick")
        yield (
            f"The declarer's chance of {tricks}:" if self.tricks else "The declarer's mean tricks:"
        )
        rows = {
            "with best play by all": proven(self.result),
            "if the defenders see every card": proven(self.defenders_see_all),
            "if all players see every card": _NOT_REACHED
            if self.double_dummy is None
            else self._amount(self.double_dummy, digits),
        }
        if self.defenders_see_all is self.result:
            del rows["with best play by all"]
        yield from (f"  {name:33}{amount}" for name, amount in rows.items())

    def _line(self) -> Iterator[str]:
        value = sum(own.chance * own.value for own in self.layouts)
        outcome = "makes {}" if self.tricks else "takes {} tricks"
        if not self.line:
            yield f"With {self.hand}, no card matters: South {outcome.format(self._amount(value))}."
            return
        line = "The line" if self.result.status is Status.OPTIMAL else "The best line found"
        yield f"{line} with {self.hand}, which {outcome.format(self._amount(value))}:"
        shown = _likeliest_rows(self.line)

        def rows(lines: Sequence[Line], played: int, indent: str) -> Iterator[str]:
            for first in lines:
                *_, last = chain = _chain(first)
                is_cut = bool(last.following) and id(last.following[0]) not in shown
                text = _turns(chain, lines, played) + " and so on" * is_cut
                hanging = indent + "    "
                yield from textwrap.wrap(
                    text, 100, initial_indent=indent, subsequent_indent=hanging
                )
                yield from (
                    () if is_cut else rows(last.following, played + len(chain), indent + "  ")
                )

        yield from rows(self.line, 0, "  ")

    def _layouts(self) -> Iterator[str]:
        won = [own for own in self.layouts if own.value >= 0.005 or not self.tricks]
        if not won or len(self.layouts) == 1:
            return
        yield "It wins on these layouts:" if self.tricks else "The layouts:"
        rows = [("West", "East", "chance", "makes" if self.tricks else "tricks")]
        rows += [
            (w, e, f"{chance:.2%}", self._amount(value)) for w, e, chance, value in won[:_LAYOUTS]
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for west, east, chance, value in rows:
            yield f"  {west:{widths[0]}}  {east:{widths[1]}}  {chance:>7}  {value:>6}"
        if rest := won[_LAYOUTS:]:
            yield f"  and {len(rest)} more, with {sum(own.chance for own in rest):.2%} together"

    def _signals(self) -> Iterator[str]:
        if self.signals is None:
            yield f"The defenders' signals and false cards were {_NOT_REACHED}."
            return
        if not self.signals:
            yield "No signal or false card was found in the likeliest play."
            return
        plan = self.signals[0].plan
        drawn = f", in a plan that they draw {plan:.0%} of the time" * (plan < 0.995)
        yield f"The defenders' signals and false cards{drawn}:"
        for own in self.signals[:_SIGNALS]:
            hands = [
                f"{hand}{f' ({share:.0%})' * (share < 0.995)}"
                for hand, share in own.holdings.items()
            ]
            more = f" and {len(hands) - _HOLDINGS} more" * (len(hands) > _HOLDINGS)
            when = f"after {' '.join(own.after)}" if own.after else "on lead"
            yield f"  {own.kind}: {when}, {own.seat} plays {own.card} and not {own.instead_of}"
            yield f"    from {', '.join(hands[:_HOLDINGS])}{more}"


def _chain(line: Line) -> list[Line]:
    """Returns the turns of one row, which goes on until the line forks."""
    return [line, *(_chain(line.following[0]) if len(line.following) == 1 else ())]


def _turns(chain: Sequence[Line], fork: Sequence[Line], played: int) -> str:
    """Returns a row, with a semicolon between tricks. It omits the turns that say nothing."""
    tricks = collections.defaultdict[int, list[str]](list)
    for number, line in enumerate(chain, played):
        is_fork, words = line is chain[0] and len(fork) > 1, " or ".join(line.cards)
        if is_fork and not line.is_defence:
            words += f" {line.chance / sum(own.chance for own in fork):.0%} of the time"
        is_telling = len(line.cards) == 1 and (number % 4 < 3 or not line.is_defence)
        if is_fork or number % 4 == 0 or (is_telling and words != DISCARD):
            tricks[number // 4].append(f"{line.seat} {words}")
    return "; ".join(map(", ".join, tricks.values()))


def _likeliest_rows(lines: Sequence[Line]) -> set[int]:
    """Returns the ids of the lines that get a row: whole forks, for as long as there is room."""
    shown, waiting = set[int](), [(-1.0, 0, lines)]
    while waiting:
        fork = heapq.heappop(waiting)[2]
        for line in fork if not shown or len(shown) + len(fork) <= _ROWS else ():
            shown.add(id(line))
            heapq.heappush(waiting, (-line.chance, len(shown), _chain(line)[-1].following))
    return shown
