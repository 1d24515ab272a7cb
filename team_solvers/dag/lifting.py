"""Turns a flow on a DAG whose symmetric beliefs are one node into a flow on the true DAG."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, add_up, entries, int32, starts
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.graph import Dag, make_dag
from team_solvers.dag.store import BELIEF, Store

_ODD = 0x2545F4914F6CDD1D


def lifted(builder: DagBuilder, flow: Floats, least: float) -> tuple[Dag, Floats]:
    """Returns the strategy that draws a symmetry and plays the renamed `flow`, with its DAG.

    Each node and edge is copied once for each symmetry. Copies that turn out equal are one. An
    edge with a flow below `least` is left out, unless it is its node's heaviest.
    """
    store, steps = builder.store, builder.steps
    part, flow = builder.flow_part(flow, splice=False)
    flow = part.push(flow * (flow >= np.minimum(least, part.by_node(np.maximum, flow))))[0]
    edges, count = part.edge_origin[flow > 0], len(steps.frame_below)
    nodes = np.unique(store.edge_node[edges])
    place = np.zeros(builder.nodes, np.int32)
    place[nodes] = np.arange(len(nodes))
    names, number = np.unique(_node_codes(builder, nodes), return_inverse=True)
    number = number.reshape(-1, count)  # [place, symmetry] -> the true node

    copy_of = np.unique(_edge_codes(store, edges, place, number).ravel(), return_inverse=True)[1]
    one_copy = np.zeros(copy_of.max() + 1, np.int64)
    one_copy[copy_of] = np.arange(len(copy_of))
    edge, frame = np.divmod(one_copy, count)

    sizes = store.child_start[edges[edge] + 1] - store.child_start[edges[edge]]
    below, frames = entries(store.child_start, edges[edge]), frame.repeat(sizes)
    child = store.child[below]
    paid = child < 0
    child[paid] = ~steps.image[~child[paid], frames[paid]]
    frames = steps.frame_below[frames[~paid], store.child_symmetry[below[~paid]]]
    child[~paid] = number[place[child[~paid]], frames]
    edge_node = int32(number[place[store.edge_node[edges[edge]]], frame])
    dag = make_dag(len(names), builder.tree.joints, edge_node, starts(sizes), child)
    return dag, dag.push(add_up(copy_of, flow[flow > 0].repeat(count))[dag.edge_origin])[0]


def _edge_codes(store: Store, edges: Ints, place: Ints, number: Ints) -> Ints:
    """A belief's edge is known by its first child and its last, and an observation has one edge."""
    nodes = store.edge_node[edges]
    codes, of_belief = number[place[nodes]] * np.int64(_ODD), store.node_kind[nodes] == BELIEF
    for end in (store.child_start[edges[of_belief]], store.child_start[edges[of_belief] + 1] - 1):
        codes[of_belief] = (codes[of_belief] + number[place[store.child[end]]]) * _ODD
    return codes


def _node_codes(builder: DagBuilder, nodes: Ints) -> Ints:
    """Returns a hash of each node's items under each symmetry. The root's is the least."""
    store, joints = builder.store, builder.tree.joints
    items = store.item[entries(store.item_start, nodes)]
    start = starts(store.item_start[nodes + 1] - store.item_start[nodes])
    held = np.where(items & 1, np.int64(_ODD), 1), items >> 1, start
    random = np.random.default_rng(0).integers(-(2**63), 2**63, joints)
    codes = scipy.sparse.csr_array(held, (len(nodes), joints)) @ random[builder.steps.image]
    codes += store.node_kind[nodes, None]
    codes[0] = -(2**63)
    return codes
