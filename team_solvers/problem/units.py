"""Chooses the units in which solvers see the payoffs, and says how far rounding can reach."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.errors import TeamSolverError

_LARGEST_PAYOFF = 1e250  # Sums of payoffs, and their weighted averages, must stay finite.
_FINEST = 1e-11  # Of a payoff. A smaller gap may be out of reach of sums and LPs in doubles.


@dataclasses.dataclass(frozen=True)
class Units:
    """A solver's value v is `offset + scale * v` in the game. Ordinary payoffs are within 1."""

    offset: float
    scale: float
    payoff_range: float  # The team's largest payoff less its smallest, in the game's units.
    extreme: float  # The team's payoff that is furthest from zero.
    rounding: float  # A sum over the game is off by at most this share of its terms' sizes.
    strict: bool  # Whether that could show beside the tolerance, so that bounds must allow for it.

    @classmethod
    def of(cls, payoffs: Floats, tolerance: float) -> Units:
        """Returns the units for the team's payoffs at the leaves."""
        low, high = float(payoffs.min()), float(payoffs.max())
        extreme = _extreme(low, high)
        offset = min(max(low, 0.0), high)  # Shifts no more than it must, to keep zeros sparse.
        scale = high - low
        if scale > 2**34 * tolerance:  # The smaller payoffs would drown in absolute tolerances.
            sizes = np.abs(payoffs - offset)
            ordinary = max(2**24 * tolerance, 16 * sizes[sizes > tolerance].min(initial=scale))
            scale = max(ordinary, scale * 2.0**-80) if scale > 2**10 * ordinary else scale
        scale = 2.0 ** math.ceil(math.log2(scale)) if scale else 1.0
        # The errors of n terms grow as the root of n, and each term is a product of a few numbers.
        rounding = 2.0**-52 * (32 + math.sqrt(len(payoffs)))
        reach = rounding * (high - low) + math.ulp(extreme)
        return cls(offset, scale, high - low, extreme, rounding, reach > tolerance / 1000)

    @classmethod
    def of_range(
        cls, low: float, high: float, terms: float, tolerance: float, offset: float = 0.0
    ) -> Units:
        """Returns the units for a game whose leaves are not held, from the range of its payoffs.

        A sum over the game may be off by `terms` roundings.
        """
        extreme, size = _extreme(low, high), max(abs(low - offset), abs(high - offset))
        scale = 2.0 ** math.ceil(math.log2(size)) if size else 1.0
        rounding = 2.0**-52 * (32 + terms + abs(offset) / scale)
        return cls(
            offset, scale, high - low, extreme, rounding, rounding * scale > tolerance / 1000
        )

    @property
    def span(self) -> float:
        """The payoff range in the solvers' units, or 1 if that is more."""
        return max(self.payoff_range / self.scale, 1.0)

    def in_game(self, value: float, towards: float = 0.0) -> float:
        """Converts the team's value. A strict bound is rounded in the direction of `towards`."""
        converted = self.offset + self.scale * float(value)
        moves = self.strict and towards and self.offset and value
        return math.nextafter(converted, towards * math.inf) if moves else converted

    def scaled_gap(self, gap: float) -> float:
        """Converts a gap to the solvers' units, less what `in_game` may add to it by rounding."""
        return (gap - min(8 * math.ulp(self.extreme), gap / 1000)) / self.scale

    def too_coarse_for(self, tolerance: float) -> str | None:
        """Names the payoff that can keep doubles from closing the gap, if there is one."""
        if tolerance >= _FINEST * abs(self.extreme):
            return None
        return (
            f"beside the team's payoff of {self.extreme:g}, a gap of {tolerance:g} is finer than "
            "floating-point rounding can be relied on; raise the tolerance, or shrink that payoff"
        )


def _extreme(low: float, high: float) -> float:
    extreme = max(low, high, key=abs)
    if not abs(extreme) <= _LARGEST_PAYOFF:
        raise TeamSolverError(
            f"the team's payoff of {extreme:g} would overflow double precision in sums; "
            f"scale the payoffs to at most {_LARGEST_PAYOFF:g}"
        )
    return extreme
