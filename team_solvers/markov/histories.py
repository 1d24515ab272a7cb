"""The histories of a Markov game that one side's play leaves open, and best responses on them.

A policy goes by history and not by state, and a list of plans is no Markov strategy. So its
guarantee is proven by backward induction over these histories. They end where nobody has a choice.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats, Ints, add_up, int32, owners
from team_solvers.base.budget import Budget
from team_solvers.markov.induction import MarkovProblem
from team_solvers.problem.matrix_games import MatrixGames
from team_solvers.problem.sides import sign

_OUTCOMES_AT_ONCE = 1_000_000


class Level(NamedTuple):
    """The histories of one length. Their outcomes are numbered as *entries*, history by history."""

    state: Ints
    parent: Ints  # In the level before, as is the next.
    entry: Ints
    outcome: Ints  # The game's own number for that entry.
    reach: Floats  # The probability that the side plays to the history.


# Given the levels so far, the probability of playing to each joint action in the last.
Play = Callable[[Sequence[Level]], Floats]


class _Batch(NamedTuple):
    """Some of a level's histories, as matrix games in which play that goes on is worth nothing."""

    histories: slice
    games: MatrixGames
    outcomes: Ints
    entries: slice
    actions: tuple[slice, ...]  # By side.


@dataclasses.dataclass(frozen=True)
class Histories:
    """`played` is, by level, the probability that the side plays to each of its joint actions."""

    problem: MarkovProblem
    side: int
    levels: list[Level]
    played: list[Floats]

    @classmethod
    def of(
        cls,
        problem: MarkovProblem,
        side: int,
        play: Play,
        budget: Budget,
        check_size: Callable[[int], None],
    ) -> Histories:
        """Follows a side's play. `check_size` hears how many histories are held, and may raise."""
        game, own, start = problem.game, cls(problem, side, [], []), int32([0])
        level, held = Level(start, start, start, start, np.ones(1)), 1
        goes_on = np.logical_or.reduceat(problem.has_choice[game.target], game.outcome_start[:-1])
        while len(level.state):
            own.levels.append(level)
            own.played.append(played := play(own.levels))
            if not goes_on[level.state].any():
                break
            parts = []
            for batch in budget.checking(own._batches(level)):
                actions = batch.games.entry_action[side]
                reach, target = played[batch.actions[side]][actions], game.target[batch.outcomes]
                kept = np.flatnonzero(
                    (reach * game.odds[batch.outcomes] > 0) & problem.has_choice[target]
                )
                check_size(held := held + len(kept))
                parent = (
                    batch.histories.start + owners(batch.games.action_start[side])[actions[kept]]
                )
                entry, outcome = batch.entries.start + kept, int32(batch.outcomes[kept])
                parts.append((target[kept], parent, entry, outcome, reach[kept]))
            level = Level(*map(np.concatenate, zip(*parts, strict=True)))
        return own

    def __len__(self) -> int:
        return sum(len(level.state) for level in self.levels)

    def _batches(self, level: Level) -> Iterator[_Batch]:
        problem, first, entry, actions = self.problem, 0, 0, [0, 0]
        values = np.where(problem.has_choice, 0.0, problem.uniform_values)
        ends = np.cumsum(np.diff(problem.game.outcome_start)[level.state], dtype=np.int64)
        while first < len(ends):
            last = max(int(np.searchsorted(ends, entry + _OUTCOMES_AT_ONCE)), first + 1)
            games, outcomes = problem.stage_games(level.state[first:last], values)
            after = [at + int(own[-1]) for at, own in zip(actions, games.action_start, strict=True)]
            spans = tuple(map(slice, actions, after))
            yield _Batch(slice(first, last), games, outcomes, slice(entry, ends[last - 1]), spans)
            first, entry, actions = last, int(ends[last - 1]), after

    def _backwards(
        self, value_of: Callable[[int, _Batch, Floats, Floats], Floats], budget: Budget
    ) -> float:
        """Returns the start's value, where values are weighted by the side's probability.

        `value_of` gives that of a batch's histories, from the depth, the batch, and two amounts for
        each entry: what is paid in it, and the value of the history that follows.
        """
        entries, values = np.zeros(0, np.int64), np.zeros(0)
        for depth, level in reversed(list(enumerate(self.levels))):
            found = []
            for batch in budget.checking(self._batches(level)):
                games, own = batch.games, self.played[depth][batch.actions[self.side]]
                some = slice(*np.searchsorted(entries, [batch.entries.start, batch.entries.stop]))
                later = add_up(
                    entries[some] - batch.entries.start, values[some], len(games.payoffs)
                )
                paid = games.payoffs * own[games.entry_action[self.side]]
                later *= self.problem.game.odds[batch.outcomes]
                found.append(value_of(depth, batch, paid, later))
            entries, values = level.entry, np.concatenate(found)
        return float(values[0])

    def respond(self, budget: Budget) -> tuple[float, list[Floats]]:
        """Returns what the other side's best response earns, and by level its joint actions."""
        other = 1 - self.side
        chosen = [
            np.zeros(self.problem.counts[other][own.state].sum(), np.float32) for own in self.levels
        ]

        def value_of(depth: int, batch: _Batch, paid: Floats, later: Floats) -> Floats:
            earned = add_up(batch.games.entry_action[other], sign(other) * paid + later)
            most, best = batch.games.best(other, earned)
            chosen[depth][batch.actions[other]][best] = 1.0
            return most

        return self._backwards(value_of, budget), chosen

    def expected(self, other: Sequence[Floats], budget: Budget) -> float:
        """Returns the team's payoff, given by level what the other side plays to."""

        def value_of(depth: int, batch: _Batch, paid: Floats, later: Floats) -> Floats:
            actions, start = (
                own[1 - self.side] for own in (batch.games.entry_action, batch.games.action_start)
            )
            played = other[depth][batch.actions[1 - self.side]][actions]
            return add_up(owners(start)[actions], paid * played + later)

        return self._backwards(value_of, budget)
