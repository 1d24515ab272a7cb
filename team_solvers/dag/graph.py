"""A finished DAG, and the passes over it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, entries, group_by, int32, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import kernel
from team_solvers.base.levels import longest_path_levels

_NODES_PER_CALL = 100_000


@dataclasses.dataclass(frozen=True)
class EdgeList:
    """A DAG in no order, as it is while it grows. Child `~j` is the payoff of joint sequence j."""

    joints: int
    node_edge: Ints  # The node's last edge.
    edge_before: Ints  # The same node's previous edge, or -1.
    edge_node: Ints
    child_start: Ints
    child: Ints


@dataclasses.dataclass(frozen=True)
class Dag:
    """A decision problem: take one edge at a node, then go on to all of that edge's children.

    Node 0 is the root, and nodes are sorted by level. Child `nodes + j` is the payoff of joint
    sequence j. A strategy is a *flow*: the probability of taking each edge.
    """

    joints: int
    edge_start: Ints  # By node.
    child_start: Ints  # By edge.
    child: Ints
    level_start: Ints  # No node is a child of its own level or of a later one.
    node_origin: Ints  # The numbers that `make_dag` was given.
    edge_origin: Ints

    @property
    def nodes(self) -> int:
        return len(self.edge_start) - 1

    @property
    def edges(self) -> int:
        return len(self.child_start) - 1

    @property
    def size(self) -> int:
        """All edges as the papers count them: belief to prescription, and that to each child."""
        return self.edges + len(self.child)

    @functools.cached_property
    def edge_node(self) -> Ints:
        return owners(self.edge_start)

    @property
    def arrays(self) -> tuple[Ints, Ints, Ints]:
        """Unsigned views, which spare kernels the check for negative indices."""
        return (
            self.edge_start.view(np.uint32),
            self.child_start.view(np.uint32),
            self.child.view(np.uint32),
        )

    def best_edges(self, objective: Floats) -> tuple[Floats, Ints]:
        """Returns the best value from each node, and the edge that earns it."""
        value = np.concatenate([np.zeros(self.nodes), objective])
        best = _best_edges(*self.arrays, value)
        return value[: self.nodes], best

    def push(self, weight: Floats) -> tuple[Floats, Floats]:
        """Plays edges in proportion to `weight`, or the first where a node has no weight.

        Returns the flow, and the realization of the joint sequences that carry payoffs.
        """
        reach, flow = np.zeros(self.nodes + self.joints), np.zeros(self.edges)
        _push(*self.arrays, weight, reach, flow)
        return flow, reach[self.nodes :]

    def follow(self, best: Ints, others: Ints) -> tuple[Ints, Floats]:
        """Returns the edges reached by taking each node's `best`, and also the `others` wherever
        they are, and whether each joint sequence is reached.
        """
        reached = np.zeros(self.nodes + self.joints, bool)
        reached[0] = reached[self.edge_node[others]] = True
        reached[self.child[entries(self.child_start, others)]] = True
        _follow(*self.arrays[1:], best, reached)
        return np.append(best[reached[: self.nodes]], others), 1.0 * reached[self.nodes :]

    def by_node(self, combine: np.ufunc, values: Floats) -> Floats:
        """Returns, for each edge, the values of all its node's edges combined."""
        return combine.reduceat(values, self.edge_start[:-1])[self.edge_node]

    def uniform(self) -> Floats:
        """Returns the probability of each edge when every node picks at random."""
        return 1 / np.diff(self.edge_start)[self.edge_node]

    def shares(self, weight: Floats, otherwise: Floats | Bools) -> Floats:
        """Returns each edge's share of its node's weight, or `otherwise` if that has none."""
        total = self.by_node(np.add, weight)
        return np.divide(weight, total, otherwise.astype(float), where=total > 0)

    def listed_child(self) -> Ints:
        """Returns `child` as an `EdgeList` has it."""
        return int32(np.where(self.child < self.nodes, self.child, self.nodes - 1 - self.child))

    def edge_list(self) -> EdgeList:
        """Returns the same graph, with the same numbers."""
        before = np.arange(-1, self.edges - 1, dtype=np.int32)
        before[self.edge_start[:-1]] = -1
        last, child = self.edge_start[1:] - 1, self.listed_child()
        return EdgeList(self.joints, last, before, self.edge_node, self.child_start, child)


