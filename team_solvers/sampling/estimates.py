"""What sampling says about two policies."""

from __future__ import annotations

import dataclasses
from typing import Any

from team_solvers.base.status import Status
from team_solvers.base.text import one_line
from team_solvers.reports import estimates, summary
from team_solvers.reports.notebook import rows_html
from team_solvers.sampling.intervals import Interval


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """Confidence intervals, each of which holds with the probability `confidence`. It is no proof.

    Payoffs are the sum of the team's returns. Pairs have the team's entry first.
    """

    game: str
    team: tuple[int, ...]
    opponents: tuple[int, ...]
    value: Interval  # The payoff when both sides follow the policy.
    # The mean of what the two sides gain by their best joint deviations. Its `mean` is for the
    # exploiters that were found, and so understates it.
    exploitability: Interval
    exploiters: tuple[Any, Any]  # A side's own policy, if nothing better was found.
    exploited_values: tuple[Interval, Interval]  # The payoff when that side plays its exploiter.
    confidence: float
    status: Status
    episodes: int  # For learning and for scoring.
    seconds: float
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = dataclasses.field(default_factory=dict)

    def __repr__(self) -> str:
        value, gain = map(estimates.interval, (self.value, self.exploitability))
        problem = f"team {list(self.team)} in {one_line(self.game, 50)}"
        return f"<Estimate value {value}, exploitability {gain}: {problem}>"

    def __str__(self) -> str:
        return "\n".join(summary.lines(estimates.report(self)))

    def _repr_html_(self) -> str:
        return rows_html(estimates.report(self))
