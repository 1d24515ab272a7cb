"""Solves the Lagrangian dual on ever larger groups, as a stream of ever better bounds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.dag.graph import Dag
from team_solvers.errors import TooLargeError
from team_solvers.oracles.lagrangian.dual import LagrangianGame
from team_solvers.oracles.lagrangian.subproblems import decompose, groupings
from team_solvers.problem.sides import TeamProblem


@dataclasses.dataclass(frozen=True)
class Step:
    """The relaxation at one moment."""

    seconds: float  # The estimated time until then, which does not depend on the clock.
    bound: float  # The side earns no more against the other's flow.
    other_flow: Floats
    other_realization: Floats
    own_odds: Floats  # By sequence: what the subproblems play, which is a good source of plans.


def lagrangian_bounds(
    problem: TeamProblem,
    side: int,
    ranks: Ints,
    max_bytes: float,
    tuning: Tuning,
    other_dag: Dag,
    budget: Budget,
) -> Iterator[Step]:
    """Yields until the bound has settled on the largest groups that fit `max_bytes`."""
    own, seconds, game = problem.sides[side], 0.0, None
    for groups in groupings(own.tree, ranks):
        try:
            subproblems, dag = decompose(own.tree, own.terminal, ranks, groups, max_bytes, budget)
        except TooLargeError:
            break
        seconds += costs.DAG_BUILD * dag.size
        if game and dag.size < tuning.finer_subproblems_factor * game.dual.dag.size:
            continue
        game = LagrangianGame(problem, side, subproblems, dag, other_dag, tuning, game)
        for step in _until_settled(game, seconds, tuning.lagrangian_iterations, tuning, budget):
            seconds = step.seconds
            yield step
    if game:
        yield from _until_settled(game, seconds, 128 * tuning.lagrangian_iterations, tuning, budget)


def bound_on_groups(
    problem: TeamProblem,
    side: int,
    ranks: Ints,
    groups: Sequence[int],
    max_bytes: float,
    tuning: Tuning,
    other_dag: Dag,
    budget: Budget,
) -> Step:
    """Returns the best step on so many groups of each member, or raises TooLargeError."""
    own = problem.sides[side]
    subproblems, dag = decompose(own.tree, own.terminal, ranks, groups, max_bytes, budget)
    game = LagrangianGame(problem, side, subproblems, dag, other_dag, tuning)
    steps = _until_settled(game, 0.0, tuning.lagrangian_iterations, tuning, budget)
    return min(steps, key=lambda step: step.bound)


def _until_settled(
    game: LagrangianGame, seconds: float, iterations: int, tuning: Tuning, budget: Budget
) -> Iterator[Step]:
    """Ends when a doubling of the iterations gains next to nothing beside the first ones."""
    each, dual, bounds = game.iteration_seconds, game.dual, list[float]()
    next_doubling = max(tuning.lagrangian_iterations // 8, dual.iterations)
    while (done := dual.iterations) < iterations:
        count = math.ceil(min(max(tuning.slice_seconds / each, 8, done / 16), 64 + done / 4))
        game.cfr.iterate(count, budget)
        budget.check()
        seconds += (count + 2) * each
        bound, flow, realization = game.average_play()
        yield Step(seconds, bound, flow, realization, dual.own_odds())
        if dual.iterations >= next_doubling:
            if bounds and bounds[-1] - bound < 1e-3 * (bounds[0] - bound) + 1e-12:
                return
            bounds.append(bound)
            next_doubling = 2 * dual.iterations
