"""The transposition table: what branch and bound knows of the beliefs that it has entered."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Floats,
    Ints,
)
from team_solvers.base.compiled import int64, lean_kernel, uint32
from team_solvers.base.hashing import first_place, scramble
from team_solvers.oracles.branch_and_bound.graph import Graph

WORD = 62  # The bits of an integer that are used.


class Memo(NamedTuple):
    """The beliefs searched so far, in open addressing."""

    node: Ints  # -1 where empty.
    belief: Ints  # [entry, 2]: one bit for each of the state's slots, in two integers.
    upper: Floats
    answers: Ints  # Bit k says yes to the state's k-th decision; -1 unless `upper` is exact.


def empty_memo(size: int) -> Memo:
    beliefs = np.empty((size, 2), np.int64)
    return Memo(np.full(size, -1, np.int32), beliefs, np.empty(size), np.empty(size, np.int64))


@lean_kernel
def find(graph: Graph, memo: Memo, holds: Ints, node: int) -> int:
    """Returns the present belief's entry in the memo, or the empty one that it would take."""
    low, high, first, end = 0, 0, graph.slot_start[node], graph.slot_start[node + 1]
    for place in range(first, min(first + WORD, end)):
        low = 2 * low + holds[uint32(graph.slot[place])]
    for place in range(first + WORD, end):
        high = 2 * high + holds[uint32(graph.slot[place])]
    return place_of(memo, node, low, high)


@lean_kernel
def place_of(memo: Memo, node: int, low: int, high: int) -> int:
    """Returns a belief's entry. The memo is never more than about half full, so one is found."""
    entry, belief = first_place(low + scramble(high), node, len(memo.node)), memo.belief
    while memo.node[entry] >= 0 and (
        memo.node[entry] != node or belief[entry, 0] != low or belief[entry, 1] != high
    ):
        entry = (entry + 1) & (len(memo.node) - 1)
    belief[entry, 0], belief[entry, 1] = low, high
    return entry


@lean_kernel
def move_memo(memo: Memo, larger: Memo, first: int, last: int) -> None:
    """Copies a range of the entries into a larger memo."""
    for old in range(first, min(last, len(memo.node))):
        if memo.node[old] >= 0:
            new = place_of(larger, int64(memo.node[old]), memo.belief[old, 0], memo.belief[old, 1])
            larger.node[new], larger.upper[new] = memo.node[old], memo.upper[old]
            larger.answers[new] = memo.answers[old]
