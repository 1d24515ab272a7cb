"""Many small zero-sum matrix games, as flat arrays."""

from __future__ import annotations

import dataclasses

from team_solvers.base.arrays import Floats, Ints, add_up, first_maxima
from team_solvers.problem.sides import TEAM


@dataclasses.dataclass(frozen=True)
class MatrixGames:
    """Each pair is by side. A side's actions are numbered game by game.

    The entries are listed game by game too. Those with the same two actions add up.
    """

    action_start: tuple[Ints, Ints]  # Offsets by game.
    entry_action: tuple[Ints, Ints]
    payoffs: Floats  # The team's, by entry.

    def earned(self, side: int, other: Floats) -> Floats:
        """Returns what each of a side's actions earns it, given the other side's probabilities."""
        amounts = self.payoffs * other[self.entry_action[1 - side]]
        return add_up(self.entry_action[side], amounts if side == TEAM else -amounts)

    def best(self, side: int, earned: Floats) -> tuple[Floats, Ints]:
        """Returns the most that an action earns in each game, and the first such action."""
        actions = first_maxima(earned, self.action_start[side])
        return earned[actions], actions
