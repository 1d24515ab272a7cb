"""CFR on the full team belief DAG.

After Zhang, Farina and Sandholm, "Team Belief DAG Form" (2022), Section 3.2 and Algorithm 1.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.base.checks import check_choice, check_count, check_switch
from team_solvers.base.status import Status
from team_solvers.dag.graph import Dag
from team_solvers.plans.flows import mixture_flow
from team_solvers.problem.sides import SIDES, TeamProblem
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RULES
from team_solvers.regret.restarts import is_circling
from team_solvers.solvers.executor import Task
from team_solvers.solvers.ledger import MakeFlow
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

DEFAULT_RULE = "dcfr+"


def solve(
    run: Run, *, rule: str = DEFAULT_RULE, iterations: int | None = None, restarts: bool = False
) -> None:
    """Iterates until the average strategies are within the tolerance."""
    check_choice("rule", rule, RULES)
    check_switch("restarts", restarts)
    if iterations is not None:
        check_count("iterations", iterations, 0)
    cfr = DagCfr(run, rule, restarts=restarts)
    last = math.inf if iterations is None else run.monitor.iterations + iterations
    target = 0.95 * run.monitor.target  # Rounding a flow to a few plans takes some slack.
    while True:
        cfr.iterate_until(target, last)
        if run.monitor.try_to_finish():
            return
        run.budget.check()
        if run.monitor.iterations >= last:
            run.monitor.status = Status.ITERATION_LIMIT
            return
        target *= 0.7


def both_dags(run: Run) -> tuple[Dag, Dag]:
    """Builds each side's whole DAG, and notes the sizes."""
    for side in SIDES:
        run.require_timed(side)
    team, opponents = (run.full_dag(side) for side in SIDES)
    run.details.update(dag_arcs=team.size, opponent_dag_arcs=opponents.size)
    return team, opponents


def flow_proof(
    problem: TeamProblem, dags: Sequence[Dag], side: int, weight: Floats
) -> tuple[Proof, MakeFlow]:
    """Proves the strategy that plays the edges of a side's whole DAG in proportion to `weight`."""
    flow, realization = dags[side].push(weight)
    values = dags[1 - side].best_edges(problem.sides[1 - side].objective(realization))[0]
    return Proof(side, realization, -float(values[0])), lambda: (dags[side], flow)


class DagCfr:
    """The worker that runs Algorithm 1 for both sides, which update in turn."""

    def __init__(self, run: Run, rule: str, *, restarts: bool = False) -> None:
        self._run, self.dags, self._done = run, both_dags(run), 0
        self._restart_iterations = run.tuning.restart_iterations if restarts else math.inf
        self._restarted_at = 0
        self.learners = [RegretMinimizer(dag, RULES[rule], run.threads) for dag in self.dags]
        self._objectives = [side.objective for side in run.problem.sides]
        self.loop = Cfr(self.learners, self._objectives)
        self._edges = sum(dag.size for dag in self.dags)
        run.details.update(rule=rule, iteration_seconds=0.0)
        if run.start:  # Results hold no regrets. A few iterations show their size.
            self.loop.iterate(run.tuning.resume_iterations, run.budget)
            run.budget.check()
            trees = [side.tree for side in run.problem.sides]
            flows = list(map(mixture_flow, self.dags, trees, run.start))
            self._restart_from(flows, run.tuning.resume_inertia)

    def _restart_from(self, flows: Sequence[Floats], inertia: float = 1.0) -> None:
        for learner, flow in zip(self.learners, flows, strict=True):
            learner.restart_from(flow, inertia)
            learner.average[:] = 0.0
        self.loop, self._restarted_at = Cfr(self.learners, self._objectives), self._done

    def task(self, iterations: int) -> Task[tuple[int, list[tuple[Proof, MakeFlow]]]]:
        """Runs so many iterations, and proves the average strategies."""
        return Task("CFR", functools.partial(self._iterate, iterations), self._take)

    def _iterate(self, iterations: int) -> tuple[int, list[tuple[Proof, MakeFlow]]]:
        is_due = self._done - self._restarted_at >= self._restart_iterations
        if is_due and is_circling(self.learners, self._objectives):
            self._restart_from([own.average for own in self.learners])
        done, problem = self.loop.iterate(iterations, self._run.budget), self._run.problem
        return done, [flow_proof(problem, self.dags, s, self.learners[s].average) for s in SIDES]

    def _take(self, answer: tuple[int, list[tuple[Proof, MakeFlow]]]) -> float:
        done, proofs = answer
        self._done += done
        self._run.monitor.iterations += done
        for proof in proofs:
            self._run.ledger.offer_flow(*proof)
        return done * costs.CFR_STEP * self._edges

    def iterate_until(self, target: float, last_iteration: float) -> None:
        """Iterates until the gap is at most `target`, and proves the bounds when it may be."""
        run, started, target = self._run, self._run.budget.elapsed, max(target, 1e-13)
        longest = max(run.tuning.cfr_edges_between_proofs / (self._edges + 10_000), 10)
        longest = min(longest, self._restart_iterations)
        while (left := last_iteration - run.monitor.iterations) > 0 and not run.budget.spent:
            if run.ledger.gap <= target:
                break
            # The gap seldom falls faster than the square of the number of iterations.
            factor = min(math.sqrt(run.ledger.gap / target), 2)
            ahead = max(self._done * max(factor - 1, 1 / 20), 2) if self._done else 10
            run.executor.run(self.task(int(min(ahead, longest, left))))
            run.monitor.checkpoint()
        run.details["iteration_seconds"] += run.budget.elapsed - started
