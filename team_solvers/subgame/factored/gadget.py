"""The margins and gifts of `subgame/gadget.py`, on matrices by public sequence and private value.

A deviation is a public sequence of the opponent before the subgame, with one of its values. If it
has not moved yet, all its values together are one deviation. The tables of payoffs do not show
chance's probabilities. So a deviation's *stakes*, the most that the sizes of the payoffs below it
can add up to, take the place of its reach.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base import vectors
from team_solvers.base.arrays import Floats, add_up
from team_solvers.base.compiled import lean_kernel
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import LANES, Matrix
from team_solvers.factored.behaviour import Choices
from team_solvers.factored.matching import FORBIDDEN
from team_solvers.factored.payoffs import TablePayoffs
from team_solvers.subgame.factored.cutting import Subgame
from team_solvers.subgame.gadget import ROUNDING

_LARGEST_GIFT_RATE = 100.0  # An illegal action would give an infinite one.


class Gadget:
    """The game at one subgame. The team's strategies are realizations, in double precision."""

    def __init__(self, game: Subgame, present: Matrix, gift_rate: Matrix, cores: Cores) -> None:
        """`gift_rate` is what the team may give up below each of the opponent's sequences."""
        self.game, self.present, self._cores = game, present, cores
        side, self._choices = game.opponent.side, game.opponent.choices()
        # [sequence before the subgame, value] -> the deviation.
        self.before = np.flatnonzero(~game.opponent.is_inside)
        self.deviation = np.arange(len(self.before) * side.types).reshape(-1, side.types)
        self.deviation[0] = 0
        stakes = self._best(game.stakes, present)
        self.stakes = self.by_deviation(stakes)
        self.gifts = self.by_deviation(gift_rate * stakes)
        self.present_values = self.by_deviation(self._best(side.payoffs, present))

    def by_deviation(self, amounts: Matrix) -> Floats:
        """Adds up the entries of each deviation."""
        own = amounts[self.before, : self.deviation.shape[1]]
        return add_up(self.deviation.ravel(), own.ravel(), self.deviation.size)

    def gains(self, realization: Matrix) -> Floats:
        """Returns each deviation's margin against an exact best response, without its gift."""
        values = self._best(self.game.opponent.side.payoffs, realization)
        return self.present_values - self.by_deviation(values)

    def score(self, gains: Floats) -> float:
        """Returns what the team maximises among safe strategies."""
        return float(gains.sum())

    def is_safe(self, gains: Floats) -> bool:
        return bool(np.minimum(gains + self.gifts, 0).sum() >= -ROUNDING)

    def gift_rates(self, realization: Matrix) -> Matrix:
        """Returns what later subgames may give up below each sequence, per unit of stakes.

        That is nothing at the deviations, so they keep every margin.
        """
        values = self._best(self.game.opponent.side.payoffs, realization)
        rate = np.zeros_like(values)
        stakes = self._best(self.game.stakes, realization)
        _share_gifts(self._choices, values, stakes, _LARGEST_GIFT_RATE, rate)
        return rate

    def _best(self, payoffs: TablePayoffs, realization: Matrix) -> Matrix:
        """Returns the most that the opponent collects from each sequence on."""
        part = self.game.opponent
        values = payoffs.against(realization, part.side.zeros(np.float64), self._cores)
        if part.side.allowed is not None:
            illegal = ~part.side.allowed[:, : part.side.types] & part.is_inside[:, None]
            values[:, : part.side.types][illegal] = FORBIDDEN
        _add_best_upwards(self._choices, values)
        return values


@lean_kernel
def _most(choices: Choices, infoset: int, column: int, values: Matrix) -> vectors.Vector:
    most = vectors.filled(values, -np.inf)
    for sequence in range(choices.start[infoset], choices.start[infoset + 1]):
        most = vectors.maximum(vectors.load(values, sequence, column), most)
    return most


@lean_kernel
def _add_best_upwards(choices: Choices, values: Matrix) -> None:
    for place in range(len(choices.infosets) - 1, -1, -1):
        infoset = choices.infosets[place]
        for column in range(0, values.shape[1], LANES):
            most = _most(choices, infoset, column, values)
            vectors.add(values, choices.parent[infoset], column, most)


@lean_kernel
def _share_gifts(
    choices: Choices, values: Matrix, stakes: Matrix, largest: float, rate: Matrix
) -> None:
    """An action passes on all that may be given up at its information set, and its own gift."""
    least, cap = vectors.filled(rate, 1e-200), vectors.filled(rate, largest)
    for infoset in choices.infosets:
        for column in range(0, rate.shape[1], LANES):
            before = vectors.load(rate, choices.parent[infoset], column)
            inherited = before * _most(choices, infoset, column, stakes)
            best = _most(choices, infoset, column, values)
            for sequence in range(choices.start[infoset], choices.start[infoset + 1]):
                amount = inherited + (best - vectors.load(values, sequence, column))
                own = amount / vectors.maximum(vectors.load(stakes, sequence, column), least)
                vectors.store(rate, sequence, column, vectors.where_greater(own, cap, cap, own))
