"""Removes dominated cards from the play, by a search over all deals at once.

In each deal a card has an interval: the declarer's least and greatest payoff over all ways to go
on. A card *dominates* another for a player if, in every deal that the player cannot rule out, its
worst end is at least as good as the other's best. Nothing that the other card might signal or hide
can then make up for it, so removing it keeps the game's value. That narrows the intervals above.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, kernel

_SOUTH, _NORTH = 0, 2  # A kernel takes no constant from another file.


class Table(NamedTuple):
    """What stays the same during play. Hands and other sets of cards are bits, as in `Deals`."""

    hands: Ints  # [deal, seat]
    knowledge: Ints  # [deal, seat] -> a number, equal in the deals that the seat cannot tell apart.
    distinct: int  # All those numbers are below this.
    suits: Ints
    shown: Ints  # By seat: the cards of the declarer's side, other than x's, that all can place.
    later_in_run: int  # The cards of a run, but for its first.
    spots: int  # The x's, none of which beats another.
    trumps: int
    needed: int  # The declarer's payoff is 1 for so many tricks. With 0 it is their number.
    free_lead: bool


class Position(NamedTuple):
    """The public state of play."""

    played: tuple[int, int, int, int]
    seat: int  # Who is to play.
    trick: int  # The cards on the table.
    turn: int  # Their number.
    suit_led: int
    best: int
    winner: int
    won: int  # By the declarer.
    left: int  # The tricks that are not yet complete.


@kernel
def seat_of(table: Table, now: Position, card: int) -> int:
    """Returns the seat that plays a card now."""
    from_dummy = table.free_lead and now.turn == 0 and card & table.shown[_NORTH] != 0
    return _NORTH if from_dummy else now.seat


@kernel
def _suit_of(table: Table, card: int) -> int:
    for suit in table.suits:
        if suit & card:
            return int64(suit)
    return 0


@kernel
def beats(table: Table, card: int, best: int) -> bool:
    """Whether a card takes the trick from the best one so far."""
    if card & _suit_of(table, best):
        return card > best and card & table.spots == 0
    return card & table.trumps != 0


@kernel
def after(table: Table, now: Position, card: int) -> Position:
    """Returns the position once a card has been played."""
    seat, (south, west, north, east), zero = seat_of(table, now, card), now.played, int64(0)
    played = (
        south | card * (seat == 0),
        west | card * (seat == 1),
        north | card * (seat == 2),
        east | card * (seat == 3),
    )
    leads = now.turn == 0
    best, winner = (card, seat) if leads or beats(table, card, now.best) else (now.best, now.winner)
    if now.turn == 3:
        leader, won = _SOUTH if table.free_lead else winner, now.won + (winner % 2 == 0)
        return Position(played, leader, zero, zero, zero, zero, zero, won, now.left - 1)
    suit, trick = _suit_of(table, card) if leads else now.suit_led, now.trick | card
    return Position(
        played, (seat + 1) % 4, trick, now.turn + 1, suit, best, winner, now.won, now.left
    )


@kernel
def _payoff(table: Table, tricks: int) -> int:
    return int64(tricks >= table.needed) if table.needed else tricks


@kernel
def _legal(table: Table, now: Position, deal: int) -> int:
    hand = table.hands[deal, now.seat] & ~now.played[now.seat]
    if table.free_lead and now.turn == 0:
        return int64((hand | table.hands[deal, _NORTH] & ~now.played[_NORTH]) & table.suits[0])
    hand &= ~(hand << 1 & table.later_in_run)
    return int64(hand & now.suit_led if hand & now.suit_led else hand)


@kernel
def _touching(table: Table, now: Position, deal: int) -> int:
    """Returns the mover's cards that all know to be just above another of the same hand's.

    The declarer has nobody to signal to, so it may as well play the lowest of such cards.
    """
    if now.seat % 2:
        return 0
    out, found, below = now.trick, int64(0), int64(0)
    for seat in range(4):
        out |= table.hands[deal, seat] & ~now.played[seat]
    while out:
        card = out & -out
        pair, shown = card | below, table.shown[seat_of(table, now, card)] & ~now.trick
        if below and pair & shown & _suit_of(table, card) == pair:
            found |= card
        out, below = out ^ card, card
    return found


@kernel
def _wins_last_trick(table: Table, now: Position, deal: int) -> bool:
    best, winner = int64(table.hands[deal, now.seat] & ~now.played[now.seat]), now.seat
    for turn in range(1, 4):
        seat = (now.seat + turn) % 4
        card = int64(table.hands[deal, seat] & ~now.played[seat])
        if beats(table, card, best):
            best, winner = card, seat
    return winner % 2 == 0


class _Stack(NamedTuple):
    """The search's path. Arrays go by [depth, item], where an item is a deal that gets there."""

    size: Ints  # By depth: the number of items.
    deal: Ints
    source: Ints  # The same deal's item one step up.
    untried: Ints  # The legal cards that are still to be searched.
    tried: Ints
    width: Ints  # Their number.
    # [depth, item, k] -> the ends of the interval of the k-th card tried, as the mover sees them:
    # for a defender they are negated.
    worst: Ints
    best: Ints


