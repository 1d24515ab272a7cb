"""Fills the tables from the leaves up, and reads the best plan from the root down.

A prescription splits a row of a state into one row of each of its two observations. A cell is the
best sum of such a *pair* of rows.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base import vectors
from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel, uint64
from team_solvers.base.vectors import LANES
from team_solvers.oracles.tables.gathering import Filling, Workspace, gather
from team_solvers.oracles.tables.layout import Layout
from team_solvers.oracles.tables.public_tree import PublicTree

_LOW_HALF = 0xFFFFFFFF


@lean_kernel
def mark_paying(tree: PublicTree, layout: Layout, job: Filling) -> None:
    """Writes `job.pays`, last node first."""
    for node in range(len(job.pays) - 1, -1, -1):
        pays = False
        for place in range(layout.slot_start[node], layout.slot_start[node + 1]):
            pays |= job.multiplier[place] != 0
        for entry in range(tree.child_start[node], tree.child_start[node + 1]):
            below = tree.child[entry]
            pays |= job.objective[~below] != 0 if below < 0 else job.pays[below]
        job.pays[node] = pays


@lean_kernel
def prepare(
    tree: PublicTree, layout: Layout, work: Workspace, job: Filling, state: int, column: int
) -> int:
    """Gathers a state's observations for one block of columns; returns the pair of empty rows.

    Afterwards `work.bit` holds what each of the actor's slots adds to a pair of rows.
    """
    first_row_slot = layout.slot_start[state] + layout.column_bits[state]
    for place in range(layout.slot_start[state], layout.slot_start[state + 1]):
        is_column = place < first_row_slot
        work.bit[layout.slot[place]] = is_column << (place - layout.slot_start[state])
    for lane in range(LANES):
        work.sums[lane] = 0.0  # Row 0 stands in for a second observation where there is none.
    base, empty = int64(1), 0
    for entry in range(tree.child_start[state], tree.child_start[state + 1]):
        node, shift = int64(tree.child[entry]), 32 * (entry - tree.child_start[state])
        empty += (base * LANES) << shift
        base += gather(tree, layout, work, job, node, column, base * LANES)
        for place in range(
            layout.slot_start[node] + layout.column_bits[node], layout.slot_start[node + 1]
        ):
            work.bit[layout.slot[place]] *= LANES << shift
    return empty


@lean_kernel
def _list_pairs(layout: Layout, work: Workspace, state: int, row: int, empty: int) -> int:
    """Lists the pair of rows after each prescription. Bit k of its place is the k-th yes."""
    pairs, bit = work.pairs, work.bit
    first = layout.slot_start[state] + layout.column_bits[state]
    pairs[0], live = empty, work.offsets
    for place in range(layout.slot_start[state + 1] - first):
        if row >> place & 1:
            pairs[0] += bit[layout.slot[first + place]]
    decisions = 0
    for decision in range(layout.decision_start[state], layout.decision_start[state + 1]):
        key = layout.decision_slot[decision]
        place = 0
        while key and layout.slot[first + place] != key:
            place += 1
        if key == 0 or row >> place & 1:
            pairs[0] += bit[layout.decision_no[decision]]
            live[decisions] = decision
            decisions += layout.decision_yes[decision] != layout.decision_no[decision]
    for place in range(decisions):
        step = bit[layout.decision_yes[live[place]]] - bit[layout.decision_no[live[place]]]
        half = uint64(1 << place)
        for index in range(half):
            pairs[half + index] = pairs[index] + step
    return decisions


@lean_kernel
def _best_pair(work: Workspace, count: int) -> None:
    """Writes the largest sum of a pair to `work.lanes`. This is the whole cost of a wide state."""
    best = vectors.filled(work.lanes, -np.inf)
    for place in range(count):
        one = vectors.load(work.sums_as_row, 0, work.pairs[place] & _LOW_HALF)
        other = vectors.load(work.sums_as_row, 0, work.pairs[place] >> 32)
        best = vectors.maximum(one + other, best)
    vectors.store(work.lanes, 0, 0, best)


@lean_kernel
def fill_rows(
    layout: Layout,
    work: Workspace,
    job: Filling,
    state: int,
    column: int,
    empty: int,
    row: int,
    quota: float,
) -> int:
    """Fills a prepared block from `row` on. Returns where `quota` pairs ran out, or -1."""
    columns = 1 << layout.column_bits[state]
    rows = (1 << (layout.slot_start[state + 1] - layout.slot_start[state])) // columns
    while row < rows and quota > 0:
        pairs = 1 << _list_pairs(layout, work, state, row, empty)
        _best_pair(work, pairs)
        at = job.table_start[state] + row * columns + column
        for lane in range(min(LANES, columns)):
            job.tables[at + lane] = work.lanes[0, lane]
        row, quota = row + 1, quota - pairs
    return row if row < rows else -1


@lean_kernel
def fill(
    tree: PublicTree,
    layout: Layout,
    work: Workspace,
    job: Filling,
    states: Ints,
    first_block: int,
    last_block: int,
) -> None:
    """Fills some blocks of columns of the tables of `states`, whose children are filled."""
    for place in range(len(states)):
        state = int64(states[place])
        columns = int64(job.pays[state]) << layout.column_bits[state]
        for column in range(first_block * LANES, min(last_block * LANES, columns), LANES):
            empty = prepare(tree, layout, work, job, state, column)
            fill_rows(layout, work, job, state, column, empty, int64(0), np.inf)


@lean_kernel
def trace(
    tree: PublicTree, layout: Layout, work: Workspace, job: Filling, states: Ints, holds: Ints
) -> None:
    """Takes the best prescription at each of `states`, parents first; marks the slots it holds."""
    for number in range(len(states)):
        state, index = int64(states[number]), 0
        for place in range(layout.slot_start[state], layout.slot_start[state + 1]):
            index |= holds[layout.slot[place]] << (place - layout.slot_start[state])
        row, column = index >> layout.column_bits[state], index % (1 << layout.column_bits[state])
        lane = column % LANES
        empty = prepare(tree, layout, work, job, state, column - lane)
        decisions = _list_pairs(layout, work, state, row, empty)
        most, best = -np.inf, 0
        for place in range((1 << decisions) - 1, -1, -1):
            pair = work.pairs[place]
            total = work.sums[(pair & _LOW_HALF) + lane] + work.sums[(pair >> 32) + lane]
            if total > most:
                most, best = total, place
        for decision in range(layout.decision_start[state], layout.decision_start[state + 1]):
            if layout.decision_yes[decision] == layout.decision_no[decision]:
                holds[layout.decision_yes[decision]] = holds[layout.decision_slot[decision]]
        for place in range(decisions):
            answers = layout.decision_yes if best >> place & 1 else layout.decision_no
            holds[answers[work.offsets[place]]] = 1
