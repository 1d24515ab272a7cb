"""Runs the search for dominated cards: once in full, and then for each position of the play."""

from __future__ import annotations

import functools
import threading

import numpy as np

from team_solvers.adapter import load_limits
from team_solvers.base.arrays import Ints
from team_solvers.base.dispatch import always_compiled
from team_solvers.bridge.deals import SMALLER
from team_solvers.bridge.dominance import Analysis, analyse, empty_stack
from team_solvers.bridge.transpositions import empty_memo
from team_solvers.bridge.tricks import Position, Table, after
from team_solvers.errors import GameTooLargeError

_UNCOMPILED_NODES, _NODES_AT_ONCE, _MOST_NODES = 3_000, 10_000_000, 600_000_000
# The search's size is projected from the share that is done. Transpositions may make later branches
# cheaper by this factor, of which less is allowed for as it goes on.
_LATER_SAVING, _LEAST_NODES_TO_JUDGE = 7, 30_000_000
# The same tricks in another order give the same position, mostly with few deals.
_POSITIONS_REMEMBERED, _MOST_DEALS_REMEMBERED = 40_000, 128


class Search:
    """Making it analyses the opening position, within the limits on loading a game."""

    def __init__(self, table: Table, opening: Position) -> None:
        self._table, self._lock = table, threading.Lock()
        deals = np.arange(len(table.hands), dtype=np.int32)
        self._stack, self._memo = empty_stack(table, opening), empty_memo(7)
        # No array's size says whether the search is worth compiling, so a short one is tried first.
        found = analyse(table, opening, deals, self._stack, self._memo, _UNCOMPILED_NODES)
        if self._stack.paused_at[0] >= 0:
            self._stack, self._memo, nodes = empty_stack(table, opening), empty_memo(22), 0
            while not nodes or self._stack.paused_at[0] >= 0:
                self._refuse_hopeless(nodes)
                with always_compiled():
                    found = analyse(table, opening, deals, self._stack, self._memo, _NODES_AT_ONCE)
                nodes += _NODES_AT_ONCE
        self.opening = Analysis(*found)
        self._remembered = functools.lru_cache(_POSITIONS_REMEMBERED)(self._after)

    def _refuse_hopeless(self, nodes: int) -> None:
        load_limits.current().budget.check()
        if nodes < _LEAST_NODES_TO_JUDGE:
            return
        stack, done, share = self._stack, 0.0, 1.0
        for depth in range(stack.paused_at[0]):
            count, waiting = (int(own[depth]).bit_count() for own in (stack.cards, stack.waiting))
            done, share = done + share * (count - waiting - 1) / count, share / count
        saving = 1 + _LATER_SAVING * _LEAST_NODES_TO_JUDGE / nodes
        if nodes > _MOST_NODES * min(saving * done, 1):
            raise GameTooLargeError(
                f"the ending is too large: its play is estimated at over {_MOST_NODES:,} nodes; "
                f"{SMALLER}"
            )

    def after(self, position: Position, card: int, deals: Ints) -> tuple[Position, Analysis]:
        """Returns what follows a card that the opening's search has tried in these deals."""
        find = self._remembered if len(deals) <= _MOST_DEALS_REMEMBERED else self._after
        return find(position, card, deals.tobytes())

    def _after(self, before: Position, card: int, packed: bytes) -> tuple[Position, Analysis]:
        position, deals = after(self._table, before, card), np.frombuffer(packed, np.int32).copy()
        with self._lock:
            found = analyse(self._table, position, deals, self._stack, self._memo, 2**62)
        return position, Analysis(*found)
