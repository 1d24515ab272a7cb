"""A call that reads a game in any of its forms, also those of which no one problem is made."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from team_solvers.adapter.digests import as_details, digest_of
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import READING_GRACE, Call
from team_solvers.api.forms import ReadInPart
from team_solvers.base.budget import OutOfTime
from team_solvers.base.status import Status
from team_solvers.policies.correlated import CorrelatedPolicy, policy_on_table
from team_solvers.policies.table import InfostateTable
from team_solvers.problem.partial import PartialStrategy
from team_solvers.problem.sides import SIDES, TEAM, TeamProblem, sign
from team_solvers.result import Result
from team_solvers.solvers.run import SIDE_NAMES, LazyRun, Run


class LazyCall(Call):
    """Does one of two kinds of work, by the form in which the game is read."""

    _unproved: tuple[int, ...] = ()  # The sides whose uniform play the problem does not cover.

    def execute_either(
        self, work: Callable[[Run], None], lazy_work: Callable[[LazyRun, ReadInPart], None]
    ) -> Result:
        """As `execute`."""
        with self._refusing(), self.budget.catching_interrupts():
            try:
                with self.budget.grace(READING_GRACE):
                    form = self._read()
            except OutOfTime:
                return self._unread()
            if isinstance(form, TeamProblem):
                return self.execute(work, form)
            return self._execute_lazily(lazy_work, form)

    def _read(self) -> TeamProblem | ReadInPart:
        """Given policies fix the part that is to be read, unless they all play uniformly."""
        form = self.forms.problem(self.read_tree, rough=not self.readers)
        if isinstance(form, TeamProblem) or form.markov or not self.readers:
            return form
        self._unproved = tuple(side for side, own in self.readers.items() if own.is_uniform)
        for side in self._unproved:
            del self.readers[side]
        if not self.readers:
            raise form.refusal
        return self.forms.reached_by(self.readers)

    def _execute_lazily(
        self, work: Callable[[LazyRun, ReadInPart], None], form: ReadInPart
    ) -> Result:
        run = LazyRun(self.declared_range(), self.budget, self._settings)
        self._digest = digest_of(self.game, None)
        run.details |= as_details(self._digest) | remarks(self.game, None)
        run.details |= {"form": "markov" if form.markov else "lazy"}
        run.details["index_seconds"] = self.budget.elapsed
        try:
            with run.executor.running(self._method):
                work(run, form)
        except OutOfTime:
            run.monitor.status = self._stop()
        run.monitor.checkpoint()
        run.monitor.on_report = None
        return self.result(run, run.monitor.status)

    def leave_unproved(self, run: Run, side: int) -> None:
        """Bounds a side's uniform play, which reaches the whole game, by the declared range."""
        payoff, units = self.declared_range()[side], run.problem.units
        guarantee = sign(side) * (payoff - units.offset) / units.scale
        guarantee -= units.rounding * abs(guarantee)
        run.ledger.replace(side, run.ledger.mixtures[side], guarantee)
        run.details["notes"] = [*run.details.get("notes", ()), self._note(side)]

    def _note(self, side: int) -> str:
        """Says why a side's bound has no proof."""
        name = SIDE_NAMES[side]
        cause = (
            f"The run stopped before it had read the policy of {name}, for which the result holds "
            "uniform play"
            if side in self.readers and not self.readers[side].is_uniform
            else f"Uniform play of {name} has no proof, as the game is too large to read whole"
        )
        bound = "lower" if side == TEAM else "upper"
        return f"{cause}. So the {bound} bound rests on the payoff range that the game declares."

    def result(self, run: Run | LazyRun, status: Status) -> Result:
        if isinstance(run, LazyRun):
            return self._lazy_result(run, status)
        uniform: dict[str, Any] = {
            ("team_policy", "opponent_policy")[side]: self._policy(side, None)
            for side in self._unproved
        }
        return dataclasses.replace(super().result(run, status), **uniform)

    def _lazy_result(self, run: LazyRun, status: Status) -> Result:
        details: dict[str, Any] = run.details | {"trace": run.executor.trace.as_details()}
        indices = [own.index for own in run.ledger.strategies if own]
        if latest := max(indices, key=lambda index: index.states, default=None):
            details = {"nodes_read": latest.states} | details | remarks(self.game, latest)
        if notes := [self._note(side) for side in SIDES if not run.ledger.is_proven[side]]:
            details["notes"] = [*details.get("notes", ()), *notes]
        team, opponents = map(self._policy, SIDES, run.ledger.strategies)
        return self._result(
            run.monitor.progress(),
            status=status,
            general_sum=self.is_declared_general_sum(),
            team_policy=team,
            opponent_policy=opponents,
            history=tuple(run.monitor.history),
            details=details,
        )

    def _policy(self, side: int, strategy: PartialStrategy | None) -> CorrelatedPolicy:
        """A side that has no strategy plays uniformly."""
        if strategy is None:
            return CorrelatedPolicy.uniform(self.game, (self.team, self.opponents)[side])
        own = strategy.unrestricted()
        table = InfostateTable.of(own.index, own.side)
        return policy_on_table(
            self.game, self._digest, *table, own.side, own.mixture, complete=False
        )
