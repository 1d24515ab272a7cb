"""What every exact oracle takes and gives."""

from __future__ import annotations

import dataclasses
import math
from typing import Protocol

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning, current
from team_solvers.problem.mixture import Mixture


@dataclasses.dataclass(frozen=True)
class Response:
    """A proven bound on what any plan earns, and the good plans that were found, best first."""

    bound: float
    plans: list[Ints] = dataclasses.field(default_factory=list)
    # The same as semi-randomized plans, if it has them: the member who may randomise, and a plan.
    randomized: list[tuple[int, Mixture]] = dataclasses.field(default_factory=list)
    paused: bool = False  # The proof has paused, as it used up its quota.


@dataclasses.dataclass(frozen=True)
class OracleLimits:
    """What an oracle may use, and how near to its best plan a MIP's bound must come."""

    max_bytes: float
    threads: int
    gap: float
    tuning: Tuning = dataclasses.field(default_factory=current)
    # This one's number, and the number of all, if several oracles share one best response. Each may
    # then leave out the plans of the others, so that only the largest of their bounds is true.
    branch: tuple[int, int] = (0, 1)


class Oracle(Protocol):
    """Finds one side's best response."""

    name: str

    @property
    def seconds(self) -> float:
        """A rough cost of one response, from the structure. Infinite if unknown."""

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        """Maximises the sum of `objective` over the joint sequences played.

        `start` is a good plan, if one is known. When the budget runs out the bound is loose, but
        it is still a bound. An oracle that can pause does so sooner than spend more than `quota`,
        in estimated seconds. Asked about the same objective again, it goes on from there.
        """
