"""CG's master: a list of whole plans."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Sparse, add_up, padded, sparse_key, stacked
from team_solvers.lp.columns import plan_columns
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.response import Response
from team_solvers.problem.mixture import Mixture
from team_solvers.solvers.columns.space import ListSpace, Point
from team_solvers.solvers.run import Run


class PlanList(ListSpace):
    """Each plan, pure or randomised, is one variable."""

    def __init__(self, run: Run, side: int) -> None:
        super().__init__(run, side)
        self._plans = scipy.sparse.csr_array((0, self._tree.sequences))
        self._numbers: dict[bytes, int] = {}
        self._round = 0
        self._last_used = np.zeros(0)  # By plan.
        self._in_lp = np.zeros(0, np.int64)  # Each variable's plan.

    def take(self, response: Response) -> None:
        for _, plan in response.randomized:
            self.add_mixture(plan)
        if not response.randomized:
            super().take(response)

    def add_mixture(self, mixture: Mixture) -> Point:
        reached, numbers = mixture.plan_realizations(self._tree), []
        for plan in range(len(mixture.weights)):
            own = slice(reached.indptr[plan], reached.indptr[plan + 1])
            key = sparse_key(reached.indices[own], reached.data[own])
            number = self._numbers.setdefault(key, len(self._numbers))
            if number == self._plans.shape[0]:
                self._plans = stacked(self._plans, mixture.plans[[plan]])
            self._last_used = padded(self._last_used, number + 1)
            self._last_used[number] = self._round
            numbers.append(number)
        return Point(add_up(numbers, mixture.weights), mixture.weights @ reached)

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        in_use = self._last_used > self._round - self.patience
        unwanted = removable & ~in_use[self._in_lp]
        new = np.setdiff1d(np.flatnonzero(in_use), self._in_lp)
        saddle.remove(self._side, unwanted)
        if len(new):
            plans = Mixture(np.ones(len(new)), self._plans[new])
            saddle.add(
                self._side, plan_columns(self._run.problem, self._side, plans), self._run.budget
            )
        self._in_lp = np.concatenate([self._in_lp[~unwanted], new])
        return len(new) > 0

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        self._round += 1
        self._last_used[self._in_lp[weights > 0]] = self._round
        return Point(add_up(self._in_lp, weights, len(self._last_used)), weights @ realizations)

    def mixture(self, point: Point) -> Mixture:
        return Mixture(point.coordinates, self._plans).select(point.coordinates)
