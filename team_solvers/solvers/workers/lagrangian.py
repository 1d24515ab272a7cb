"""Bounds from the Lagrangian relaxation of a side whose exact best response is too slow."""

from __future__ import annotations

import functools

from team_solvers.base.arrays import Floats, Ints
from team_solvers.dag.graph import Dag
from team_solvers.oracles.lagrangian.refinement import Step, lagrangian_bounds
from team_solvers.solvers.executor import Stream
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

_WORKER = "Lagrangian bound"


class LagrangianBound:
    """It plays against the other side's `dag`, and gets as much estimated time as all other work.

    The run takes its steps by estimated time, and so sees the same ones on any number of threads.
    """

    def __init__(self, run: Run, side: int, ranks: Ints, max_bytes: float, dag: Dag) -> None:
        self._run, self._side, self.dag = run, side, dag
        steps = functools.partial(
            lagrangian_bounds, run.problem, side, ranks, max_bytes, run.tuning, dag
        )
        self._steps = Stream(run.executor, _WORKER, steps, run.budget)
        self._started = run.executor.clock + run.tuning.lagrangian_head_start
        self._taken_seconds = 0.0
        self.odds: Floats | None = None  # By sequence: what the relaxation's solution plays.

    def take_due(self) -> None:
        """Offers the ledger the best of the steps that are due."""
        due, now = [], self._run.executor.clock - self._started
        while self._taken_seconds < now and (step := self._steps.next()):
            due.append(step)
            self._taken_seconds = step.seconds
        self._offer(due)

    def close(self) -> None:
        """Ends the work. After a stop, all that it has found counts."""
        ahead = self._steps.close()
        if self._run.budget.spent:
            self._offer(ahead)

    def _offer(self, steps: list[Step]) -> None:
        if best := min(steps, key=lambda step: step.bound, default=None):
            self.odds = best.own_odds
            with self._run.executor.trace.running(_WORKER, tasks=0):
                offer_step(self._run, self._side, self.dag, best)


def offer_step(run: Run, side: int, other_dag: Dag, step: Step) -> None:
    """Offers the ledger the other side's flow, with what a relaxation of `side` proves for it."""
    proof = Proof(1 - side, step.other_realization, -step.bound)
    run.ledger.offer_flow(proof, lambda: (other_dag, step.other_flow))
