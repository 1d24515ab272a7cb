"""The laws of trick play, as kernels on sets of bits."""

from __future__ import annotations

from typing import NamedTuple

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel

_SOUTH, _NORTH = 0, 2  # As in `notation`, from which a kernel may take no constant.


class Table(NamedTuple):
    """What stays the same during play. Hands and other sets of cards are bits, as in `Deals`."""

    hands: Ints  # [deal, seat]
    knowledge: Ints  # [deal, seat] -> a number, equal in the deals that the seat cannot tell apart.
    distinct: int  # All those numbers are below this.
    suits: Ints
    shown: Ints  # By seat: the cards of the declarer's side, other than x's, that all can place.
    runs: Ints  # By bit: the cards of its run.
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


@lean_kernel
def seat_of(table: Table, now: Position, card: int) -> int:
    """Returns the seat that plays a card now."""
    from_dummy = table.free_lead and now.turn == 0 and card & table.shown[_NORTH] != 0
    return _NORTH if from_dummy else now.seat


@lean_kernel
def _suit_of(table: Table, card: int) -> int:
    for suit in table.suits:
        if suit & card:
            return int64(suit)
    return 0


@lean_kernel
def beats(table: Table, card: int, best: int) -> bool:
    """Whether a card takes the trick from the best one so far."""
    if card & _suit_of(table, best):
        return card > best and card & table.spots == 0
    return card & table.trumps != 0


@lean_kernel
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


@lean_kernel
def payoff(table: Table, tricks: int) -> int:
    return int64(tricks >= table.needed) if table.needed else tricks


@lean_kernel
def legal(table: Table, now: Position, deal: int) -> int:
    hand = table.hands[deal, now.seat] & ~now.played[now.seat]
    if table.free_lead and now.turn == 0:
        return int64((hand | table.hands[deal, _NORTH] & ~now.played[_NORTH]) & table.suits[0])
    hand &= ~(hand << 1 & table.later_in_run)
    return int64(hand & now.suit_led if hand & now.suit_led else hand)


@lean_kernel
def touching(table: Table, now: Position, deal: int) -> int:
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


@lean_kernel
def wasted(table: Table, now: Position, deal: int) -> int:
    """Returns the third hand's cards that cannot take the trick, other than its lowest.

    That is only for a suit combination, where entries are free and a higher card is never worse.
    """
    if not table.free_lead or now.turn != 2:
        return 0
    below = legal(table, now, deal) & now.best - 1
    return below & below - 1


@lean_kernel
def wins_last_trick(table: Table, now: Position, deal: int) -> bool:
    best, winner = int64(table.hands[deal, now.seat] & ~now.played[now.seat]), now.seat
    for turn in range(1, 4):
        seat = (now.seat + turn) % 4
        card = int64(table.hands[deal, seat] & ~now.played[seat])
        if beats(table, card, best):
            best, winner = card, seat
    return winner % 2 == 0
