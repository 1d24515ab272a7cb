"""Builds a side's team belief DAG, in full or plan by plan, within a memory limit."""

from __future__ import annotations

import array
import itertools
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, add_up, bytes_of, int32, padded, starts
from team_solvers.base.budget import Budget
from team_solvers.dag.beliefs import find_acting
from team_solvers.dag.expansion import add_root, expand_all, expand_public, follow_plan
from team_solvers.dag.graph import Dag, EdgeList, make_dag
from team_solvers.dag.steps import DagTooLargeError, make_steps
from team_solvers.dag.store import (
    BELIEF,
    EDGES,
    NEXT_NODE,
    NODES,
    PENDING,
    TAKEN,
    empty_store,
    make_scratch,
    with_room,
)
from team_solvers.problem.joint import JointTree

ALWAYS_TRIED = 2e6  # Bytes, which no process would miss.
_WORK_PER_CALL = 3_000_000
_NARROW_EDGES = 12  # For each joint sequence. The guess can be far too high for a narrow DAG.


class DagBuilder:
    """A growing DAG. Nodes and edges keep their numbers as it grows.

    Any step raises DagTooLargeError sooner than take more than `max_bytes`.
    """

    def __init__(
        self,
        tree: JointTree,
        terminal: Bools,
        max_bytes: float = math.inf,
        images: Ints | None = None,
    ) -> None:
        """With the `images` of `Side`, a plan may take one edge several times."""
        self.tree = tree
        self.steps = make_steps(tree, terminal, max_bytes, images)
        self.scratch = make_scratch(tree)
        self._fixed_bytes, self._max_bytes = bytes_of(self.steps, self.scratch), max_bytes
        self.store = empty_store()
        self.make_room()
        add_root(self.store, self.scratch)

    @property
    def nodes(self) -> int:
        return int(self.store.counts[NODES])

    @property
    def edges(self) -> int:
        return int(self.store.counts[EDGES])

    @property
    def size(self) -> int:
        return self.edges + int(self.store.child_start[self.edges])

    def add_plan(self, plan: Ints, node: int = 0) -> Ints:
        """Adds the beliefs and prescriptions that a plan reaches from `node`; returns its edges."""
        counts, taken = self.store.counts, np.empty(0, np.int32)
        self.scratch.pending[0], counts[PENDING], counts[TAKEN] = node, 1, 0
        while counts[PENDING]:
            self.make_room()
            if counts[TAKEN] == len(taken):
                taken = padded(taken, len(taken) + self.tree.joints)
            follow_plan(self.steps, self.store, self.scratch, plan, taken)
        return taken[: counts[TAKEN]].copy()

    def add_support(self, played: Bools, budget: Budget) -> Ints:
        """Adds every prescription that takes only `played` sequences, and returns all their edges.

        This is Algorithm 1 of Zhang, An and Zeng (2024). Each information set must have one.
        """
        edges, seen = array.array("i"), {0}
        waiting, plan, taken = [0], self.tree.first_plan(), np.empty(1, np.int32)
        for node in waiting:
            options = self._options(node, played)
            for sequences in budget.checking(itertools.product(*options.values())):
                plan[list(options)] = sequences
                self.make_room()
                counts = self.store.counts
                self.scratch.pending[0], counts[PENDING], counts[TAKEN] = node, 1, 0
                follow_plan(self.steps, self.store, self.scratch, plan, taken)
                edges.append(taken[0])
                new = [child for child in self.children_of(taken[0]) if child not in seen]
                waiting += new
                seen.update(new)
        return np.array(edges, np.int32)

    def _options(self, node: int, played: Bools) -> dict[int, list[int]]:
        """Returns, for each information set that acts at a node, one sequence for each choice."""
        if self.store.node_kind[node] != BELIEF:
            return {}
        firsts, options = self.acting_at(node)[0].tolist(), {}
        for first in firsts:
            infoset = int(self.tree.sequence_infoset[first])
            left = first + np.flatnonzero(played[first : self.tree.infoset_start[infoset + 1]])
            # Where several act, each only says yes or no to its first action.
            options[infoset] = left[: None if len(firsts) == 1 else 1 + (left[0] == first)].tolist()
        return options

    def acting_at(self, node: int) -> tuple[Ints, int]:
        """Returns the first open sequence of each information set that acts at a belief, and how
        many options each has.
        """
        _, options, _ = find_acting(self.steps, self.store, self.scratch, node)
        joints = self.items_of(node) >> 1
        acting, place = np.unique(self.scratch.acting[: len(joints)], return_index=True)
        return self.tree.joint_sequence[joints[place[acting >= 0]]], options

    def items_of(self, node: int) -> Ints:
        return self.store.item[self.store.item_start[node] : self.store.item_start[node + 1]]

    def children_of(self, edge: int) -> list[int]:
        """Returns the nodes below an edge, without its payoffs."""
        children = self.store.child[self.store.child_start[edge] : self.store.child_start[edge + 1]]
        return children[children >= 0].tolist()

    def add_everything(self, max_bytes: float, budget: Budget) -> None:
        """Completes a DAG of no plans, or raises DagTooLargeError before it takes `max_bytes`."""
        quota = int(min(_WORK_PER_CALL, max_bytes / costs.DAG_BYTES))
        while True:
            self.make_room()
            needed = expand_all(self.steps, self.store, self.scratch, quota)
            size = self.size + 2 * needed
            if size * costs.DAG_BYTES + 8 * int(self.store.item_start[self.nodes]) > max_bytes:
                raise DagTooLargeError(size)
            if not needed:
                return
            budget.check()

    def add_public_states(self, budget: Budget) -> None:
        """Turns a new DAG into the tree of public states."""
        while self.store.counts[NEXT_NODE] < self.nodes:
            self.make_room()
            budget.check()
            expand_public(self.steps, self.store, self.scratch, _WORK_PER_CALL)

    def edge_list(self) -> EdgeList:
        """Returns a view of the graph, which holds until it grows."""
        store, edges = self.store, self.edges
        return EdgeList(
            self.tree.joints,
            store.node_edge[: self.nodes],
            store.edge_before[:edges],
            store.edge_node[:edges],
            store.child_start[: edges + 1],
            store.child[: store.child_start[edges]],
        )

    def snapshot(
        self, splice: bool = True, keep: Bools | None = None, budget: Budget | None = None
    ) -> Dag:
        """Returns the graph as it stands, or the part that the edges to `keep` reach."""
        graph = self.edge_list()
        edges = (graph.edge_node, graph.child_start, graph.child)
        return make_dag(self.nodes, graph.joints, *edges, keep=keep, splice=splice, budget=budget)

    def flow_part(self, weight: Floats, splice: bool = True) -> tuple[Dag, Floats]:
        """Returns the part of the graph that some weights by edge play, and their flow on it."""
        graph, weight = self.edge_list(), padded(weight, self.edges)[: self.edges]
        keep = weight > 0
        idle = graph.node_edge[add_up(graph.edge_node, weight, self.nodes) <= 0]
        keep[idle[idle >= 0]] = True  # A node that rounding leaves without flow needs an edge too.
        dag = self.snapshot(splice, keep)
        return dag, dag.push(weight[dag.edge_origin])[0]

    def make_room(self) -> None:
        self.store = with_room(self.store, self.tree.joints, self._max_bytes - self._fixed_bytes)