@kernel
def _enter(table: Table, now: Position, stack: _Stack, depth: int) -> int:
    """Sets up the items at a position, and returns the cards that are to be searched there."""
    is_decided = _payoff(table, now.won) == _payoff(table, now.won + now.left)
    is_last = now.left == 1 and now.turn == 0 and not table.free_lead
    cards, size, sign = int64(0), stack.size[depth], 1 - 2 * (now.seat % 2)
    needless = 0 if is_decided or is_last else _touching(table, now, stack.deal[depth, 0])
    for item in range(size):
        deal, legal = stack.deal[depth, item], int64(0)
        if is_decided or is_last:
            won = now.won + (not is_decided and _wins_last_trick(table, now, deal))
            stack.worst[depth, item, 0] = stack.best[depth, item, 0] = sign * _payoff(table, won)
        else:
            legal = _legal(table, now, deal) & ~needless
        stack.untried[depth, item], stack.tried[depth, item] = legal, 0
        stack.width[depth, item] = legal == 0
        cards |= legal
    return cards


@kernel
def _descend(stack: _Stack, depth: int, card: int) -> int:
    """Copies the items that may play a card one step down, and returns their number."""
    size = 0
    for item in range(stack.size[depth]):
        if stack.untried[depth, item] & card:
            stack.tried[depth, item] |= card
            stack.deal[depth + 1, size], stack.source[depth + 1, size] = (
                stack.deal[depth, item],
                item,
            )
            size += 1
    stack.size[depth + 1] = size
    return size


@kernel
def _find_dominated(table: Table, seat: int, stack: _Stack, depth: int, dominated: Ints) -> None:
    """Sets [knowledge, k] -> the places, as bits, of the cards that the k-th card dominates."""
    for item in range(stack.size[depth]):
        known = table.knowledge[stack.deal[depth, item], seat]
        for one in range(stack.width[depth, item]):
            dominated[known, one] = ~(1 << one)
    for item in range(stack.size[depth]):
        known, width = table.knowledge[stack.deal[depth, item], seat], stack.width[depth, item]
        for one in range(width if width > 1 else 0):
            for other in range(width):
                if stack.worst[depth, item, one] < stack.best[depth, item, other]:
                    dominated[known, one] &= ~(1 << other)


@kernel
def _undominated(
    stack: _Stack, depth: int, item: int, dominated: Ints, known: int
) -> tuple[int, int, int]:
    """Returns the places of an item's remaining cards, and the interval that they span."""
    width = int64(stack.width[depth, item])
    kept, worst, best = (1 << width) - 1, int64(99), int64(-99)
    for one in range(width):
        if kept >> one & 1:
            kept &= ~int64(dominated[known, one])
    for one in range(width):
        if kept >> one & 1:
            worst = min(worst, int64(stack.worst[depth, item, one]))
            best = max(best, int64(stack.best[depth, item, one]))
    return kept, worst, best


@kernel
def _cut_off(table: Table, now: Position, stack: _Stack, depth: int, short: Ints) -> None:
    """Ends the search for a player whose last card is sure of the best payoff that is left."""
    ideal = -_payoff(table, now.won) if now.seat % 2 else _payoff(table, now.won + now.left)
    for phase in range(3):
        for below in range(stack.size[depth + 1]):
            item = stack.source[depth + 1, below]
            known = table.knowledge[stack.deal[depth, item], now.seat]
            if phase == 0:
                short[known] = False
            elif phase == 1:
                short[known] |= stack.worst[depth, item, stack.width[depth, item] - 1] < ideal
            elif not short[known]:
                stack.untried[depth, item] = 0


@kernel
def analyse(table: Table, start: Position, deals: Ints, quota: int) -> tuple[Ints, int]:
    """Returns [3, deal]: the undominated cards, and the declarer's least and greatest payoff.

    The second answer is what is left of the quota of nodes. If it is negative, the first is void.
    """
    shape, most = (4 * start.left + 1, len(deals)), 2 * start.left + 13 * table.free_lead + 1
    stack = _Stack(
        np.empty(shape[0], np.int64),
        np.empty(shape, np.int32),
        np.empty(shape, np.int32),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        np.empty(shape, np.int8),
        np.empty((shape[0], shape[1], most), np.int8),
        np.empty((shape[0], shape[1], most), np.int8),
    )
    dominated, short = (
        np.empty((table.distinct, most), np.int32),
        np.empty(table.distinct, np.bool_),
    )
    stack.size[0], stack.deal[0] = len(deals), deals
    path, cards = [start], [_enter(table, start, stack, 0)]
    while quota >= 0:
        depth, now = len(path) - 1, path[-1]
        if cards[-1]:
            card = cards[-1] & -cards[-1]
            cards[-1] ^= card
            size = _descend(stack, depth, card)
            if size:
                quota -= size
                path.append(after(table, now, card))
                cards.append(_enter(table, path[-1], stack, depth + 1))
            continue
        _find_dominated(table, now.seat, stack, depth, dominated)
        if depth == 0:
            break
        path.pop()
        cards.pop()
        is_turned = (now.seat + path[-1].seat) % 2 == 1
        for item in range(stack.size[depth]):
            known = table.knowledge[stack.deal[depth, item], now.seat]
            _, worst, best = _undominated(stack, depth, item, dominated, known)
            above = stack.source[depth, item]
            place = stack.width[depth - 1, above]
            stack.worst[depth - 1, above, place] = -best if is_turned else worst
            stack.best[depth - 1, above, place] = -worst if is_turned else best
            stack.width[depth - 1, above] += 1
        if cards[-1]:
            _cut_off(table, path[-1], stack, depth - 1, short)
    found = np.zeros((3, len(deals)), np.int64)
    for item in range(len(deals) if quota >= 0 else 0):
        known = table.knowledge[deals[item], start.seat]
        kept, worst, best = _undominated(stack, 0, item, dominated, known)
        found[1, item], found[2, item] = (-best, -worst) if start.seat % 2 else (worst, best)
        tried = stack.tried[0, item]
        while tried:
            card = tried & -tried
            found[0, item] |= card * (kept & 1)
            tried, kept = tried ^ card, kept >> 1
    return found, quota
