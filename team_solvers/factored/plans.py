"""A side's strategy in a factored game: weighted plans, eight of which fill a vector."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base import costs, vectors
from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import LANES, Matrix, Vector
from team_solvers.factored.behaviour import Choices, multiply_down
from team_solvers.factored.problem import FactoredSide


@dataclasses.dataclass(frozen=True)
class Plans:
    """The side draws one plan by weight, and its members then act independently.

    Each block holds `LANES` plans as [sequence, (value, plan)]. An entry over the `denominator` is
    the probability of the sequence's last action. Plans of weight 0 fill up the last block.
    """

    weights: Floats
    blocks: Sequence[Matrix]
    denominator: int = 1

    def odds(self, block: int) -> Matrix:
        """Returns a block's probabilities, in double precision."""
        return np.divide(self.blocks[block], self.denominator, dtype=float)

    def reach(self, side: FactoredSide, block: int) -> Matrix:
        """Returns the probability that a member's own choices play each sequence."""
        reach = self.odds(block)
        reach[0] = 1.0
        multiply_down(Choices.of(side.tree), reach, reach)
        return reach

    def mean_reach(self, side: FactoredSide) -> Matrix:
        """Returns the plans' weighted mean of `reach`, as [sequence, value]."""
        mean = np.zeros((side.tree.sequences, side.most_values))
        for block, weights in enumerate(self.weights.reshape(-1, LANES)):
            mean += (self.reach(side, block).reshape(len(mean), -1, LANES) * weights).sum(axis=2)
        return mean

    def realization(self, side: FactoredSide, cores: Cores) -> Matrix:
        """Returns the probability of playing to each terminal joint sequence, by type."""
        realization, products = side.zeros(np.float64), Products.of(side)
        for block, weights in enumerate(cores.budget.checking(self.weights.reshape(-1, LANES))):
            if weights.any():
                products.realize([self.reach(side, block)], weights, realization, cores)
        return realization


class Products(NamedTuple):
    """The passes that multiply the members' own probabilities, type by type."""

    terminal: Ints  # The joint sequences that carry payoffs.
    member_sequence: Ints
    values: Ints  # By member, as is the next.
    stride: Ints  # What one more of its value adds to the type.

    @classmethod
    def of(cls, side: FactoredSide) -> Products:
        """A side of no members counts as one member with one value."""
        values = np.array(side.values or [1])
        sequence = side.tree.member_sequence if side.values else np.zeros((1, 1), np.int32)
        stride = values.prod() // values.cumprod()
        return cls(int32(np.flatnonzero(side.terminal)), sequence, int32(values), int32(stride))

    @property
    def seconds(self) -> float:
        """An estimate for one pass with one block."""
        return costs.VECTOR_TYPE * len(self.terminal) * float(self.values.prod())

    def _room(self, precision: np.dtype[np.floating]) -> tuple[Matrix, Ints]:
        rows = len(self.values) * int(self.values.prod() // self.values.min()) + 2
        return np.empty((rows, LANES), precision), np.empty(rows, np.int32)

    def realize(
        self, reaches: Sequence[Matrix], weights: Floats, realization: Matrix, cores: Cores
    ) -> None:
        """Adds the plans of some blocks, with their weights, to a realization."""
        by_block = weights.astype(realization.dtype).reshape(-1, 1, LANES)

        def work(first: int, last: int) -> None:
            some, room = (
                self._replace(terminal=self.terminal[first:last]),
                self._room(by_block.dtype),
            )
            for reach, own in zip(reaches, by_block, strict=True):
                _realize(some, reach, own, *room, realization)

        cores.share(work, len(self.terminal), len(reaches) * self.seconds)

    def add_gains(self, member: int, reach: Matrix, objective: Matrix, gain: Matrix) -> None:
        """Adds what each of a member's sequences earns at once, beside its teammates in a block."""
        _add_gains(self, member, reach, objective, *self._room(reach.dtype), gain)


@lean_kernel
def _teammates(
    products: Products,
    joint: int,
    member: int,
    reach: Matrix,
    first: Vector,
    odds: Matrix,
    kind: Ints,
) -> tuple[int, int]:
    """Lists the teammates' values with which some plan plays to a joint sequence.

    For each, `odds` gets `first` times the probability, and `kind` the type in which the member
    has its first value. Returns the range of these rows.
    """
    vectors.store(odds, 0, 0, first)
    kind[0], low, high = 0, 0, 1
    for other in range(len(products.values)):
        if other != member:
            count, sequence = high, products.member_sequence[other, joint]
            for value in range(products.values[other]):
                own = vectors.load(reach, sequence, value * LANES)
                for row in range(low, high):
                    both = vectors.load(odds, row, 0) * own
                    vectors.store(odds, count, 0, both)
                    kind[count] = kind[row] + value * products.stride[other]
                    count += 0 if vectors.is_zero(both) else 1
            low, high = high, count
    return low, high


@lean_kernel
def _realize(
    products: Products,
    reach: Matrix,
    weights: Matrix,
    odds: Matrix,
    kind: Ints,
    realization: Matrix,
) -> None:
    member, weight = len(products.values) - 1, vectors.load(weights, 0, 0)
    for joint in products.terminal:
        sequence = products.member_sequence[member, joint]
        if vectors.is_zero_row(reach, sequence):
            continue
        low, high = _teammates(products, joint, member, reach, weight, odds, kind)
        for row in range(low, high):
            others = vectors.load(odds, row, 0)
            for value in range(products.values[member]):
                played = others * vectors.load(reach, sequence, value * LANES)
                realization[uint32(joint), uint32(kind[row] + value)] += vectors.total(played)


@lean_kernel
def _add_gains(
    products: Products,
    member: int,
    reach: Matrix,
    objective: Matrix,
    odds: Matrix,
    kind: Ints,
    gain: Matrix,
) -> None:
    one, stride = vectors.filled(reach, 1.0), products.stride[member]
    for joint in products.terminal:
        if vectors.is_zero_row(objective, joint):
            continue
        sequence = products.member_sequence[member, joint]
        low, high = _teammates(products, joint, member, reach, one, odds, kind)
        for row in range(low, high):
            others = vectors.load(odds, row, 0)
            for value in range(products.values[member]):
                earned = objective[uint32(joint), uint32(kind[row] + value * stride)]
                vectors.add(gain, sequence, value * LANES, others * earned)
