"""Regret matching at one decision, and its variants."""

from __future__ import annotations

import dataclasses
import math

from team_solvers.base.arrays import Floats
from team_solvers.base.compiled import lean_kernel

Factors = tuple[float, float, float]  # For positive regrets, negative ones, and the prediction.
PLUS, PREDICTIVE_PLUS = (1.0, 0.0, 0.0), (1.0, 0.0, 1.0)


@dataclasses.dataclass(frozen=True)
class RegretRule:
    """A variant of CFR, in the terms of Brown and Sandholm's discounted CFR (2019).

    After iteration t, positive regrets are multiplied by t^alpha / (t^alpha + 1), negative ones
    likewise with beta, and the iterate enters the average with weight t^gamma. A predictive rule
    expects the last regrets to come again.
    """

    alpha: float
    beta: float
    gamma: float
    predictive: bool = False

    def factors(self, iteration: int) -> Factors:
        """Returns what `match` takes after an iteration."""
        positive, negative = (
            float(power > 0) if math.isinf(power) else 1 / (1 + iteration**-power)
            for power in (self.alpha, self.beta)
        )
        return positive, negative, float(self.predictive)


RULES = {
    "cfr+": RegretRule(math.inf, -math.inf, 1),
    "linear": RegretRule(1, 1, 1),
    "dcfr": RegretRule(1.5, 0, 2),
    "pcfr+": RegretRule(math.inf, -math.inf, 2, predictive=True),
    "dcfr+": RegretRule(1.5, -math.inf, 4),
    "pdcfr+": RegretRule(2.3, -math.inf, 5, predictive=True),
}


@lean_kernel
def match(
    value: Floats, mean: float, regret: Floats, strategy: Floats, low: int, high: int, rule: Factors
) -> bool:
    """Adds `value - mean` to the regrets of the actions from `low` to before `high`.

    If any regret is then positive, `strategy` plays in proportion to those; else it is not written,
    and False is returned. `value` is used up, and may be the same array as `strategy`.
    """
    keep_positive, keep_negative, prediction = rule
    norm = 0.0
    for action in range(low, high):
        gain = value[action] - mean
        summed = regret[action] + gain
        kept = keep_positive * max(summed, 0.0) + keep_negative * min(summed, 0.0)
        regret[action] = kept
        value[action] = max(kept + prediction * gain, 0.0)
        norm += value[action]
    if norm > 1e-200:
        for action in range(low, high):
            strategy[action] = value[action] / norm
    return norm > 1e-200
