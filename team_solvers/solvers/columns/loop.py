"""The loop of column generation, which CG, DCG and subgame solving all run with their own parts."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence

from team_solvers.base.status import Status
from team_solvers.solvers.columns.space import Point

_MOST_IDLE_ROUNDS = 4


@dataclasses.dataclass(frozen=True)
class Solution:
    """An equilibrium of the restricted game."""

    points: Sequence[Point]  # By side.
    value: float = math.nan  # For the team, if the master is solved exactly.
    idle_rounds: int = 0  # How many rounds in a row have given the master no new column.


def generate_columns(
    solve_master: Callable[[], Solution],
    pricers: Sequence[Callable[[Solution], None]],
    is_finished: Callable[[], bool],
    iterations: int | None,
) -> Status:
    """Solves the restricted master and prices both sides, in turn, and returns why that ended.

    `pricers` are by side, and the opponents' runs first; they need none if the master holds all
    their strategies. A pricer responds to the other side's strategy, and adds columns.
    """
    for _ in itertools.count() if iterations is None else range(iterations):
        solution = solve_master()
        if solution.idle_rounds > _MOST_IDLE_ROUNDS:
            return Status.STALLED
        for price in reversed(pricers):
            price(solution)
        if is_finished():
            return Status.FINISHED
    return Status.ITERATION_LIMIT
