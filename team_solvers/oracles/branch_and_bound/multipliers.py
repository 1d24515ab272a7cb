"""Lagrange multipliers that tighten the bounds of the subproblems' tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.oracles.lagrangian.dual import LagrangianDual
from team_solvers.oracles.lagrangian.subproblems import decompose, groupings
from team_solvers.problem.joint import JointTree

_UNIT = 2.0**-44  # Sums of multipliers that are multiples of this are exact.


class TableMultipliers:
    """They are learnt for groups of one rank, since any larger group is a union of those."""

    def __init__(
        self, tree: JointTree, ranks: Ints, max_bytes: float, tuning: Tuning, budget: Budget
    ) -> None:
        """Raises TooLargeError if the subproblems do not fit."""
        self._tree, self._tuning, self._groups = tree, tuning, next(groupings(tree, ranks))
        self._subproblems, self._dag = decompose(
            tree, np.ones(tree.joints, bool), ranks, self._groups, max_bytes, budget
        )
        self._dual: LagrangianDual | None = None

    @property
    def _iterations(self) -> int:
        return self._tuning.multiplier_iterations // (5 if self._dual else 1)

    @property
    def seconds(self) -> float:
        """Of the next `learn`."""
        return self._iterations * costs.CFR_STEP * self._dag.size

    def learn(self, objective: Floats, budget: Budget) -> Floats:
        """Returns multipliers that sum to exactly zero, for an objective scaled to about 1."""
        count, sequence = self._iterations, self._subproblems.solo_sequence
        dual = self._dual or LagrangianDual(
            self._tree, self._subproblems, self._dag, np.abs(objective), self._tuning
        )
        dual.restart_average()
        for _ in budget.checking(range(count)):
            dual.observe(objective)
            dual.play()
        self._dual = dual
        multipliers = _UNIT * (self._tuning.multiplier_damping / _UNIT * dual.mean()).round()
        sequences, first = np.unique(sequence, return_index=True)
        multipliers[first] -= add_up(sequence, multipliers)[sequences]
        return multipliers

    def for_groups(self, multipliers: Floats, groups: Sequence[int]) -> Floats:
        """Returns them by subproblem and sequence, for so many groups of each member."""
        ranks, sequences = (
            np.unravel_index(self._subproblems.solo_subproblem, self._groups),
            self._tree.sequences,
        )
        subproblem = np.ravel_multi_index(ranks, tuple(groups), mode="wrap")
        places = subproblem * sequences + self._subproblems.solo_sequence
        return add_up(places, multipliers, math.prod(groups) * sequences).reshape(-1, sequences)
