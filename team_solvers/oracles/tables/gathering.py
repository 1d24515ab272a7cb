"""Sums what each row of an observation earns, for one block of `LANES` columns.

A row of an observation is a subset of the actor's slots after it has answered. It earns the payoffs
that it holds, and one cell in the table of each public state that follows.
"""

from __future__ import annotations

from typing import NamedTuple

from team_solvers.base.arrays import (
    Bools,
    Floats,
    Ints,
)
from team_solvers.base.compiled import int64, lean_kernel, uint64
from team_solvers.base.vectors import LANES, Matrix
from team_solvers.oracles.tables.layout import Layout
from team_solvers.oracles.tables.public_tree import PublicTree


class Workspace(NamedTuple):
    """One thread's working space."""

    bit: Ints  # By slot key: the slot's weight in the index of the state or observation at hand.
    sums: Floats  # [row of either observation, lane], flat
    sums_as_row: Matrix  # The same memory, from which vectors are loaded.
    common: Floats  # The part of `sums` that is the same in all lanes.
    offsets: Ints  # By row: its place in a child's table.
    pairs: Ints  # A place in `sums` in each half of an integer.
    lanes: Matrix
    lane_offsets: Ints  # By lane: its column's place in a child's table.


class Filling(NamedTuple):
    """One best-response problem, and its tables."""

    objective: Floats
    tables: Floats
    table_start: Ints  # By node.
    multiplier: Floats  # By place in `Layout.slot`: what an observation earns by a row slot alone.
    pays: Bools  # By node: whether anything is earned below. If not, its table is left unwritten.


@lean_kernel
def gather(
    tree: PublicTree, layout: Layout, work: Workspace, job: Filling, node: int, column: int, at: int
) -> int:
    """Writes an observation's rows into `work.sums` from place `at`, and counts them.

    `work.bit` must hold the state's column slots. It gains the observation's row slots.
    """
    first_slot = layout.slot_start[node] + layout.column_bits[node]
    bits, actor = layout.slot_start[node + 1] - first_slot, int64(layout.actor[node])
    for place in range(bits):
        work.bit[layout.slot[first_slot + place]] = 1 << place
    _write_payoffs(tree, work, job, node, actor, first_slot, bits, column, at)
    for row in range(1 << bits):
        work.common[row] = 0.0
    for entry in range(tree.child_start[node], tree.child_start[node + 1]):
        below = int64(tree.child[entry])
        if below >= 0 and job.pays[below]:
            _locate(tree, layout, work, below, actor, bits, column)
            _add_cells(work, job.tables, job.table_start[below], 1 << bits, at)
    for row in range(1 << bits):
        for lane in range(LANES):
            work.sums[uint64(at + row * LANES + lane)] += work.common[row]
    return 1 << bits


@lean_kernel
def _write_payoffs(
    tree: PublicTree,
    work: Workspace,
    job: Filling,
    node: int,
    actor: int,
    first_slot: int,
    bits: int,
    column: int,
    at: int,
) -> None:
    """Sets each row to the sum of the payoffs whose slots it and the lane's column hold.

    A payoff needs one row slot at most. So the rows of no bit or one are summed, and each further
    bit doubles the rows that are done.
    """
    sums = work.sums
    for place in range(-1, bits):
        multiplier = 0.0 if place < 0 else job.multiplier[first_slot + place]
        for lane in range(LANES):
            sums[at + (0 if place < 0 else LANES << place) + lane] = multiplier
    for index in range(tree.child_start[node], tree.child_start[node + 1]):
        if tree.child[index] < 0:
            joint, row, needed = ~tree.child[index], 0, 0
            for member in range(len(tree.member_sequence)):
                weight = work.bit[2 * tree.member_sequence[member, joint]]
                row, needed = (weight, needed) if member == actor else (row, needed | weight)
            for lane in range(LANES):
                if (column + lane) & needed == needed:
                    sums[at + row * LANES + lane] += job.objective[joint]
    for place in range(bits):
        half = LANES << place
        for lane in range(LANES):
            work.lanes[0, lane] = sums[at + half + lane]
        for entry in range(uint64(at), uint64(at + half)):
            sums[entry + uint64(half)] = sums[entry] + work.lanes[0, entry % uint64(LANES)]


@lean_kernel
def _locate(
    tree: PublicTree,
    layout: Layout,
    work: Workspace,
    below: int,
    actor: int,
    bits: int,
    column: int,
) -> None:
    """Afterwards a row and a lane lead to cell `offsets[row] + lane_offsets[lane]` of `below`."""
    offsets, lane_offsets = work.offsets, work.lane_offsets
    for lane in range(LANES):
        lane_offsets[lane] = 0
    for place in range(bits):
        offsets[1 << place] = 0
    for place in range(layout.slot_start[below + 1] - layout.slot_start[below]):
        key = layout.slot[layout.slot_start[below] + place]
        if tree.sequence_member[key >> 1] == actor:
            offsets[work.bit[key]] = 1 << place
        else:
            for lane in range(LANES):
                lane_offsets[lane] += (1 << place) if (column + lane) & work.bit[key] else 0
    offsets[0] = 0
    for place in range(bits):
        known, step = uint64(1 << place), offsets[1 << place]
        for index in range(known):
            offsets[known + index] = offsets[index] + step


@lean_kernel
def _add_cells(work: Workspace, tables: Floats, start: int, rows: int, at: int) -> None:
    """Adds the cells that `_locate` found: once to `common`, if all lanes have the same."""
    offsets, lane_offsets = work.offsets, work.lane_offsets
    if lane_offsets[0] == lane_offsets[LANES - 1]:
        for index in range(uint64(rows)):
            work.common[index] += tables[uint64(start + lane_offsets[0] + offsets[index])]
    else:
        for row in range(rows):
            for lane in range(LANES):
                source = uint64(start + lane_offsets[lane] + offsets[row])
                work.sums[uint64(at + row * LANES + lane)] += tables[source]
