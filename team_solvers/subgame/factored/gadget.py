"""The margins of `subgame/gadget.py`, on matrices by public sequence and private value.

A deviation is a public sequence of the opponent before the subgame, with one of its values. If it
has not moved yet, all its values together are one deviation. The tables of payoffs do not show
chance's probabilities. So a deviation's *stakes*, the most that the sizes of the payoffs below it
can add up to, take the place of its reach.

No gifts are spent. They gained nothing here, and without them no solve lowers the guarantee.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, add_up
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import Matrix
from team_solvers.factored.behaviour import add_best_upwards
from team_solvers.factored.matching import FORBIDDEN
from team_solvers.subgame.factored.cutting import Subgame


class Gadget:
    """The game at one subgame. The team's strategies are realizations, in double precision."""

    def __init__(self, game: Subgame, present: Matrix, cores: Cores) -> None:
        self.game, self.present, self._cores = game, present, cores
        side, self._choices = game.opponent.side, game.opponent.choices()
        self.before = np.flatnonzero(~game.opponent.is_inside)  # The opponent's sequences.
        # [place in `before`, value] -> the deviation.
        self.deviation = np.arange(len(self.before) * side.types).reshape(-1, side.types)
        self.deviation[0] = 0
        self.stakes = self._best(game.stakes.against(present, side.zeros(np.float64), cores))
        self.present_values = self.values(present)

    def by_deviation(self, amounts: Matrix) -> Floats:
        """Adds up the entries of each deviation."""
        own = amounts[self.before, : self.deviation.shape[1]]
        return add_up(self.deviation.ravel(), own.ravel(), self.deviation.size)

    def margins(self, realization: Matrix) -> Floats:
        """Returns each deviation's margin against an exact best response."""
        return self.present_values - self.values(realization)

    def values(self, realization: Matrix) -> Floats:
        """Returns what the opponent's best response earns below each deviation."""
        earned = self.game.opponent.side.zeros(np.float64)
        return self._best(self.game.earned(realization, earned, self._cores))

    def _best(self, values: Matrix) -> Floats:
        """Returns the most that the opponent collects below each deviation. It uses up `values`."""
        part = self.game.opponent
        if part.side.allowed is not None:
            illegal = ~part.side.allowed[:, : part.side.types] & part.is_inside[:, None]
            values[:, : part.side.types][illegal] = FORBIDDEN
        add_best_upwards(self._choices, values)
        return self.by_deviation(values)
