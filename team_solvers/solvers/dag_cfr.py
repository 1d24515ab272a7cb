"""CFR on the full team belief DAG.

After Zhang, Farina and Sandholm, "Team Belief DAG Form" (2022), Section 3.2 and Algorithm 1.
"""

from __future__ import annotations

import math

from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.base.checks import check_choice, check_count
from team_solvers.base.status import Status
from team_solvers.dag.graph import Dag
from team_solvers.plans.flows import mixture_flow
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import SIDES
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RULES
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

DEFAULT_RULE = "dcfr+"
_SIZING_ITERATIONS, _INERTIA = 10, 4.0


def solve(run: Run, *, rule: str = DEFAULT_RULE, iterations: int | None = None) -> None:
    """Iterates until the average strategies are within the tolerance."""
    check_choice("rule", rule, RULES)
    if iterations is not None:
        check_count("iterations", iterations, 0)
    cfr = DagCfr(run, rule)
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


def prove_on_dags(run: Run, side: int, weight: Floats) -> Proof:
    """Offers the strategy that plays the edges of a side's whole DAG in proportion to `weight`."""
    dag = run.full_dag(side)
    flow, realization = dag.push(weight)
    objective = run.problem.sides[1 - side].objective(realization)
    proof = Proof(side, realization, -float(run.full_dag(1 - side).best_edges(objective)[0][0]))
    run.ledger.offer_flow(proof, lambda: (dag, flow))
    return proof


class DagCfr:
    """Both sides' regret minimisers, which update in turn."""

    def __init__(self, run: Run, rule: str) -> None:
        self._run = run
        self.dags = both_dags(run)
        self.learners = [RegretMinimizer(dag, RULES[rule], run.threads) for dag in self.dags]
        self.steps = 0
        self.step_seconds = costs.CFR_STEP * sum(dag.size for dag in self.dags)  # An estimate.
        self._objectives = [side.objective for side in run.problem.sides]
        self._cfr = Cfr(self.learners, self._objectives)
        run.details.update(rule=rule, iteration_seconds=0.0)
        if run.start:
            self._resume(run.start)

    def _resume(self, start: list[Mixture]) -> None:
        """Results hold no regrets. A few iterations show their size, and the start their shape."""
        self._cfr.iterate(_SIZING_ITERATIONS, self._run.budget)
        self._run.budget.check()
        for side, learner, mixture in zip(
            self._run.problem.sides, self.learners, start, strict=True
        ):
            learner.restart_from(mixture_flow(learner.dag, side.tree, mixture), _INERTIA)
        self._cfr = Cfr(self.learners, self._objectives)

    def step(self) -> None:
        """Runs one iteration."""
        self._cfr.iterate(1)
        self.steps += 1
        self._run.monitor.iterations += 1

    def iterate_until(self, target: float, last_iteration: float) -> None:
        """Iterates until the gap is at most `target`, proving bounds when it may be."""
        run, started = self._run, self._run.budget.elapsed
        with run.schedule.running("CFR"):
            self._iterate(target, last_iteration)
        run.details["iteration_seconds"] += run.budget.elapsed - started

    def _iterate(self, target: float, last_iteration: float) -> None:
        run = self._run
        target = max(target, 1e-13)
        step_edges = sum(dag.size for dag in self.dags) + 10_000
        longest = max(run.tuning.cfr_edges_between_proofs / step_edges, 10)
        while (
            run.ledger.gap > target
            and run.monitor.iterations < last_iteration
            and not run.budget.spent
        ):
            # The gap seldom falls faster than the square of the number of iterations.
            ahead = (
                self.steps * (min(math.sqrt(run.ledger.gap / target), 2) - 1) if self.steps else 10
            )
            ahead = min(
                max(ahead, 2, self.steps / 20), longest, last_iteration - run.monitor.iterations
            )
            for _ in range(int(ahead)):
                self.step()
                if run.budget.spent:
                    break
            for side in SIDES:
                prove_on_dags(run, side, self.learners[side].average)
            run.monitor.checkpoint()
