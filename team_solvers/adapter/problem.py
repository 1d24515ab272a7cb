"""A team game as a bilinear problem between two trees of joint sequences."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np
import scipy.sparse

from team_solvers.adapter.index import GameIndex
from team_solvers.adapter.joint import JointTree, side_tree
from team_solvers.base.arrays import Bools, Floats, Ints, Sparse
from team_solvers.base.compiled import lean_kernel

TEAM, OPPONENTS = SIDES = (0, 1)


@dataclasses.dataclass(frozen=True)
class Side:
    """The team or its opponents. Each side maximises its own payoff.

    A strategy is a *realization*: the probability that the side plays to each joint sequence.
    """

    seats: tuple[int, ...]
    tree: JointTree
    move_joint: Ints  # The side's joint sequence after each move of the game.
    terminal: Bools  # Whether the game can end at a joint sequence.
    payoff: Sparse  # [own joint sequence, other side's joint sequence], weighted by chance.

    def objective(self, other: Floats) -> Floats:
        """Returns what each joint sequence earns against the other side's realization."""
        earned = np.zeros(self.payoff.shape[0])
        _add_columns(*self._columns, other, earned)
        return earned

    @functools.cached_property
    def _columns(self) -> tuple[Ints, Ints, Floats]:
        matrix = self.payoff.tocsc()
        return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


@lean_kernel
def _add_columns(start: Ints, row: Ints, payoff: Floats, weight: Floats, total: Floats) -> None:
    """A product that skips zero weights. A strategy plays few of its joint sequences."""
    for column in range(len(start) - 1):
        if weight[column] != 0:
            for entry in range(start[column], start[column + 1]):
                total[row[entry]] += weight[column] * payoff[entry]


@dataclasses.dataclass(frozen=True)
class TeamProblem:
    """Payoffs are shifted and scaled to about [-1, 1], so that solvers need no units."""

    index: GameIndex
    sides: tuple[Side, Side]
    offset: float
    scale: float
    payoff_range: float  # The team's largest payoff less its smallest, in the game's units.

    def in_game_units(self, value: float) -> float:
        """Converts the team's scaled payoff."""
        return self.offset + self.scale * value

    @functools.cached_property
    def general_sum(self) -> bool:
        """Whether the opponents' own returns differ from minimising the team's."""
        totals = self.index.leaf_returns.sum(axis=1)
        noise = 1e-9 * np.abs(self.index.leaf_returns).max()
        return bool(self.sides[OPPONENTS].seats) and bool(np.ptp(totals) > noise)


def team_problem(index: GameIndex, team: tuple[int, ...]) -> TeamProblem:
    """Splits the players into the team and everyone else."""
    seats = (team, tuple(seat for seat in range(index.players) if seat not in team))
    trees, move_joints = zip(*(side_tree(index, side) for side in seats), strict=True)
    returns = index.leaf_returns[:, team].sum(axis=1)
    low, high = float(returns.min()), float(returns.max())
    offset = min(max(low, 0.0), high)  # Shifts no more than it must, to keep zeros sparse.
    scale = 2.0 ** math.ceil(math.log2(high - low)) if high > low else 1.0
    ends = tuple(move_joint[index.leaf_move] for move_joint in move_joints)
    matrix = scipy.sparse.csr_array(
        ((returns - offset) / scale * index.leaf_reach, ends),
        shape=(trees[TEAM].joints, trees[OPPONENTS].joints),
    )
    matrix.eliminate_zeros()
    team_side, opponents = (
        Side(
            seats[side],
            trees[side],
            move_joints[side],
            np.bincount(ends[side], minlength=trees[side].joints) > 0,
            payoff,
        )
        for side, payoff in enumerate((matrix, (-matrix.T).tocsr()))
    )
    return TeamProblem(index, (team_side, opponents), offset, scale, high - low)
