"""Players' own policies on the public tree, with one column for each private value and plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base import vectors
from team_solvers.base.arrays import Ints, int32
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.vectors import LANES, Matrix
from team_solvers.factored.matching import FORBIDDEN, match
from team_solvers.problem.joint import JointTree
from team_solvers.regret.matching import Factors


class Choices(NamedTuple):
    """Some information sets of a tree, parents first."""

    infosets: Ints
    start: Ints
    parent: Ints

    @classmethod
    def of(cls, tree: JointTree, member: int | None = None) -> Choices:
        """Returns one member's, or by default all."""
        own = tree.infoset_member >= 0 if member is None else tree.infoset_member == member
        arrays = np.flatnonzero(own), tree.infoset_start, tree.infoset_parent
        return cls._make(int32(each).view(np.uint32) for each in arrays)


class Behaviour:
    """The tables of CFR, as [sequence, column]. Each column learns on its own."""

    def __init__(self, tree: JointTree, preference: Matrix, allowed: Matrix | None) -> None:
        """It starts in proportion to `preference`. `allowed` is 1 at the legal actions."""
        self._all, self._widest = Choices.of(tree), int(np.diff(tree.infoset_start).max(initial=1))
        self._allowed = np.zeros((0, LANES), np.float32) if allowed is None else allowed
        self.strategy = preference if allowed is None else preference * allowed
        _normalise(self._all, self.strategy)
        self.reach = np.ones_like(self.strategy)  # The product of the player's own probabilities.
        multiply_down(self._all, self.strategy, self.reach)
        # The caller adds to `gain` what each sequence earns at once, and `update` clears it again.
        self.gain, self._regret, self.average = (np.zeros_like(self.reach) for _ in range(3))

    def update(self, choices: Choices, rule: Factors) -> None:
        """Matches one player's regrets, and adds each column's value to `gain[0]`."""
        values = np.empty((self._widest, LANES), np.float32)
        _match_upwards(choices, self._allowed, self.gain, self._regret, self.strategy, values, rule)
        multiply_down(choices, self.strategy, self.reach)

    def restart_from(self, odds: Matrix, inertia: float) -> None:
        """Plays other policies, with `inertia` times each choice's present regret behind them.

        `odds` may be any multiples of the probabilities. Where they are all 0, nothing changes.
        """
        self.strategy[:], self.average[:] = odds + np.float32(1e-9) * self.strategy, 0
        _normalise(self._all, self.strategy)
        if len(self._all.infosets):
            start = self._all.start.astype(int)
            behind = np.add.reduceat(self._regret, start[:-1]).repeat(np.diff(start), axis=0)
            self._regret[1:] = inertia * behind * self.strategy[1:]
        multiply_down(self._all, self.strategy, self.reach)

    def count_in(self, weights: Matrix) -> None:
        """Adds the present policies to the average, with one row of weights by column."""
        _add_weighted(self.reach, weights, self.average)

    def rounded_average(self, denominator: int) -> Matrix:
        """Returns the average probabilities as whole numbers that sum to `denominator`."""
        counts = np.zeros_like(self.average)
        _round(self._all, self.average, self.strategy, denominator, counts)
        return counts


@lean_kernel
def multiply_down(choices: Choices, odds: Matrix, reach: Matrix) -> None:
    """Multiplies a player's probabilities along its sequences. The two may be the same matrix."""
    for infoset in choices.infosets:
        for sequence in range(choices.start[infoset], choices.start[infoset + 1]):
            for column in range(0, reach.shape[1], LANES):
                before = vectors.load(reach, choices.parent[infoset], column)
                vectors.store(
                    reach, sequence, column, before * vectors.load(odds, sequence, column)
                )


@lean_kernel
def add_best_upwards(choices: Choices, values: Matrix) -> None:
    """Adds to each sequence the most that can be collected below it, column by column."""
    for place in range(len(choices.infosets) - 1, -1, -1):
        infoset = choices.infosets[place]
        for column in range(0, values.shape[1], LANES):
            most = vectors.filled(values, -np.inf)
            for sequence in range(choices.start[infoset], choices.start[infoset + 1]):
                most = vectors.maximum(vectors.load(values, sequence, column), most)
            vectors.add(values, choices.parent[infoset], column, most)


@lean_kernel
def _normalise(choices: Choices, odds: Matrix) -> None:
    for infoset in choices.infosets:
        low, high = choices.start[infoset], choices.start[infoset + 1]
        for column in range(0, odds.shape[1], LANES):
            total = vectors.filled(odds, 0.0)
            for sequence in range(low, high):
                total = total + vectors.load(odds, sequence, column)
            for sequence in range(low, high):
                vectors.store(odds, sequence, column, vectors.load(odds, sequence, column) / total)


@lean_kernel
def _match_upwards(
    choices: Choices,
    allowed: Matrix,
    gain: Matrix,
    regret: Matrix,
    strategy: Matrix,
    values: Matrix,
    rule: Factors,
) -> None:
    """It skips what the other players never reach, which in a deep game is most of the tree."""
    zero, forbidden = vectors.filled(gain, 0.0), vectors.filled(gain, FORBIDDEN)
    for place in range(len(choices.infosets) - 1, -1, -1):
        infoset = choices.infosets[place]
        low, high = int64(choices.start[infoset]), int64(choices.start[infoset + 1])
        for column in range(0, gain.shape[1], LANES):
            idle = True
            for sequence in range(low, high):
                value = vectors.load(gain, sequence, column)
                if not vectors.is_zero(value):
                    idle = False
                    vectors.store(gain, sequence, column, zero)
                if len(allowed):
                    legal = vectors.load(allowed, sequence, column)
                    value = vectors.where_greater(legal, zero, value, forbidden)
                vectors.store(values, sequence - low, 0, value)
            if not idle:
                mean = match(values, regret, strategy, low, high, column, rule)
                vectors.add(gain, choices.parent[infoset], column, mean)


@lean_kernel
def _add_weighted(reach: Matrix, weights: Matrix, average: Matrix) -> None:
    for sequence in range(len(reach)):
        for column in range(0, reach.shape[1], LANES):
            played = vectors.load(reach, sequence, column)
            if not vectors.is_zero(played):
                vectors.add(average, sequence, column, played * vectors.load(weights, 0, column))


@lean_kernel
def _round(
    choices: Choices, average: Matrix, strategy: Matrix, denominator: int, counts: Matrix
) -> None:
    """Rounds the running sums. Where a player has never arrived, its present policy stands in."""
    zero = vectors.filled(average, 0.0)
    for infoset in choices.infosets:
        low, high = choices.start[infoset], choices.start[infoset + 1]
        for column in range(0, average.shape[1], LANES):
            arrived = total = running = before = zero
            for sequence in range(low, high):
                arrived = arrived + vectors.load(average, sequence, column)
            for sequence in range(low, high):
                mean, now = (
                    vectors.load(average, sequence, column),
                    vectors.load(strategy, sequence, column),
                )
                weight = vectors.where_greater(arrived, zero, mean, now)
                vectors.store(counts, sequence, column, weight)
                total = total + weight
            for sequence in range(low, high):
                running = running + vectors.load(counts, sequence, column)
                # Single precision has no digits after the point beside this number.
                until = running / total * denominator + 2.0**23 - 2.0**23
                vectors.store(counts, sequence, column, until - before)
                before = until
