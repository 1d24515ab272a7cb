"""In a factored game, one side's strategy plays against the relaxation of the other's response."""

from __future__ import annotations

import abc
import bisect
import functools
import math
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import Matrix
from team_solvers.factored import groups
from team_solvers.factored.learners import learner_bytes, learner_seconds, make_learner
from team_solvers.factored.relaxation import Relaxation, relaxation_bytes, relaxation_seconds
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.problem.mixture import Mixture
from team_solvers.regret.cfr import Cfr
from team_solvers.solvers.executor import Task
from team_solvers.solvers.run import Run

_FINEST_DENOMINATOR = 10**6  # Single precision holds no finer probabilities.


class Effort(NamedTuple):
    """How many plans the side learns, and the size of the groups of each of the other's members."""

    plans: int
    sizes: tuple[int, ...]


class RelaxedGame(abc.ABC):
    """The relaxation also proves what the strategy guarantees."""

    def __init__(self, run: Run, problem: CrossedProblem, side: int, effort: Effort) -> None:
        self._run, self._problem, self.side, self.effort = run, problem, side, effort
        self._own, self._other = problem.factors.sides[side], problem.factors.sides[1 - side]
        self._cores = Cores(run.threads, run.budget)
        self._dag = groups.shared_dag(self._other, effort.sizes, run.max_bytes, run.budget)
        self.iterations = 0
        self._proofs = [(0, -math.inf)]  # The iterations, with the best guarantee until then.
        self.seconds, self.bytes = self.cost(effort)

    def _relax(self, played: Matrix) -> Relaxation:
        return Relaxation(self._other, self._dag, played, self._run.tuning, self._cores)

    def cost(self, effort: Effort) -> tuple[float, float]:
        """Estimates the seconds of an iteration and the memory, at this effort or another."""
        own, other = self._own, self._other
        shape = self._dag.shape.regrouped(other.values, self.effort.sizes, effort.sizes)
        seconds = relaxation_seconds(other, shape)
        if effort.plans:
            seconds += (
                own.payoffs.seconds + other.payoffs.seconds + learner_seconds(own, effort.plans)
            )
        return seconds, learner_bytes(own, effort.plans) + relaxation_bytes(other, shape)

    @property
    def guarantee(self) -> float:
        return self._proofs[-1][1]

    @property
    def recent_gain(self) -> float:
        """How far the guarantee has risen in the last half of the iterations."""
        half = bisect.bisect(self._proofs, (self.iterations // 2, math.inf))
        return self.guarantee - self._proofs[half - 1][1] if self.iterations else math.inf

    def task(self, iterations: int) -> Task[tuple[Mixture, float]]:
        """Runs so many iterations, and then a proof."""

        def take(proven: tuple[Mixture, float]) -> float:
            self._run.ledger.offer(self.side, *proven)
            self.iterations += iterations
            self._proofs.append((self.iterations, max(proven[1], self.guarantee)))
            return iterations * self.seconds

        worker = "Lagrangian bound" if len(self._other.seats) > 1 else "factored CFR"
        return Task(
            worker, functools.partial(self._advance, iterations, self._run.ledger.gap), take
        )

    @abc.abstractmethod
    def _advance(self, iterations: int, gap: float) -> tuple[Mixture, float]:
        """Returns the strategy and its guarantee."""


class LearningGame(RelaxedGame):
    """Both sides play CFR, and the strategy is the average."""

    def __init__(self, run: Run, problem: CrossedProblem, side: int, effort: Effort) -> None:
        super().__init__(run, problem, side, effort)
        self._learner = make_learner(self._own, effort.plans, run.seed, run.tuning, self._cores)
        self._relaxation = self._relax(self._learner.play())
        objectives = [
            functools.partial(each.payoffs.against, objective=learner.objective, cores=self._cores)
            for each, learner in ((self._own, self._learner), (self._other, self._relaxation))
        ]
        self._cfr = Cfr([self._learner, self._relaxation], objectives)

    def resume(self, mixture: Mixture) -> None:
        """Goes on from a strategy's heaviest plans, once a few iterations have sized regrets."""
        tuning = self._run.tuning
        heaviest = next(
            mixture.select(mixture.weights).batches(max(self.effort.plans, tuning.first_plans))
        )
        self._cfr.iterate(tuning.resume_iterations, self._run.budget)
        self._learner.restart_from(self._problem.plans(self.side, heaviest), tuning.resume_inertia)

    def own_reach(self) -> Floats:
        """Returns the probability that a member's own choices play each sequence."""
        reach = self._learner.average(_FINEST_DENOMINATOR).mean_reach(self._own)
        return reach.ravel()[self._problem.cells[self.side]]

    def responders_reach(self) -> Floats:
        """As `own_reach`, for a responding team in a few more iterations of its relaxation."""
        count, total = self._run.tuning.restriction_iterations, np.zeros(1)
        for _ in range(count):
            self._cfr.iterate(1, self._run.budget)
            total = total + self._relaxation.own_reach()
        return total.ravel()[self._problem.cells[1 - self.side]] / count

    def _advance(self, iterations: int, gap: float) -> tuple[Mixture, float]:
        self._cfr.iterate(iterations, self._run.budget)
        # Rounding the probabilities makes the plans sparse, and may cost a little of the gap.
        finest = max(self._run.tuning.probability_gap_share * gap, 1 / _FINEST_DENOMINATOR)
        plans = self._learner.average(
            min(10 ** math.ceil(-math.log10(finest)), _FINEST_DENOMINATOR)
        )
        realization = plans.realization(self._own, self._cores)
        bound = self._relaxation.bound(realization, self._problem.units.rounding)
        return self._problem.mixture(self.side, plans), -bound


class FixedGame(RelaxedGame):
    """Only the relaxation learns, to prove a given strategy."""

    def __init__(
        self,
        run: Run,
        problem: CrossedProblem,
        side: int,
        effort: Effort,
        fixed: tuple[Mixture, Floats],
    ) -> None:
        """`fixed` is the strategy with its realization."""
        super().__init__(run, problem, side, effort)
        self._mixture, self._realization = fixed[0], problem.by_type(side, fixed[1])
        self._relaxation = self._relax(played := self._realization.astype(np.float32))
        self._other.payoffs.against(played, self._relaxation.objective, self._cores)

    def _advance(self, iterations: int, gap: float) -> tuple[Mixture, float]:
        for _ in self._run.budget.checking(range(iterations)):
            self._relaxation.observe(self._relaxation.objective)
            self._relaxation.play()
        return self._mixture, -self._relaxation.bound(
            self._realization, self._problem.units.rounding
        )
