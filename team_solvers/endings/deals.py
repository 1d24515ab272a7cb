"""Lists or samples the states that fit a position's public history."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from typing import Any

import pyspiel

from team_solvers.base.budget import Budget
from team_solvers.endings.cards import CardDeals
from team_solvers.endings.dealing import Deal
from team_solvers.endings.deck import Deck, find_deck
from team_solvers.endings.enumeration import every_deal
from team_solvers.endings.position import MOST_DEALS, Position, Weighted, too_many
from team_solvers.endings.rolls import ChanceDeals, pick
from team_solvers.errors import TeamSolverError
from team_solvers_games.replay import possible_moves

_TRIES = 200  # For each state of a sample.
_FEW_HISTORIES = 3000
_SECRET_CARDS = (
    "Cards were passed or discarded in secret. Which of them have been played is taken as known "
    "to all, and the others may be any unseen cards."
)
_SAMPLE = (
    "The positions are a sample of the deals that fit the play, and the players are taken to know "
    "that sample. So a hand gives away more than at the table, and the value is neither the true "
    "ending's nor a bound on it. It comes nearer as the sample grows."
)


class Deals(list[pyspiel.State]):
    """A list of states, of which the true one is first, with what `endgame` needs besides."""

    def __init__(self, found: Iterable[Weighted], remarks: Sequence[str]) -> None:
        pairs = list(found)
        super().__init__(state for state, _ in pairs)
        self.remarks = tuple(remarks)
        # By the object, so that the list may be sorted or thinned.
        self._weights = {id(state): (state, weight) for state, weight in pairs}

    def __getitem__(self, place: Any) -> Any:
        if not isinstance(place, slice):
            return super().__getitem__(place)
        return Deals(list(zip(self, self.weights, strict=True))[place], self.remarks)

    def __reduce__(self) -> tuple[Any, ...]:
        return Deals, (list(zip(self, self.weights, strict=True)), self.remarks)

    @property
    def weights(self) -> list[float]:
        """In proportion to the states' probabilities."""
        if not all(id(state) in self._weights for state in self):
            raise TeamSolverError("states were added to the deals; pass all their weights too")
        return [self._weights[id(state)][1] for state in self]


def find_deals(state: pyspiel.State, samples: int | None, seed: int, budget: Budget) -> Deals:
    """Returns all states, or so many different ones if there are more."""
    position, generator = Position(state, budget), random.Random(seed)
    source, remarks = _source(position)
    count, sample = source.count(generator) if source else 0, list[Weighted]()
    if source and samples and count > 2 * samples:
        sample = _sample(source, samples, generator)
        # Draws are known to fit only by tests, so a list has to confirm them where it is cheap.
        if len(sample) == samples and not _has_few_histories(position):
            return Deals(sample, [*remarks, _SAMPLE])
        if count > MOST_DEALS:
            raise TeamSolverError(
                f"only {len(sample):,} of the {samples:,} samples were found, as few random deals "
                "fit the play; ask for fewer, or list the states yourself and pass them to endgame"
            )
    if count > MOST_DEALS:
        raise too_many(f"about {count:,}")
    found = source.every() if isinstance(source, CardDeals) else every_deal(position)
    if samples is None or len(found) <= samples:
        return Deals(found, remarks)
    if source and not sample:
        sample = _sample(source, samples, generator)
    fitting = {tuple(own.history()) for own, _ in found}
    if len(sample) < samples or any(tuple(own.history()) not in fitting for own, _ in sample):
        sample = _sample(_Listed(found), samples, generator)
    return Deals(sample, [*remarks, _SAMPLE])


def _source(position: Position) -> tuple[CardDeals | ChanceDeals | None, list[str]]:
    """Returns a way to draw deals without listing them, if there is one, and its remarks."""
    hidden_moves = position.hidden_moves()
    deck = find_deck(position, hidden_moves)
    if deck and (hidden_moves or _agrees_with_enumeration(position, deck)):
        return CardDeals(deck), [_SECRET_CARDS] * bool(hidden_moves)
    if hidden_moves:
        raise position.refuse_hidden(hidden_moves[0])
    rolls = ChanceDeals(position)
    return rolls if rolls.can_draw() else None, []


def _agrees_with_enumeration(position: Position, deck: Deck) -> bool:
    """A deck is tested on samples. Where chance has few histories, all of them are compared."""
    if not _has_few_histories(position):
        return True
    one, other = (
        {tuple(position.views(state)) for state, _ in found}
        for found in (CardDeals(deck).every(), every_deal(position))
    )
    return one == other


def _has_few_histories(position: Position) -> bool:
    choices = (possible_moves(position.before[step]) for step in position.chance_steps)
    return math.prod(map(len, choices)) <= _FEW_HISTORIES


class _Listed:
    """Draws from a list by weight. A deal is a place in it."""

    true = (0,)

    def __init__(self, found: list[Weighted]) -> None:
        self._found, self._totals = found, list(itertools.accumulate(own for _, own in found))

    def draw(self, generator: random.Random) -> Deal:
        return (pick(self._totals, generator),)

    def odds(self, deal: Deal) -> float:
        return self._found[deal[0]][1] / self._totals[-1]

    def state(self, deal: Deal) -> Weighted:
        return self._found[deal[0]]


def _sample(
    source: CardDeals | ChanceDeals | _Listed, samples: int, generator: random.Random
) -> list[Weighted]:
    """A deal's weight is divided by its chance to be in the sample, lest that count twice."""
    found: dict[Deal, Weighted | None] = {source.true: source.state(source.true)}
    good, draws = 1, 1
    while good < samples and draws < _TRIES * samples:
        draws += 1
        if (deal := source.draw(generator)) not in found:
            found[deal] = source.state(deal)
            good += found[deal] is not None
    pairs = [(*pair, min(source.odds(deal), 1 - 1e-12)) for deal, pair in found.items() if pair]
    weights = [weight / -math.expm1(draws * math.log1p(-odds)) for _, weight, odds in pairs]
    return [(state, own / weights[0]) for (state, *_), own in zip(pairs, weights, strict=True)]
