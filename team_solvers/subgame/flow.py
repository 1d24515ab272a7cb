"""The team's strategy as a flow on the part of its belief DAG that some plan has reached."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, entries, int32, padded, starts
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, kernel
from team_solvers.base.hashing import uniform
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.graph import Dag, EdgeList
from team_solvers.dag.spreading import spread
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.dag.store import (
    EDGES,
    NODES,
    Store,
)
from team_solvers.problem.joint import JointTree

_NO_MASS = 1e-11  # Of a belief's flow. Less than this from outside is rounding.


@dataclasses.dataclass(frozen=True)
class Entrances:
    """The beliefs by which the team enters a subgame, likeliest first."""

    nodes: Ints
    mass: Floats  # The probability that the team plays to each.


class SparseDag(DagBuilder):
    """A growing DAG, with the probability of each edge under the team's present strategy."""

    def __init__(
        self, tree: JointTree, terminal: Bools, joint_subgame: Ints, max_bytes: float
    ) -> None:
        super().__init__(tree, terminal, max_bytes)
        self.flow = np.zeros(1)
        self._joint_subgame = joint_subgame
        self._plan = tree.first_plan()

    def add_continuation(self, node: int, infosets: Ints, sequences: Ints) -> Ints:
        """Adds what a plan reaches below one node. It is given at all information sets there."""
        self._plan[infosets] = sequences
        return self.add_plan(self._plan, node)

    def add_random_plan(
        self, odds: Floats, weight: float, max_bytes: float, budget: Budget
    ) -> None:
        """Adds the flow of a plan that takes each sequence's action with the given probability."""
        mass, done = np.full(1, weight), False
        while not done:
            budget.check()
            self.make_room()
            mass = padded(mass, len(self.store.node_kind))
            self.flow = padded(self.flow, len(self.store.edge_node))
            done = spread(self.steps, self.store, self.scratch, odds, mass, self.flow)
            if self.size * costs.DAG_BYTES > max_bytes:
                raise DagTooLargeError(self.size)

    def joints_of(self, node: int) -> Ints:
        """Returns the first joint sequence of each decision point in an entrance."""
        return self.items_of(node) >> 1

    def edges_below(self, nodes: Ints) -> Ints:
        """Returns every edge that has been built at or below these nodes."""
        return _edges_below(self.store, nodes)

    def set_flow(self, edges: Ints, flow: Floats) -> None:
        self.flow = padded(self.flow, len(self.store.edge_node))
        self.flow[edges] = flow

    def flow_of(self, edges: Ints) -> Floats:
        """Returns the flow of some edges, of which the newest may not have been given any."""
        return np.where(edges < len(self.flow), self.flow.take(edges, mode="clip"), 0.0)

    def subgame_ranges(self, edges: Ints) -> tuple[Ints, Ints]:
        """Returns the least and the greatest subgame of the items at each edge's node."""
        return _subgame_ranges(self.store, self._joint_subgame, edges)

    def entrances(self, edges: Ints) -> Entrances:
        """Returns where flow enters the played edges of a subgame from outside."""
        store = self.store
        nodes, place = np.unique(store.edge_node[edges], return_inverse=True)
        flow, child = self.flow[edges], store.child[entries(store.child_start, edges)]
        entry_flow = np.repeat(flow, store.child_start[edges + 1] - store.child_start[edges])
        inner = np.searchsorted(nodes, child[child >= 0])
        total = np.bincount(place, flow)
        mass = total - np.bincount(inner, entry_flow[child >= 0], len(nodes))
        order = np.argsort(-mass, kind="stable")
        order = order[mass[order] > _NO_MASS * total[order]]
        return Entrances(nodes[order], mass[order].astype(float))

    def part(self, top: Ints, edges: Ints, joint_place: Ints, joints: int) -> EdgeList:
        """Returns all the edges below the nodes `top`, with payoffs renumbered by `joint_place`.

        Node i is a root, whose one edge i leads to `top[i]` and to joint sequence 0. The `edges`
        follow in their order, so no number changes when more are appended.
        """
        store, roots = self.store, np.arange(len(top))
        owner, before = store.edge_node[edges], store.edge_before[edges]
        nodes = owner[before < 0]
        place, number = np.empty(self.nodes, np.int32), np.empty(self.edges + 1, np.int32)
        place[nodes] = len(top) + np.arange(len(nodes))
        number[edges], number[-1] = len(top) + np.arange(len(edges)), -1
        entering = np.column_stack([top, np.full(len(top), ~0)]).ravel()
        child = np.concatenate([entering, store.child[entries(store.child_start, edges)]])
        is_node = child >= 0
        child[is_node] = place[child[is_node]]
        child[~is_node] = ~joint_place[~child[~is_node]]
        sizes = store.child_start[edges + 1] - store.child_start[edges]
        return EdgeList(
            joints,
            node_edge=int32(np.append(roots, number[store.node_edge[nodes]])),
            edge_before=int32(np.append(np.full(len(top), -1), number[before])),
            edge_node=int32(np.append(roots, place[owner])),
            child_start=starts(np.append(np.full(len(top), 2), sizes)),
            child=int32(child),
        )

    def draw_action(self, draw: int, infoset: int, on_the_way: Ints) -> int:
        """Returns what the plan that a shared 63-bit draw selects plays at one information set.

        Each belief turns the draw into a number of its own, which depends only on what the belief
        holds. So a change to the flow in one subgame changes no choice outside it, and only the
        subgames `on_the_way` to the information set are looked at.
        """
        steps, way = self.steps, (self._joint_subgame, on_the_way)
        found = _draw_action(self.store, steps.infoset, *way, self.flow, draw, infoset)
        return int(steps.sequence[found] if found else self.tree.infoset_start[infoset])


