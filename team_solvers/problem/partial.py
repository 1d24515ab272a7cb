"""A side's strategy in a game of which only a part has been read."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.problem.index import GameIndex
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import Side, side_of


@dataclasses.dataclass(frozen=True)
class PartialStrategy:
    """`index` has at least the part of the game that the plans reach."""

    index: GameIndex
    side: Side
    mixture: Mixture
    is_restricted: bool = False  # If so, the side's tree has only some of the index's actions.

    def unrestricted(self) -> PartialStrategy:
        """Returns the same strategy on a tree that has all actions."""
        if not self.is_restricted:
            return self
        own, whole = self.side, side_of(self.index, self.side.seats)
        joint, made = np.full(whole.tree.joints, -1), own.move_joint >= 0
        joint[whole.move_joint[made]] = own.move_joint[made]
        mixture = self.mixture.unrestricted(own.tree, whole.tree, joint)
        return PartialStrategy(self.index, whole, mixture)
