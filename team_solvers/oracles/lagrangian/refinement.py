"""Solves the Lagrangian dual on ever larger groups, as a stream of ever better bounds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.dag.graph import Dag
from team_solvers.errors import TooLargeError
from team_solvers.oracles.lagrangian.dual import LagrangianGame
from team_solvers.oracles.lagrangian.subproblems import decompose, groupings
from team_solvers.problem.sides import TeamProblem

_SECONDS_PER_CALL, _SECONDS_PER_STEP = 0.05, 0.25
_FIRST_JUDGEMENT, _MOST_ITERATIONS = 128, 1024  # By then larger groups gain more.
_GROWTH = 3  # The least factor by which a DAG must be larger to be worth a fresh start.


@dataclasses.dataclass(frozen=True)
class Step:
    """The relaxation at one moment."""

    seconds: float  # The estimated time until then, which does not depend on the clock.
    bound: float  # The side earns no more against the other's flow.
    other_flow: Floats
    other_realization: Floats
    own_odds: Floats  # By sequence: what the subproblems play, which is a good source of plans.


def lagrangian_bounds(
    problem: TeamProblem, side: int, ranks: Ints, max_bytes: float, other_dag: Dag, budget: Budget
) -> Iterator[Step]:
    """Yields until the bound has settled on the largest groups that fit `max_bytes`."""
    own, seconds, game = problem.sides[side], 0.0, None
    for groups in groupings(own.tree, ranks):
        try:
            subproblems, dag = decompose(own.tree, own.terminal, ranks, groups, max_bytes, budget)
        except TooLargeError:
            break
        seconds += costs.DAG_BUILD * dag.size
        if game and dag.size < _GROWTH * game.dag.size:
            continue
        game = LagrangianGame(problem, side, subproblems, dag, other_dag, game)
        for step in _until_settled(game, seconds, _MOST_ITERATIONS, budget):
            seconds = step.seconds
            yield step
    if game:
        yield from _until_settled(game, seconds, 128 * _MOST_ITERATIONS, budget)


def _until_settled(
    game: LagrangianGame, seconds: float, iterations: int, budget: Budget
) -> Iterator[Step]:
    """Ends when a doubling of the iterations gains next to nothing beside the first ones."""
    each = game.iteration_seconds
    judge_at, first, before = max(_FIRST_JUDGEMENT, game.iterations), math.nan, math.nan
    while game.iterations < iterations:
        count = math.ceil(
            min(max(_SECONDS_PER_STEP / each, 8, game.iterations / 16), 64 + game.iterations / 4)
        )
        for done in budget.checking(range(0, count, math.ceil(_SECONDS_PER_CALL / each))):
            game.iterate(min(math.ceil(_SECONDS_PER_CALL / each), count - done))
        seconds += (count + 2) * each
        bound, flow, realization = game.average_play()
        yield Step(seconds, bound, flow, realization, game.own_odds())
        if game.iterations >= judge_at:
            if before - bound < 1e-3 * (first - bound) + 1e-12:
                return
            first, before, judge_at = (
                bound if math.isnan(first) else first,
                bound,
                2 * game.iterations,
            )
