"""One side's CFR on the active set of its DAG, which changes from round to round."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Floats, grown
from team_solvers.base.budget import Budget
from team_solvers.dag.active_set import ActiveSet
from team_solvers.dag.graph import Dag, spliced
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RegretRule
from team_solvers.solvers.columns.space import Point


class Learner:
    """Learns on a spliced copy of the active set, and averages by the whole graph's edges."""

    def __init__(self, rule: RegretRule, joints: int, active: ActiveSet, budget: Budget) -> None:
        self._flow, self._realization, self._weight = np.zeros(0), np.zeros(joints), 0.0
        self._budget = budget
        self.minimizer = RegretMinimizer(self._splice(active), rule)

    def move_to(self, active: ActiveSet) -> None:
        """Carries on on another active set."""
        if active is not self.active:
            self.minimizer.move_to(self._splice(active))

    def _splice(self, active: ActiveSet) -> Dag:
        dag = spliced(active.dag, self._budget)
        self.active, self._unspliced = active, dag.edge_origin
        return dataclasses.replace(dag, edge_origin=active.dag.edge_origin[dag.edge_origin])

    def end_round(self, weight: float) -> tuple[Floats, Floats]:
        """Counts the round's mean into the average. Returns its flow on `active.dag`, and its
        realization of all joint sequences.
        """
        active, shares = self.active, np.zeros(self.active.dag.edges)
        shares[self._unspliced] = self.minimizer.average
        self.minimizer.average[:] = 0.0
        flow, reached = active.dag.push(shares)
        self._flow = grown(self._flow, active.dag.edge_origin.max() + 1)
        self._flow[active.dag.edge_origin] += weight * flow
        self._realization[active.joints] += weight * reached
        self._weight += weight
        realization = np.zeros(len(self._realization))
        realization[active.joints] = reached
        return flow, realization

    def average(self) -> Point:
        """Returns the weighted mean of all rounds."""
        return Point(
            np.trim_zeros(self._flow, "b") / self._weight, self._realization / self._weight
        )
