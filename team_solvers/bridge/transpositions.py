"""The search's transposition table, for positions between tricks.

Two positions are the same if their deals are, once only the order of the remaining cards counts.
A position has thousands of deals, so its key is a digest of them, of 128 bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import scramble
from team_solvers.bridge.tricks import Position, Table

_DEALS_PER_ENTRY = 32
_SALTS = 0x2545F4914F6CDD1D, 0x5851F42D4C957F2D


class Memo(NamedTuple):
    """A new position replaces an old one that has the same entry."""

    entries: Ints  # [entry] -> the two halves of a digest, and where its intervals start.
    intervals: Ints  # By deal: the worst and best payoff that the leader has yet to gain.
    used: Ints  # The number of intervals, in an array of one.
    weights: Ints  # Scratch space, by bit.


def empty_memo(bits: int) -> Memo:
    """Returns one with 2 ** bits entries. Memory is taken only as it fills."""
    intervals = np.empty((_DEALS_PER_ENTRY << bits, 2), np.int8)
    return Memo(np.zeros((1 << bits, 3), np.int64), intervals, *map(_zeros, (1, 64)))


def _zeros(size: int) -> Ints:
    return np.zeros(size, np.int64)


@lean_kernel
def _weigh_cards(table: Table, now: Position, deal: int, weights: Ints) -> int:
    """Gives each card the bit that its run would start at, if the suit's spent cards were gone.

    A hand's sum of weights then tells how many it has of each run. Returns all the weights.
    """
    live, starts = int64(table.spots), int64(0)
    for seat in range(4):
        live |= table.hands[deal, seat] & ~now.played[seat]
    for suit in table.suits:
        spent = 0
        for bit in range(len(table.runs)):
            run = table.runs[bit]
            if run & suit:
                spent += run & live == 0
                weights[bit] = (run & -run) >> spent if run & live else 0
                starts |= weights[bit]
    return starts


@lean_kernel
def entry_of(table: Table, now: Position, deals: Ints, memo: Memo) -> tuple[int, int, int]:
    """Returns a position's entry, and its digest."""
    starts, needed = (
        _weigh_cards(table, now, deals[0], memo.weights),
        max(table.needed - now.won, 0),
    )
    one = scramble(scramble(starts ^ _SALTS[0]) + 4 * needed + now.seat)
    other = scramble(scramble(starts ^ _SALTS[1]) + 4 * needed + now.seat)
    for place in range(len(deals) + 1):
        # North's cards and the rest are the same in all deals, so South and West tell them apart.
        deal, seat = (deals[place], 0) if place < len(deals) else (deals[0], 2)
        first = table.hands[deal, seat] & ~now.played[seat]
        second = table.hands[deal, seat + 1] & ~now.played[seat + 1]
        first_code, second_code = int64(0), int64(0)
        for bit in range(len(table.runs)):
            first_code += memo.weights[bit] & -(first >> bit & 1)
            second_code += memo.weights[bit] & -(second >> bit & 1)
        one = scramble(scramble(one + first_code) + second_code)
        other = scramble(scramble(other ^ second_code) ^ first_code)
    return one & (len(memo.entries) - 1), one, other
