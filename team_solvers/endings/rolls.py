"""Draws the hidden chance moves of a position anew, for a sample of too many deals to list."""

from __future__ import annotations

import bisect
import itertools
import math
import random
from collections.abc import Sequence

from team_solvers.endings.dealing import Deal
from team_solvers.endings.position import Position, Weighted, unaware
from team_solvers_games.replay import possible_moves

_DEALS_TRIED, _PAIRS_TRIED = 16, 2000


def pick(totals: Sequence[float], generator: random.Random) -> int:
    """Returns a place with the probability that these running totals give it."""
    return bisect.bisect(totals, generator.random() * totals[-1])


class ChanceDeals:
    """A deal lists the hidden outcomes. Its weight is the probability of all of chance's moves."""

    def __init__(self, position: Position) -> None:
        self._position = position
        self._hidden = [step for step in position.chance_steps if not position.is_public(step)]
        self.true = tuple(position.moves[step] for step in self._hidden)

    def can_draw(self) -> bool:
        """Whether each chance move is either wholly public or stays in some seat's doubt.

        Otherwise, as with a public sum of private dice, a draw may not fit what all have seen.
        """
        position, changes = self._position, list[dict[int, int]]()
        for step in self._hidden:
            own = self._changes(step)
            doubts = [doubt for change in own if (doubt := self._doubt(change)) is not None]
            if not doubts or not all(doubts):
                return False
            changes += own
        generator = random.Random(0)
        if not all(self._is_linked(self.draw(generator)) for _ in range(_DEALS_TRIED)):
            return False
        public = sorted(set(position.chance_steps) - set(self._hidden))
        pairs = itertools.product(changes, itertools.chain(*map(self._changes, public)))
        return not any(
            self._doubt(one | other) for one, other in itertools.islice(pairs, _PAIRS_TRIED)
        )

    def _is_linked(self, deal: Deal) -> bool:
        """Whether some seat misses each change on the way to a deal, as far as those are legal."""
        position = self._position
        before: list[str] | None = position.own_views
        for count in range(1, len(deal) + 1):
            found = self._played(self._by_step(deal[:count]), len(position.moves))
            views = found and position.views(found[0])
            if before and views and not unaware(before, views):
                return False
            before = views
        return True

    def _changes(self, step: int) -> list[dict[int, int]]:
        state, move = self._position.before[step], self._position.moves[step]
        return [{step: outcome} for outcome in possible_moves(state) if outcome != move]

    def _doubt(self, outcomes: dict[int, int]) -> bool | None:
        """Whether some seat would not notice other outcomes. None if they are not possible."""
        position = self._position
        found = self._played(outcomes, len(position.moves))
        return found and bool(unaware(position.views(found[0]), position.own_views))

    def count(self, generator: random.Random) -> int:
        """Returns an estimate of the number of deals."""
        return math.prod(len(possible_moves(self._position.before[step])) for step in self._hidden)

    def draw(self, generator: random.Random) -> Deal:
        """Draws as chance would. A deal that cannot go on is cut short."""
        deal: Deal = ()
        while len(deal) < len(self._hidden) and (outcomes := self._next_outcomes(deal)):
            totals = list(itertools.accumulate(odds for _, odds in outcomes))
            deal += (outcomes[pick(totals, generator)][0],)
        return deal

    def odds(self, deal: Deal) -> float:
        """Returns the probability of drawing a deal."""
        return math.prod(dict(self._next_outcomes(deal[:at]))[own] for at, own in enumerate(deal))

    def _next_outcomes(self, deal: Deal) -> list[tuple[int, float]]:
        found = self._played(self._by_step(deal), self._hidden[len(deal)])
        outcomes = found[0].chance_outcomes() if found and found[0].is_chance_node() else []
        return [pair for pair in outcomes if pair[1] > 0]

    def state(self, deal: Deal) -> Weighted | None:
        """Returns the state and its weight, unless the history would break a rule."""
        if len(deal) < len(self._hidden):
            return None
        found = self._played(self._by_step(deal), len(self._position.moves))
        return found if found and not found[0].is_terminal() else None

    def _by_step(self, deal: Deal) -> dict[int, int]:
        return dict(zip(self._hidden, deal, strict=False))

    def _played(self, outcomes: dict[int, int], steps: int) -> Weighted | None:
        position = self._position
        position.budget.check()
        state, weight = position.game.new_initial_state(), 1.0
        for step in range(steps):
            move = outcomes.get(step, position.moves[step])
            if state.current_player() != position.movers[step] or move not in possible_moves(state):
                return None
            weight *= dict(state.chance_outcomes())[move] if state.is_chance_node() else 1.0
            state.apply_action(move)
        return state, weight
