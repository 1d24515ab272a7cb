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
            numbers.append(number)
        return Point(add_up(numbers, mixture.weights), mixture.weights @ reached)

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        new = self._plans[len(removable) :]
        if count := new.shape[0]:
            columns = plan_columns(self._run.problem, self._side, Mixture(np.ones(count), new))
            saddle.add(self._side, columns, self._run.budget)
        return bool(count)

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        return Point(padded(weights, len(self._numbers)), weights @ realizations)

    def mixture(self, point: Point) -> Mixture:
        return Mixture(point.coordinates, self._plans).select(point.coordinates)
