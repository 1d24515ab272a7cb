"""What a run returns."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

import pyspiel

from team_solvers.base.status import Progress, Status
from team_solvers.base.text import one_line
from team_solvers.files import results
from team_solvers.policies.correlated import CorrelatedPolicy, either_side
from team_solvers.policies.reading import Reading
from team_solvers.reports import numbers, summary
from team_solvers.reports.notebook import result_html
from team_solvers.sampling.estimates import Estimate
from team_solvers_games import informed

__all__ = ["Progress", "Result", "Status"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Two policies, and the bounds that they prove on the sum of the team's returns."""

    game: str
    team: tuple[int, ...]
    method: str
    status: Status
    lower_bound: float  # The team's policy earns at least this, whatever the opponents do.
    upper_bound: float  # No team strategy earns more against the opponents' policy.
    tolerance: float
    seconds: float
    iterations: int
    general_sum: bool  # If so, the value is the team's security value and no equilibrium's.
    team_policy: CorrelatedPolicy
    opponent_policy: CorrelatedPolicy
    history: tuple[Progress, ...] = ()
    details: dict[str, Any] = dataclasses.field(default_factory=dict)  # The method's own figures.
    estimate: Estimate | None = None  # What sampling says about the policies, from method "psro".
    # If set, both bounds are on the best strategy with at most so many plans. The upper one may
    # then come from branch and bound, and be lower than what the opponents' policy proves.
    max_plans: int | None = None

    @property
    def coordination(self) -> str:
        """The problem that the bounds are for, as `solve` names it."""
        plain = summary.INDEPENDENT if self.max_plans == 1 else summary.CORRELATED
        return informed.sharing_in(self.game, self.team) or plain

    @property
    def value(self) -> float:
        """What the team's policy guarantees."""
        return self.lower_bound

    @property
    def gap(self) -> float:
        return self.upper_bound - self.lower_bound

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what the value means for this game, such as one with imperfect recall."""
        return tuple(self.details.get("notes", ()))

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Serves as an OpenSpiel policy for all seats, if neither side correlates."""
        return either_side(self.team_policy, self.opponent_policy, state, player_id)

    def __repr__(self) -> str:
        bounds = numbers.interval(self.lower_bound, self.upper_bound)
        problem = f"team {list(self.team)} in {one_line(self.game, 50)}"
        return f"<Result {bounds} {self.status.value}: {problem}>"

    def __str__(self) -> str:
        return "\n".join(summary.lines(summary.summary(self)))

    def _repr_html_(self) -> str:
        return result_html(self)

    def records(self, *, opponents: bool = False) -> list[dict[str, Any]]:
        """Returns the team's strategy, or the opponents', as `pandas.DataFrame` takes it.

        There is one dict for each action that a plan takes, with the columns of the CSV export.
        """
        policy = self.opponent_policy if opponents else self.team_policy
        return [move._asdict() for move in Reading(policy).moves()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `team_solvers.load` opens."""
        results.save(path, vars(self))
