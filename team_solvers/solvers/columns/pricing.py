"""Pricing as the papers have it: one exact best response to each solution of the master."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from team_solvers.solvers.columns.centre import StabilityCentre
from team_solvers.solvers.columns.space import Point, RestrictedSpace
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task

Solved = TypeVar("Solved")


class Pricer:
    """Adds columns to one side's space, by responding to strategies of the other side.

    Each exact response also proves a guarantee for the strategy that it answers. The `centre` is
    the best such strategy. The methods from `confirm` on are for a subclass whose responses are
    heuristic, and so leave proofs for later; here they have nothing to do.
    """

    def __init__(self, run: Run, side: int, spaces: Sequence[RestrictedSpace]) -> None:
        self._run, self._side, self._own = run, side, run.problem.sides[side]
        self._space, self._other = spaces[side], spaces[1 - side]
        self._oracle = run.oracle(side)
        self.centre = StabilityCentre(self._other)

    def price(self, master: Point, value: float, *, smoothed: bool) -> None:
        """Looks for plans that earn more than the master's `value` against its strategy."""
        if self._space.grows or self.centre.estimate > self._least_useful(value):
            self.start_from(master)

    def start_from(self, point: Point) -> None:
        """Responds to a strategy of the other side, such as an earlier run's."""
        run, objective = self._run, self._own.objective(point.realization)
        if best := self._space.add_best(objective):
            self.centre.weigh(point, best[0], best[0])
            return
        with run.schedule.running("best response"):
            response = self._oracle.respond(objective, run.budget)
        run.details["proofs"] = run.details.get("proofs", 0) + 1
        self.centre.weigh(point, response.bound, response.bound)
        run.budget.check()
        self._space.take(response)

    def _least_useful(self, value: float) -> float:
        """Returns what a new column must earn to be worth adding, given the master's value."""
        return value + self._run.monitor.target / 4 + 1e-14

    def confirm(self, allowed: float) -> None:
        """Proves that no plan earns over `allowed` against the centre, or adds one that does."""

    def prove_before_stop(self, *, stopped: bool = False) -> None:
        """Proves the centre when the time left is about to be too short for that."""

    @property
    def proofs_are_slow(self) -> bool:
        """Whether `confirm` is slow enough to be put off."""
        return False

    def beside(self, solve: Task[Solved], lp_seconds: float) -> Solved:
        """Solves the master, whose last solve took `lp_seconds`, with any proof alongside."""
        return self._run.schedule.run(solve)

    def count_work(self, seconds: float) -> None:
        """Notes estimated seconds spent on other work, of which proofs get a share."""

    def catch_up(self) -> None:
        """Takes in what has been found in the background."""

    def close(self) -> None:
        """Ends any work in the background."""
