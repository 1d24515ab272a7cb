"""The restricted master of column generation, as an LP that is kept between rounds."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from team_solvers.base.budget import Budget
from team_solvers.lp.saddle import Saddle, SaddleLp
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.columns.loop import Solution
from team_solvers.solvers.columns.space import Point, Space
from team_solvers.solvers.executor import Task


@dataclasses.dataclass(frozen=True)
class Stabilisation:
    """A penalty on the duals' distance from a stability centre, which may cost up to `loss`."""

    centre: Point
    loss: float


class LpMaster:
    """Each space must hold a strategy. `solution` is that of the last task."""

    solution: Solution

    def __init__(self, saddle: SaddleLp, spaces: Sequence[Space], budget: Budget) -> None:
        self._saddle, self._spaces, self._budget = saddle, spaces, budget
        self._idle_rounds = 0

    def task(self, stabilisation: Stabilisation | None = None) -> Task[tuple[bool, Saddle]]:
        """Brings the LP up to date with the spaces, and solves it."""
        return Task("master LP", functools.partial(self._solve, stabilisation), self._take)

    def solve(self) -> Solution:
        """Runs one task in this thread."""
        self._take(self._solve(None))
        return self.solution

    def _solve(self, stabilisation: Stabilisation | None) -> tuple[bool, Saddle]:
        """Also says whether the LP has gained a variable.

        After new rows the basis suits the dual simplex, and after new columns alone the primal.
        """
        saddle = self._saddle
        # The basis can be read only before any change.
        removable = saddle.removable() if saddle.model.rows else (np.zeros(0, bool),) * 2
        gains = []
        for side, space in enumerate(self._spaces):
            gains.append(space.update(saddle, removable[side]))
            if stabilisation and side == saddle.row_side:
                weights = space.weights_of(stabilisation.centre)
                if weights is not None:
                    saddle.stabilise(weights, stabilisation.loss / max(weights.sum(), 1.0))
        simplex = "dual" if gains[saddle.row_side] else "primal"
        return any(gains), saddle.solve(self._budget, simplex)

    def _take(self, answer: tuple[bool, Saddle]) -> float:
        (gained, solved), realizations = answer, self._saddle.realization
        points = [self._spaces[s].solution(solved.weights[s], realizations[s]) for s in SIDES]
        self._idle_rounds = 0 if gained else self._idle_rounds + 1
        self.solution = Solution(points, solved.value, self._idle_rounds)
        return solved.seconds
