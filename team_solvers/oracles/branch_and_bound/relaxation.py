"""The tables of the game in which members see each other's groups. They bound every belief."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import (
    Bools,
    Floats,
    Ints,
    group_by,
    int32,
    owners,
    starts,
)
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel, uint32, uint64
from team_solvers.base.threads import for_each
from team_solvers.base.tuning import current
from team_solvers.oracles.tables.dense import Tables


class Bounds(NamedTuple):
    """The tables of the subproblems, except those of all zeros."""

    cells: Floats
    table_start: Ints  # By node.
    subproblem: Ints  # By table, as are the next three.
    first_cell: Ints
    first_slot: Ints
    bits: Ints
    slot: Ints  # The bits of a table's index, lowest first.
    subproblem_group: Ints  # [subproblem, member]
    slot_group: Ints  # By slot key.


def private_ranks(tables: Tables) -> Ints:
    """Numbers the members' first information sets within their public states.

    Returns, for each sequence, the number of the first information set on its way.
    """
    tree, layout = tables.tree, tables.layout
    opening = np.flatnonzero(layout.decision_slot[: layout.decision_start[-1]] == 0)
    state = owners(layout.decision_start)[opening]
    rank = np.zeros(tree.infosets, np.int32)
    infosets = tree.sequence_infoset[layout.decision_yes[opening] // 2]
    order = np.lexsort((infosets, state))
    rank[infosets[order]] = np.arange(len(state)) - np.searchsorted(state, state)
    first = np.where(
        tree.infoset_parent, tree.sequence_infoset[tree.infoset_parent], range(len(rank))
    )
    while (first != first[first]).any():
        first = first[first]
    return int32(np.append(0, rank[first][tree.sequence_infoset[1:]]))


class Relaxation:
    """The subproblems for given numbers of groups. Their cost is known before they are solved."""

    def __init__(
        self,
        exact: Tables,
        allowed: Bools,
        ranks: Ints,
        groups: Sequence[int],
        budget: Budget,
        sample: int | None = None,
        threads: int = 1,
    ) -> None:
        """With a `sample` of so many subproblems, it only estimates `work` and `bytes`."""
        self._exact, self.groups, tree = exact, groups, exact.tree
        self._group = int32(ranks % np.array(groups)[tree.sequence_member])
        self._subproblem_group = int32(list(itertools.product(*map(range, groups))))
        count = len(self._subproblem_group)
        some = np.linspace(0, count - 1, min(count, sample or count)).round().astype(int)

        def lay_out(number: int) -> Tables:
            budget.check()
            own = self._group == self._subproblem_group[number][tree.sequence_member]
            return Tables(tree, allowed & own)

        worth = costs.SUBPROBLEM_LAYOUT * tree.joints > current().seconds_worth_a_thread
        self._subproblems = for_each(lay_out, some.tolist(), threads if worth else 1)
        self.work = count / len(some) * sum(subproblem.work for subproblem in self._subproblems)
        # `Bounds` copies each subproblem's slots, and has four numbers for each of its tables.
        extra = 8 * (4 * len(exact.public.is_state) + tree.sequences)  # With the multipliers.
        own = sum(
            subproblem.bytes + subproblem.layout.slot.nbytes + extra
            for subproblem in self._subproblems
        )
        self.bytes = count / len(some) * own
        self._cell_start = np.cumsum([0.0, *(subproblem.cells for subproblem in self._subproblems)])

    def bounds(
        self,
        objective: Floats,
        budget: Budget,
        threads: int,
        multipliers: Floats | None = None,
    ) -> Bounds:
        """Fills the tables. `multipliers` are [subproblem, sequence]; each column sums to zero."""
        tree, count = self._exact.tree, len(self._subproblems)
        cell_start = self._cell_start.astype(np.int64)
        cells = np.empty(cell_start[-1])
        slot_start = starts([len(subproblem.layout.slot) for subproblem in self._subproblems])
        # Threads take whole subproblems if none is much of the work, and else share each table.
        even = 2 * threads * max(subproblem.work for subproblem in self._subproblems) <= self.work
        seconds = costs.TABLE_WORK * self.work / count
        apart = even and seconds > current().seconds_worth_a_thread / 4

        def fill(number: int) -> list[Ints]:
            subproblem, groups = self._subproblems[number], self._subproblem_group[number]
            # A member who has not acted counts as group 0, so each payoff is in one subproblem.
            own = objective * (self._group[tree.member_sequence] == groups[:, None]).all(axis=0)
            room, start = (
                cells[cell_start[number] : cell_start[number + 1]],
                subproblem.layout.slot_start,
            )
            multiplier = None if multipliers is None else multipliers[number]
            job = subproblem.fill(own, room, budget, 1 if apart else threads, multiplier)
            nodes = np.flatnonzero(job.pays & subproblem.public.is_state)
            firsts = (
                cell_start[number] + subproblem.table_start[nodes],
                slot_start[number] + start[nodes],
            )
            return [nodes, np.full_like(nodes, number), *firsts, np.diff(start)[nodes]]

        nodes, *columns = np.hstack(for_each(fill, range(count), threads if apart else 1))
        table_start, order = group_by(nodes, len(self._exact.public.is_state))
        subproblem, first_cell, first_slot, bits = (column[order] for column in columns)
        slot = np.concatenate([own.layout.slot for own in self._subproblems])
        groups = self._subproblem_group, self._group.repeat(2)
        return Bounds(cells, table_start, subproblem, first_cell, first_slot, bits, slot, *groups)


@lean_kernel
def relaxed_value(bounds: Bounds, holds: Ints, node: int) -> float:
    """Returns the sum of the subproblems' cells for the present belief. No plan can exceed it."""
    total = 0.0
    for table in range(bounds.table_start[node], bounds.table_start[node + 1]):
        index, first = bounds.first_cell[table], bounds.first_slot[table]
        for place in range(bounds.bits[table]):
            index += holds[uint32(bounds.slot[uint64(first + place)])] << place
        total += bounds.cells[index]
    return total
