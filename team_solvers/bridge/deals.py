"""All deals that a diagram or a suit combination allows, with each hand as a set of bits.

Cards that are treated as alike form a *run* of bits, of which a hand with k of them has the lowest
k. So several hands may have the same bit, and each plays its own from the lowest up.
"""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.bridge.notation import (
    EAST,
    NORTH,
    POINTS,
    RANKS,
    SEATS,
    SOUTH,
    WEST,
    Card,
    Hand,
    Limit,
    X,
    written,
)
from team_solvers.errors import GameTooLargeError, TeamSolverError

_MOST_DEALS, DISCARD = 300_000, "discard"
SMALLER = (
    "pin the declarer's hand or more cards, limit the suit lengths, write x for spot cards "
    "(spots=9 does it for all), or start at a later trick"
)


@dataclasses.dataclass(frozen=True, eq=False)
class Deals:
    """What is common knowledge when play starts."""

    cards: tuple[Card, ...]  # By bit. They rise within a suit.
    names: tuple[str, ...]  # By bit. The cards of a run have one name.
    hands: Ints  # [deal, seat]
    odds: Floats
    length: int  # The number of tricks to play.
    trumps: int | None = None
    leader: int | None = None  # If None, the declarer leads to each trick, from either hand.

    def bits(self, *, suit: int | None = None, rank: int | None = None) -> int:
        """Returns the cards of a suit, or those of a rank."""
        return sum(
            1 << bit for bit, own in enumerate(self.cards) if own.suit == suit or own.rank == rank
        )

    def bits_of(self, hand: Hand) -> int:
        """Returns some cards as the bits that a hand with them has."""
        counts = collections.Counter(hand)
        return sum((1 << count) - 1 << self.cards.index(card) for card, count in counts.items())

    def holding(self, hand: int) -> str:
        """Returns a hand as players write it."""
        bits = [bit for bit in range(len(self.cards)) if hand >> bit & 1]
        if self.leader is not None:
            return written(self.cards[bit] for bit in bits)
        words = []
        for name, run in itertools.groupby(bits[::-1], self.names.__getitem__):
            count, equals = len(list(run)), name.split("/")
            words += equals if count == len(equals) else [name] * count
        return " ".join(word for word in words if word != DISCARD) or "-"


def of_diagram(
    known: Sequence[Hand], unseen: Hand, limits: Sequence[Limit], trumps: int | None, leader: int
) -> Deals:
    """The unseen cards fill the hands at random, within the limits. `known` is by seat."""
    length = checked_length(known, unseen)
    counts = collections.Counter(itertools.chain(unseen, *known))
    cards = tuple(card for card in sorted(counts) for _ in range(min(counts[card], length)))
    kinds, ways = sorted(counts), np.ones(1)
    held = np.array([[[hand.count(card) for card in kinds] for hand in known]], np.int8)
    worth = np.array([[*np.eye(POINTS, dtype=int)[card.suit], card.points] for card in kinds])
    for card, count in collections.Counter(unseen).items():
        shares = [own for own in np.ndindex((count + 1,) * len(SEATS)) if sum(own) == count]
        room = length - held.sum(axis=2)
        deal, share = np.nonzero((room[:, None] >= np.array(shares)).all(axis=2))
        orders = [math.factorial(count) / math.prod(map(math.factorial, own)) for own in shares]
        held, ways = held[deal], ways[deal] * np.array(orders)[share]
        held[:, :, kinds.index(card)] += np.array(shares, np.int8)[share]
        for seat, counted, _, most in limits:
            fits = held[:, seat] @ worth[:, counted] <= most
            held, ways = held[fits], ways[fits]
        if len(held) > _MOST_DEALS:
            raise GameTooLargeError(f"the ending has over {_MOST_DEALS:,} deals; {SMALLER}")
    for seat, counted, least, most in limits:
        amounts = held[:, seat] @ worth[:, counted]
        fits = (least <= amounts) & (amounts <= most)
        held, ways = held[fits], ways[fits]
    if not len(held):
        raise TeamSolverError(
            "no deal fits the limits; they count only the cards that are left in the ending"
        )
    hands = _as_bits(held, [cards.index(card) for card in kinds])
    return Deals(cards, tuple(map(str, cards)), hands, ways / ways.sum(), length, trumps, leader)


