"""Draws the hidden chance moves of a position anew, in a game without a single deck."""

from __future__ import annotations

import bisect
import itertools
import math
import random
from collections.abc import Iterator

import pyspiel

from team_solvers.endings.dealing import Deal
from team_solvers.endings.position import Position
from team_solvers_games.replay import possible_moves


class ChanceDeals:
    """A deal lists the hidden outcomes. Its weight is the probability of all of chance's moves."""

    def __init__(self, position: Position, hidden: list[int]) -> None:
        if moves := position.hidden_moves():
            raise position.refuse_hidden(moves[0])
        self._position, self._hidden = position, hidden
        self.true = tuple(position.moves[step] for step in hidden)

    def count(self, generator: random.Random) -> int:
        """Returns an estimate of the number of deals."""
        return math.prod(len(possible_moves(self._position.before[step])) for step in self._hidden)

    def draw(self, generator: random.Random) -> Deal:
        """Draws as chance would. A deal that cannot go on is cut short."""
        deal: Deal = ()
        while len(deal) < len(self._hidden) and (outcomes := self._next_outcomes(deal)):
            totals = list(itertools.accumulate(odds for _, odds in outcomes))
            deal += (outcomes[bisect.bisect(totals, generator.random() * totals[-1])][0],)
        return deal

    def odds(self, deal: Deal) -> float:
        """Returns the probability of drawing a deal."""
        return math.prod(dict(self._next_outcomes(deal[:at]))[own] for at, own in enumerate(deal))

    def every(self, deal: Deal = ()) -> Iterator[Deal]:
        if len(deal) == len(self._hidden):
            yield deal
            return
        for outcome, _ in self._next_outcomes(deal):
            yield from self.every((*deal, outcome))

    def _next_outcomes(self, deal: Deal) -> list[tuple[int, float]]:
        found = self._played(deal, self._hidden[len(deal)])
        outcomes = found[0].chance_outcomes() if found and found[0].is_chance_node() else []
        return [pair for pair in outcomes if pair[1] > 0]

    def state(self, deal: Deal) -> tuple[pyspiel.State, float] | None:
        """Returns the state and its weight, unless the history would break a rule."""
        whole = len(deal) == len(self._hidden)
        return self._played(deal, len(self._position.moves)) if whole else None

    def _played(self, deal: Deal, steps: int) -> tuple[pyspiel.State, float] | None:
        position, outcomes = self._position, dict(zip(self._hidden, deal, strict=False))
        state, weight = position.game.new_initial_state(), 1.0
        for step in range(steps):
            move = outcomes.get(step, position.moves[step])
            mover = position.before[step].current_player()
            if move not in possible_moves(state) or state.current_player() != mover:
                return None
            weight *= dict(state.chance_outcomes())[move] if state.is_chance_node() else 1.0
            state.apply_action(move)
        return state, weight
