"""Confidence intervals for a bounded mean that hold wherever the sampling stops.

They are the betting confidence sequences of Waudby-Smith and Ramdas, "Estimating Means of Bounded
Random Variables by Betting" (2020). If the mean is m and no outcome is below a, a gambler who bets
a share f of its capital on each outcome X multiplies it by 1 + f (X - m) / (m - a). That is a
martingale, and so is its average over f. By Ville's inequality it reaches 1 / risk with a
probability of at most `risk`, so any m at which it has done so can be ruled out.

For y >= -1, log(1 + f y) >= f y + (f + log(1 - f)) y^2. With that, the count, the mean and the
variance of the outcomes are enough to bound the capital from below.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from team_solvers.base.arrays import Floats

_SHARES = np.geomspace(3e-4, 0.9, 24)[:, None]  # The best one falls with the number of outcomes.
_DISTANCES = np.geomspace(1e-10, 0.99, 200)  # Of m from the mean, as a share of the mean's from a.


@dataclasses.dataclass(frozen=True)
class Interval:
    """A confidence interval, with the mean of the episodes that it rests on."""

    low: float
    high: float
    mean: float

    def __contains__(self, number: float) -> bool:
        return self.low <= number <= self.high


@dataclasses.dataclass(frozen=True)
class Tally:
    """What is kept of any number of outcomes."""

    count: int = 0
    mean: float = 0.0
    variance: float = 0.0  # The mean squared distance from the mean.
    unfinished: int = 0  # Further episodes, which a stop cut short.

    @classmethod
    def of(cls, outcomes: Floats) -> Tally:
        """An outcome that is NaN is unfinished."""
        known = outcomes[~np.isnan(outcomes)]
        moments = (float(known.mean()), float(known.var())) if len(known) else (0.0, 0.0)
        return cls(len(known), *moments, len(outcomes) - len(known))

    def __add__(self, other: Tally) -> Tally:
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / max(count, 1)
        variance = (1 - share) * (self.variance + share * step**2) + share * other.variance
        return Tally(count, self.mean + share * step, variance, self.unfinished + other.unfinished)

    def __neg__(self) -> Tally:
        return dataclasses.replace(self, mean=-self.mean)

    def lower_end(self, least: float, risk: float) -> float:
        """Returns a number that is above the true mean with a probability of at most `risk`.

        No outcome can be below `least`. Long episodes are the likeliest to be cut short, and may
        pay otherwise than short ones, so an unfinished one counts as the worst.
        """
        if math.isinf(least):
            return least
        known = dataclasses.replace(self, unfinished=0) + Tally(self.unfinished, least)
        if not known.count or (room := known.mean - least) <= 0:
            return least

        def ruled_out(distances: Floats) -> Floats:
            gain = distances / (1 - distances)  # The mean of y.
            square = gain**2 + known.variance / (room * (1 - distances)) ** 2
            growth = known.count * (_SHARES * gain + (_SHARES + np.log1p(-_SHARES)) * square)
            capital = np.exp(np.minimum(growth, 700)).mean(axis=0)
            return distances[capital * risk >= 1]

        if not len(coarse := ruled_out(_DISTANCES)):
            return least
        fine = ruled_out(coarse[0] * np.linspace(0.85, 1, 50))
        return known.mean - room * float(fine.min(initial=coarse[0]))

    def interval(self, least: float, most: float, risk: float) -> Interval:
        """Returns an interval that misses the true mean with a probability of at most `risk`."""
        low, high = self.lower_end(least, risk / 2), -(-self).lower_end(-most, risk / 2)
        return Interval(low + 0.0, high + 0.0, self.mean if self.count else math.nan)