def make_dag(
    nodes: int,
    joints: int,
    edge_node: Ints,
    child_start: Ints,
    child: Ints,
    *,
    keep: Bools | None = None,
    splice: bool = True,
    budget: Budget | None = None,
) -> Dag:
    """Sorts a list of edges, in which child `~j` is joint sequence j, into a `Dag`.

    With `splice`, a node with one edge is replaced by its children wherever that is smaller.
    """
    check = (budget or Budget()).check
    kept = np.arange(len(edge_node), dtype=np.int32) if keep is None else np.flatnonzero(keep)
    edge_start, order = group_by(edge_node[kept], nodes)
    check()
    edge_origin = int32(kept[order])
    target_start, target = _node_children(edge_start, edge_origin, child_start, child)
    check()
    level = longest_path_levels(target_start, target)
    check()
    _, by_level = group_by(level, int(level.max()) + 1)
    edges = edge_start, edge_origin, child_start, child
    return _sorted(joints, edges, by_level, target_start, target, splice, check)


def spliced(dag: Dag, budget: Budget) -> Dag:
    """As `make_dag`, for a graph that is already in order. Its own numbers become the origins."""
    nodes, edges = (np.arange(size, dtype=np.int32) for size in (dag.nodes, dag.edges))
    targets = dag.child_start[dag.edge_start], np.minimum(dag.child, dag.nodes)
    lists = dag.edge_start, edges, dag.child_start, dag.listed_child()
    return _sorted(dag.joints, lists, nodes, *targets, True, budget.check)


def _sorted(
    joints: int,
    edges: tuple[Ints, Ints, Ints, Ints],
    by_level: Ints,
    target_start: Ints,
    target: Ints,
    splice: bool,
    check: Callable[[], None],
) -> Dag:
    """`edges` are as `_node_children` takes them, and `by_level` has parents before children."""
    nodes, edge_start = len(by_level), edges[0]
    size, stays = _plan_splices(by_level, edge_start, target_start, target, splice)
    check()
    level = _levels_after_splicing(by_level, target_start, target, stays)
    check()
    # Nodes of one shape stand together, so that the processor foresees the lengths of loops.
    staying = np.flatnonzero(stays)
    shape = (np.minimum(np.diff(edge_start), 1023) << 10 | np.minimum(size, 1023))[staying]
    node_origin = int32(staying[np.argsort(level[staying] * 2.0**20 + shape, kind="stable")])
    check()
    level_start = starts(np.bincount(level[staying]))
    number = np.full(nodes, -1, np.int32)
    number[node_origin] = np.arange(len(node_origin))
    new_edge_start = starts(np.diff(edge_start)[node_origin])
    new_edge_origin, new_child_start = np.zeros((2, new_edge_start[-1] + 1), np.int32)
    new = new_edge_start, new_edge_origin, new_child_start, np.empty(size[staying].sum(), np.int32)
    stack = np.empty(nodes + 1, np.int32)
    for first in range(0, len(node_origin), _NODES_PER_CALL):
        check()
        _rewrite(node_origin, number, *edges, *new, stack, first, first + _NODES_PER_CALL)
    return Dag(
        joints=joints,
        edge_start=new_edge_start,
        child_start=new_child_start,
        child=new[3],
        level_start=level_start,
        node_origin=node_origin,
        edge_origin=new_edge_origin[:-1],
    )


@kernel
def _node_children(
    edge_start: Ints, edge_origin: Ints, child_start: Ints, child: Ints
) -> tuple[Ints, Ints]:
    """Lists the children of each node. Every payoff becomes the number after the last node."""
    nodes = len(edge_start) - 1
    target_start, target, count = np.zeros(nodes + 1, np.int32), np.empty(len(child), np.int32), 0
    for node in range(nodes):
        for place in range(edge_start[node], edge_start[node + 1]):
            edge = edge_origin[place]
            for entry in range(child_start[edge], child_start[edge + 1]):
                target[count] = child[entry] if child[entry] >= 0 else nodes
                count += 1
        target_start[node + 1] = count
    return target_start, target[:count]


