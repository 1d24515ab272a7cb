"""CFR+ on MPTA's game, without generating it.

Nobody sees the dummy's move and no payoff depends on it, so its branches sum to one copy of the
original game. The coordinator has a policy for each signal and each member's information set, and
one pass over the joint sequences gives all its counterfactual values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.compiled import lean_kernel
from team_solvers.problem.mixture import Mixture, behaviour, behaviours_mixture
from team_solvers.problem.sides import OPPONENTS, TEAM, Side, TeamProblem
from team_solvers.regret.matching import PLUS, match


class _Shape(NamedTuple):
    """One side's tree and payoffs. Unsigned indices spare the check for negative ones."""

    point_joint: Ints
    point_start: Ints
    point_sequence: Ints  # The first of the acting information set.
    point_teammates: Ints  # [point, teammate] -> the teammate's sequence.
    infoset_start: Ints
    infoset_parent: Ints
    payoff_start: Ints
    payoff_column: Ints
    payoff: Floats


class _Tables(NamedTuple):
    """One side's state. The first four are indexed by [signal, sequence], the next by joint."""

    regret: Floats
    strategy: Floats
    own_reach: Floats  # The product of the member's own probabilities.
    average: Floats
    realization: Floats  # Over all signals.
    objective: Floats
    scratch: Floats
    gain: Floats  # By sequence: one signal's regrets in one iteration.


def bytes_needed(problem: TeamProblem, signals: int) -> int:
    """Returns about how much memory the tables and the policies made from them take."""
    return costs.MPTA_BYTES * int(signals) * problem.sides[TEAM].tree.sequences


class MptaCfr:
    """Alternating updates, regret matching+ and linear averaging."""

    def __init__(self, problem: TeamProblem, signals: int, published: bool, seed: int) -> None:
        self._sides, self._published = problem.sides, published
        self._shapes = [_shape(side) for side in problem.sides]
        self._tables = [
            _tables(problem.sides[TEAM], signals, seed),
            _tables(problem.sides[OPPONENTS], 1, seed),
        ]
        self.iterations = 0
        self.work = sum(
            side.payoff.nnz + 4 * len(tables.regret) * side.tree.joints
            for side, tables in zip(problem.sides, self._tables, strict=True)
        )
        for shape, tables in zip(self._shapes, self._tables, strict=True):
            _play(shape, tables)
        self.iterate(0)  # Loads the kernel, which is not an iteration's time.

    def iterate(self, count: int) -> None:
        """Runs some iterations in one call of compiled code."""
        first, self.iterations = self.iterations + 1, self.iterations + count
        (team_shape, opponent_shape), (team, opponent) = self._shapes, self._tables
        _iterate(
            team_shape, opponent_shape, team, opponent, first, self.iterations, self._published
        )

    def average(self, side: int) -> Mixture:
        """Returns a side's average policy in the original game: one plan for each signal."""
        tables = self._tables[side]
        # Where a member has never arrived, its current policy stands in.
        return behaviours_mixture(self._sides[side].tree, tables.average + 1e-100 * tables.strategy)


def _shape(side: Side) -> _Shape:
    tree = side.tree
    sequences = tree.member_sequence.T[tree.point_joint]
    others = np.arange(tree.members) != tree.infoset_member[tree.point_infoset, None]
    indices = (
        tree.point_joint,
        tree.point_start,
        tree.infoset_start[tree.point_infoset],
        sequences[others].reshape(len(sequences), max(tree.members - 1, 0)),
        tree.infoset_start,
        tree.infoset_parent,
        side.payoff.indptr,
        side.payoff.indices,
    )
    return _Shape._make([*(int32(each).view(np.uint32) for each in indices), side.payoff.data])


def _tables(side: Side, signals: int, seed: int) -> _Tables:
    """Starts from uniform play, or with signals at random, since equal starts would stay equal.

    The random starts come in pairs with opposite preferences, which spreads them out.
    """
    tree = side.tree
    shape = (signals, tree.sequences)
    weights = np.ones(shape)
    if signals > 1:
        weights[::2] = np.random.default_rng(seed).random(weights[::2].shape)
        weights[1::2] -= weights[:-1:2]
    strategy = np.array([behaviour(tree, row) for row in weights])
    scratch = [*np.zeros((3, tree.joints)), np.zeros(tree.sequences)]
    return _Tables(np.zeros(shape), strategy, np.ones(shape), np.zeros(shape), *scratch)


