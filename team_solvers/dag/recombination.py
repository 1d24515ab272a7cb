"""The best plan that the edges found so far can be put together into."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import int64, kernel
from team_solvers.dag.builder import DagBuilder


def recombined_plan(builder: DagBuilder, objective: Floats) -> Ints:
    """Returns the best plan in a DAG that has been grown from at least one."""
    store, nodes = builder.store, builder.nodes
    edges = (store.node_edge[:nodes], store.edge_before, store.child_start, store.child)
    joints = _completed(_best_edges(*edges, objective), *edges[2:], store.item_start, store.item)
    return builder.tree.plan_with(builder.tree.joint_sequence[joints])


@kernel
def _best_edges(
    node_edge: Ints, edge_before: Ints, child_start: Ints, child: Ints, objective: Floats
) -> Ints:
    """Goes depth first, since the builder's nodes are in no order. `edge_at` keeps each's place."""
    value, best = np.full(len(node_edge), -np.inf), node_edge.copy()
    edge_at, stack, depth = node_edge.copy(), np.zeros(len(child), np.int32), 1
    while depth:
        node = stack[depth - 1]
        edge = edge_at[node]
        if edge < 0:
            depth -= 1
            continue
        total, before = 0.0, depth
        for entry in range(child_start[edge], child_start[edge + 1]):
            below = child[entry]
            total += objective[~below] if below < 0 else value[below]
            if below >= 0 and edge_at[below] >= 0:
                stack[depth] = below
                depth += 1
        if depth == before:
            if total > value[node]:
                value[node], best[node] = total, edge
            edge_at[node] = edge_before[edge]
    return best


@kernel
def _completed(best: Ints, child_start: Ints, child: Ints, item_start: Ints, item: Ints) -> Ints:
    """Lists the joint sequences that the nodes on the way say are complete."""
    nodes, joints = [0], [0]
    for node in nodes:
        for place in range(item_start[node], item_start[node + 1]):
            if not item[place] & 1:
                joints.append(item[place] >> 1)
        for entry in range(child_start[best[node]], child_start[best[node] + 1]):
            if child[entry] >= 0:
                nodes.append(int64(child[entry]))
    return np.array(joints)
