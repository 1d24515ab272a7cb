"""Judges given policies in a Markov game, on the histories that they reach."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.errors import TooLargeError
from team_solvers.markov import listing
from team_solvers.markov.histories import Histories, Level
from team_solvers.markov.induction import MarkovProblem
from team_solvers.markov.own_tree import OwnTree
from team_solvers.policies.foreign import PolicyReader
from team_solvers.problem.partial import PartialStrategy
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.solvers.run import LazyRun
from team_solvers.solvers.shapley import prove_uniform


@dataclasses.dataclass(frozen=True)
class MarkovJudge:
    """Uniform play is a Markov strategy, and so needs no histories."""

    run: LazyRun
    problem: MarkovProblem
    readers: Mapping[int, PolicyReader]  # By side.
    check_size: Callable[[int], None]

    def evaluate(self) -> None:
        """Proves both sides' guarantees, and finds the payoff when they meet."""
        run, followed = self.run, []
        for side in SIDES:
            if self.readers[side].is_uniform:
                prove_uniform(run, self.problem, side)
            else:
                followed.append(self._prove(side)[0])
        expected = self.problem.uniform_values[0]
        if fewest := min(followed, key=len, default=None):
            other = self._read(1 - fewest.side, fewest.levels)[1]
            expected = fewest.expected(other, run.budget)
        run.details["expected_value"] = float(expected)

    def resume(self) -> None:
        """Proves the guarantees of an earlier result's policies again, as far as they fit."""
        for side, reader in self.readers.items():
            with contextlib.suppress(TooLargeError):
                if not reader.is_uniform:
                    self._prove(side)

    def respond(self) -> None:
        """Finds the team's best response, whose guarantee is what it earns."""
        run, problem = self.run, self.problem
        if self.readers[OPPONENTS].is_uniform:
            strategy = prove_uniform(run, problem, OPPONENTS)
            histories = listing.followed(problem, TEAM, strategy, 0, run.budget, self.check_size)
            plan = listing.as_one_plan(histories)
        else:
            plan = listing.response(*self._prove(OPPONENTS))
        run.ledger.offer(TEAM, plan, -run.ledger.guarantee(OPPONENTS) - 2 * problem.rounding)

    def _read(self, side: int, levels: Sequence[Level]) -> tuple[PartialStrategy, list[Floats]]:
        tree = OwnTree(self.problem, side, levels)
        mixture = self.readers[side].read(tree.index, tree.side, self.run.budget)
        return PartialStrategy(tree.index, tree.side, mixture), tree.played(mixture)

    def _prove(self, side: int) -> tuple[Histories, list[Floats]]:
        """Returns the histories that a side's policy reaches, with the best response on them."""
        run, listed = self.run, None

        def play(levels: Sequence[Level]) -> Floats:
            nonlocal listed
            if listed and np.all(self.problem.counts[side][levels[-1].state] == 1):
                return levels[-1].reach
            listed, played = self._read(side, levels)
            return played[-1]

        with run.executor.running("reading"):
            histories = Histories.of(self.problem, side, play, run.budget, self.check_size)
        with run.executor.running("best response"):
            earned, response = histories.respond(run.budget)
            run.ledger.offer(side, listed, -earned - self.problem.rounding)
        return histories, response
