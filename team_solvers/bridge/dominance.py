"""Removes dominated cards from the play, by a search over all deals at once.

In each deal a card has an interval: the declarer's least and greatest payoff over all ways to go
on. A card *dominates* another for a player if, in every deal that the player cannot rule out, its
worst end is at least as good as the other's best. Nothing that the other card might signal or hide
can then make up for it, so removing it keeps the game's value. That narrows the intervals above.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Bools, Ints
from team_solvers.base.compiled import int64, kernel, lean_kernel
from team_solvers.bridge.transpositions import Memo, entry_of
from team_solvers.bridge.tricks import (
    Position,
    Table,
    after,
    legal,
    payoff,
    touching,
    wasted,
    wins_last_trick,
)


class Analysis(NamedTuple):
    """What the search has found at a position, by deal."""

    cards: Ints  # The mover's undominated ones.
    low: Ints  # The declarer's least payoff, if nobody plays a dominated card.
    high: Ints
    searched: Ints  # The mover's legal cards, less any that it has no need to look at.

    @property
    def is_open(self) -> Bools:
        return self.low < self.high

    def of(self, some: Ints) -> Analysis:
        return Analysis(*(own[some] for own in self))


class Stack(NamedTuple):
    """The search's path. Arrays go by [depth, item], where an item is a deal that gets there."""

    paused_at: Ints  # The depth at which the quota ran out, or -1, in an array of one.
    size: Ints  # By depth: the number of items.
    cards: Ints  # By depth: all that are to be searched.
    waiting: Ints  # Those whose turn has not come.
    playing: Ints  # The one that is being searched.
    entry: Ints  # By depth: the place in the memo that awaits the result, or -1.
    digest: Ints  # By depth: its key.
    deal: Ints
    source: Ints  # The same deal's item one step up.
    untried: Ints  # The legal cards that are still to be searched.
    tried: Ints
    width: Ints  # Their number.
    # [depth, item, k] -> the ends of the interval of the k-th card tried, as the mover sees them:
    # for a defender they are negated.
    worst: Ints
    best: Ints
    # Scratch space, by what the mover knows.
    dominated: Ints  # [knowledge, k] -> the places, as bits, of the cards that the k-th dominates.
    short: Bools


def empty_stack(table: Table, opening: Position) -> Stack:
    depths, count = 4 * opening.left + 1, len(table.hands)
    most = 2 * opening.left + 13 * table.free_lead + 1
    return Stack(
        paused_at=np.full(1, -1),
        **{name: np.empty(depths, np.int64) for name in ("size", "cards", "waiting", "playing")},
        entry=np.empty(depths, np.int64),
        digest=np.empty((depths, 2), np.int64),
        deal=np.empty((depths, count), np.int32),
        source=np.empty((depths, count), np.int32),
        untried=np.empty((depths, count), np.int64),
        tried=np.empty((depths, count), np.int64),
        width=np.empty((depths, count), np.int8),
        worst=np.empty((depths, count, most), np.int8),
        best=np.empty((depths, count, most), np.int8),
        dominated=np.empty((table.distinct, most), np.int32),
        short=np.empty(table.distinct, np.bool_),
    )


@lean_kernel
def _sign(now: Position) -> int:
    return 1 - 2 * (now.seat % 2)


@lean_kernel
def _first_of(cards: int, now: Position) -> int:
    """Of equally good cards the first is kept, so the declarer leads high, and all else is low."""
    while now.turn == 0 and now.seat % 2 == 0 and cards & cards - 1:
        cards &= cards - 1
    return cards & -cards


