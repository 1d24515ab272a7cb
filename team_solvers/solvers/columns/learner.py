"""One side's CFR on the part of its DAG that is in use, which changes from round to round."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Floats, grown
from team_solvers.base.budget import Budget
from team_solvers.dag.graph import Dag, spliced
from team_solvers.dag.working import WorkingPart
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RegretRule
from team_solvers.solvers.columns.restriction import Point


class Learner:
    """Learns on a spliced copy of the part, and keeps its average by the whole graph's edges."""

    def __init__(self, rule: RegretRule, joints: int, part: WorkingPart, budget: Budget) -> None:
        self._flow, self._realization, self._weight = np.zeros(0), np.zeros(joints), 0.0
        self._budget = budget
        self.minimizer = RegretMinimizer(self._splice(part), rule)

    def move_to(self, part: WorkingPart) -> None:
        """Carries on in another part."""
        if part is not self.part:
            self.minimizer.move_to(self._splice(part))

    def _splice(self, part: WorkingPart) -> Dag:
        dag = spliced(part.dag, self._budget)
        self.part, self._unspliced = part, dag.edge_origin
        return dataclasses.replace(dag, edge_origin=part.dag.edge_origin[dag.edge_origin])

    def end_round(self, weight: float) -> tuple[Floats, Floats]:
        """Counts the round's mean into the average. Returns its flow on `part.dag`, and its
        realization of all joint sequences.
        """
        part, shares = self.part, np.zeros(self.part.dag.edges)
        shares[self._unspliced] = self.minimizer.average
        self.minimizer.average[:] = 0.0
        flow, reached = part.dag.push(shares)
        self._flow = grown(self._flow, part.dag.edge_origin.max() + 1)
        self._flow[part.dag.edge_origin] += weight * flow
        self._realization[part.joints] += weight * reached
        self._weight += weight
        realization = np.zeros(len(self._realization))
        realization[part.joints] = reached
        return flow, realization

    def average(self) -> Point:
        """Returns the weighted mean of all rounds."""
        return Point(
            np.trim_zeros(self._flow, "b") / self._weight, self._realization / self._weight
        )
