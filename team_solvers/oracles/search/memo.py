"""What the search knows of the beliefs that it has entered."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Floats,
    Ints,
)
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import first_place
from team_solvers.oracles.search.graph import Graph


class Memo(NamedTuple):
    """The beliefs searched so far, in open addressing."""

    node: Ints  # -1 where empty.
    belief: Ints  # One bit for each of the state's slots.
    upper: Floats
    answers: Ints  # Bit k says yes to the state's k-th decision; -1 unless `upper` is exact.


def empty_memo(size: int) -> Memo:
    integers = np.empty((2, size), np.int64)
    return Memo(np.full(size, -1, np.int32), integers[0], np.empty(size), integers[1])


@lean_kernel
def find(graph: Graph, memo: Memo, holds: Ints, node: int) -> int:
    """Returns the present belief's entry in the memo, or the empty one that it would take."""
    belief = 0
    for place in range(graph.slot_start[node], graph.slot_start[node + 1]):
        belief = 2 * belief + holds[graph.slot[place]]
    return place_of(memo, node, belief)


@lean_kernel
def place_of(memo: Memo, node: int, belief: int) -> int:
    """Returns a belief's entry. The memo is never more than about half full, so one is found."""
    entry = first_place(belief, node, len(memo.node))
    while memo.node[entry] >= 0 and (memo.node[entry] != node or memo.belief[entry] != belief):
        entry = (entry + 1) & (len(memo.node) - 1)
    memo.belief[entry] = belief
    return entry


@lean_kernel
def move_memo(memo: Memo, larger: Memo, first: int, last: int) -> None:
    """Copies a range of the entries into a larger memo."""
    for old in range(first, min(last, len(memo.node))):
        if memo.node[old] >= 0:
            new = place_of(larger, int64(memo.node[old]), memo.belief[old])
            larger.node[new], larger.upper[new] = memo.node[old], memo.upper[old]
            larger.answers[new] = memo.answers[old]
