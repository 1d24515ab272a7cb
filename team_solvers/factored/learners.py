"""CFR for a side's true strategies. For a team that is a local search, and proves nothing."""

from __future__ import annotations

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, dot
from team_solvers.base.threads import Cores
from team_solvers.base.tuning import Tuning
from team_solvers.base.vectors import LANES, Matrix, padded_width
from team_solvers.factored.behaviour import Behaviour, Choices
from team_solvers.factored.matching import RULE
from team_solvers.factored.plans import Plans, Products
from team_solvers.factored.problem import FactoredSide

_TABLES = 8  # Five of CFR, two rounded averages, and room for a proof.


class LoneLearner:
    """A side of at most one member. Its sequences are its joint sequences, and its values types."""

    def __init__(self, side: FactoredSide) -> None:
        self._side, self._choices, self._iteration = side, Choices.of(side.tree), 0
        allowed = None
        if side.allowed is not None:
            allowed = side.zeros() + 1
            allowed[:, : side.types] = side.allowed[:, : side.types]
        self._behaviour = Behaviour(side.tree, side.zeros() + 1, allowed)
        self._behaviour.reach[:, side.types :] = 0  # So that a row that is not played is all zero.
        self.objective = self._behaviour.gain  # For the caller to write to.

    def observe(self, objective: Matrix) -> None:
        self._iteration += 1
        self._behaviour.update(self._choices, RULE.factors(self._iteration))

    def play(self) -> Matrix:
        weights = np.full((1, self.objective.shape[1]), self._iteration**RULE.gamma, np.float32)
        self._behaviour.count_in(weights)
        return self._behaviour.reach

    def average(self, denominator: int) -> Plans:
        """Returns the average policy, whose probabilities are multiples of 1 / `denominator`."""
        counts = self._behaviour.rounded_average(denominator)[:, : self._side.types]
        block = np.zeros((*counts.shape, LANES), np.float32)
        block[:, :, 0] = counts
        return Plans(np.eye(LANES)[0], [block.reshape(len(counts), -1)], denominator)

    def restart_from(self, plans: Plans, inertia: float) -> None:
        """Goes on from an earlier run's strategy."""
        odds = self._side.zeros()
        odds[:, : self._side.types] = plans.mean_reach(self._side)
        self._behaviour.restart_from(odds, inertia)


class TeamLearner:
    """The members of each plan take turns at CFR, and regret matching weighs the plans.

    A plan learns whatever its weight. So one that is out of use searches for a better response to
    the other side, and comes back once it has found one.
    """

    def __init__(
        self, side: FactoredSide, plans: int, seed: int, tuning: Tuning, cores: Cores
    ) -> None:
        self._side, self._tuning, self._cores = side, tuning, cores
        self._products, self._seconds = Products.of(side), learner_seconds(side, plans)
        self._choices = [Choices.of(side.tree, member) for member in range(side.tree.members)]
        generator = np.random.default_rng([seed, plans])
        self._blocks = [
            self._random_block(generator) for _ in cores.budget.checking(range(0, plans, LANES))
        ]
        self._weights, self._regret, self._average = np.zeros((3, LANES * len(self._blocks)))
        self._weights += 1 / len(self._weights)
        self._iteration = 0
        self.objective, self._realization = side.zeros(), side.zeros()

    def _random_block(self, generator: np.random.Generator) -> Behaviour:
        side, allowed = self._side, None
        sequences, values = side.tree.sequences, side.most_values
        if side.allowed is not None:
            allowed = side.allowed[:, :values].repeat(LANES, axis=1).astype(np.float32)
        preference = generator.random((sequences, values, LANES), np.float32)
        preference *= (
            generator.random((sequences, 1, LANES), np.float32) ** self._tuning.preference_power
        )
        return Behaviour(side.tree, preference.reshape(sequences, -1) + 1e-9, allowed)

    def observe(self, objective: Matrix) -> None:
        self._iteration += 1
        rule, weights = RULE.factors(self._iteration), self._weights * self._iteration**RULE.gamma
        by_column = np.tile(
            weights.astype(np.float32).reshape(-1, 1, LANES), self._side.most_values
        )

        def work(first: int, last: int) -> None:
            for block, own in zip(self._blocks[first:last], by_column[first:last], strict=True):
                for member, choices in enumerate(self._cores.budget.checking(self._choices)):
                    block.gain[0] = 0
                    self._products.add_gains(member, block.reach, objective, block.gain)
                    block.update(choices, rule)
                block.count_in(own)

        self._cores.share(work, len(self._blocks), self._seconds)
        self._average += weights
        if self._iteration >= self._tuning.equal_weight_iterations:
            values = [block.gain[0].reshape(-1, LANES).sum(0, float) for block in self._blocks]
            self._weigh(np.concatenate(values), rule[0])

    def _weigh(self, values: Floats, discount: float) -> None:
        gains = values - dot(values, self._weights)
        if not self._regret.any():
            self._regret += (
                self._tuning.weight_inertia * abs(gains).max() * self._weights * len(gains)
            )
        self._regret = np.maximum(self._regret + gains, 0) * discount
        if self._regret.any():
            self._weights = self._regret / self._regret.sum()

    def play(self) -> Matrix:
        self._realization.fill(0)
        reaches = [block.reach for block in self._blocks]
        self._products.realize(reaches, self._weights, self._realization, self._cores)
        return self._realization

    def average(self, denominator: int) -> Plans:
        """Returns each plan's average, whose probabilities are multiples of 1 / `denominator`."""
        weights = self._average if self._average.any() else self._weights
        counts = np.round(denominator * weights / weights.max())
        blocks = [
            own.rounded_average(denominator) for own in self._cores.budget.checking(self._blocks)
        ]
        return Plans(counts / counts.sum(), blocks, denominator)

    def restart_from(self, plans: Plans, inertia: float) -> None:
        """Goes on from some plans of an earlier run, which must be no more than its own."""
        for number, block in enumerate(self._blocks[: len(plans.blocks)]):
            block.restart_from(plans.odds(number), inertia)
        self._weights = np.pad(plans.weights, (0, len(self._weights) - len(plans.weights)))
        self._weights /= self._weights.sum()
        self._regret[:] = self._average[:] = 0


def make_learner(
    side: FactoredSide, plans: int, seed: int, tuning: Tuning, cores: Cores
) -> LoneLearner | TeamLearner:
    """Returns the one that suits a side."""
    return (
        TeamLearner(side, plans, seed, tuning, cores) if len(side.seats) > 1 else LoneLearner(side)
    )


def learner_seconds(side: FactoredSide, plans: int) -> float:
    """Estimates an iteration."""
    vectors = side.tree.sequences * padded_width(side.most_values * plans) / LANES
    passes = (len(side.seats) + 1) * (plans // LANES) * Products.of(side).seconds
    return costs.ITERATION + costs.VECTOR_SEQUENCE * vectors + passes


def learner_bytes(side: FactoredSide, plans: int) -> float:
    """Estimates the memory, with that of a proof."""
    by_type = side.tree.joints * padded_width(side.types) * (4 + 4 + 8)
    return by_type + 4.0 * side.tree.sequences * side.most_values * (_TABLES * plans + 4 * LANES)
