"""Prices for the search's tables, which take away most of what the parts gain by disagreeing."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.budget import Budget
from team_solvers.oracles.priced.parts import groupings, parts_with_dag
from team_solvers.oracles.priced.prices import Prices
from team_solvers.problem.joint import JointTree

ITERATIONS = 200
_LATER_ITERATIONS = 40  # A run's objectives are alike, so each starts from the last one's prices.
# Prices suit the beliefs near the best plan. In full they loosen the bounds on the others.
_SHARE = 0.8
_UNIT = 2.0**-44  # Sums of prices that are multiples of this are exact.


class TablePrices:
    """They are learnt for groups of one rank, since any larger group is a union of those."""

    def __init__(self, tree: JointTree, ranks: Ints, max_bytes: float, budget: Budget) -> None:
        """Raises TooLargeError if the parts do not fit."""
        self._tree, self._groups = tree, next(groupings(tree, ranks))
        self._parts, self._dag = parts_with_dag(
            tree, np.ones(tree.joints, bool), ranks, self._groups, max_bytes, budget
        )
        self._market: Prices | None = None

    @property
    def _iterations(self) -> int:
        return _LATER_ITERATIONS if self._market else ITERATIONS

    @property
    def seconds(self) -> float:
        """Of the next `learn`."""
        return self._iterations * costs.CFR_STEP * self._dag.size

    def learn(self, objective: Floats, budget: Budget) -> Floats:
        """Returns prices that add up to exactly zero, for an objective whose size is about 1."""
        count, sequence = self._iterations, self._parts.solo_sequence
        market = self._market or Prices(self._tree, self._parts, self._dag, np.abs(objective))
        market.learn(objective, count, budget)
        self._market = market
        prices = np.round(_SHARE / _UNIT * market.mean()) * _UNIT
        sequences, first = np.unique(sequence, return_index=True)
        prices[first] -= add_up(sequence, prices)[sequences]
        return prices

    def for_groups(self, prices: Floats, groups: Sequence[int]) -> Floats:
        """Returns them by part and sequence, for so many groups of each member."""
        ranks, sequences = (
            np.unravel_index(self._parts.solo_part, self._groups),
            self._tree.sequences,
        )
        part = np.ravel_multi_index(ranks, tuple(groups), mode="wrap")
        places = part * sequences + self._parts.solo_sequence
        return add_up(places, prices, math.prod(groups) * sequences).reshape(-1, sequences)
