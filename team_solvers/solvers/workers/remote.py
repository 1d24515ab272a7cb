"""A cluster's work for a side whose exact best response is too slow for one machine.

The local run goes on as it would alone, and takes these answers whenever they have arrived. So it
never waits for the cluster, and a task that is lost costs nothing else.
"""

from __future__ import annotations

import collections
import dataclasses
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.dag.graph import Dag
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.lagrangian.refinement import Step, bound_on_groups
from team_solvers.oracles.lagrangian.subproblems import groupings
from team_solvers.oracles.response import OracleLimits, Response
from team_solvers.problem.joint import JointTree
from team_solvers.problem.payoffs import SparsePayoffs
from team_solvers.problem.sides import TeamProblem
from team_solvers.solvers.columns.space import Point
from team_solvers.solvers.workers.annealing import AnnealedSearch
from team_solvers.solvers.workers.lagrangian import offer_step
from team_solvers.solvers.workers.pricing import Optima, PricingProblem

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster, RemoteTask, Shipment


class _RemoteWorker:
    """Keeps some tasks of one kind running, on data of their own that is shipped once."""

    name: str  # In the trace.

    def __init__(self, problem: PricingProblem, cluster: Cluster, share: float) -> None:
        """It gets a `share` of the cluster's threads."""
        self._problem, self._run, self._cluster = problem, problem.run, cluster
        self._width = max(int(share * cluster.threads), 1)
        self._tasks: dict[RemoteTask[Any], Callable[[Any], None]] = {}

    def _submit(self, take: Callable[[Any], None], *call: Any) -> None:
        """`take` gets the answer, if there is one."""
        self._tasks[self._cluster.submit(*call)] = take

    def take_answers(self) -> None:
        """Takes in what has arrived."""
        trace = self._run.executor.trace
        for task in [task for task in self._tasks if task.has_ended()]:
            take = self._tasks.pop(task)
            trace.add(self.name, task.seconds)
            if task.answer is not None:
                with trace.running(self.name, tasks=0):
                    take(task.answer)

    def cancel(self) -> None:
        """Gives up the tasks that have not ended."""
        while self._tasks:
            self._tasks.popitem()[0].close()


class RemoteBranches(_RemoteWorker):
    """Branch and bound, with the prescriptions at the first belief shared out among the tasks."""

    name = "branch and bound, remote"

    def start(self, point: Point, tree: Shipment, objective: Shipment) -> None:
        """Begins to prove what the side can earn against a strategy."""
        self._point, self._shipments = point, (tree, objective)
        self._responses: list[Response | None] = [None] * max(self._width, 2)
        for branch in range(len(self._responses)):
            self._prove(branch, self._run.tuning.remote_proof_seconds)

    def _prove(self, branch: int, quota: float) -> None:
        def take(response: Response) -> None:
            self._responses[branch] = response
            self._weigh(response.plans)
            if response.paused:
                self._prove(branch, 2 * quota)

        run, problem = self._run, self._problem
        limits = run.oracle_limits(problem.side)
        limits = dataclasses.replace(limits, threads=1, branch=(branch, len(self._responses)))
        self._submit(take, _branch, *self._shipments, problem.incumbent, limits, quota)

    def _weigh(self, plans: list[Ints]) -> None:
        """A branch's plan counts at once, and a bound only when every branch has one."""
        problem, responses = self._problem, [own for own in self._responses if own]
        problem.space.add(plans[0])
        problem.test_centre(realizations := problem.realizations(plans))
        if len(responses) == len(self._responses):
            bound = max(own.bound for own in responses)
            if any(own.paused for own in responses):
                problem.other_space.offer(self._point, -bound)
            else:
                problem.weigh(self._point, realizations, bound, bound)


