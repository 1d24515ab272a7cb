"""Masters whose strategies are flows on part of a DAG, where plans recombine at equal beliefs."""

from __future__ import annotations

import abc
import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, add_up, grown, int32, padded
from team_solvers.dag.active_set import ActiveSet, active_set
from team_solvers.dag.builder import ALWAYS_TRIED, DagBuilder, has_perfect_recall
from team_solvers.dag.graph import Dag, EdgeList
from team_solvers.dag.lifting import lifted
from team_solvers.lp.forks import ForkVariables
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.continuations import Continuations
from team_solvers.oracles.response import Response
from team_solvers.plans.flows import mixture_flow, pure_plans
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run


class DagSpace(RestrictedSpace):
    """Coordinates are the flow on each edge. The LP holds the edges that are in use.

    The LP conserves flow only to HiGHS's tolerance. So its `solution` is pushed through the DAG
    again, and a guarantee is always that of a true strategy.
    """

    # Whether each node is a constraint of the LP. Otherwise only the forks are.
    _every_node = False

    def __init__(self, run: Run, side: int) -> None:
        super().__init__(run, side)
        self._round = 0
        self._last_used = np.zeros(0, np.float32)  # By edge.
        self._variables = ForkVariables(side, every_node=self._every_node)

    @abc.abstractmethod
    def edge_list(self) -> EdgeList:
        """Returns the edges, numbered as the coordinates."""

    @abc.abstractmethod
    def continue_better(self, active: ActiveSet, flow: Floats, objective: Floats) -> float:
        """Brings into use better ways to go on from nodes that a flow on `active.dag` reaches.

        Returns the estimated seconds that this took.
        """

    @abc.abstractmethod
    def flow_part(self, coordinates: Floats, splice: bool = True) -> tuple[Dag, Floats]:
        """Returns a DAG that holds a strategy, and its flow.

        Without `splice`, every edge that the strategy takes is there, with its number as origin.
        """

    def active_set(self) -> ActiveSet:
        """Returns the edges that the last few rounds have used, as a DAG."""
        self.use(np.zeros(0, int))
        return active_set(self.edge_list(), self._last_used, self._active_since)

    @property
    def _active_since(self) -> int:
        return self._round - self._run.tuning.active_rounds

    def later_active_set(self) -> Callable[[], ActiveSet]:
        """Returns a job that gives the present `active_set`, even while the DAG grows."""
        self.use(np.zeros(0, int))
        graph, since = self.edge_list(), self._active_since
        # New edges come after the old. Of what is there, only these two change.
        graph = dataclasses.replace(graph, node_edge=graph.node_edge.copy())
        return functools.partial(active_set, graph, self._last_used.copy(), since)

    def end_round(self, played: Ints) -> None:
        """Keeps in use the edges that a round has played."""
        self._round += 1
        self.use(played)

    def use(self, edges: Ints) -> None:
        """Brings edges into use, or keeps them there."""
        self._last_used = grown(self._last_used, len(self.edge_list().edge_node), -np.inf)
        self._last_used[edges] = self._round

    def use_only(self, coordinates: Floats) -> None:
        """Leaves in use just the edges that a strategy takes."""
        self._last_used[:] = -np.inf
        self.use(np.flatnonzero(coordinates > 0))

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        in_use = self._last_used > -np.inf
        return self._variables.update(saddle, self.edge_list(), in_use, removable, self._run.budget)

    def weights_of(self, point: Point) -> Floats:
        return self._variables.weights(point.coordinates)

    def _solved_flow(self, weights: Floats) -> Floats:
        """Returns the LP's flow on each edge, and notes what it uses."""
        flow = self._variables.flow(weights)
        self.end_round(np.flatnonzero(flow > 0))
        return flow

    def offer(self, point: Point, guarantee: float) -> None:
        proof = Proof(self._side, point.realization, guarantee)
        self._run.ledger.offer_flow(proof, lambda: self.flow_part(point.coordinates))


