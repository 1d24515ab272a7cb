"""Masters whose strategies are flows on part of a DAG, where plans recombine at equal beliefs."""

from __future__ import annotations

import abc
import functools

import numpy as np
import scipy.sparse

from team_solvers.adapter.mixture import Mixture, pure_mixture
from team_solvers.base.arrays import Bools, Floats, Ints, add_up, padded, stacked
from team_solvers.dag.builder import ALWAYS_TRIED, DagBuilder
from team_solvers.dag.graph import Dag, EdgeList
from team_solvers.dag.recombination import recombined_plan
from team_solvers.lp.forks import fork_columns
from team_solvers.lp.saddle import SaddleLp
from team_solvers.plans.flows import mixture_flow, pure_plans
from team_solvers.solvers.columns.restriction import Point, Restriction
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

# Of the memory limit, for one side's store. Its sorted copy, CFR and the LP take thrice as much.
_GROWING_SHARE = 1 / 8


class DagRestriction(Restriction):
    """Coordinates are the flow on each edge. The LP holds the edges that are in use."""

    def __init__(self, run: Run, side: int, *, every_node: bool = False) -> None:
        super().__init__(run, side)
        self._every_node = every_node
        self._round = 0
        self._last_used = np.zeros(0, np.float32)  # By edge.
        self._codes = np.zeros(0, np.int64)  # By variable.
        self._edges = scipy.sparse.csr_array((0, 0))  # [variable, edge]

    @abc.abstractmethod
    def edge_list(self) -> EdgeList:
        """Returns the edges, numbered as the coordinates."""

    @abc.abstractmethod
    def graph(self) -> Dag:
        """Returns all the edges so far. It is the same object for as long as they are the same."""

    @abc.abstractmethod
    def coordinates(self, dag: Dag, flow: Floats) -> Floats:
        """Renumbers a flow on a `graph`."""

    @abc.abstractmethod
    def on_dag(self, point: Point) -> tuple[Dag, Floats]:
        """Returns a strategy as a DAG and a flow on it."""

    def point(self, dag: Dag, weight: Floats) -> Point:
        """Returns the strategy that plays the edges of a `graph` in proportion to their weights."""
        flow, realization = dag.push(weight)
        return Point(self.coordinates(dag, flow), realization)

    def use(self, edges: Ints) -> None:
        """Brings edges into use, or keeps them there."""
        if len(self._last_used) < (count := len(self.edge_list().edge_node)):
            self._last_used = padded(self._last_used, count + len(self._last_used), -np.inf)
        self._last_used[edges] = self._round

    def use_only(self, coordinates: Floats) -> None:
        """Leaves in use just the edges that a strategy takes."""
        self._last_used[:] = -np.inf
        self.use(np.flatnonzero(coordinates))

    def update(self, saddle: SaddleLp, removable: Bools, patience: float) -> bool:
        in_use = self._last_used > self._round - patience
        found = fork_columns(
            self.edge_list(), in_use, self._codes, self._edges, every_node=self._every_node
        )
        unwanted = removable & ~found.kept
        if len(found.new_codes):
            saddle.add(self._side, found.new, self._run.budget)
            self._codes = np.concatenate([self._codes, found.new_codes])
            self._edges = stacked(self._edges, found.new_edges)
        if unwanted.any():
            unwanted = padded(unwanted, len(self._codes))
            saddle.remove(self._side, unwanted)
            self._codes, self._edges = self._codes[~unwanted], self._edges[~unwanted]
        return len(found.new_codes) > 0

    def read(self, weights: Floats) -> Floats:
        self._round += 1
        flow = weights @ self._edges
        self.use(np.flatnonzero(flow))
        return flow

    def offer(self, point: Point, guarantee: float) -> None:
        self._run.offer_flow(
            Proof(self._side, point.realization, guarantee), lambda: self.on_dag(point)
        )


class GrowingDag(DagRestriction):
    """DCG's restricted DAG, which holds what the plans so far reach."""

    def __init__(self, run: Run, side: int, *, every_node: bool = False) -> None:
        super().__init__(run, side, every_node=every_node)
        self._builder = DagBuilder(
            self._tree,
            run.problem.sides[side].terminal,
            max(run.max_bytes * _GROWING_SHARE, ALWAYS_TRIED),
        )
        self._graph: Dag | None = None

    def add(self, plan: Ints) -> None:
        self.use(self._builder.add_plan(plan))

    def add_mixture(self, mixture: Mixture) -> Point:
        plans, weights = pure_plans(self._tree, mixture)
        edges = [self._builder.add_plan(plan) for plan in self._run.budget.checking(plans)]
        flow = add_up(np.concatenate(edges), weights.repeat([len(own) for own in edges]))
        self.use(np.flatnonzero(flow))
        return Point(flow, pure_mixture(self._tree, plans, weights).realization(self._tree))

    def recombined(self, objective: Floats) -> Ints | None:
        return recombined_plan(self._builder, objective)

    def edge_list(self) -> EdgeList:
        return self._builder.edge_list()

    def graph(self) -> Dag:
        if self._graph is None or self._graph.edges < self._builder.edges:
            self._graph = self._builder.snapshot(splice=False, budget=self._run.budget)
        return self._graph

    def coordinates(self, dag: Dag, flow: Floats) -> Floats:
        return add_up(dag.edge_origin, flow)

    def on_dag(self, point: Point) -> tuple[Dag, Floats]:
        return self._builder.flow_part(point.coordinates)


class WholeDag(DagRestriction):
    """A side whose whole DAG is built, as a lone player's is. Without `grows`, all is in use."""

    def __init__(self, run: Run, side: int, *, grows: bool) -> None:
        super().__init__(run, side)
        self.grows, self._dag = grows, run.full_dag(side)
        self._taken = np.zeros(0, np.int64)  # The edges with flow in the last solution.
        self.use(np.flatnonzero(self._dag.push(np.full(self._dag.edges, 1.0 - grows))[0]))

    def add_mixture(self, mixture: Mixture) -> Point:
        point = self.point(self._dag, mixture_flow(self._dag, self._tree, mixture))
        self.use(np.flatnonzero(point.coordinates))
        return point

    def add_best(self, objective: Floats) -> tuple[float, Floats]:
        """Returns the best response's value and realization, and brings its edges into use.

        So it does with the best continuation from every belief that the last solution reaches.
        """
        values, best = self._dag.best_edges(objective)
        weight = np.zeros(self._dag.edges)
        weight[best] = 1.0
        realization = self._dag.push(weight)[1]
        if self.grows:
            weight[self._taken] = 1.0
            self.use(np.flatnonzero(self._dag.push(weight)[0]))
        return float(values[0]), realization

    def update(self, saddle: SaddleLp, removable: Bools, patience: float) -> bool:
        return (self.grows or not len(removable)) and super().update(saddle, removable, patience)

    def read(self, weights: Floats) -> Floats:
        flow = super().read(weights)
        self._taken = np.flatnonzero(self._last_used == self._round)
        return flow

    @functools.cached_property
    def _edge_list(self) -> EdgeList:
        return self._dag.edge_list()

    def edge_list(self) -> EdgeList:
        return self._edge_list

    def graph(self) -> Dag:
        return self._dag

    def coordinates(self, dag: Dag, flow: Floats) -> Floats:
        return flow

    def on_dag(self, point: Point) -> tuple[Dag, Floats]:
        return self._dag, self._dag.push(point.coordinates)[0]
