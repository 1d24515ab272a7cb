"""Looks for conventions that local search misses, by deterministic annealing."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.oracles.annealing import Annealing
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.problem.joint import JointTree
from team_solvers.solvers.executor import Task
from team_solvers.solvers.workers.pricing import Optima


class AnnealedSearch:
    """Most starts are near the best plan so far, which is kept from task to task."""

    def __init__(
        self, tree: JointTree, seed: int, tuning: Tuning, budget: Budget, best: Ints | None = None
    ) -> None:
        self._tree, self._tuning, self._budget = tree, tuning, budget
        self._generator, self._local = np.random.default_rng(seed), LocalSearch(tree, seed)
        self._best = best

    def task(
        self,
        objective: Floats,
        quota: float,
        take: Callable[[Optima], None],
        enough: float = math.inf,
        odds: Floats | None = None,
    ) -> Task[tuple[Optima, float]]:
        """Searches for `quota` estimated seconds, or until a plan earns more than `enough`.

        Given `odds`, a probability for each sequence, some runs start near a plan drawn from them.
        """

        def taken(answer: tuple[Optima, float]) -> float:
            take(answer[0])
            return answer[1]

        job = functools.partial(self.search, objective, quota, enough, odds)
        return Task("annealing", job, taken)

    def search(
        self, objective: Floats, quota: float, enough: float = math.inf, odds: Floats | None = None
    ) -> tuple[Optima, float]:
        """The job of a `task`. It also returns its estimated seconds."""
        annealing, local, generator = Annealing(self._tree, objective), self._local, self._generator
        restarts = min(int(annealing.seconds / local.seconds), self._tuning.annealing_restarts)
        most = -math.inf if self._best is None else local.climb(objective, self._best)
        found, seconds = Optima(), 0.0
        while not found or (seconds < quota and found[-1][0] <= enough):
            self._budget.check()
            near = self._best
            if odds is not None and generator.random() < self._tuning.relaxation_start_share:
                near = self._drawn(odds)
            start = annealing.plan(generator, self._budget, near)
            found.append(local.search(objective, restarts, start, self._budget)[0])
            seconds += annealing.seconds + (restarts + 2) * local.seconds
            if found[-1][0] >= most:
                most, self._best = found[-1][0], found[-1][1].copy()
        return sorted(found, key=lambda pair: -pair[0]), seconds

    def _drawn(self, odds: Floats) -> Ints:
        """Samples a plan in proportion to a random power of the odds, by the Gumbel-max trick."""
        logits = self._generator.choice((1, 2, 8)) * np.log(odds + 1e-100)
        return self._tree.plan_with(np.argsort(self._generator.gumbel(logits)))
