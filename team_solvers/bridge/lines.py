"""The declarer's line of play with one hand, and how it fares on each layout."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.bridge.branches import Branch, Strategies
from team_solvers.bridge.notation import EAST, SEATS, WEST
from team_solvers.bridge.play import bits_of

_SAME_SHARE = 0.02  # The declarer's odds for a card may differ by this in lines that are merged.
_LEAST_VARIED = 0.02  # In a history this likely, the defenders try all equally good cards.
_RARE_SHARE = 0.005  # A line leaves out the declarer's cards that are less likely than this.


@dataclasses.dataclass(frozen=True)
class Line:
    """A turn in the play. A defender's cards share a line if the declarer goes on alike."""

    seat: str
    cards: tuple[str, ...]
    chance: float  # That play gets here while the declarer still has something to play for.
    following: tuple[Line, ...]

    @property
    def is_defence(self) -> bool:
        return self.seat in (SEATS[WEST], SEATS[EAST])


def line_of_play(strategies: Strategies, deals: Ints) -> tuple[tuple[Line, ...], Floats]:
    """Returns the first turn's lines, and the declarer's expected payoff in each of the deals."""
    root, earned = strategies.root(deals), np.zeros(len(strategies.play.values))

    def lines_from(branch: Branch) -> tuple[Line, ...]:
        (cards, _, high, _), weights, lines = branch.found, branch.weights, []
        if not cards.any() or not high.any():
            earned[branch.deals] += weights * high
            return ()
        is_varied = branch.side and weights.sum() >= _LEAST_VARIED
        choices = _varied(strategies, branch) if is_varied else strategies.choices(branch)
        for action, below in strategies.children(branch, choices):
            following, chance = lines_from(below), float(below.weights.sum())
            if branch.side or chance >= _RARE_SHARE * weights.sum():
                card = strategies.play.deals.names[action]
                lines.append(Line(strategies.seat(branch, action), (card,), chance, following))
        return tuple(lines)

    return _grouped(lines_from(root), strategies.play.deals.names), earned[deals] / root.weights


def _varied(strategies: Strategies, branch: Branch) -> dict[int, Floats]:
    """Returns a defender's choices, spread evenly in the deals where several lose alike.

    So the line of a squeeze has an answer to each discard.
    """
    found, choices, equal = branch.found, strategies.choices(branch), {}
    is_settled = ~found.is_open & (found.high > 0)
    for action in bits_of(int(np.bitwise_or.reduce(found.searched * is_settled))):
        some = np.flatnonzero(is_settled & (found.searched >> action & 1 == 1))
        below = branch.only(some)._replace(
            situation=strategies.play.after(branch.situation, action)
        )
        equal[action] = np.zeros(len(branch.deals))
        equal[action][some] = below.found.high == found.high[some]
    count = np.maximum(sum(equal.values()), 1)
    return {
        action: choices.get(action, 0.0) * ~is_settled + equal.get(action, 0.0) / count
        for action in sorted(choices | equal)
    }


def _grouped(lines: Sequence[Line], names: Sequence[str]) -> tuple[Line, ...]:
    groups = list[Line]()
    for line in sorted(lines, key=lambda line: -line.chance):
        for place, group in enumerate(groups if line.is_defence else ()):
            if joined := _joined(group, line):
                groups[place] = joined
                break
        else:
            groups.append(line)
    return tuple(
        dataclasses.replace(
            own,
            cards=tuple(sorted(own.cards, key=names.index)),
            following=_grouped(own.following, names),
        )
        for own in groups
    )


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
    return Line(one.seat, cards, chance, tuple(following.values()))


def _shares(lines: dict[tuple[str, tuple[str, ...]], Line]) -> list[float]:
    total = sum(line.chance for line in lines.values())
    return [lines[turn].chance / total for turn in sorted(lines)]
