"""The active set of a DAG: the edges in recent use, copied so that a pass visits no others."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, kernel
from team_solvers.dag.graph import Dag, EdgeList


@dataclasses.dataclass(frozen=True)
class ActiveSet:
    """`dag` numbers the joint sequences by their place in `joints`, and has every node unspliced.

    Its origins are the whole graph's numbers.
    """

    joints: Ints
    dag: Dag


def active_set(graph: EdgeList, last_used: NDArray[np.float32], since: float) -> ActiveSet:
    """Returns what the edges used after `since` reach. A node with none keeps its latest."""
    lists = graph.node_edge, graph.edge_before, graph.child_start, graph.child
    nodes, edge_start, edges = _in_order(*lists, last_used, since)
    child_start, child, joints = _renumbered(*lists[2:], nodes, edges, len(lists[0]), graph.joints)
    levels = np.arange(len(nodes) + 1, dtype=np.int32)
    return ActiveSet(joints, Dag(len(joints), edge_start, child_start, child, levels, nodes, edges))


@kernel
def _in_order(
    node_edge: Ints,
    edge_before: Ints,
    child_start: Ints,
    child: Ints,
    last_used: NDArray[np.float32],
    since: float,
) -> tuple[Ints, Ints, Ints]:
    """Returns the nodes, parents first, and their edges. Entry `~node` of the stack leaves one."""
    seen, stack = (
        np.zeros(len(node_edge), np.bool_),
        np.empty(len(child) + len(node_edge), np.int32),
    )
    nodes, counts = np.empty(len(node_edge), np.int32), np.empty(len(node_edge), np.int32)
    edges, opened = np.empty(len(edge_before), np.int32), np.empty(len(edge_before), np.int32)
    stack[0], depth, left, written, waiting = 0, 1, 0, 0, 0
    while depth:
        depth -= 1
        node = int64(stack[depth])
        if node < 0:
            nodes[left] = ~node
            for _ in range(counts[~node]):
                waiting -= 1
                edges[written] = opened[waiting]
                written += 1
            left += 1
        elif not seen[node]:
            seen[node], stack[depth], first = True, ~node, waiting
            depth += 1
            edge = latest = node_edge[node]
            while edge >= 0:
                if last_used[edge] > since:
                    opened[waiting] = edge
                    waiting += 1
                elif last_used[edge] > last_used[latest]:
                    latest = edge
                edge = edge_before[edge]
            if waiting == first:
                opened[waiting] = latest
                waiting += 1
            counts[node] = waiting - first
            for place in range(first, waiting):
                for entry in range(child_start[opened[place]], child_start[opened[place] + 1]):
                    if child[entry] >= 0 and not seen[child[entry]]:
                        stack[depth] = child[entry]
                        depth += 1
    order, edge_start = nodes[:left][::-1].copy(), np.zeros(left + 1, np.int32)
    for place in range(left):
        edge_start[place + 1] = edge_start[place] + counts[order[place]]
    return order, edge_start, edges[:written][::-1].copy()


@kernel
def _renumbered(
    child_start: Ints, child: Ints, nodes: Ints, edges: Ints, node_count: int, joint_count: int
) -> tuple[Ints, Ints, Ints]:
    """Returns the children of the edges as a `Dag` has them, and the joint sequences that occur."""
    number, place = np.empty(node_count, np.int32), np.full(joint_count, -1, np.int32)
    for node in range(len(nodes)):
        number[nodes[node]] = node
    new_start = np.zeros(len(edges) + 1, np.int32)
    for at in range(len(edges)):
        new_start[at + 1] = new_start[at] + child_start[edges[at] + 1] - child_start[edges[at]]
    new_child, joints = np.empty(new_start[-1], np.int32), np.empty(joint_count, np.int32)
    written, count = 0, 0
    for edge in edges:
        for entry in range(child_start[edge], child_start[edge + 1]):
            below = child[entry]
            if below < 0 and place[~below] < 0:
                place[~below], joints[count] = len(nodes) + count, ~below
                count += 1
            new_child[written] = place[~below] if below < 0 else number[below]
            written += 1
    return new_start, new_child, joints[:count].copy()
