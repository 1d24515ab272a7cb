"""Subgame solving in a Markov game, where each stage starts a proper subgame, with no gadget."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.budget import Budget
from team_solvers.markov.induction import MarkovProblem
from team_solvers.problem.sides import OPPONENTS, TEAM


class MarkovResolver:
    """Plays an optimal strategy of each stage's matrix game, which no blueprint can beat.

    It draws a joint action afresh in each stage. A list of plans can only come near to that.
    """

    def __init__(self, problem: MarkovProblem, budget: Budget) -> None:
        self.problem, self._strategy = problem, problem.equilibrium(budget)[TEAM]

    def guarantee(self) -> float:
        """Returns the least that the team earns, in the game's units."""
        return -self.problem.respond(OPPONENTS, self._strategy)[0] - self.problem.rounding

    def find(self, seat: int, information_state: str) -> int | None:
        """Returns the state in which a member has this choice."""
        return self.problem.game.find(seat, information_state)

    def actions(self, state: int, seat: int) -> Ints:
        """Returns a member's legal actions."""
        game = self.problem.game
        return game.actions[game.first_action[state, seat] :][: game.widths[state, seat]]

    def move(self, state: int, seat: int, draw: int) -> int:
        """Returns a member's part in the joint action that a shared draw selects."""
        seats, (first, end) = self.problem.seats[TEAM], self.problem.action_start[TEAM][state:][:2]
        odds = self._strategy[first:end]
        joint = np.random.default_rng([draw, state]).choice(len(odds), p=odds / odds.sum())
        places = np.unravel_index(joint, self.problem.game.widths[state, seats])
        return int(self.actions(state, seat)[places[seats.index(seat)]])
