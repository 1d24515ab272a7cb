"""Turns a Markov strategy into a list of plans, with a proof of what that list guarantees.

A lone player needs one randomised plan. A team's plans are the intervals of one shared number
between 0 and 1, which each history divides among the joint actions. The cuts are rounded to a grid,
since each distinct cut makes another plan.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from team_solvers.base.arrays import Floats, Ints, entries, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.markov.histories import Histories, Level
from team_solvers.markov.induction import MarkovProblem
from team_solvers.markov.own_tree import OwnTree
from team_solvers.problem.partial import PartialStrategy


def followed(
    problem: MarkovProblem,
    side: int,
    strategy: Floats,
    grid: int,
    budget: Budget,
    check_size: Callable[[int], None],
) -> Histories:
    """Plays a Markov strategy. Unless `grid` is 0, probabilities are multiples of its inverse."""
    start = problem.action_start[side]
    until = _running_sums(strategy, start) if grid else strategy

    def play(levels: Sequence[Level]) -> Floats:
        level, counts = levels[-1], problem.counts[side][levels[-1].state]
        reach, actions = level.reach.repeat(counts), entries(start, level.state)
        if not grid:
            return reach * strategy[actions]
        cuts = np.round(grid * reach * until[actions]) / grid
        before = np.append(0.0, cuts[:-1])
        before[starts(counts)[:-1]] = 0.0
        return cuts - before

    return Histories.of(problem, side, play, budget, check_size)


def _running_sums(strategy: Floats, start: Ints) -> Floats:
    """Returns the sum of a state's probabilities up to each, such that the last is exactly 1."""
    until, counts = strategy.copy(), np.diff(start)
    for place in range(1, counts.max()):
        later = start[:-1][counts > place] + place
        until[later] += until[later - 1]
    return until / until[start[1:] - 1][owners(start)]


def as_one_plan(histories: Histories) -> PartialStrategy:
    """Returns the plan of a lone player, or of a team whose play is pure."""
    problem, side = histories.problem, histories.side
    reach = [own.reach.repeat(problem.counts[side][own.state]) for own in histories.levels]
    odds = np.concatenate(histories.played) / np.concatenate(reach)
    return _one_plan(OwnTree(problem, side, histories.levels), odds, is_reduced=True)


def response(histories: Histories, chosen: Sequence[Floats]) -> PartialStrategy:
    """Returns the other side's pure plan, as `Histories.respond` has chosen it."""
    tree = OwnTree(histories.problem, 1 - histories.side, histories.levels)
    return _one_plan(tree, np.concatenate(chosen), is_reduced=False)


def _one_plan(tree: OwnTree, odds: Floats, *, is_reduced: bool) -> PartialStrategy:
    first = np.zeros(len(used := np.flatnonzero(odds)), np.int32)
    plan = tree.plans(np.ones(1), used, first, first + 1, odds[used].astype(float))
    return PartialStrategy(tree.index, tree.side, dataclasses.replace(plan, is_reduced=is_reduced))


def as_pure_plans(histories: Histories, most_entries: float) -> PartialStrategy | None:
    """Returns the plans of play on a grid, unless they would have too many entries."""
    problem, side, ends, movers = histories.problem, histories.side, list[Floats](), []
    earlier, choosing = starts([1]), (problem.game.widths[:, problem.seats[side]] > 1).sum(axis=1)
    for level, played in zip(histories.levels, histories.played, strict=True):
        counts = problem.counts[side][level.state]
        taken = earlier[level.parent] + problem.action[side, level.outcome]
        low = ends[-1][taken] - level.reach if ends else np.zeros(1)
        earlier, steps = starts(counts), played.copy()
        steps[earlier[1:-1]] -= level.reach[:-1]  # So each history's running sum starts from 0.
        ends.append(low.repeat(counts) + np.cumsum(steps))  # Sums on the grid are exact.
        movers.append(choosing[level.state].repeat(counts))
    played, high = np.concatenate(histories.played), np.concatenate(ends)
    used = np.flatnonzero(played)
    cuts = np.unique(np.append(0.0, high[used]))
    first, end = (np.searchsorted(cuts, own[used]) for own in (high - played, high))
    if (end - first) @ np.concatenate(movers)[used] > most_entries:
        return None
    tree = OwnTree(problem, side, histories.levels)
    mixture = tree.plans(np.diff(cuts), used, first, end, np.ones(len(used)))
    heaviest_first = dataclasses.replace(mixture, is_reduced=True).select(mixture.weights)
    return PartialStrategy(tree.index, tree.side, heaviest_first)
