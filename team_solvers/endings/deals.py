"""Lists or samples the states that fit a position's public history."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from typing import Any

import pyspiel
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from team_solvers.endings.cards import CardDeals, deck_steps
from team_solvers.endings.position import Position
from team_solvers.endings.rolls import ChanceDeals
from team_solvers.errors import TeamSolverError, TooLargeError

MOST_DEALS = 100_000  # To list in full. More would take minutes, and be too many to solve.
_TRIES = 200  # For each state of a sample.
_SECRET_CARDS = (
    "Cards were passed or discarded in secret. Which of them have been played is taken as known "
    "to all, and the others may be any unseen cards."
)
_SAMPLE = (
    "The positions are a sample of the deals that fit the play, and the players are taken to know "
    "that sample. So a hand gives away more than at the table, and the value is neither the true "
    "ending's nor a bound on it. It comes nearer as the sample grows."
)
Source = CardDeals | ChanceDeals


class Deals(list[pyspiel.State]):
    """A list of states, of which the true one is first, with what `endgame` needs besides."""

    def __init__(
        self, found: Iterable[tuple[pyspiel.State, float]], remarks: Sequence[str]
    ) -> None:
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


def find_deals(state: pyspiel.State, samples: int | None, seed: int) -> Deals:
    """Returns all states, or so many different ones if there are more."""
    position, generator = Position(state), random.Random(seed)
    source = _source(position)
    remarks = [_SECRET_CARDS] if isinstance(source, CardDeals) and source.hidden_moves else []
    count = source.count(generator)
    if samples is None and count > MOST_DEALS:
        raise TooLargeError(
            f"about {count:,} deals fit the position, and at most {MOST_DEALS:,} are listed; "
            "ask for samples (--samples), or start later in the play"
        )
    if samples is None or count <= 2 * samples:
        # One at a time, since a deal that fails rules out later ones.
        deals = itertools.chain([source.true], filter(source.true.__ne__, source.every()))
        found = _linked(position, list(filter(None, map(source.state, deals))))
        if samples is None or len(found) <= samples:
            return Deals(found, remarks)
    return Deals(_sample(source, samples, generator), [*remarks, _SAMPLE])


def _source(position: Position) -> Source:
    chance = [step for step, state in enumerate(position.before) if state.is_chance_node()]
    dealt = deck_steps(position)
    if dealt and not position.hidden_chance(sorted(set(chance) - set(dealt))):
        return CardDeals(position, dealt)
    return ChanceDeals(position, position.hidden_chance(chance))


def _linked(
    position: Position, found: list[tuple[pyspiel.State, float]]
) -> list[tuple[pyspiel.State, float]]:
    """Keeps the public state of the first: all that a chain of somebody's doubts leads to."""
    numbers: dict[tuple[int, str], int] = {}
    pairs = [
        (place, numbers.setdefault(view, len(found) + len(numbers)))
        for place, (state, _) in enumerate(found)
        for view in enumerate(position.views(state))
    ]
    size = len(found) + len(numbers)
    links = scipy.sparse.coo_array(
        ([1] * len(pairs), tuple(zip(*pairs, strict=True))), (size, size)
    )
    group = connected_components(links, directed=False)[1]
    return [pair for pair, own in zip(found, group, strict=False) if own == group[0]]


def _sample(
    source: Source, samples: int, generator: random.Random
) -> list[tuple[pyspiel.State, float]]:
    """A deal's weight is divided by its chance to be in the sample, lest that count twice."""
    found, good, draws = {source.true: source.state(source.true)}, 1, 1
    while good < samples and draws < _TRIES * samples:
        draws += 1
        if (deal := source.draw(generator)) not in found:
            found[deal] = source.state(deal)
            good += found[deal] is not None
    pairs = [(*pair, min(source.odds(deal), 1 - 1e-12)) for deal, pair in found.items() if pair]
    weights = [weight / -math.expm1(draws * math.log1p(-odds)) for _, weight, odds in pairs]
    return [(state, own / weights[0]) for (state, *_), own in zip(pairs, weights, strict=True)]
