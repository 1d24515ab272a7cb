"""Holds a growing DAG's nodes and edges in flat arrays. Equal sets of items are one node."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Ints,
    bytes_of,
    padded,
)
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import scramble
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.problem.joint import JointTree

# The places in `Store.counts`. The last five let a kernel carry on where it stopped.
NODES, EDGES, NEXT_NODE, NEXT_PRESCRIPTION, STAMP, PENDING, TAKEN = range(7)
BELIEF, OBSERVATION, PUBLIC_STATE = range(3)


class Store(NamedTuple):
    """Nodes and edges in the order in which they were found, with room for more."""

    counts: Ints
    table: Ints  # Open addressing, from the hash of a set to its node.
    node_hash: Ints
    node_kind: Ints
    node_edge: Ints  # The node's newest edge, or -1.
    item_start: Ints
    item: Ints
    edge_node: Ints
    edge_before: Ints  # The same node's previous edge, or -1.
    child_start: Ints
    child: Ints  # A node, or ~j for the payoff of joint sequence j.
    child_symmetry: Ints  # By child: the one that turned the true belief into that node.


class Scratch(NamedTuple):
    """Working space. A mark is current when it equals the latest stamp."""

    item_mark: Ints
    infoset_mark: Ints
    infoset_value: Ints
    acting: Ints  # For each item of the belief: its information set's number among those acting.
    choice: Ints  # For each acting information set: how many actions the prescription passes over.
    outcome: Ints  # The items of the observation that is being made.
    opened: Ints  # The items that an observation leaves undecided.
    group: Ints  # For each of those: an earlier one that it is linked to, or itself.
    chain: Ints  # The next one of its group, or -1.
    part: Ints  # The items of one group.
    pending: Ints  # The nodes that a plan has yet to go through, each with its frame above bit 32.


def make_scratch(tree: JointTree) -> Scratch:
    """Returns enough working space for any node of the tree."""
    items, infosets = 2 * tree.joints + 2, tree.infosets + 1
    marks = [np.zeros(size, np.int64) for size in (items, infosets)]
    lists = [np.zeros(infosets, np.int32), *np.zeros((7, items), np.int32)]
    return Scratch._make([*marks, *lists, np.zeros(items, np.int64)])


def empty_store() -> Store:
    """Returns a store with no node and no room."""
    return Store._make([np.zeros(7, np.int64), *np.zeros((10, 1), np.int32), np.zeros(1, np.uint8)])


def with_room(store: Store, joints: int, max_bytes: float) -> Store:
    """Returns the same contents in a store that `has_room`, or raises DagTooLargeError."""
    nodes, edges, spare = int(store.counts[NODES]), int(store.counts[EDGES]), 2 * joints + 8
    needs = {
        ("node_hash", "node_kind", "node_edge", "item_start"): nodes + spare,
        ("item",): int(store.item_start[nodes]) + spare,
        ("edge_node", "edge_before", "child_start"): edges + 8,
        ("child", "child_symmetry"): int(store.child_start[edges]) + spare,
    }
    for names, need in needs.items():
        if need > len(getattr(store, names[0])):
            size = 3 * need // 2 + 4096
            # The old arrays live on while they are copied. Indices have 32 bits.
            each = sum(getattr(store, name).itemsize for name in names)
            if bytes_of(store) + need * each > max_bytes or size >= 2**31:
                raise DagTooLargeError(edges + int(store.child_start[edges]))
            store = store._replace(**{name: padded(getattr(store, name), size) for name in names})
    if len(store.table) < 1.5 * len(store.node_kind):
        size = 2 ** math.ceil(math.log2(1.5 * len(store.node_kind)))
        store = store._replace(table=np.full(size, -1, np.int32))
        _rehash(store)
    return store


@lean_kernel
def has_room(store: Store, joints: int) -> bool:
    """Whether one prescription or one observation is sure to fit."""
    nodes, edges = store.counts[NODES], store.counts[EDGES]
    return (
        nodes + joints + 3 < len(store.node_kind)
        and store.item_start[nodes] + 2 * joints < len(store.item)
        and edges + 2 < len(store.edge_node)
        and store.child_start[edges] + 2 * joints + 2 < len(store.child)
    )


@lean_kernel
def intern(store: Store, scratch: Scratch, items: Ints, count: int, kind: int) -> int:
    """Returns the node of the first `count` items, in any order, and adds it if it is new."""
    store.counts[STAMP] += 1
    stamp, code = store.counts[STAMP], int64(kind)
    for place in range(count):
        scratch.item_mark[items[place]] = stamp
        code += scramble(int64(items[place]))
    code = (code ^ (code >> 32)) & 0x7FFFFFFF
    cell = code & (len(store.table) - 1)
    while store.table[cell] >= 0:
        node = store.table[cell]
        if store.node_hash[node] == code and store.node_kind[node] == kind:
            first, matches = store.item_start[node], 0
            for place in range(first, store.item_start[node + 1]):
                matches += scratch.item_mark[store.item[place]] == stamp
            if matches == count == store.item_start[node + 1] - first:
                return int64(node)
        cell = (cell + 1) & (len(store.table) - 1)
    new = store.counts[NODES]
    store.counts[NODES] += 1
    store.table[cell], store.node_hash[new] = new, code
    store.node_kind[new], store.node_edge[new] = kind, -1
    for place in range(count):
        store.item[store.item_start[new] + place] = items[place]
    store.item_start[new + 1] = store.item_start[new] + count
    return new


@lean_kernel
def _rehash(store: Store) -> None:
    """Enters every node into an empty table."""
    for node in range(store.counts[NODES]):
        cell = store.node_hash[node] & (len(store.table) - 1)
        while store.table[cell] >= 0:
            cell = (cell + 1) & (len(store.table) - 1)
        store.table[cell] = node


@lean_kernel
def close_edge(store: Store, node: int, children: int) -> None:
    """Gives `node` an edge to the children that were just written after the last edge's."""
    edge = store.counts[EDGES]
    store.counts[EDGES] += 1
    store.edge_node[edge], store.edge_before[edge] = node, store.node_edge[node]
    store.node_edge[node] = edge
    store.child_start[edge + 1] = store.child_start[edge] + children