class RemoteAnnealing(_RemoteWorker):
    """Independent runs of annealing, each of which starts from the best plan so far."""

    name = "annealing, remote"

    def __init__(self, problem: PricingProblem, cluster: Cluster, share: float) -> None:
        super().__init__(problem, cluster, share)
        self._seeds = itertools.count(problem.run.seed + 1)

    def start(self, point: Point, tree: Shipment, objective: Shipment) -> None:
        """Looks for responses to a strategy for as long as that is the unproven centre."""
        self._point, self._shipments = point, (tree, objective)
        for _ in range(self._width):
            self._search()

    def _search(self) -> None:
        self._submit(
            self._take, _anneal, *self._shipments, self._problem.incumbent, next(self._seeds)
        )

    def _take(self, optima: Optima) -> None:
        problem, centre = self._problem, self._problem.centre
        if centre.point is self._point and not centre.proven:
            if optima[0][0] > centre.estimate:
                problem.add(optima)
                centre.exceed(optima[0][0])
            self._search()


class RemoteRelaxations(_RemoteWorker):
    """The Lagrangian bounds of larger groups, which the local run reaches only one by one."""

    name = "Lagrangian bound, remote"
    dag: Dag | None = None

    def start(self, ranks: Ints, max_bytes: float, dag: Dag) -> None:
        """They play against the other side's `dag`. Factored payoffs stay on this machine."""
        problem, side = self._run.problem, self._problem.side
        self.cancel()
        if isinstance(problem.sides[side].payoffs, SparsePayoffs):
            bare = TeamProblem(None, problem.sides, problem.units)  # type: ignore[arg-type]
            self.dag, self._max_bytes = dag, max_bytes
            self._game = self._cluster.ship((bare, side, ranks, dag))
            self._waiting = collections.deque(groupings(problem.sides[side].tree, ranks))
            self._waiting.popleft()
            for _ in range(self._width):
                self._relax()

    def _relax(self) -> None:
        """Groups that do not fit give no answer, and so no larger ones follow."""
        if self._waiting:
            self._submit(self._take, _relax, self._game, self._waiting.popleft(), self._max_bytes)

    def _take(self, step: Step) -> None:
        assert self.dag
        offer_step(self._run, self._problem.side, self.dag, step)
        self._relax()

    def cancel(self) -> None:
        super().cancel()
        if self.dag:
            self._cluster.drop(self._game)
        self.dag = None


class RemoteWorkers:
    """All that a cluster does for one side."""

    def __init__(self, problem: PricingProblem, cluster: Cluster) -> None:
        branches, annealing, relaxations = problem.run.tuning.cluster_shares
        self._problem, self._cluster, self._tree = problem, cluster, cluster.ship(problem.own.tree)
        self._responders = (
            RemoteBranches(problem, cluster, branches),
            RemoteAnnealing(problem, cluster, annealing),
        )
        self.relaxations = RemoteRelaxations(problem, cluster, relaxations)
        self._query: tuple[Point, Shipment] | None = None

    def respond_to(self, point: Point) -> None:
        """Turns to another strategy of the other side, unless they are at work on this one."""
        if not (self._query and self._query[0] is point):
            self._end_query()
            self._query = point, self._cluster.ship(self._problem.objective(point))
            for worker in self._responders:
                worker.start(point, self._tree, self._query[1])

    def take_answers(self) -> None:
        """Takes in what has arrived."""
        for worker in (*self._responders, self.relaxations):
            worker.take_answers()

    def close(self) -> None:
        """Leaves nothing of this side's on the cluster."""
        self._end_query()
        self.relaxations.cancel()
        self._cluster.drop(self._tree)

    def _end_query(self) -> None:
        for worker in self._responders:
            worker.cancel()
        if self._query:
            self._cluster.drop(self._query[1])


def _branch(
    tree: JointTree,
    objective: Floats,
    start: Ints | None,
    limits: OracleLimits,
    quota: float,
    budget: Budget,
) -> Response:
    response = make_oracle(tree, "auto", limits, budget).respond(objective, budget, start, quota)
    budget.check()  # A proof that was stopped looks like one that has ended.
    return response


def _anneal(
    tree: JointTree, objective: Floats, start: Ints | None, seed: int, budget: Budget
) -> Optima:
    search = AnnealedSearch(tree, seed, current(), budget, start)
    return search.search(objective, current().remote_annealing_seconds)[0][:1]


def _relax(
    game: tuple[TeamProblem, int, Ints, Dag], groups: list[int], max_bytes: float, budget: Budget
) -> Step:
    problem, side, ranks, dag = game
    return bound_on_groups(problem, side, ranks, groups, max_bytes, current(), dag, budget)
