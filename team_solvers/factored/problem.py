"""A factored game, split into the team and its opponents."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Ints, bytes_of
from team_solvers.base.budget import Budget
from team_solvers.base.threads import for_each
from team_solvers.base.vectors import Matrix, padded_width
from team_solvers.errors import TooLargeError
from team_solvers.factored.payoffs import Runs, Table, TablePayoffs, compressed
from team_solvers.problem.factored import FactoredGame
from team_solvers.problem.joint import JointTree, side_tree
from team_solvers.problem.sides import SIDES, TEAM
from team_solvers.problem.units import Units

_TABLES_AT_ONCE = 64
_DEALS_WORTH_A_THREAD = 100_000


@dataclasses.dataclass(frozen=True, eq=False)
class FactoredSide:
    """A *type* is one value for each member, and the last member's runs fastest.

    A realization is a matrix, [joint sequence, type], whose width is padded to whole vectors.
    """

    seats: tuple[int, ...]
    values: tuple[int, ...]  # By member.
    tree: JointTree  # Of the public tree.
    terminal: Bools
    allowed: Bools | None  # [sequence of the tree, value]
    payoffs: TablePayoffs

    @property
    def types(self) -> int:
        return math.prod(self.values)

    @property
    def most_values(self) -> int:
        return max(self.values, default=1)

    @functools.cached_property
    def type_values(self) -> Ints:
        """[member, type] -> its value."""
        return np.indices(self.values, np.uint32).reshape(len(self.values), self.types)

    def zeros(self, precision: type = np.float32, rows: int | None = None) -> Matrix:
        """Returns a matrix with a column for each type, and by default a row for each joint."""
        return np.zeros(
            (self.tree.joints if rows is None else rows, padded_width(self.types)), precision
        )


@dataclasses.dataclass(frozen=True, eq=False)
class FactoredProblem:
    """Both sides, with the payoffs in `units`. No payoff is larger than 1 in those."""

    game: FactoredGame
    sides: tuple[FactoredSide, FactoredSide]
    units: Units
    constant_sum: bool


@dataclasses.dataclass(frozen=True)
class _Read:
    """One table for both sides, with the ranges of the team's payoff and of all seats' sum."""

    tables: tuple[Table, Table]
    payoffs: tuple[float, float]
    totals: tuple[float, float]


def factored_problem(
    game: FactoredGame,
    team: tuple[int, ...],
    declared: tuple[float, float],
    tolerance: float,
    budget: Budget,
    threads: int,
    check_bytes: Callable[[float], None],
) -> FactoredProblem:
    """Reads the tables. `check_bytes` hears what the problem is set to take, and may raise.

    `declared` is the range of the team's payoff by the game's own word.
    """
    public = game.public
    seats = team, tuple(seat for seat in range(public.players) if seat not in team)
    values = [tuple(game.values[seat] for seat in own) for own in seats]
    types = [math.prod(own) for own in values]
    offset = min(max(declared[0], 0.0), declared[1])  # Shifts no more than it must.
    # Each side has a few tables over its joint sequences and types, whatever solves it.
    trees = [side_tree(public, own) for own in budget.checking(seats)]
    least = costs.CELL_BYTES * sum(
        tree.joints * count for (tree, _), count in zip(trees, types, strict=True)
    )
    check_bytes(least)
    if untimed := [own for own, (tree, _) in zip(seats, trees, strict=True) if not tree.timed]:
        raise TooLargeError(
            f"the game is too large to multiply out, and seats {list(untimed[0])} cannot be timed: "
            "they move in different orders on different paths; raise max_nodes (--max_nodes)"
        )
    read = functools.partial(_read_table, game, seats, offset, budget)
    threads = threads if math.prod(types) > _DEALS_WORTH_A_THREAD else 1
    reads, held, step = list[_Read](), 0, threads if threads > 1 else _TABLES_AT_ONCE
    for first in range(0, game.tables, step):
        reads += (new := for_each(read, range(first, min(first + step, game.tables)), threads))
        held += sum(bytes_of(table) for own in new for table in own.tables)
        check_bytes(
            least + 3 * held * game.tables / len(reads)
        )  # With a sorted and a shorter copy.
    ends = [move_joint[public.leaf_move] for _, move_joint in trees]
    units = _units(game, reads, offset, max(types), tolerance)
    team_side, opponents = (
        FactoredSide(
            seats=seats[side],
            values=values[side],
            tree=(tree := trees[side][0]),
            terminal=np.bincount(ends[side], minlength=tree.joints) > 0,
            allowed=None if game.allowed is None else game.allowed[tree.sequence_origin],
            payoffs=TablePayoffs.of(
                [own.tables[side] for own in reads],
                (ends[side], ends[1 - side], game.leaf_table),
                (types[side], types[1 - side]),
                (1 if side == TEAM else -1) / units.scale,
            ),
        )
        for side in budget.checking(SIDES)
    )
    varies = np.ptp([own.totals for own in reads]) > 1e-9 * abs(units.extreme)
    return FactoredProblem(game, (team_side, opponents), units, not varies)


def _read_table(
    game: FactoredGame,
    seats: tuple[tuple[int, ...], ...],
    offset: float,
    budget: Budget,
    table: int,
) -> _Read:
    order = [seat for own in seats for seat in own]
    amounts = np.zeros([game.values[seat] for seat in order])
    members = np.isin(range(len(order)), seats[TEAM])
    payoffs, totals = list[float](), list[float]()
    for deals, reach, returns in budget.checking(game.outcomes(table)):
        payoff = functools.reduce(np.add, returns.T[members])
        total = functools.reduce(np.add, returns.T[~members], payoff)
        amounts[tuple(deals.T[order])] = reach * (payoff - offset)
        payoffs += payoff.min(), payoff.max()
        totals += total.min(), total.max()
    matrix = amounts.reshape(math.prod(amounts.shape[: len(seats[TEAM])]), -1)
    tables = compressed(matrix), compressed(np.ascontiguousarray(matrix.T))
    return _Read(tables, (float(min(payoffs)), float(max(payoffs))), (min(totals), max(totals)))


def _units(
    game: FactoredGame, reads: list[_Read], offset: float, longest_row: int, tolerance: float
) -> Units:
    """A running sum can be off by a share of its whole row, for each entry of a run."""
    low, high = min(own.payoffs[0] for own in reads), max(own.payoffs[1] for own in reads)
    in_runs = np.array([any(isinstance(table, Runs) for table in own.tables) for own in reads])
    terms = math.sqrt(game.leaves) + longest_row * int(np.count_nonzero(in_runs[game.leaf_table]))
    return Units.of_range(low, high, terms, tolerance, offset)
