"""The one DAG that all subproblems of a factored side's Lagrangian decomposition share.

Each member's values are dealt into interleaved groups, and a subproblem has one group of each
member. Only its payoffs tell it from another, so eight subproblems fill a vector.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Ints, entries, int32, starts
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import kernel
from team_solvers.base.vectors import LANES, padded_width
from team_solvers.dag.builder import full_dag
from team_solvers.dag.graph import Dag
from team_solvers.factored.crossing import crossed
from team_solvers.factored.problem import FactoredSide
from team_solvers.oracles.lagrangian.subproblems import decompose

_GROWTH_PER_VALUE = 2.6  # Of the DAG, for each value that a group gains: 2.2 to 2.9 in our games.


class Shape(NamedTuple):
    """The size of a `SharedDag`, and how many vectors its subproblems fill."""

    edges: int
    links: int
    vectors: int

    def regrouped(self, values: Sequence[int], sizes: Sequence[int], other: Sequence[int]) -> Shape:
        """Estimates the shape for groups of `other` sizes."""
        growth = _GROWTH_PER_VALUE ** (sum(other) - sum(sizes))
        counts = (math.ceil(own / size) for own, size in zip(values, other, strict=True))
        vectors = padded_width(math.prod(counts)) // LANES
        return Shape(round(growth * self.edges), round(growth * self.links), vectors)


class SharedDag(NamedTuple):
    """The first three are as in a `Dag`, with its nodes depth first, which suits the cache.

    A *place* is one position in each member's group. The side's *rows* are its joint sequences,
    and for a team then each member's own sequences after the empty one, as if it played solo.
    """

    edge_start: Ints
    child_start: Ints
    child: Ints
    payoff_node: Ints  # [row, place] -> the child that pays it.
    lane_type: Ints  # [(vector, place), lane] -> the type, or -1 in a group that is short.
    size: int  # Of the nodes and the children that pay.

    @property
    def shape(self) -> Shape:
        places = self.payoff_node.shape[1]
        return Shape(len(self.child_start) - 1, len(self.child), len(self.lane_type) // places)


def group_sizes(values: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yields ever larger sizes by member. The last has one subproblem, and relaxes nothing."""
    sizes = [1] * len(values)
    yield tuple(sizes)
    while len(values) > 1 and (
        short := [own for own, size in enumerate(sizes) if size < values[own]]
    ):
        member = min(short, key=sizes.__getitem__)
        sizes[member] = math.ceil(values[member] / (math.ceil(values[member] / sizes[member]) - 1))
        yield tuple(sizes)


def shared_dag(
    side: FactoredSide, sizes: Sequence[int], max_bytes: float, budget: Budget
) -> SharedDag:
    """Returns the DAG for groups of these sizes, or raises TooLargeError."""
    tree, members = side.tree, len(sizes)
    positions = np.indices(sizes).reshape(members, math.prod(sizes))  # [member, place]
    if members <= 1:
        dag = full_dag(tree, np.ones(tree.joints, bool), max_bytes, budget)
        paid = np.arange(tree.joints)[:, None]
    else:
        own, joints = crossed(tree, positions)
        terminal = np.bincount(joints[side.terminal].ravel(), minlength=own.joints) > 0
        one_group = np.zeros(own.sequences, int), [1] * members
        _, dag = decompose(own, terminal, *one_group, max_bytes, budget)
        solo = np.zeros((tree.sequences, max(sizes)), np.int32)
        solo.ravel()[own.sequence_origin] = own.joints - 1 + np.arange(own.sequences)
        held = positions[tree.sequence_member[1:]]
        paid = np.vstack([joints, np.take_along_axis(solo[1:], held, axis=1)])
    budget.check()
    edge_start, child_start, child, payoff_node = (
        int32(own).view(np.uint32) for own in (*_depth_first(dag), dag.nodes + paid)
    )
    types = _lane_types(side.values, positions)
    return SharedDag(edge_start, child_start, child, payoff_node, types, dag.nodes + dag.joints)


def _lane_types(values: Sequence[int], positions: Ints) -> Ints:
    counts = [
        math.ceil(own / (most + 1)) for own, most in zip(values, positions.max(1), strict=True)
    ]
    groups = np.indices(counts).reshape(len(counts), math.prod(counts))
    types: Ints = np.zeros((positions.shape[1], groups.shape[1]), np.int64)
    for own, count, position, group in zip(values, counts, positions, groups, strict=True):
        value = position[:, None] * count + group
        types = np.where((types >= 0) & (value < own), types * own + value, -1)
    spare = padded_width(types.shape[1]) - types.shape[1]
    types = np.pad(types, ((0, 0), (0, spare)), constant_values=-1).reshape(len(types), -1, LANES)
    return int32(types.transpose(1, 0, 2).reshape(-1, LANES))


def _depth_first(dag: Dag) -> tuple[Ints, Ints, Ints]:
    order = _postorder(dag.child_start[dag.edge_start], dag.child)[::-1]
    number = np.arange(dag.nodes + dag.joints, dtype=np.int32)
    number[order] = np.arange(dag.nodes)
    edges = entries(dag.edge_start, order)
    return (
        starts(np.diff(dag.edge_start)[order]),
        starts(np.diff(dag.child_start)[edges]),
        number[dag.child[entries(dag.child_start[dag.edge_start], order)]],
    )


@kernel
def _postorder(target_start: Ints, target: Ints) -> Ints:
    """Lists the nodes below node 0, each after its targets. It ignores targets that are no node."""
    nodes = len(target_start) - 1
    order, stack = np.empty(nodes, np.int32), np.zeros(nodes + 1, np.int32)
    met, cursor = np.zeros(nodes, np.bool_), target_start[:-1].copy()
    done, depth = 0, 1
    while depth:
        node = stack[depth - 1]
        if cursor[node] == target_start[node + 1]:
            order[done] = node
            done, depth = done + 1, depth - 1
            continue
        below = target[cursor[node]]
        cursor[node] += 1
        if below < nodes and not met[below]:
            met[below], stack[depth] = True, below
            depth += 1
    return order
