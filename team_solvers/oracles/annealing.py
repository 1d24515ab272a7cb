"""Deterministic annealing: a heuristic that finds plans, and proves no bound.

Local search changes one member's plan at a time, so it misses conventions, which pay only if
several members adopt them together. Here the members play softmax best responses to each other at
a falling temperature. At a high temperature, a slight preference of one member is rewarded by the
others' responses, and so can grow into a convention.
"""

from __future__ import annotations

import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel
from team_solvers.base.tuning import current
from team_solvers.problem.joint import JointTree


class Annealing:
    """For one objective. `seconds` is an estimate for one plan."""

    def __init__(self, tree: JointTree, objective: Floats) -> None:
        paid = np.flatnonzero(objective)
        self._tree, self._paid = tree, (int32(tree.member_sequence[:, paid].T), objective[paid])
        self._tuning = tuning = current()
        steps = np.dot([1 - tuning.reheated_share, tuning.reheated_share], tuning.annealing_steps)
        self.seconds = steps * costs.annealing_seconds(len(paid), tree.sequences, tree.members)

    def plan(
        self, generator: np.random.Generator, budget: Budget, near: Ints | None = None
    ) -> Ints:
        """Anneals once and returns the final plan. A start `near` a good plan repairs that one."""
        shared, size = (*self._tree.by_member, *self._paid), self._tree.sequences
        reach, odds, tuning = np.ones(size), generator.random(size), self._tuning
        steps, reheated_steps = tuning.annealing_steps
        if near is not None and generator.random() < tuning.reheated_share:
            kept = generator.random(len(near)) > generator.uniform(0, tuning.most_forgotten_share)
            odds[near[kept]], steps = 1000.0, reheated_steps  # Such odds are near certainty.
        hottest = np.exp(generator.uniform(*np.log(tuning.first_temperatures)))
        coolest, scratch = hottest / tuning.temperature_ratio, np.zeros((2, size))
        relative = bool(generator.integers(2))  # Each kind finds conventions that the other misses.
        for temperature in budget.checking(np.geomspace(hottest, coolest, steps)):
            odds *= generator.uniform(0.8, 1.2, size)  # Or equal actions would stay equal.
            _answer_in_turn(*shared, temperature, relative, odds, reach, *scratch)
        return self._tree.plan_with(np.argsort(odds, kind="stable"))


@lean_kernel
def _answer_in_turn(
    member_start: Ints,
    member_infoset: Ints,
    infoset_start: Ints,
    infoset_parent: Ints,
    sequences: Ints,
    amounts: Floats,
    temperature: float,
    relative: bool,
    odds: Floats,
    reach: Floats,
    gain: Floats,
    stake: Floats,
) -> None:
    """Moves each member's `odds` half way to its soft best response, last information sets first.

    `stake` is what a sequence's `gain` would be if every amount counted as its size. Unless
    `relative`, it counts even those that the teammates' odds keep out of reach.
    """
    for member in range(len(member_start) - 1):
        _set_reach(infoset_start, infoset_parent, odds, reach)
        for sequence in range(len(gain)):
            gain[sequence] = stake[sequence] = 0.0
        for joint in range(len(amounts)):
            amount = amounts[joint]
            for other in range(sequences.shape[1]):
                amount *= reach[sequences[joint, other]] if other != member else 1.0
            gain[sequences[joint, member]] += amount
            stake[sequences[joint, member]] += abs(amount if relative else amounts[joint])
        for place in range(member_start[member + 1] - 1, member_start[member] - 1, -1):
            infoset = member_infoset[place]
            first, end, parent = (
                infoset_start[infoset],
                infoset_start[infoset + 1],
                infoset_parent[infoset],
            )
            most, size, total = -np.inf, 1e-300, 0.0
            for sequence in range(first, end):
                most, size = max(most, gain[sequence]), max(size, stake[sequence])
            for sequence in range(first, end):
                stake[sequence] = math.exp((gain[sequence] - most) / size / temperature)
                total += stake[sequence]
            for sequence in range(first, end):
                odds[sequence] = (odds[sequence] + stake[sequence] / total) / 2
                gain[parent] += stake[sequence] / total * gain[sequence]
            stake[parent] += size


@lean_kernel
def _set_reach(infoset_start: Ints, infoset_parent: Ints, odds: Floats, reach: Floats) -> None:
    """Makes the odds sum to 1 at each information set, and multiplies them along each path."""
    for infoset in range(len(infoset_parent)):
        total = 0.0
        for sequence in range(infoset_start[infoset], infoset_start[infoset + 1]):
            total += odds[sequence]
        for sequence in range(infoset_start[infoset], infoset_start[infoset + 1]):
            odds[sequence] /= total
            reach[sequence] = reach[infoset_parent[infoset]] * odds[sequence]
