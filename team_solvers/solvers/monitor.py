"""Decides when a run is finished, and reports its progress until then."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from team_solvers.base.budget import Budget
from team_solvers.base.status import Progress, Status
from team_solvers.solvers.ledger import Bounds
from team_solvers.solvers.rounding import SMALLEST_GAP, Rounding

_PATIENCE = 30  # Checks without progress, once the gap is down to the rounding of extreme payoffs.


class Reporter:
    """Keeps a run's history and status, and tells a listener of its bounds."""

    def __init__(self, ledger: Bounds, budget: Budget, details: dict[str, Any]) -> None:
        self._bounds, self._budget, self._details = ledger, budget, details
        self.iterations = 0
        self.status = Status.FINISHED  # A method sets this if it knows a better reason.
        self.history: list[Progress] = []
        self.on_report: Callable[[Progress], None] | None = None

    def stall(self, reason: str) -> None:
        """Records that the method cannot close the gap."""
        self.status, self._details["stalled"] = Status.STALLED, reason

    def progress(self, guarantees: Sequence[float] = ()) -> Progress:
        """Returns the present bounds, or those of the given guarantees, with the time."""
        return Progress(self._budget.elapsed, self.iterations, *self._bounds.bounds(guarantees))

    def checkpoint(self) -> None:
        """Reports the bounds."""
        now = self.progress()
        last = self.history[-1] if self.history else None
        if not last or (last.lower_bound, last.upper_bound) != (now.lower_bound, now.upper_bound):
            self.history.append(now)
        if self.on_report:
            self.on_report(now)


class Monitor(Reporter):
    """Watches one ledger. A run on an exact reduction shares the monitor of the true problem."""

    def __init__(self, rounding: Rounding, details: dict[str, Any]) -> None:
        super().__init__(rounding.ledger, rounding.budget, details)
        self.rounding, self._ledger = rounding, rounding.ledger
        # The gap that methods aim for. It falls below the tolerance if rounding loses too much.
        self.target = rounding.tolerance
        self._early_roundings, self._reported_at = 0, math.inf
        self._narrowest, self._idle_checks = math.inf, 0

    def try_to_finish(self) -> bool:
        """Rounds the flows if they meet the target, and says whether the run is finished.

        It is finished if the very plans that would be returned are within the tolerance, or as
        near to that as floating-point arithmetic allows.
        """
        ledger, tolerance = self._ledger, self.rounding.tolerance
        units, before = ledger.problem.units, ledger.gap
        floor = SMALLEST_GAP + 4 * units.rounding * units.strict
        if before < 0.9 * self._narrowest:
            self._narrowest, self._idle_checks = before, 0
        self._idle_checks += before <= 10 * floor * units.span
        stuck = self._idle_checks > _PATIENCE
        if before > max(self.target, floor) and not stuck:
            return False
        self.rounding.round_flows()
        done = ledger.gap <= max(tolerance, floor) or stuck
        if not done:  # Trying again can take seconds, so the next flow must have more slack.
            self.target = max(0.7 * before, tolerance / 8)
        elif ledger.gap > tolerance:
            self.stall("the tolerance is finer than floating-point rounding")
        return done

    def end_columns(self, status: Status) -> None:
        """Records why column generation has ended."""
        if status is Status.STALLED:
            self.stall("no new column is found, as HiGHS is not accurate to this tolerance")
        elif status is Status.ITERATION_LIMIT:
            self.status = status

    def reopen(self) -> None:
        """Forgets why the last attempt ended, before another."""
        self.status, self._idle_checks = Status.FINISHED, 0
        self._details.pop("stalled", None)

    def checkpoint(self) -> None:
        """Rounds the flows if the time limit is near, and reports the bounds."""
        self._round_ahead_of_the_limit()
        super().checkpoint()

    def _round_ahead_of_the_limit(self) -> None:
        """After the time limit, a large flow could only be rounded coarsely.

        So it is rounded in the last tenth of the time, and once before that if the next checkpoint
        may come too late.
        """
        elapsed, left = self._budget.elapsed, self._budget.remaining
        step, self._reported_at = max(elapsed - self._reported_at, 0), elapsed
        due = (0 < left < elapsed / 10 + step) + (0 < left < elapsed / 10)
        if due > self._early_roundings:
            self._early_roundings = due
            self.rounding.round_flows()
