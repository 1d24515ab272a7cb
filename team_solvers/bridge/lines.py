"""The declarer's line of play with one hand, and how it fares on each layout."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.bridge.branches import Branch, Strategies
from team_solvers.bridge.notation import EAST, SEATS, WEST

_SAME_SHARE = 0.02  # The declarer's odds for a card may differ by this in lines that are merged.
_RARE_SHARE = 0.005  # A line leaves out the declarer's cards that are less likely than this.


@dataclasses.dataclass(frozen=True)
class Line:
    """A turn in the play. A defender's cards share a line if the declarer goes on alike."""

    seat: str
    cards: tuple[str, ...]
    chance: float  # That play gets here.
    value: float  # The declarer's expected payoff from here.
    following: tuple[Line, ...]

    @property
    def is_defence(self) -> bool:
        return self.seat in (SEATS[WEST], SEATS[EAST])


def line_of_play(strategies: Strategies, deals: Ints) -> tuple[tuple[Line, ...], Floats]:
    """Returns the first turn's lines, and the declarer's expected payoff in each of the deals."""
    root, earned = strategies.root(deals), np.zeros(len(strategies.play.values))

    def lines_from(branch: Branch) -> tuple[tuple[Line, ...], float]:
        """The second answer is the payoff times the branch's probability."""
        (cards, _, high), weights = branch.found, branch.weights
        if not cards.any() or not high.any():
            earned[branch.deals] += weights * high
            return (), float(weights @ high)
        lines, total = [], 0.0
        for action, below in strategies.children(branch):
            following, payoff = lines_from(below)
            chance, total = float(below.weights.sum()), total + payoff
            if branch.side or chance >= _RARE_SHARE * weights.sum():
                turn = strategies.seat(branch, action), (strategies.play.deals.names[action],)
                lines.append(Line(*turn, chance, payoff / chance, following))
        return tuple(lines), total

    return _grouped(lines_from(root)[0]), earned[deals] / root.weights


def _grouped(lines: Sequence[Line]) -> tuple[Line, ...]:
    groups = list[Line]()
    for line in sorted(lines, key=lambda line: -line.chance):
        for place, group in enumerate(groups if line.is_defence else ()):
            if joined := _joined(group, line):
                groups[place] = joined
                break
        else:
            groups.append(line)
    return tuple(dataclasses.replace(own, following=_grouped(own.following)) for own in groups)


def _joined(one: Line, other: Line) -> Line | None:
    """Returns one line for both, unless the declarer answers the same later cards differently."""
    first, second = (
        {(own.seat, own.cards): own for own in line.following} for line in (one, other)
    )
    if first and second:
        heads = one.following[0], other.following[0]
        if any(head.is_defence for head in heads):
            agree = heads[0].seat == heads[1].seat
        else:
            shares = zip(*(_shares(own) for own in (first, second)), strict=False)
            agree = first.keys() == second.keys() and all(
                abs(a - b) < _SAME_SHARE for a, b in shares
            )
        if not agree:
            return None
    following = first | second
    for turn in (own for own in first if own in second):
        if not (joined := _joined(first[turn], second[turn])):
            return None
        following[turn] = joined
    chance, cards = one.chance + other.chance, tuple(dict.fromkeys(one.cards + other.cards))
    value = (one.chance * one.value + other.chance * other.value) / chance
    return Line(one.seat, cards, chance, value, tuple(following.values()))


def _shares(lines: dict[tuple[str, tuple[str, ...]], Line]) -> list[float]:
    total = sum(line.chance for line in lines.values())
    return [lines[turn].chance / total for turn in sorted(lines)]
