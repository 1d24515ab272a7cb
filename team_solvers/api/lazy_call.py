"""A call that can go on in a game of which no one problem is made: a lazy or a Markov one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from team_solvers.adapter.digests import as_details, digest_of
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import UNPROVED, Call
from team_solvers.api.forms import ReadInPart
from team_solvers.base.budget import OutOfTime
from team_solvers.base.status import Status
from team_solvers.policies.correlated import CorrelatedPolicy, InfostateTable, policy_on_table
from team_solvers.problem.sides import SIDES
from team_solvers.result import Result
from team_solvers.solvers.ledger import PartialStrategy
from team_solvers.solvers.run import LazyRun, Run


class LazyCall(Call):
    """Does one of two kinds of work, by the form in which the game is read."""

    def execute_either(
        self, work: Callable[[Run], None], lazy_work: Callable[[LazyRun, ReadInPart], None]
    ) -> Result:
        """As `execute`."""
        try:
            return self.execute(work)
        except ReadInPart as raised:
            form = raised.with_traceback(None)
        with self.budget.catching_interrupts():
            run = LazyRun(self.declared_range(), self.budget, self._settings)
            self._digest = digest_of(self.game, None)
            run.details |= as_details(self._digest) | remarks(self.game, None)
            run.details |= {"form": "markov" if form.markov else "lazy"}
            run.details["index_seconds"] = self.budget.elapsed
            try:
                with run.executor.running(self._method):
                    lazy_work(run, form)
            except OutOfTime:
                run.monitor.status = self._stop()
            run.monitor.checkpoint()
            run.monitor.on_report = None
            return self.result(run, run.monitor.status)

    def result(self, run: Run | LazyRun, status: Status) -> Result:
        if isinstance(run, Run):
            return super().result(run, status)
        details: dict[str, Any] = run.details | {"trace": run.executor.trace.as_details()}
        indices = [own.index for own in run.ledger.strategies if own]
        if latest := max(indices, key=lambda index: index.states, default=None):
            details |= remarks(self.game, latest) | {"nodes_read": latest.states}
        if notes := [UNPROVED[side] for side in SIDES if not run.ledger.is_proven[side]]:
            details["notes"] = [*details.get("notes", ()), *notes]
        team, opponents = map(self._policy, (self.team, self.opponents), run.ledger.strategies)
        return self._result(
            run.monitor.progress(),
            status=status,
            general_sum=self.is_declared_general_sum(),
            team_policy=team,
            opponent_policy=opponents,
            history=tuple(run.monitor.history),
            details=details,
        )

    def _policy(self, seats: tuple[int, ...], strategy: PartialStrategy | None) -> CorrelatedPolicy:
        """A side that has no strategy yet plays uniformly."""
        if strategy is None:
            return CorrelatedPolicy.uniform(self.game, seats)
        side, mixture = strategy.on_index()
        table = InfostateTable.of(strategy.index, side)
        return policy_on_table(self.game, self._digest, *table, side, mixture, complete=False)
