"""Backward induction over a Markov game's states (Shapley, "Stochastic Games", 1953).

Each state is a proper subgame. So a side loses nothing by drawing a joint action afresh in each,
and a *Markov strategy* is a probability for each of its joint actions, state by state.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from team_solvers.base.arrays import Bools, Floats, Ints, add_up, entries, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.lp.matrix_games import optimal_strategies
from team_solvers.problem.markov import MarkovGame
from team_solvers.problem.matrix_games import MatrixGames
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, sign


class MarkovProblem:
    """A Markov game between two sides. Pairs are by side, and values are in the game's units."""

    def __init__(self, game: MarkovGame, seats: tuple[tuple[int, ...], tuple[int, ...]]) -> None:
        self.game, self.seats = game, seats
        self.payoffs = game.rewards[:, seats[TEAM]].sum(axis=1)  # The team's, by outcome.
        self.counts = [game.widths[:, own].prod(axis=1, dtype=np.int32) for own in seats]
        self.action_start = [starts(own) for own in self.counts]
        # By outcome: the side's joint action, counted within the state. The last seat runs fastest.
        self.action, state = np.zeros((2, len(game.target)), np.int32), owners(game.outcome_start)
        for action, own in zip(self.action, seats, strict=True):
            for seat in own:
                action[:] = action * game.widths[state, seat] + game.place[:, seat]

    def stage_games(self, states: Ints, values: Floats) -> tuple[MatrixGames, Ints]:
        """Returns some states' games, given the values of the next, and each entry's outcome."""
        game, outcomes = self.game, entries(self.game.outcome_start, states)
        lengths = np.diff(game.outcome_start)[states]
        first, second = (starts(own[states]) for own in self.counts)
        actions = (
            first[:-1].repeat(lengths) + self.action[TEAM, outcomes],
            second[:-1].repeat(lengths) + self.action[OPPONENTS, outcomes],
        )
        payoffs = game.odds[outcomes] * (self.payoffs[outcomes] + values[game.target[outcomes]])
        return MatrixGames((first, second), actions, payoffs), outcomes

    def _backwards(self, values: Floats) -> Iterator[tuple[Ints, MatrixGames, list[Ints]]]:
        """Yields each level's states, games and joint actions. The caller fills in its `values`."""
        for states in reversed(self.game.levels):
            actions = [entries(own, states) for own in self.action_start]
            yield states, self.stage_games(states, values)[0], actions

    def _zeros(self) -> Floats:
        return np.zeros(self.game.states + 1)

    def uniform(self, side: int) -> Floats:
        """Returns the Markov strategy in which every member plays uniformly."""
        return 1 / self.counts[side].repeat(self.counts[side])

    def equilibrium(self, budget: Budget) -> list[Floats]:
        """Returns an optimal Markov strategy for each side. It proves nothing about them."""
        values, strategies = self._zeros(), [self.uniform(side) for side in SIDES]
        for states, games, actions in self._backwards(values):
            found = optimal_strategies(games, budget)
            values[states] = games.best(TEAM, games.earned(TEAM, found[OPPONENTS]))[0]
            for side in SIDES:
                strategies[side][actions[side]] = found[side]
        return strategies

    def respond(self, side: int, other: Floats) -> tuple[float, Floats]:
        """Returns what a side's best response to a Markov strategy earns, and that response."""
        values, response = self._zeros(), np.zeros(self.action_start[side][-1])
        for states, games, actions in self._backwards(values):
            most, best = games.best(side, games.earned(side, other[actions[1 - side]]))
            values[states], response[actions[side][best]] = sign(side) * most, 1.0
        return sign(side) * float(values[0]), response

    @functools.cached_property
    def uniform_values(self) -> Floats:
        """The team's payoff from each state on, if all play uniformly."""
        values, (team, opponents) = self._zeros(), map(self.uniform, SIDES)
        for states, games, actions in self._backwards(values):
            earned = team[actions[TEAM]] * games.earned(TEAM, opponents[actions[OPPONENTS]])
            values[states] = add_up(owners(games.action_start[TEAM]), earned)
        return values

    @functools.cached_property
    def has_choice(self) -> Bools:
        """Whether a player has a choice in each state or after it."""
        game, source = self.game, owners(self.game.outcome_start)
        found = np.append(game.widths.max(axis=1) > 1, False)
        for states in reversed(game.levels):
            outcomes = entries(game.outcome_start, states)
            found[source[outcomes[found[game.target[outcomes]]]]] = True
        return found

    @functools.cached_property
    def rounding(self) -> float:
        """The most by which rounding can move a value: each level adds up one state's outcomes."""
        game, sizes = self.game, np.abs(self.game.rewards[:, self.seats[TEAM]]).sum(axis=1)
        size = sum(sizes[entries(game.outcome_start, own)].max() for own in game.levels)
        terms = np.diff(game.outcome_start) + 4 * game.widths.shape[1]
        return float(2.0**-52 * size * sum(terms[own].max() for own in game.levels))
