"""Counterfactual regret minimisation on one side's DAG."""

from __future__ import annotations

import functools

import numpy as np

from team_solvers.base.arrays import Floats, Ints, grown
from team_solvers.base.compiled import lean_kernel
from team_solvers.base.threads import run_ranges
from team_solvers.base.tuning import current
from team_solvers.dag.graph import Dag
from team_solvers.regret.matching import Factors, RegretRule, match


class RegretMinimizer:
    """Alternates `play` and `observe`. The result is the same for any number of threads."""

    def __init__(self, dag: Dag, rule: RegretRule, threads: int = 1) -> None:
        self.rule, self._threads = rule, threads
        self.iteration = 0
        self._kept = [np.zeros(0)] * 3  # By origin: the regret, the strategy and the average.
        self._use(dag)

    def _use(self, dag: Dag) -> None:
        self.dag = dag
        self.regret = np.zeros(dag.edges)
        self.strategy = dag.uniform()
        self.average = np.zeros(dag.edges)  # The weighted sum of the flows played.
        self._value = np.zeros(dag.nodes + dag.joints)
        self._batches = _batches(dag, self._threads)

    def move_to(self, dag: Dag) -> None:
        """Carries on in another part of the same graph. New edges start unplayed.

        An edge that comes back, by its origin, has what it had when it left.
        """
        before, states = self.dag.edge_origin, (self.regret, self.strategy, self.average)
        size = max(before.max(), dag.edge_origin.max()) + 1
        self._kept = [grown(kept, size) for kept in self._kept]
        for kept, state in zip(self._kept, states, strict=True):
            kept[before] = state
        self._use(dag)
        self.regret, self.strategy, self.average = (kept[dag.edge_origin] for kept in self._kept)
        first = np.arange(dag.edges) == dag.edge_start[dag.edge_node]
        self.strategy = dag.shares(self.strategy, first)

    def restart_from(self, flow: Floats, inertia: float = 1.0) -> None:
        """Plays a flow, with `inertia` times each node's regret behind it. The average stays."""
        self.strategy = self.dag.shares(flow, self.strategy)
        self.regret = inertia * self.dag.by_node(np.add, np.maximum(self.regret, 0)) * self.strategy

    def play(self) -> Floats:
        """Returns the current realization, and counts it into the average."""
        reach = np.zeros(len(self._value))
        weight = float(self.iteration) ** self.rule.gamma
        _play_flow(*self.dag.arrays, self.strategy, weight, self.average, reach)
        return reach[self.dag.nodes :]

    def observe(self, objective: Floats) -> None:
        """Updates the regrets and the strategy with what each joint sequence would have earned."""
        self.iteration += 1
        self._value[self.dag.nodes :] = objective
        shared = (*self.dag.arrays, self._value, self.regret, self.strategy)
        factors = self.rule.factors(self.iteration)

        def update(cuts: list[int], first: int, last: int) -> None:
            _update_regrets(*shared, factors, cuts[first], cuts[last])

        for cuts in self._batches:
            run_ranges(functools.partial(update, cuts), 0, len(cuts) - 1, len(cuts) - 1)


def _batches(dag: Dag, threads: int) -> list[list[int]]:
    """Cuts the nodes, last first, into runs for one thread and into levels for all threads."""
    if threads == 1:
        return [[0, dag.nodes]]
    size = dag.child_start[dag.edge_start]
    batches, end = [], dag.nodes
    for first, last in zip(dag.level_start[-2::-1], dag.level_start[:0:-1], strict=True):
        if size[last] - size[first] > current().cfr_edges_worth_a_thread:
            cuts = np.searchsorted(size, np.linspace(size[first], size[last], threads + 1)[1:-1])
            batches += [[int(last), end], [int(first), *cuts.tolist(), int(last)]]
            end = int(first)
    return [cuts for cuts in [*batches, [0, end]] if cuts[0] < cuts[-1]]


@lean_kernel
def _play_flow(
    edge_start: Ints,
    child_start: Ints,
    child: Ints,
    strategy: Floats,
    weight: float,
    average: Floats,
    reach: Floats,
) -> None:
    """Pushes flow down as `Dag.push` does, for a strategy that sums to 1 at every node."""
    reach[0] = 1.0
    for node in range(len(edge_start) - 1):
        if reach[node] > 0:
            for edge in range(edge_start[node], edge_start[node + 1]):
                if strategy[edge] > 0:
                    flow = reach[node] * strategy[edge]
                    average[edge] += weight * flow
                    for entry in range(child_start[edge], child_start[edge + 1]):
                        reach[child[entry]] += flow


@lean_kernel
def _update_regrets(
    edge_start: Ints,
    child_start: Ints,
    child: Ints,
    value: Floats,
    regret: Floats,
    strategy: Floats,
    rule: Factors,
    first: int,
    last: int,
) -> None:
    """Regret matching on nodes `last - 1` down to `first`, whose children are done.

    `strategy` holds each edge's value until `match` has read it. A node with no
    positive regret is indifferent, and plays its best edge so that the flow stays sparse.
    """
    for node in range(last - 1, first - 1, -1):
        low, high = edge_start[node], edge_start[node + 1]
        mean, most, best = 0.0, -np.inf, low
        for edge in range(low, high):
            total = 0.0
            for entry in range(child_start[edge], child_start[edge + 1]):
                total += value[child[entry]]
            mean += strategy[edge] * total
            strategy[edge] = total
            if total > most:
                most, best = total, edge
        value[node] = mean
        if not match(strategy, mean, regret, strategy, low, high, rule):
            for edge in range(low, high):
                strategy[edge] = 1.0 if edge == best else 0.0