@kernel
def _plan_splices(
    by_level: Ints, edge_start: Ints, target_start: Ints, target: Ints, splice: bool
) -> tuple[Ints, Bools]:
    """Returns how many children each node has after splicing, and whether the node stays."""
    nodes = len(by_level)
    parents = np.zeros(nodes + 1, np.int32)
    parents[0] = 1
    for node in by_level:
        if parents[node]:
            for entry in range(target_start[node], target_start[node + 1]):
                parents[target[entry]] += 1
    size, stays = np.zeros(nodes, np.int32), np.zeros(nodes, np.bool_)
    for place in range(nodes - 1, -1, -1):
        node = by_level[place]
        if parents[node]:
            for entry in range(target_start[node], target_start[node + 1]):
                below = target[entry]
                size[node] += 1 if below == nodes or stays[below] else size[below]
            single = splice and node > 0 and edge_start[node + 1] - edge_start[node] == 1
            stays[node] = not single or (parents[node] - 1) * (size[node] - 1) > 2
    return size, stays


@kernel
def _levels_after_splicing(by_level: Ints, target_start: Ints, target: Ints, stays: Bools) -> Ints:
    """Returns the most nodes that stay on any path to each node."""
    level = np.zeros(len(by_level) + 1, np.int32)
    for node in by_level:
        for entry in range(target_start[node], target_start[node + 1]):
            level[target[entry]] = max(level[target[entry]], level[node] + stays[node])
    return level[:-1]


@kernel
def _rewrite(
    node_origin: Ints,
    number: Ints,
    edge_start: Ints,
    edge_origin: Ints,
    child_start: Ints,
    child: Ints,
    new_edge_start: Ints,
    new_origin: Ints,
    new_start: Ints,
    new_child: Ints,
    stack: Ints,
    first: int,
    last: int,
) -> None:
    """Copies the edges of a range of the nodes that stay, with a spliced node's children for it."""
    edges = new_edge_start[first]
    children = new_start[edges]
    for node in node_origin[first:last]:
        for place in range(edge_start[node], edge_start[node + 1]):
            new_origin[edges] = stack[0] = edge_origin[place]
            depth = 1
            while depth:
                depth -= 1
                edge = stack[depth]
                for entry in range(child_start[edge], child_start[edge + 1]):
                    below = child[entry]
                    if below >= 0 and number[below] < 0:
                        stack[depth] = edge_origin[edge_start[below]]
                        depth += 1
                    else:
                        new_child[children] = (
                            number[below] if below >= 0 else len(node_origin) + ~below
                        )
                        children += 1
            edges += 1
            new_start[edges] = children


@kernel
def _best_edges(edge_start: Ints, child_start: Ints, child: Ints, value: Floats) -> Ints:
    """Goes last node first, so that `value` is final for all of a node's children."""
    best = np.empty(len(edge_start) - 1, np.int32)
    for node in range(len(best) - 1, -1, -1):
        most, best_edge = -np.inf, edge_start[node]
        for edge in range(edge_start[node], edge_start[node + 1]):
            total = 0.0
            for entry in range(child_start[edge], child_start[edge + 1]):
                total += value[child[entry]]
            if total > most:
                most, best_edge = total, edge
        value[node], best[node] = most, best_edge
    return best


@kernel
def _follow(child_start: Ints, child: Ints, best: Ints, reached: Bools) -> None:
    """Marks all that the `best` edges lead to from the nodes that are marked."""
    for node in range(len(best)):
        if reached[node]:
            for entry in range(child_start[best[node]], child_start[best[node] + 1]):
                reached[child[entry]] = True


@kernel
def _push(
    edge_start: Ints, child_start: Ints, child: Ints, weight: Floats, reach: Floats, flow: Floats
) -> None:
    """Goes first node first, so that all flow into a node has arrived before it is split."""
    reach[0] = 1.0
    for node in range(len(edge_start) - 1):
        if reach[node] > 0:
            total = 0.0
            for edge in range(edge_start[node], edge_start[node + 1]):
                total += max(weight[edge], 0.0)
            for edge in range(edge_start[node], edge_start[node + 1]):
                share = weight[edge] / total if total > 0 else 1.0 * (edge == edge_start[node])
                if share > 0:
                    flow[edge] = reach[node] * share
                    for entry in range(child_start[edge], child_start[edge + 1]):
                        reach[child[entry]] += flow[edge]