class GrowingDag(DagSpace):
    """DCG's restricted DAG, which holds what the plans so far reach."""

    def __init__(self, run: Run, side: int) -> None:
        super().__init__(run, side)
        own = run.problem.sides[side]
        uncopied = min(costs.BUILDER_BYTES * own.tree.joints, run.max_bytes / 4)
        max_bytes = max(run.max_bytes * run.tuning.growing_dag_memory + uncopied, ALWAYS_TRIED)
        self._builder = DagBuilder(own.tree, own.terminal, max_bytes, own.images)
        self._symmetric = own.images is not None
        self._continuations = Continuations(self._builder, run.seed)
        self._generator = np.random.default_rng(run.seed)
        self._solution: tuple[ActiveSet, Floats] | None = None  # To climb from, after the LP.

    def add(self, plan: Ints) -> None:
        self.use(self._builder.add_plan(plan))

    def add_mixture(self, mixture: Mixture) -> Point:
        plans, weights = pure_plans(self._tree, mixture)
        edges = [self._builder.add_plan(plan) for plan in self._run.budget.checking(plans)]
        flow = add_up(np.concatenate(edges), weights.repeat([len(own) for own in edges]))
        self.use(np.flatnonzero(flow > 0))
        return Point(flow, pure_mixture(self._tree, plans, weights).realization(self._tree))

    def built_dag(self) -> Dag:
        return self._builder.snapshot(budget=self._run.budget)

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        weight, active = padded(self._solved_flow(weights), self._builder.edges), self.active_set()
        flow, reached = active.dag.push(weight[active.dag.edge_origin])
        self._solution = active, flow + self._run.tuning.idle_reach * active.dag.uniform()
        return Point(
            add_up(active.dag.edge_origin, flow), add_up(active.joints, reached, self._tree.joints)
        )

    def continue_solution(self, objective: Floats) -> float:
        if not (self._solution and self._run.tuning.climbs_from_solution):
            return 0.0
        return self.continue_better(*self._solution, objective)

    def edge_list(self) -> EdgeList:
        return self._builder.edge_list()

    def continue_better(self, active: ActiveSet, flow: Floats, objective: Floats) -> float:
        reach = np.add.reduceat(flow, active.dag.edge_start[:-1])
        expected = self._run.tuning.climb_rate * np.sqrt(reach)
        climbs = int32(expected + self._generator.random(len(reach)))
        before = self._continuations.seconds
        self.use(self._continuations.improve(active.dag, climbs, objective, self._run.budget))
        return self._continuations.seconds - before

    def flow_part(self, coordinates: Floats, splice: bool = True) -> tuple[Dag, Floats]:
        if self._symmetric and splice:
            least = min(self._run.ledger.gap / 100, self._run.tuning.lifted_least_flow)
            return lifted(self._builder, coordinates, least)
        return self._builder.flow_part(coordinates, splice)


class PublishedDag(GrowingDag):
    """The restricted DAG of the DCG paper, Sections 3.1 and 3.2.

    Each node is a constraint of the LP, and a randomised plan brings its whole support.
    """

    _every_node = True

    def add_support(self, plan: Mixture) -> None:
        """Adds every way to combine the actions that one randomised plan may take."""
        played, first = plan.plans.toarray()[0] > 0, self._tree.infoset_start[:-1]
        played[first[~np.logical_or.reduceat(played, first)]] = True
        self.use(self._builder.add_support(played, self._run.budget))

    def take(self, response: Response) -> None:
        if not response.randomized:
            super().take(response)
        for _, plan in response.randomized:
            self.add_support(plan)


class WholeDag(DagSpace):
    """A side whose whole DAG is built, as a lone player's is. Without `grows`, all is in use."""

    def __init__(self, run: Run, side: int, *, grows: bool) -> None:
        super().__init__(run, side)
        self.grows, self._dag = grows, run.full_dag(side)
        self._taken = np.zeros(0, np.int64)  # The edges with flow in the last solution.
        self.use(np.flatnonzero(self._dag.push(np.full(self._dag.edges, 1.0 - grows))[0] > 0))

    def add_mixture(self, mixture: Mixture) -> Point:
        point = self.point(mixture_flow(self._dag, self._tree, mixture))
        self.use(np.flatnonzero(point.coordinates > 0))
        return point

    def point(self, weight: Floats) -> Point:
        """Returns the strategy that plays the edges in proportion to their weights."""
        return Point(*self._dag.push(weight))

    def add_best(self, objective: Floats) -> tuple[float, Floats]:
        """Adds the best response, and returns its value and its realization.

        It also adds the best continuation from every belief that the last solution reaches.
        """
        values, best = self._dag.best_edges(objective)
        taken, realization = self._dag.follow(best, np.zeros(0, np.int64))
        if self.grows:
            self.use(self._dag.follow(best, self._taken)[0] if len(self._taken) else taken)
        return float(values[0]), realization

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        if self.grows:
            return super().update(saddle, removable)
        return not len(removable) and super().update(saddle, removable)

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        flow = padded(self._solved_flow(weights), self._dag.edges)
        self._taken = np.flatnonzero(flow > 0)
        return self.point(flow)

    @functools.cached_property
    def _edge_list(self) -> EdgeList:
        return self._dag.edge_list()

    def edge_list(self) -> EdgeList:
        return self._edge_list

    def active_set(self) -> ActiveSet:
        """That of a side with perfect recall is all of it, which is no larger than its tree."""
        return self._everything if has_perfect_recall(self._tree) else super().active_set()

    def later_active_set(self) -> Callable[[], ActiveSet]:
        return self.active_set if has_perfect_recall(self._tree) else super().later_active_set()

    @functools.cached_property
    def _everything(self) -> ActiveSet:
        return active_set(self._edge_list, np.zeros(self._dag.edges, np.float32), -1.0)

    def continue_better(self, active: ActiveSet, flow: Floats, objective: Floats) -> float:
        self._taken = active.dag.edge_origin[flow > 0]
        self.use(self._dag.follow(self._dag.best_edges(objective)[1], self._taken)[0])
        return 2 * costs.DAG_PASS * self._dag.size

    def flow_part(self, coordinates: Floats, splice: bool = True) -> tuple[Dag, Floats]:
        dag = self._dag
        dag = dag if splice else dataclasses.replace(dag, edge_origin=np.arange(dag.edges))
        return dag, dag.push(padded(coordinates, dag.edges))[0]
