"""The tables of the game in which members see each other's groups. They bound every belief."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Bools,
    Floats,
    Ints,
    bytes_of,
    int32,
    owners,
)
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel
from team_solvers.oracles.search.graph import Graph
from team_solvers.oracles.tables.dense import Tables


class Bounds(NamedTuple):
    """The tables of the relaxed problems, which are called parts."""

    tables: Floats
    table_start: Ints  # [node, part]
    slot_weight: Ints  # [place in `Graph.slot`, part]: what the slot adds to the table's index.
    part_group: Ints  # [part, member]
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
    """The parts for some numbers of groups, with their cost known before any table is filled."""

    def __init__(
        self, exact: Tables, allowed: Bools, ranks: Ints, groups: Sequence[int], budget: Budget
    ) -> None:
        self._exact, tree = exact, exact.tree
        self._group = int32(ranks % np.array(groups)[tree.sequence_member])
        self._part_group = int32(list(itertools.product(*map(range, groups))))
        self._parts = [
            Tables(tree, allowed & (self._group == part[tree.sequence_member]))
            for part in budget.checking(self._part_group)
        ]
        self.work = sum(part.work for part in self._parts)
        lookups = 2 * bytes_of((exact.layout.slot, exact.layout.actor))  # Those of `Bounds`.
        self.bytes = sum(part.bytes + lookups for part in self._parts)

    def bounds(self, objective: Floats, budget: Budget, threads: int) -> Bounds:
        """Fills the tables."""
        tree, layout = self._exact.tree, self._exact.layout
        ends = np.cumsum([int(part.cells) for part in self._parts])
        tables = np.empty(ends[-1])
        slot = layout.slot[: layout.slot_start[-1]]
        weight = np.zeros((len(slot), len(ends)), np.int64)
        table_start = np.zeros((len(layout.actor), len(ends)), np.int64)
        for number, (part, groups) in enumerate(zip(self._parts, self._part_group, strict=True)):
            first = ends[number] - int(part.cells)
            # A member who has not acted counts as group 0, so each payoff is in one part.
            own = (self._group[tree.member_sequence] == groups[:, None]).all(axis=0)
            part.fill(part.possible(objective * own), tables[first : ends[number]], budget, threads)
            table_start[:, number] = first + part.table_start
            start = part.layout.slot_start
            bit = np.arange(start[-1]) - start[owners(start)]
            weight[self._group[slot // 2] == groups[tree.sequence_member[slot // 2]], number] = (
                1 << bit
            )
        return Bounds(tables, table_start, weight, self._part_group, self._group.repeat(2))


@lean_kernel
def relaxed_value(graph: Graph, bounds: Bounds, holds: Ints, node: int) -> float:
    """Returns the sum of the parts' cells for the present belief, which no plan can exceed."""
    total = 0.0
    for part in range(len(bounds.part_group)):
        index = bounds.table_start[node, part]
        for place in range(graph.slot_start[node], graph.slot_start[node + 1]):
            index += holds[graph.slot[place]] * bounds.slot_weight[place, part]
        total += bounds.tables[index]
    return total
