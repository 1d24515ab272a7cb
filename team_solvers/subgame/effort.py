"""What one move may spend, and on which gadget."""

from __future__ import annotations

import dataclasses
import math

from team_solvers.base.checks import check_amount, check_choice, check_count, check_switch
from team_solvers.base.tuning import Tuning
from team_solvers.errors import TeamSolverError
from team_solvers.subgame.gadget import GADGETS, Variant

DEFAULT_ITERATIONS = 20
DEFAULT_PRECISION = 1e-4


@dataclasses.dataclass(frozen=True)
class Effort:
    """The first limit that is met ends a solve."""

    iterations: int | None = None
    seconds: float | None = None
    gadget: str | None = None
    precision: float = DEFAULT_PRECISION  # A share of the payoff range.
    published: bool = False

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_count("iterations", self.iterations, 0)
        if self.seconds is not None:
            check_amount("seconds", self.seconds)
            if math.isinf(self.seconds):
                raise TeamSolverError("seconds must be finite; leave it out for no time limit")
        check_switch("published", self.published)
        if self.gadget is None:
            object.__setattr__(self, "gadget", "maxmargin" if self.published else "balanced")
        check_choice("gadget", self.gadget, GADGETS)
        if self.published and self.variant.keeps_margins:
            raise TeamSolverError(
                "the gadget 'balanced' is not in the paper; leave published out, or choose "
                "maxmargin, resolve or reach"
            )
        check_amount("precision", self.precision, zero=False)
        if self.iterations is None and self.seconds is None:
            object.__setattr__(self, "iterations", DEFAULT_ITERATIONS)

    @property
    def variant(self) -> Variant:
        """As published, the least margin has nothing to break its ties."""
        own = GADGETS[str(self.gadget)]
        return dataclasses.replace(own, mean=0.0) if self.published and own.least else own


@dataclasses.dataclass(frozen=True)
class Search:
    """What the solves of all subgames obey."""

    iterations: int | None
    tolerance: float  # The least gain in score that is worth another iteration.
    seed: int
    tuning: Tuning