@lean_kernel
def _enter(table: Table, now: Position, stack: Stack, depth: int, memo: Memo) -> None:
    """Sets up the items at a position, and the cards that are to be searched there."""
    size, sure, stack.entry[depth] = stack.size[depth], payoff(table, now.won), -1
    is_decided = sure == payoff(table, now.won + now.left)
    is_last, first = now.left == 1 and now.turn == 0 and not table.free_lead, int64(-1)
    if depth and now.turn == 0 and not is_decided and not is_last:
        entry, one, other = entry_of(table, now, stack.deal[depth, :size], memo)
        if memo.entries[entry, 0] == one and memo.entries[entry, 1] == other:
            first = int64(memo.entries[entry, 2])
        else:
            stack.entry[depth], stack.digest[depth, 0], stack.digest[depth, 1] = entry, one, other
    is_known = is_decided or is_last or first >= 0
    any_deal, cards = stack.deal[depth, 0], int64(0)
    needless = 0 if is_known else touching(table, now, any_deal) | wasted(table, now, any_deal)
    for item in range(size):
        deal, own = stack.deal[depth, item], int64(0)
        if first >= 0:
            stack.worst[depth, item, 0] = memo.intervals[first + item, 0] + _sign(now) * sure
            stack.best[depth, item, 0] = memo.intervals[first + item, 1] + _sign(now) * sure
        elif is_known:
            paid = payoff(table, now.won + (not is_decided and wins_last_trick(table, now, deal)))
            stack.worst[depth, item, 0] = stack.best[depth, item, 0] = _sign(now) * paid
        else:
            own = legal(table, now, deal) & ~needless
        stack.untried[depth, item], stack.tried[depth, item] = own, 0
        stack.width[depth, item] = is_known
        cards |= own
    stack.cards[depth] = stack.waiting[depth] = cards


@lean_kernel
def _descend(stack: Stack, depth: int, card: int) -> int:
    """Copies the items that may play a card one step down, and returns their number."""
    size = 0
    for item in range(stack.size[depth]):
        if stack.untried[depth, item] & card:
            stack.tried[depth, item] |= card
            stack.deal[depth + 1, size] = stack.deal[depth, item]
            stack.source[depth + 1, size] = item
            size += 1
    stack.size[depth + 1] = size
    return size


@lean_kernel
def _find_dominated(table: Table, seat: int, stack: Stack, depth: int) -> None:
    """Fills `stack.dominated`, once all cards at a position have their intervals."""
    for item in range(stack.size[depth]):
        if stack.width[depth, item] > 1:
            known = table.knowledge[stack.deal[depth, item], seat]
            for one in range(stack.width[depth, item]):
                stack.dominated[known, one] = ~(1 << one)
    for item in range(stack.size[depth]):
        if stack.width[depth, item] > 1:
            known, width = table.knowledge[stack.deal[depth, item], seat], stack.width[depth, item]
            for one in range(width):
                worst, no_better = stack.worst[depth, item, one], 0
                for other in range(width):
                    no_better |= int64(worst >= stack.best[depth, item, other]) << other
                stack.dominated[known, one] &= no_better


@lean_kernel
def _undominated(
    table: Table, seat: int, stack: Stack, depth: int, item: int
) -> tuple[int, int, int]:
    """Returns the places of an item's remaining cards, and the interval that they span."""
    width = int64(stack.width[depth, item])
    if width == 1:
        return int64(1), int64(stack.worst[depth, item, 0]), int64(stack.best[depth, item, 0])
    known = table.knowledge[stack.deal[depth, item], seat]
    kept, worst, best = (1 << width) - 1, int64(99), int64(-99)
    for one in range(width):
        if kept >> one & 1:
            kept &= ~int64(stack.dominated[known, one])
    for one in range(width):
        if kept >> one & 1:
            worst = min(worst, int64(stack.worst[depth, item, one]))
            best = max(best, int64(stack.best[depth, item, one]))
    return kept, worst, best


@lean_kernel
def _cut_off(table: Table, now: Position, stack: Stack, depth: int) -> None:
    """Ends the search for a player whose last card is sure of the best payoff that is left."""
    ideal = -payoff(table, now.won) if now.seat % 2 else payoff(table, now.won + now.left)
    for phase in range(3 if stack.waiting[depth] else 0):
        for below in range(stack.size[depth + 1]):
            item = stack.source[depth + 1, below]
            known = table.knowledge[stack.deal[depth, item], now.seat]
            if phase == 0:
                stack.short[known] = False
            elif phase == 1:
                stack.short[known] |= stack.worst[depth, item, stack.width[depth, item] - 1] < ideal
            elif not stack.short[known]:
                stack.untried[depth, item] = 0