@lean_kernel
def _iterate(
    team_shape: _Shape,
    opponent_shape: _Shape,
    team: _Tables,
    opponent: _Tables,
    first: int,
    last: int,
    published: bool,
) -> None:
    """The sides update in turn, each against the other's latest realization."""
    for iteration in range(first, last + 1):
        _update(team_shape, team, opponent.realization, iteration, published)
        _update(opponent_shape, opponent, team.realization, iteration, published)


@lean_kernel
def _update(shape: _Shape, tables: _Tables, other: Floats, iteration: int, published: bool) -> None:
    """One side's half of an iteration, against the other side's realization."""
    for joint in range(len(tables.objective)):
        total = 0.0
        for entry in range(shape.payoff_start[joint], shape.payoff_start[joint + 1]):
            total += shape.payoff[entry] * other[shape.payoff_column[entry]]
        tables.objective[joint] = total
    for signal in range(len(tables.regret)):
        _add_regrets(shape, tables, signal, published)
        _add_average(shape, tables.own_reach[signal], tables.average[signal], iteration, published)
        regret, strategy = tables.regret[signal], tables.strategy[signal]
        for infoset in range(len(shape.infoset_parent)):
            low, high = shape.infoset_start[infoset], shape.infoset_start[infoset + 1]
            match(tables.gain, 0.0, regret, strategy, low, high, PLUS)
    _play(shape, tables)


@lean_kernel
def _add_regrets(shape: _Shape, tables: _Tables, signal: int, published: bool) -> None:
    """Sums each decision point's regrets into its information set's.

    Two-player CFR leaves the mover's own probabilities out of the weight, and to it the
    teammates' are the coordinator's own. Then no member can infer anything from a teammate's
    move. Unless `published`, they count.
    """
    gain, strategy = tables.gain, tables.strategy[signal]
    own_reach, value = tables.own_reach[signal], tables.scratch
    for sequence in range(len(gain)):
        gain[sequence] = 0.0
    for joint in range(len(value)):
        value[joint] = tables.objective[joint]
    for point in range(len(shape.point_joint) - 1, -1, -1):
        first, sequence = shape.point_start[point], shape.point_sequence[point]
        width = shape.point_start[point + 1] - first
        mean = 0.0
        for place in range(width):
            mean += strategy[sequence + place] * value[first + place]
        value[shape.point_joint[point]] += mean
        weight = 1.0 if published else _teammates_reach(shape.point_teammates, own_reach, point)
        if weight > 0:
            for place in range(width):
                gain[sequence + place] += weight * (value[first + place] - mean)


@lean_kernel
def _add_average(
    shape: _Shape, own_reach: Floats, average: Floats, iteration: int, published: bool
) -> None:
    """Weighs the strategy by the probabilities that the regrets leave out."""
    if not published:
        for sequence in range(len(average)):
            average[sequence] += iteration * own_reach[sequence]
        return
    for point in range(len(shape.point_joint)):
        weight = iteration * _teammates_reach(shape.point_teammates, own_reach, point)
        first = shape.point_sequence[point]
        width = shape.point_start[point + 1] - shape.point_start[point]
        for sequence in range(first, first + width):
            average[sequence] += weight * own_reach[sequence]


@lean_kernel
def _teammates_reach(point_teammates: Ints, own_reach: Floats, point: int) -> float:
    """Returns the probability that the mover's teammates play to a decision point."""
    reach = 1.0
    for teammate in range(point_teammates.shape[1]):
        reach *= own_reach[point_teammates[point, teammate]]
    return reach


@lean_kernel
def _play(shape: _Shape, tables: _Tables) -> None:
    """Brings `own_reach` and `realization` into line with the strategy."""
    reach, realization = tables.scratch, tables.realization
    for signal in range(len(tables.strategy)):
        strategy, own_reach = tables.strategy[signal], tables.own_reach[signal]
        for infoset in range(len(shape.infoset_parent)):
            before = own_reach[shape.infoset_parent[infoset]]
            for sequence in range(shape.infoset_start[infoset], shape.infoset_start[infoset + 1]):
                own_reach[sequence] = before * strategy[sequence]
        reach[0] = 1 / len(tables.strategy)
        for point in range(len(shape.point_joint)):
            first, sequence = shape.point_start[point], shape.point_sequence[point]
            before = reach[shape.point_joint[point]]
            for place in range(shape.point_start[point + 1] - first):
                reach[first + place] = before * strategy[sequence + place]
        for joint in range(len(reach)):
            realization[joint] = reach[joint] + (realization[joint] if signal else 0.0)