def checked_length(known: Sequence[Hand], unseen: Hand) -> int:
    """Returns the number of tricks to play, if the diagram is a possible one."""
    places = collections.defaultdict[Card, list[str]](list)
    for name, hand in zip((*SEATS, "the unseen cards"), (*known, unseen), strict=True):
        for card in hand:
            places[card].append(name)
    for card, names in places.items():
        if card.rank != X and len(names) > 1:
            raise TeamSolverError(f"{card} is given twice, for {names[0]} and for {names[1]}")
        if sum(len(own) for other, own in places.items() if other.suit == card.suit) > 13:
            raise TeamSolverError(f"{str(card)[0]} has more than 13 cards; remove some x's")
    length, lengths = len(known[NORTH]), list(map(len, known))
    if not length:
        raise TeamSolverError("north is empty; give the dummy's cards, as in north='SAQ H2'")
    if max(lengths) > length or sum(lengths) + len(unseen) != len(SEATS) * length:
        given = ", ".join(f"{name} {count}" for name, count in zip(SEATS, lengths, strict=True))
        raise TeamSolverError(
            f"the hands cannot be equally long: the cards given are {given} and {len(unseen)} "
            f"unseen; with the unseen ones, every hand must come to the dummy's {length}"
        )
    return length


def of_suit(north: Sequence[int], south: Sequence[int]) -> Deals:
    """The defenders share the suit's other cards among their 26. An x is the lowest card left.

    Their touching cards are a run. That loses nothing, since they see all and need no signals:
    by symmetry, they may as well choose among such cards at random.
    """
    named = [rank for rank in (*north, *south) if rank != X]
    for rank in {rank for rank in named if named.count(rank) > 1}:
        raise TeamSolverError(f"the {RANKS[rank]} is given twice; give each card once")
    if not 0 < len(north) + len(south) <= 13:
        raise TeamSolverError("north and south must hold 1 to 13 cards of the suit together")
    spare = (rank for rank in range(1, len(RANKS)) if rank not in named)
    north, south = ([rank or next(spare) for rank in hand] for hand in (north, south))
    length, missing = max(len(north), len(south)), list(spare)
    runs = [
        [rank for _, rank in run]
        for _, run in itertools.groupby(enumerate(missing), lambda pair: pair[1] - pair[0])
    ]
    sizes, names = list(map(len, runs)), list(RANKS[1:])
    for run in runs:
        are_spots = run is runs[0] and len(run) > 1 and run[0] < RANKS.index("T")
        name = RANKS[X] if are_spots else "/".join(RANKS[rank] for rank in run[::-1])
        names[run[0] - 1 : run[-1]] = [name] * len(run)
    west = np.array(list(np.ndindex(*(size + 1 for size in sizes))), int, ndmin=2)
    ways = [
        math.prod(map(math.comb, sizes, own)) * math.comb(26 - len(missing), 13 - sum(own))
        for own in west.tolist()
    ]
    hands = np.full((len(west), len(SEATS)), (1 << length) - 1 << 13)  # Everyone's discards.
    hands[:, [WEST, EAST]] |= _as_bits(np.stack([west, sizes - west], 1), [r[0] - 1 for r in runs])
    hands[:, [NORTH, SOUTH]] |= [sum(1 << rank - 1 for rank in hand) for hand in (north, south)]
    cards = (*(Card(0, rank) for rank in range(1, len(RANKS))), *[Card(1, X)] * length)
    return Deals(cards, (*names, *[DISCARD] * length), hands, np.divide(ways, sum(ways)), length)


def _as_bits(counts: Ints, first_bits: Sequence[int]) -> Ints:
    """Turns [deal, seat, run] -> count into [deal, seat] -> hand."""
    hands = np.zeros(counts.shape[:2], np.int64)
    for run, first in enumerate(first_bits):
        hands |= (1 << counts[:, :, run].astype(np.int64)) - 1 << first
    return hands