def has_perfect_recall(tree: JointTree) -> bool:
    """Whether the side as a whole has perfect recall, as a lone player does."""
    return len(tree.point_joint) == tree.infosets


def full_dag(
    tree: JointTree,
    terminal: Bools,
    max_bytes: float,
    budget: Budget,
    guess_size: Callable[[JointTree, Budget, float], float] | None = None,
) -> Dag:
    """Returns the whole DAG of a timed tree, or raises DagTooLargeError.

    A DAG that starts wide is given up at once if the guess is past the limit.
    """
    if has_perfect_recall(tree):
        return _sequence_form(tree, terminal)
    budget.check()
    builder = DagBuilder(tree, terminal, max_bytes)
    if guess_size and max_bytes > ALWAYS_TRIED:
        wide_at = _size_when_wide(builder, max_bytes, budget)
        if wide_at and guess_size(tree, budget, max_bytes) * costs.DAG_BYTES > max_bytes:
            raise DagTooLargeError(wide_at)
    builder.add_everything(max_bytes, budget)
    return builder.snapshot(budget=budget)


def _size_when_wide(builder: DagBuilder, max_bytes: float, budget: Budget) -> int | None:
    """Builds while there are few edges for each joint sequence so far. None if that was all."""
    allowed = ALWAYS_TRIED
    while True:
        try:
            builder.add_everything(allowed, budget)
        except DagTooLargeError as error:
            met = np.count_nonzero(builder.scratch.item_mark[::2])
            if error.size > _NARROW_EDGES * met or allowed >= max_bytes:
                return error.size
            allowed = min(2 * allowed, max_bytes)
        else:
            return None


def _sequence_form(tree: JointTree, terminal: Bools) -> Dag:
    """With perfect recall, each decision point is a belief and each joint sequence an edge."""
    paid = np.flatnonzero(terminal)
    parents = np.concatenate([paid, tree.point_joint])
    children = np.concatenate([~paid, 1 + np.arange(len(tree.point_joint))])
    return make_dag(
        len(tree.point_joint) + 1,
        tree.joints,
        tree.joint_point + 1,
        starts(np.bincount(parents, minlength=tree.joints)),
        int32(children[np.argsort(parents, kind="stable")]),
    )
