"""Fictitious Team Play: each side in turn answers the other's average with a best response.

It is due to Farina, Celli, Gatti and Sandholm, "Ex Ante Coordination and Collusion in Zero-Sum
Multi-Player Extensive-Form Games" (2018), and follows the account in their column generation
paper. Each best response also proves a bound.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import sparse_key
from team_solvers.base.checks import check_switch
from team_solvers.base.status import Status
from team_solvers.plans.flows import lone_mixture
from team_solvers.problem.mixture import Mixture, behaviour_mixture, pure_mixture
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.columns import setup
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

_DEFAULT_ITERATIONS = 1000
_SHARE_BETWEEN_OFFERS = 0.05  # Of the time so far. Listing the plans costs many iterations.


def solve(
    run: Run, *, iterations: int | None = None, oracle: str = "auto", published: bool = False
) -> None:
    """Keeps each side's best average. With `published`, the default oracle is the paper's MIP.

    The gap closes too slowly to end a run, so without any limit it takes 1,000 iterations.
    """
    setup.Options(oracle, iterations=iterations)
    check_switch("published", published)
    if iterations is None and math.isinf(run.budget.remaining):
        iterations = _DEFAULT_ITERATIONS
    oracles = setup.published_oracles(run, oracle) if published else [oracle] * 2
    setup.use_oracles(run, oracles, relaxation=not published)
    averages = [_Average(run, side) for side in SIDES]
    last, offered_at = math.inf if iterations is None else run.monitor.iterations + iterations, 0.0
    try:
        while run.monitor.iterations < last and not run.monitor.try_to_finish():
            for side in run.budget.checking(SIDES):
                averages[side].add(averages[1 - side].best_response())
            run.monitor.iterations += 1
            closed = -sum(own.best.guarantee for own in averages) <= run.monitor.target
            if closed or run.budget.elapsed > (1 + _SHARE_BETWEEN_OFFERS) * offered_at:
                for average in averages:
                    average.offer()
                run.monitor.checkpoint()
                offered_at = run.budget.elapsed
        if run.monitor.iterations >= last:
            run.monitor.status = Status.ITERATION_LIMIT
    finally:
        for average in averages:
            average.offer()


class _Average:
    """One side's plans so far, each counted as often as it was played."""

    def __init__(self, run: Run, side: int) -> None:
        self._run, self._side, self._tree = run, side, run.problem.sides[side].tree
        uniform = behaviour_mixture(self._tree, np.ones(self._tree.sequences))
        self._start = run.start[side] if run.start else uniform  # It counts until the first plan.
        self._realization = self._start.realization(self._tree, run.budget)
        self._numbers: dict[bytes, int] = {}
        self._plans: list[Mixture] = []
        self._played: list[int] = []
        self.best, self._best_count = Proof(side, self._realization, -math.inf), 0

    def add(self, plan: Mixture) -> None:
        reached = plan.realization(self._tree)
        joints = np.flatnonzero(reached)
        key = sparse_key(joints, reached[joints])
        self._played.append(self._numbers.setdefault(key, len(self._plans)))
        if len(self._numbers) > len(self._plans):
            self._plans.append(plan)
        self._realization = self._realization + (reached - self._realization) / len(self._played)

    def best_response(self) -> Mixture:
        """Returns the other side's, which proves what this average guarantees."""
        run, other = self._run, self._run.problem.sides[1 - self._side]
        objective = other.objective(self._realization)
        response = run.oracle(1 - self._side).respond(objective, run.budget)
        if -response.bound > self.best.guarantee:
            self.best = Proof(self._side, self._realization, -response.bound)
            self._best_count = len(self._played)
        run.budget.check()
        if response.randomized:
            return response.randomized[0][1]
        return pure_mixture(other.tree, response.plans[:1])

    def offer(self) -> None:
        """Gives the run the best average so far, as a list of plans."""
        run, tree, mixture = self._run, self._tree, self._start
        if self.best.guarantee <= run.ledger.guarantee(self._side):
            return
        if self._best_count and tree.members <= 1:
            mixture = lone_mixture(tree, self.best.realization)
        elif self._best_count:
            counts = np.bincount(self._played[: self._best_count]).astype(float)
            rows = [plan.plans for plan in self._plans[: len(counts)]]
            mixture = Mixture(counts, scipy.sparse.vstack(rows, format="csr")).select(counts)
        run.ledger.offer(
            self._side, mixture, self.best.carried_to(run.problem, mixture.realization(tree))
        )