def edge_sums(dag: Dag, node_value: Floats, joint_value: Floats, edges: int) -> Floats:
    """Returns the sum over the children of each of the first `edges` edges."""
    start = dag.child_start[: edges + 1]
    value = np.concatenate([node_value, joint_value])
    return np.add.reduceat(value[dag.child[: start[-1]]], start[:-1])


@kernel
def _edges_below(store: Store, nodes: Ints) -> Ints:
    """Lists each edge once. No node of `nodes` may be given twice."""
    seen = np.zeros(store.counts[NODES], np.bool_)
    pending = np.empty(len(seen), np.int32)
    found = np.empty(store.counts[EDGES], np.int32)
    waiting = count = 0
    for node in nodes:
        seen[node], pending[waiting] = True, node
        waiting += 1
    while waiting:
        waiting -= 1
        edge = store.node_edge[pending[waiting]]
        while edge >= 0:
            found[count] = edge
            count += 1
            for entry in range(store.child_start[edge], store.child_start[edge + 1]):
                child = store.child[entry]
                if child >= 0 and not seen[child]:
                    seen[child], pending[waiting] = True, child
                    waiting += 1
            edge = store.edge_before[edge]
    return found[:count].copy()


@kernel
def _subgame_ranges(store: Store, joint_subgame: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """Returns the first and the last subgame of the items at each edge's node."""
    least, most = np.empty(len(edges), np.int32), np.empty(len(edges), np.int32)
    for place in range(len(edges)):
        node = store.edge_node[edges[place]]
        least[place] = most[place] = joint_subgame[store.item[store.item_start[node]] >> 1]
        for entry in range(store.item_start[node], store.item_start[node + 1]):
            innermost = joint_subgame[store.item[entry] >> 1]
            least[place], most[place] = min(least[place], innermost), max(most[place], innermost)
    return least, most


@kernel
def _draw_action(
    store: Store,
    joint_infoset: Ints,
    joint_subgame: Ints,
    on_the_way: Ints,
    flow: Floats,
    draw: int,
    infoset: int,
) -> int:
    """Returns a joint sequence that is played at the information set, or 0 if none is reached.

    At each node the edges race, each with an exponential clock whose rate is its flow.
    """
    pending, waiting = np.empty(len(joint_infoset) + 1, np.int32), 1
    pending[0] = 0
    while waiting:
        waiting -= 1
        node = pending[waiting]
        leads_there = node == 0
        for entry in range(store.item_start[node], store.item_start[node + 1]):
            item = store.item[entry]
            if item and not item & 1 and joint_infoset[item >> 1] == infoset:
                return item >> 1
            for subgame in on_the_way:
                leads_there |= joint_subgame[item >> 1] == subgame
        if not leads_there:
            continue
        edge = taken = store.node_edge[node]
        soonest, rank = np.inf, 0
        while edge >= 0:
            if edge < len(flow) and flow[edge] > 0:
                salt = (int64(store.node_hash[node]) << 31) + rank
                rings = -math.log1p(-uniform(draw, salt)) / flow[edge]
                rank += 1
                if rings < soonest:
                    soonest, taken = rings, edge
            edge = store.edge_before[edge]
        for place in range(store.child_start[taken], store.child_start[taken + 1]):
            if store.child[place] >= 0:
                pending[waiting] = store.child[place]
                waiting += 1
    return 0
