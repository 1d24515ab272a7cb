"""CFR+ for a side whose members share their payoff, but each learn a policy of their own.

This is self-play. It is also CFR+ for the coordinator of the game that MPTA converts to: nobody
sees the dummy's move and no payoff depends on it, so its branches sum to one copy of the original
game, and one pass over the joint sequences gives all the counterfactual values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, int32
from team_solvers.base.compiled import lean_kernel
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour, behaviours_mixture
from team_solvers.problem.sides import TeamProblem
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.matching import PLUS, match


class _Shape(NamedTuple):
    """One side's tree. Unsigned indices spare the check for negative ones."""

    point_joint: Ints
    point_start: Ints
    point_sequence: Ints  # The first of the acting information set.
    # [point, teammate] -> a teammate's sequence, whose probability weighs the regrets or average.
    regret_weights: Ints
    average_weights: Ints
    infoset_start: Ints
    infoset_parent: Ints


class Members:
    """Regret matching+ with linear averaging, with a policy for each value of a shared signal."""

    def __init__(self, tree: JointTree, signals: int = 1, seed: int = 0) -> None:
        sequences = tree.member_sequence.T[tree.point_joint]
        others = np.arange(tree.members) != tree.infoset_member[tree.point_infoset, None]
        teammates = sequences[others].reshape(len(sequences), max(tree.members - 1, 0))
        points = tree.point_joint, tree.point_start, tree.infoset_start[tree.point_infoset]
        indices = *points, *self._weights(teammates), tree.infoset_start, tree.infoset_parent
        self._tree, self._iteration = tree, 0
        self._shape = _Shape._make(int32(each).view(np.uint32) for each in indices)
        # Signals start at random, since equal starts would stay equal. They come in pairs with
        # opposite preferences, which spreads them out.
        weights = np.ones((signals, tree.sequences))
        if signals > 1:
            weights[::2] = np.random.default_rng(seed).random(weights[::2].shape)
            weights[1::2] -= weights[:-1:2]
        # These four are by [signal, sequence].
        self.strategy = np.array([behaviour(tree, row) for row in weights])
        self._regret, self._average = np.zeros((2, *weights.shape))
        self._own_reach = np.ones(weights.shape)  # The product of the member's own probabilities.
        self.play()

    def _weights(self, teammates: Ints) -> tuple[Ints, Ints]:
        """A member's counterfactual values count the probability that its teammates play to it."""
        return teammates, teammates[:, :0]

    def play(self) -> Floats:
        realization, scratch = np.zeros((2, self._tree.joints))
        _play(self._shape, self.strategy, self._own_reach, scratch, realization)
        return realization

    def observe(self, objective: Floats) -> None:
        self._iteration += 1
        self._update(objective, np.ones(self._tree.infosets, bool))

    def _update(self, objective: Floats, learning: Bools) -> None:
        """Matches the regrets of the information sets that are `learning`."""
        tables = self.strategy, self._own_reach, self._regret, self._average
        scratch = np.empty(len(objective)), np.empty(self._tree.sequences)
        _update(self._shape, *tables, *scratch, objective, learning, float(self._iteration))

    def average(self) -> Mixture:
        """Returns the average policy, as one plan for each signal."""
        # Where a member has never arrived, its current policy stands in.
        return behaviours_mixture(self._tree, self._average + 1e-100 * self.strategy)

    def sample(self, generator: np.random.Generator) -> Ints:
        """Returns a pure plan drawn from the present strategy for the first signal."""
        start, below = self._tree.infoset_start, np.cumsum(self.strategy[0])
        drawn = np.searchsorted(below, below[start[:-1] - 1] + generator.random(len(start) - 1))
        return int32(np.clip(drawn, start[:-1], start[1:] - 1))


class Coordinator(Members):
    """Two-player CFR+, to which the teammates' probabilities are the coordinator's own.

    So they weigh the average and not the regrets, and no member infers from a teammate's move.
    """

    def _weights(self, teammates: Ints) -> tuple[Ints, Ints]:
        return teammates[:, :0], teammates


class Alternating(Members):
    """Members who update in turn, as the players of ordinary CFR+ do."""

    def observe(self, objective: Floats) -> None:
        for member in range(self._tree.members):
            if member:
                self.play()
            self._update(objective, self._tree.infoset_member == member)


def self_play(problem: TeamProblem) -> tuple[Cfr, list[Alternating]]:
    """Returns CFR+ in which every player learns on its own, and its learners by side."""
    learners = [Alternating(side.tree) for side in problem.sides]
    return Cfr(learners, [side.objective for side in problem.sides]), learners


@lean_kernel
def _update(
    shape: _Shape,
    strategies: Floats,
    own_reaches: Floats,
    regrets: Floats,
    averages: Floats,
    value: Floats,
    gain: Floats,
    objective: Floats,
    learning: Bools,
    iteration: float,
) -> None:
    """Sums each decision point's regrets into its information set's, and matches them."""
    for signal in range(len(strategies)):
        strategy, own_reach = strategies[signal], own_reaches[signal]
        for sequence in range(len(gain)):
            gain[sequence] = 0.0
        for joint in range(len(value)):
            value[joint] = objective[joint]
        for point in range(len(shape.point_joint) - 1, -1, -1):
            first, sequence = shape.point_start[point], shape.point_sequence[point]
            width, mean = shape.point_start[point + 1] - first, 0.0
            for place in range(width):
                mean += strategy[sequence + place] * value[first + place]
            value[shape.point_joint[point]] += mean
            for_regret = _reach_of(shape.regret_weights, own_reach, point)
            for_average = iteration * _reach_of(shape.average_weights, own_reach, point)
            for place in range(width):
                gain[sequence + place] += for_regret * (value[first + place] - mean)
                averages[signal, sequence + place] += for_average * own_reach[sequence + place]
        for infoset in range(len(shape.infoset_parent)):
            if learning[infoset]:
                low, high = shape.infoset_start[infoset], shape.infoset_start[infoset + 1]
                match(gain, 0.0, regrets[signal], strategy, low, high, PLUS)


@lean_kernel
def _reach_of(point_teammates: Ints, own_reach: Floats, point: int) -> float:
    """Returns the probability that some teammates play to a decision point."""
    reach = 1.0
    for teammate in range(point_teammates.shape[1]):
        reach *= own_reach[point_teammates[point, teammate]]
    return reach


@lean_kernel
def _play(
    shape: _Shape, strategies: Floats, own_reaches: Floats, reach: Floats, realization: Floats
) -> None:
    """Brings `own_reaches` into line with the strategies, and adds their mean to `realization`."""
    for signal in range(len(strategies)):
        strategy, own_reach = strategies[signal], own_reaches[signal]
        for infoset in range(len(shape.infoset_parent)):
            before = own_reach[shape.infoset_parent[infoset]]
            for sequence in range(shape.infoset_start[infoset], shape.infoset_start[infoset + 1]):
                own_reach[sequence] = before * strategy[sequence]
        reach[0] = 1 / len(strategies)
        for point in range(len(shape.point_joint)):
            first, sequence = shape.point_start[point], shape.point_sequence[point]
            before = reach[shape.point_joint[point]]
            for place in range(shape.point_start[point + 1] - first):
                reach[first + place] = before * strategy[sequence + place]
        for joint in range(len(reach)):
            realization[joint] += reach[joint]
