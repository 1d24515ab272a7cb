"""A team game as a bilinear problem between two trees of joint sequences."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import JointTree, side_tree
from team_solvers.problem.payoffs import NO_PAYOFFS, Payoffs, SparsePayoffs
from team_solvers.problem.units import Units

TEAM, OPPONENTS = SIDES = (0, 1)


def sign(side: int) -> int:
    """Returns what turns the team's payoff into a side's own."""
    return 1 if side == TEAM else -1


@dataclasses.dataclass(frozen=True)
class Side:
    """The team or its opponents. Each side maximises its own payoff.

    A strategy is a *realization*: the probability that the side plays to each joint sequence.
    """

    seats: tuple[int, ...]
    tree: JointTree
    move_joint: Ints  # The side's joint sequence after each move of the game.
    terminal: Bools  # Whether the game can end at a joint sequence.
    payoffs: Payoffs
    # In a quotient problem, a team's [joint sequence, symmetry] -> the renamed joint sequence.
    images: Ints | None = None

    def objective(self, other: Floats) -> Floats:
        """Returns what each joint sequence earns against the other side's realization."""
        return self.payoffs.against(other)


def member_count(side: Side) -> str:
    """Returns the number of members, for a message."""
    selves = " (a player who forgets counts as several)" * (side.tree.members > len(side.seats))
    return f"{side.tree.members}{selves}"


@dataclasses.dataclass(frozen=True)
class TeamProblem:
    """Both sides, with the payoffs in `units`."""

    index: GameIndex
    sides: tuple[Side, Side]
    units: Units

    @functools.cached_property
    def general_sum(self) -> bool:
        """Whether the opponents' own returns differ from minimising the team's."""
        return bool(self.sides[OPPONENTS].seats) and not self.index.is_constant_sum


def team_problem(
    index: GameIndex,
    team: tuple[int, ...],
    tolerance: float = 1e-6,
    budget: Budget | None = None,
    allowed: Bools | None = None,
) -> TeamProblem:
    """Splits the players into the team and everyone else. They may have only some sequences."""
    budget, others = (
        budget or Budget(),
        tuple(own for own in range(index.players) if own not in team),
    )
    sides = [side_of(index, seats, allowed) for seats in budget.checking((team, others))]
    if allowed is not None:
        kept, fields = (
            sides[TEAM].move_joint[index.leaf_move] >= 0,
            ("leaf_move", "leaf_reach", "leaf_returns"),
        )
        index = dataclasses.replace(index, **{name: getattr(index, name)[kept] for name in fields})
    budget.check()
    return with_payoffs(index, sides, team_payoffs(index, team), tolerance, budget)


def side_of(index: GameIndex, seats: tuple[int, ...], allowed: Bools | None = None) -> Side:
    """Returns a side that has no payoffs yet."""
    tree, move_joint = side_tree(index, seats, allowed)
    terminal = np.bincount(move_joint[index.leaf_move] + 1, minlength=tree.joints + 1)[1:] > 0
    return Side(seats, tree, move_joint, terminal, NO_PAYOFFS)


def against_fixed(problem: TeamProblem, side: int, objective: Floats) -> TeamProblem:
    """Returns the problem in which a side has no choice, and the other earns `objective`."""
    tree, move_joint = side_tree(problem.index, ())
    earned, units = scipy.sparse.csr_array(objective[:, None]), problem.units
    lost = 2 * units.rounding * units.strict * abs(earned) - earned  # As in `with_payoffs`.
    fixed = Side((), tree, move_joint, np.ones(1, bool), SparsePayoffs(lost.T))
    free = dataclasses.replace(problem.sides[1 - side], payoffs=SparsePayoffs(earned))
    return dataclasses.replace(problem, sides=(free, fixed) if side else (fixed, free))


def team_payoffs(index: GameIndex, team: tuple[int, ...]) -> Floats:
    """Returns the sum of the members' returns at each leaf, added in the order of their seats."""
    with np.errstate(over="ignore"):
        return functools.reduce(np.add, (index.leaf_returns[:, seat] for seat in team))


def with_payoffs(
    index: GameIndex, sides: Sequence[Side], payoffs: Floats, tolerance: float, budget: Budget
) -> TeamProblem:
    """Returns the problem in which the team gets `payoffs` at the leaves.

    In strict units each side's own payoffs are raised by the most that rounding can take from
    them. Its best response then errs on the high side, and only by a share of what it really adds
    up: a huge payoff that is avoided costs no precision.
    """
    units = Units.of(payoffs, tolerance)
    ends = tuple(side.move_joint[index.leaf_move] for side in sides)
    shape = tuple(side.tree.joints for side in sides)
    shifted = payoffs - units.offset
    if units.strict:
        shifted += _lost_in_sum(index, sides[TEAM].seats) * (
            payoffs == team_payoffs(index, sides[TEAM].seats)
        )
    amounts = shifted / units.scale * index.leaf_reach
    matrix = scipy.sparse.csr_array((amounts, ends), shape=shape)
    matrix.eliminate_zeros()
    budget.check()
    own = [matrix, -matrix]
    if units.strict:
        error = scipy.sparse.csr_array((units.rounding * np.abs(amounts), ends), shape=shape)
        own = [payoff + error for payoff in own]
        budget.check()
    team = dataclasses.replace(sides[TEAM], payoffs=SparsePayoffs(own[TEAM]))
    opponents = dataclasses.replace(sides[OPPONENTS], payoffs=SparsePayoffs(own[OPPONENTS].T))
    return TeamProblem(index, (team, opponents), units)


def _lost_in_sum(index: GameIndex, team: tuple[int, ...]) -> Floats:
    """Returns what rounding took from the sum of the members' returns, by Knuth's two-sum."""
    total, lost = np.zeros((2, len(index.leaf_move)))
    for seat in team:
        term = index.leaf_returns[:, seat]
        before, total = total, total + term
        taken = total - before
        lost += (before - (total - taken)) + (term - taken)
    return lost
