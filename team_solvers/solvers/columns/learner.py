"""One side's CFR on the part of its DAG that is in use, which changes from round to round."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, padded
from team_solvers.dag.working import WorkingPart
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RegretRule
from team_solvers.solvers.columns.restriction import Point


class Learner:
    """Keeps regrets by the edges of the whole graph, so an edge that comes back has its own."""

    def __init__(self, rule: RegretRule, joints: int, part: WorkingPart) -> None:
        self._regret, self._strategy, self._flow = np.zeros(0), np.zeros(0), np.zeros(0)
        self._realization, self._weight = np.zeros(joints), 0.0
        self.part, self.minimizer = part, RegretMinimizer(part.spliced, rule)

    def move_to(self, part: WorkingPart) -> None:
        """Carries on in another part. New edges start unplayed."""
        if part is self.part:
            return
        old, before, after = self.minimizer, self.part.spliced_origin, part.spliced_origin
        new, dag = RegretMinimizer(part.spliced, old.rule), part.spliced
        self._regret, self._strategy = (
            _with_room(own, max(before.max(), after.max()))
            for own in (self._regret, self._strategy)
        )
        self._regret[before], self._strategy[before] = old.regret, old.strategy
        first = np.arange(dag.edges) == dag.edge_start[dag.edge_node]
        new.regret, new.strategy = self._regret[after], dag.shares(self._strategy[after], first)
        new.iteration, self.part, self.minimizer = old.iteration, part, new

    def end_round(self, weight: float) -> tuple[Floats, Floats]:
        """Counts the round's mean into the average. Returns its flow on `part.plain`, and its
        realization of all joint sequences.
        """
        part, shares = self.part, np.zeros(self.part.plain.edges)
        shares[part.spliced.edge_origin] = self.minimizer.average
        self.minimizer.average[:] = 0.0
        flow, reached = part.plain.push(shares)
        self._flow = _with_room(self._flow, part.plain.edge_origin.max())
        self._flow[part.plain.edge_origin] += weight * flow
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


def _with_room(values: Floats, place: int) -> Floats:
    return values if place < len(values) else padded(values, 3 * int(place) // 2 + 1)
