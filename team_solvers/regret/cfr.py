"""The CFR loop: two regret minimisers play each other with alternating updates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget


class Learner(Protocol):
    """A regret minimiser over one side's strategies."""

    def play(self) -> Floats:
        """Returns the realization of its present strategy."""

    def observe(self, objective: Floats) -> None:
        """Updates its strategy, given what each joint sequence would have earned."""


class Cfr:
    """`objectives[i]` gives learner i's objective against a realization of the other learner."""

    def __init__(
        self, learners: Sequence[Learner], objectives: Sequence[Callable[[Floats], Floats]]
    ) -> None:
        self._turns = list(zip(learners, objectives, strict=True))
        self._played = learners[-1].play()

    def iterate(self, count: int, budget: Budget | None = None) -> int:
        """Runs `count` iterations, or fewer if the budget ends, and returns their number."""
        for done in range(count):
            if budget and budget.spent:
                return done
            for learner, objective in self._turns:
                learner.observe(objective(self._played))
                self._played = learner.play()
        return count