@lean_kernel
def _pass_up(table: Table, now: Position, mover: int, stack: Stack, depth: int) -> None:
    """Gives the items one step up, where `mover` plays, the interval of the card that led here."""
    is_turned = (now.seat + mover) % 2 == 1
    for item in range(stack.size[depth]):
        _, worst, best = _undominated(table, now.seat, stack, depth, item)
        above = stack.source[depth, item]
        place = stack.width[depth - 1, above]
        stack.worst[depth - 1, above, place] = -best if is_turned else worst
        stack.best[depth - 1, above, place] = -worst if is_turned else best
        stack.width[depth - 1, above] += 1


@lean_kernel
def _remember(table: Table, now: Position, stack: Stack, depth: int, memo: Memo) -> None:
    """Stores the intervals of a position that was looked up in vain, if there is room."""
    entry, first = stack.entry[depth], memo.used[0]
    if entry < 0 or first + stack.size[depth] > len(memo.intervals):
        return
    memo.used[0] += stack.size[depth]
    memo.entries[entry, 0], memo.entries[entry, 1] = stack.digest[depth, 0], stack.digest[depth, 1]
    memo.entries[entry, 2], sure = first, _sign(now) * payoff(table, now.won)
    for item in range(stack.size[depth]):
        _, worst, best = _undominated(table, now.seat, stack, depth, item)
        memo.intervals[first + item, 0], memo.intervals[first + item, 1] = worst - sure, best - sure


@lean_kernel
def _next_card(now: Position, stack: Stack, depth: int) -> int:
    """Takes the next card that any item may play, and returns it, or 0 if none is left."""
    while stack.waiting[depth]:
        card = stack.playing[depth] = _first_of(int64(stack.waiting[depth]), now)
        stack.waiting[depth] ^= card
        if _descend(stack, depth, card):
            return card
    return 0


@lean_kernel
def _read_out(table: Table, start: Position, stack: Stack, found: Ints) -> None:
    for item in range(stack.size[0]):
        kept, worst, best = _undominated(table, start.seat, stack, int64(0), item)
        found[1, item], found[2, item] = (-best, -worst) if start.seat % 2 else (worst, best)
        tried = found[3, item] = int64(stack.tried[0, item])
        while tried:
            card = _first_of(tried, start)
            found[0, item] |= card * (kept & 1)
            tried, kept = tried ^ card, kept >> 1


@lean_kernel
def _work(stack: Stack, depth: int) -> int:
    """A position takes as long as a few items do."""
    return int64(stack.size[depth] + 4)


@kernel
def analyse(
    table: Table, start: Position, deals: Ints, stack: Stack, memo: Memo, quota: int
) -> Ints:
    """Returns the fields of `Analysis` as rows.

    They are void if it has paused after its quota of nodes. The same call then goes on from there.
    """
    path, found = [start], np.zeros((4, len(deals)), np.int64)
    if stack.paused_at[0] < 0:
        stack.size[0], stack.deal[0, : len(deals)] = len(deals), deals
        _enter(table, start, stack, int64(0), memo)
    for depth in range(stack.paused_at[0]):
        path.append(after(table, path[-1], int64(stack.playing[depth])))
    while quota >= 0:
        depth, now = len(path) - 1, path[-1]
        card = _next_card(now, stack, depth)
        if card:
            path.append(after(table, now, card))
            _enter(table, path[-1], stack, depth + 1, memo)
            quota -= _work(stack, depth + 1)
            continue
        _find_dominated(table, now.seat, stack, depth)
        if depth == 0:
            _read_out(table, start, stack, found)
            stack.paused_at[0] = -1
            return found
        _remember(table, now, stack, depth, memo)
        path.pop()
        _pass_up(table, now, path[-1].seat, stack, depth)
        _cut_off(table, path[-1], stack, depth - 1)
    stack.paused_at[0] = len(path) - 1
    return found
