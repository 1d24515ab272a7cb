"""What `correlated_equilibrium` returns."""

from __future__ import annotations

import dataclasses
import functools
import os
from typing import Any

import pyspiel

from team_solvers.base.status import Status
from team_solvers.base.text import one_line
from team_solvers.errors import TooLargeError
from team_solvers.files import equilibria
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.reading import Reading
from team_solvers.policies.signal import correlation_device
from team_solvers.reports import equilibria as report
from team_solvers.reports.notebook import rows_html
from team_solvers.reports.summary import lines

_MOST_DEVICE_ENTRIES = 50_000_000  # Plans times sequences. Each takes some 50 bytes.


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CorrelatedEquilibrium:
    """A mediator's recommendations to all players, with what they earn and how stable they are."""

    game: str
    concept: str
    weights: tuple[float, ...]  # By player, in the objective.
    status: Status
    value: float  # The objective when all obey.
    upper_bound: float  # No exact equilibrium of this concept has a higher objective.
    returns: tuple[float, ...]  # By player, when all obey.
    deviation_gains: tuple[float, ...]  # By player, from a best deviation.
    tolerance: float
    seconds: float
    iterations: int
    policy: CorrelatedPolicy  # For all seats: the mediator draws one plan, and recommends by it.
    details: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def deviation_gain(self) -> float:
        """The most that any player gains by deviating. At zero the equilibrium is exact."""
        return max(self.deviation_gains)

    @functools.cached_property
    def device(self) -> list[tuple[float, pyspiel.TabularPolicy]]:
        """The plans with their weights, as `pyspiel.cce_dist` takes them."""
        plans, sequences = self.policy.plans.shape
        if plans * sequences > _MOST_DEVICE_ENTRIES:
            raise TooLargeError(
                f"OpenSpiel's form needs a whole table for each of {plans:,} plans, which would "
                "not fit in memory; use the attribute policy, or solve with a larger tolerance"
            )
        nobody = dataclasses.replace(
            CorrelatedPolicy.uniform(self.policy.load_game(), ()), game=self.policy.game
        )
        return correlation_device(self.policy, nobody)

    def records(self) -> list[dict[str, Any]]:
        """Returns one dict for each action that a plan recommends, as `Result.records` does."""
        return [move._asdict() for move in Reading(self.policy).moves()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `team_solvers.load` opens."""
        equilibria.save(path, vars(self))

    def __repr__(self) -> str:
        problem = f"{self.concept.upper()} of {one_line(self.game, 50)}"
        return f"<CorrelatedEquilibrium {self.value:.7g} {self.status.value}: {problem}>"

    def __str__(self) -> str:
        return "\n".join(lines(report.summary(self)))

    def _repr_html_(self) -> str:
        return rows_html(report.summary(self))
