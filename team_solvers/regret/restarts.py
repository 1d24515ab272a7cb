"""Restarts CFR from its average strategies, as PDLP restarts its primal-dual method.

After Applegate and others, "Practical Large-Scale Linear Programming using Primal-Dual Hybrid
Gradient" (2021). Where CFR's iterates circle an equilibrium, as in Liar's Dice, their average is
far nearer to it than they are. Going on from there makes the circle smaller each time.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from team_solvers.base.arrays import Floats, dot
from team_solvers.base.tuning import current
from team_solvers.regret.dag import RegretMinimizer

Objectives = Sequence[Callable[[Floats], Floats]]  # As for `Cfr`.


def is_circling(learners: Sequence[RegretMinimizer], objectives: Objectives) -> bool:
    """Whether the averages are so much nearer to an equilibrium that a restart would pay."""
    average = _duality_gap(learners, objectives, [own.average for own in learners])
    present = _duality_gap(learners, objectives, [own.strategy for own in learners])
    return average < current().restart_gap_share * present


def _duality_gap(
    learners: Sequence[RegretMinimizer], objectives: Objectives, weights: Sequence[Floats]
) -> float:
    """Returns what both sides together gain by best responses on their DAGs."""
    played = [own.dag.push(weight)[1] for own, weight in zip(learners, weights, strict=True)]
    gap = 0.0
    for side, learner in enumerate(learners):
        objective = objectives[side](played[1 - side])
        gap += float(learner.dag.best_edges(objective)[0][0]) - dot(objective, played[side])
    return gap
