"""The master of two-sided column generation.

After Zhang, Farina, Celli and Sandholm, "Optimal Correlated Equilibria in General-Sum
Extensive-Form Games" (2022), as the DCG paper describes it.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, padded
from team_solvers.lp.saddle import Columns, SaddleLp
from team_solvers.oracles.response import Response
from team_solvers.plans.flows import pure_plans
from team_solvers.problem.mixture import Mixture, behaviour, sparse_row
from team_solvers.solvers.columns.space import ListSpace, Point
from team_solvers.solvers.run import Run


class TwoSided(ListSpace):
    """For each pure plan of one member, the master chooses the other's whole strategy.

    Such a *block* has a variable for each sequence of the free member. The empty one is its weight.
    """

    def __init__(self, run: Run, side: int) -> None:
        super().__init__(run, side)
        tree = self._tree
        self._infosets = [np.flatnonzero(tree.infoset_member == member) for member in range(2)]
        self._sequences = [
            np.union1d([0], np.flatnonzero(tree.sequence_member == member)) for member in range(2)
        ]
        self._blocks: list[tuple[int, Bools, int]] = []  # Who is free, what is played, and where.
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._variables, self._constraints, self._in_lp = 0, 1, 0

    def _block(self, free: int, plan: Ints) -> int:
        """Returns the first variable of the block in which the teammate follows `plan`."""
        played = self._tree.played_by(plan)
        played[self._sequences[free][1:]] = False
        first = self._numbers.setdefault((free, played.tobytes()), self._variables)
        if first == self._variables:
            self._blocks.append((free, played, first))
            self._variables += len(self._sequences[free])
        return first

    def take(self, response: Response) -> None:
        for (free, _), plan in zip(response.randomized, response.plans, strict=False):
            self._block(free, plan)

    def add(self, plan: Ints) -> None:
        for free in range(2):
            self._block(free, plan)

    def add_mixture(self, mixture: Mixture) -> Point:
        coordinates, realization = np.zeros(0), np.zeros(self._tree.joints)
        for plan, weight in zip(*pure_plans(self._tree, mixture, 1), strict=True):
            self.add(plan)
            first, played = self._block(0, plan), self._tree.played_by(plan)
            coordinates = padded(coordinates, self._variables)
            coordinates[first : first + len(self._sequences[0])] += (
                weight * played[self._sequences[0]]
            )
            realization += weight * played[self._tree.member_sequence].all(axis=0)
        return Point(coordinates, realization)

    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        new, self._in_lp = self._blocks[self._in_lp :], len(self._blocks)
        for free, played, _ in new:
            saddle.add(self._side, self._columns(free, played), self._run.budget)
        return bool(new)

    def _columns(self, free: int, played: Bools) -> Columns:
        tree, sequences, infosets = self._tree, self._sequences[free], self._infosets[free]
        rows = self._constraints + np.arange(len(infosets))
        self._constraints += len(infosets)
        own_row = np.append(
            0, rows[np.searchsorted(infosets, tree.sequence_infoset[sequences[1:]])]
        )
        parents = np.searchsorted(sequences, tree.infoset_parent[infosets])
        places = np.append(np.arange(len(sequences)), parents), np.append(own_row, rows)
        signs = np.append(np.ones(len(sequences)), -np.ones(len(rows)))
        joints = np.flatnonzero(played[tree.member_sequence[1 - free]])
        paid = np.searchsorted(sequences, tree.member_sequence[free, joints]), joints
        return Columns(
            scipy.sparse.csr_array((signs, places), shape=(len(sequences), self._constraints)),
            scipy.sparse.csr_array((np.ones(len(joints)), paid), (len(sequences), tree.joints)),
        )

    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        return Point(weights, weights @ realizations)

    def mixture(self, point: Point) -> Mixture:
        coordinates, weights, plans = padded(point.coordinates, self._variables), [], []
        for free, played, first in self._blocks:
            if coordinates[first] > 0:
                reach, sequences = played.astype(float), self._sequences[free]
                reach[sequences] = coordinates[first : first + len(sequences)]
                weights.append(coordinates[first])
                plans.append(sparse_row(behaviour(self._tree, reach)))
        mixture = Mixture(np.array(weights), scipy.sparse.vstack(plans, format="csr"))
        return mixture.select(mixture.weights)
