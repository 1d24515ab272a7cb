"""The part of a DAG that is in use, as few LP variables.

A *fork* is the root, or a node with several edges in use. An edge of a fork, with all that is
forced below it down to the next forks, makes one variable. Only forks need a flow constraint.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, int32, padded, stacked
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, kernel
from team_solvers.base.hashing import scramble
from team_solvers.dag.graph import EdgeList
from team_solvers.lp.saddle import Columns, SaddleLp


class ForkVariables:
    """One side's variables in an LP that follows a growing graph.

    The graph's first `roots` nodes are its roots. With `every_node`, all nodes count as forks.
    """

    def __init__(self, side: int, *, roots: int = 1, every_node: bool = False) -> None:
        self._side, self._roots, self._every_node = side, roots, every_node
        self._codes = np.zeros(0, np.int64)  # By variable.
        self._edges = scipy.sparse.csr_array((0, 0))  # [variable, edge]

    def update(
        self, saddle: SaddleLp, graph: EdgeList, in_use: Bools, removable: Bools, budget: Budget
    ) -> bool:
        """Gives the LP the variables for the edges in use, and says whether any was new."""
        found = fork_columns(
            graph, in_use, self._codes, self._edges, roots=self._roots, every_node=self._every_node
        )
        unwanted = removable & ~found.kept
        if len(found.new_codes):
            saddle.add(self._side, found.new, budget)
            self._codes = np.concatenate([self._codes, found.new_codes])
            self._edges = stacked(self._edges, found.new_edges)
        if unwanted.any():
            unwanted = padded(unwanted, len(self._codes))
            saddle.remove(self._side, unwanted)
            self._codes, self._edges = self._codes[~unwanted], self._edges[~unwanted]
        return len(found.new_codes) > 0

    def flow(self, weights: Floats) -> Floats:
        """Returns the flow on each edge, given a weight for each variable."""
        return weights @ self._edges

    def weights(self, flow: Floats) -> Floats:
        """Returns the flow on the first edge of each variable."""
        first = self._edges.indices[self._edges.indptr[:-1]]
        return np.where(first < len(flow), flow.take(first, mode="clip"), 0.0)


@dataclasses.dataclass(frozen=True)
class ForkColumns:
    """The variables that the edges in use call for, and in full those that were not known."""

    kept: Bools  # By known variable.
    new_codes: Ints  # A hash of each new variable's edges.
    new: Columns  # Constraints are numbered as the nodes.
    new_edges: Sparse  # CSR, [variable, edge]


class _Known(NamedTuple):
    """The variables that the LP has."""

    code: Ints  # In rising order.
    variable: Ints  # Whose code each is.
    edge_start: Ints  # By variable.
    edge: Ints
    kept: Bools


def fork_columns(
    graph: EdgeList,
    in_use: Bools,
    codes: Ints,
    known_edges: Sparse,
    *,
    roots: int = 1,
    every_node: bool = False,
) -> ForkColumns:
    """Lists the variables, given the hashes and the edges of those that the LP has."""
    children, order = (graph.child_start, graph.child), np.argsort(codes)
    lists = int32(known_edges.indptr), int32(known_edges.indices)
    known = _Known(codes[order], order, *lists, np.zeros(len(codes), bool))
    new_codes, edge_start, edges = _closures(
        graph.node_edge, graph.edge_before, *children, in_use, known, roots, every_node
    )
    count, nodes = len(edge_start) - 1, len(graph.node_edge)
    fork_start, forks, signs, joint_start, joints = _frontiers(
        graph.edge_node, *children, edge_start, edges, nodes
    )
    columns = Columns(
        scipy.sparse.csr_array((signs, forks, fork_start), (count, nodes)),
        scipy.sparse.csr_array((np.ones(len(joints)), joints, joint_start), (count, graph.joints)),
    )
    taken = (np.ones(len(edges)), edges, edge_start)
    new_edges = scipy.sparse.csr_array(taken, (count, len(graph.edge_node)))
    return ForkColumns(known.kept, new_codes, columns, new_edges)


@kernel
def _closures(
    node_edge: Ints,
    edge_before: Ints,
    child_start: Ints,
    child: Ints,
    in_use: Bools,
    known: _Known,
    roots: int,
    every_node: bool,
) -> tuple[Ints, Ints, Ints]:
    """Walks down from the roots. A node with no edge in use falls back on any."""
    unseen, fork = -2, -1
    only_edge = np.full(len(node_edge), unseen, np.int32)
    only_edge[:roots] = fork
    queue, new_codes, mark = list(range(roots)), [0] * 0, np.full(len(edge_before), -1, np.int32)
    edge_start, edges = [0], [0] * 0
    for node in queue:
        first_edge, found = int64(node_edge[node]), False
        while first_edge >= 0:
            if in_use[first_edge] or (edge_before[first_edge] < 0 and not found):
                found, code, place = True, 0, len(edges)
                edges.append(first_edge)
                while place < len(edges):
                    edge = edges[place]
                    place += 1
                    code, mark[edge] = code + scramble(edge), first_edge
                    for below in child[child_start[edge] : child_start[edge + 1]]:
                        if below >= 0 and only_edge[below] == unseen:
                            only_edge[below] = _only_edge(node_edge[below], edge_before, in_use)
                            if every_node or only_edge[below] == fork:
                                only_edge[below] = fork
                                queue.append(int64(below))
                        if below >= 0 and only_edge[below] != fork:
                            edges.append(int64(only_edge[below]))
                if not _is_known(known, code, len(edges) - edge_start[-1], mark, first_edge):
                    new_codes.append(code)
                    edge_start.append(len(edges))
                while len(edges) > edge_start[-1]:
                    edges.pop()
            first_edge = int64(edge_before[first_edge])
    return np.array(new_codes), np.array(edge_start), np.array(edges)


@kernel
def _is_known(known: _Known, code: int, size: int, mark: Ints, stamp: int) -> bool:
    """Keeps the variable that has just the `size` edges which are marked with `stamp`, if any."""
    rank = np.searchsorted(known.code, code)
    while rank < len(known.code) and known.code[rank] == code:
        variable, matches = known.variable[rank], 0
        first, end = known.edge_start[variable], known.edge_start[variable + 1]
        for place in range(first, end):
            matches += mark[known.edge[place]] == stamp
        if matches == size == end - first:
            known.kept[variable] = True
            return True
        rank += 1
    return False


@kernel
def _only_edge(newest: int, edge_before: Ints, in_use: Bools) -> int:
    """Returns a node's one edge in use, or -1 if it has several."""
    only, count, edge = newest, 0, newest
    while edge >= 0 and count < 2:
        if in_use[edge]:
            only, count = edge, count + 1
        edge = edge_before[edge]
    return only if count < 2 else -1


@kernel
def _frontiers(
    edge_node: Ints, child_start: Ints, child: Ints, edge_start: Ints, edges: Ints, node_count: int
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Lists each variable's own fork (+1), the forks that it leads to (-1), and its payoffs."""
    inside = np.full(node_count, -1, np.int32)
    node_start, nodes, signs, joint_start, joints = [0], [0] * 0, [0.0] * 0, [0], [0] * 0
    for variable in range(len(edge_start) - 1):
        own = edges[edge_start[variable] : edge_start[variable + 1]]
        for edge in own:
            inside[edge_node[edge]] = variable
        nodes.append(int64(edge_node[own[0]]))
        signs.append(1.0)
        for edge in own:
            for below in child[child_start[edge] : child_start[edge + 1]]:
                if below < 0:
                    joints.append(int64(~below))
                elif inside[below] != variable:
                    nodes.append(int64(below))
                    signs.append(-1.0)
        node_start.append(len(nodes))
        joint_start.append(len(joints))
    constraints = np.array(node_start), np.array(nodes), np.array(signs)
    return (*constraints, np.array(joint_start), np.array(joints))
