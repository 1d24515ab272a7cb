"""Regret matching at one decision, for a vector of independent copies of it."""

from __future__ import annotations

from team_solvers.base import vectors
from team_solvers.base.compiled import lean_kernel
from team_solvers.base.vectors import Matrix, Vector
from team_solvers.regret.matching import RULES, Factors

RULE = RULES["dcfr+"]  # Predictive rules took two to four times the iterations here.
FORBIDDEN = -1e20  # What an illegal action earns: far below any payoff, and safe to add up.


@lean_kernel
def match(
    values: Matrix,
    regret: Matrix,
    strategy: Matrix,
    low: int,
    high: int,
    column: int,
    rule: Factors,
) -> Vector:
    """Updates the rows from `low` to before `high`, and returns what the old strategy earned.

    The first rows of `values` hold what each action earns, and are used up. A lane without any
    positive regret keeps its strategy.
    """
    keep_positive, keep_negative, prediction = rule
    zero = mean = norm = vectors.filled(regret, 0.0)
    for action in range(high - low):
        mean = mean + vectors.load(strategy, low + action, column) * vectors.load(values, action, 0)
    for action in range(high - low):
        gain = vectors.load(values, action, 0) - mean
        summed = vectors.load(regret, low + action, column) + gain
        kept = vectors.where_greater(summed, zero, summed * keep_positive, summed * keep_negative)
        vectors.store(regret, low + action, column, kept)
        weight = vectors.maximum(kept + gain * prediction, zero)
        vectors.store(values, action, 0, weight)
        norm = norm + weight
    least = vectors.filled(regret, 1e-30)  # Below that, single precision soon has no digits.
    scale = vectors.filled(regret, 1.0) / vectors.maximum(norm, least)
    for action in range(high - low):
        old, new = vectors.load(strategy, low + action, column), vectors.load(values, action, 0)
        chosen = vectors.where_greater(norm, least, new * scale, old)
        vectors.store(strategy, low + action, column, chosen)
    return mean
