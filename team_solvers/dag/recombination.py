"""The best plan that the edges found so far can be put together into."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import int64, kernel, lean_kernel
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.expansion import queue_children
from team_solvers.dag.steps import Steps
from team_solvers.dag.store import BELIEF, Scratch, Store


def recombined_plan(builder: DagBuilder, objective: Floats) -> Ints:
    """Returns the best plan in a DAG that has been grown from at least one."""
    store, nodes = builder.store, builder.nodes
    edges = (store.node_edge[:nodes], store.edge_before, store.child_start, store.child)
    plan, best = builder.tree.first_plan(), _best_edges(*edges, objective)
    write_plan(builder.steps, store, builder.scratch, best, 0, plan)
    return plan


@lean_kernel
def write_plan(
    steps: Steps, store: Store, scratch: Scratch, best: Ints, top: int, plan: Ints
) -> None:
    """Makes a plan take the `best` edge of each node from `top` on."""
    scratch.pending[0], waiting = top, int64(1)
    while waiting:
        frame, node = divmod(int64(scratch.pending[waiting - 1]), 1 << 32)
        if store.node_kind[node] != BELIEF:
            for place in range(store.item_start[node], store.item_start[node + 1]):
                item = store.item[place]
                if item and not item & 1:
                    joint = steps.image[item >> 1, frame]
                    plan[steps.infoset[joint]] = steps.sequence[joint]
        waiting = queue_children(steps, store, scratch, int64(best[node]), frame, waiting - 1)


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
