"""Deals the unseen cards of a position anew, in any game that deals from one deck.

A *hand* is a set of cards whose exchange nobody would notice: those that one player holds, or
those that were not dealt. A card that was passed or discarded in secret is in a hand of its own
kind. A new deal renames the unseen cards throughout the history.
"""

from __future__ import annotations

import random
from collections.abc import Iterator

import pyspiel

from team_solvers.endings.dealing import Deal, Dealer
from team_solvers.endings.position import Position, unaware
from team_solvers_games.base import CHANCE
from team_solvers_games.naming import action_name
from team_solvers_games.replay import possible_moves

_LESSONS = 40  # So many good deals in a row, and the count is seldom far too high.


def deck_steps(position: Position) -> list[int]:
    """Returns the longest series of chance moves that draw evenly from what the last one left."""
    best: list[int] = []
    chance = [step for step, state in enumerate(position.before) if state.is_chance_node()]
    for first in (step for step in chance if step not in best):
        left, steps = set(possible_moves(position.before[first])), []
        for step in chance[chance.index(first) :]:
            outcomes = dict(position.before[step].chance_outcomes())
            if outcomes.keys() == left and max(outcomes.values()) < 1.000001 / len(left):
                steps.append(step)
                left.remove(position.moves[step])
        best = max(best, steps, key=len)
    return best if len(best) > 1 else []


class CardDeals:
    """All deals are equally likely. It learns who is void in a suit from the deals that fail."""

    def __init__(self, position: Position, dealt: list[int]) -> None:
        self._position, first = position, position.before[dealt[0]]
        names = {card: action_name(first, CHANCE, card) for card in possible_moves(first)}
        played = [
            step
            for step, (state, move) in enumerate(zip(position.before, position.moves, strict=True))
            if not state.is_chance_node()
            and names.get(move) == action_name(state, state.current_player(), move)
        ]
        self.hidden_moves = position.hidden_moves()
        if others := set(self.hidden_moves) - set(played):
            raise position.refuse_hidden(min(others))
        self._card_steps, self._played = {*dealt, *played}, set(played)
        shown = {position.moves[step] for step in self._played - set(self.hidden_moves)}
        self._hands = self._unseen_hands([card for card in names if card not in shown])
        self._cards = [card for hand in self._hands for card in hand]
        self.true = tuple(number for number, hand in enumerate(self._hands) for _ in hand)
        self._dealer = Dealer(list(map(len, self._hands)))

    def _renamed(self, names: dict[int, int]) -> list[int]:
        steps = enumerate(self._position.moves)
        return [names.get(move, move) if step in self._card_steps else move for step, move in steps]

    def _unseen_hands(self, cards: list[int]) -> list[list[int]]:
        """A hand is open, as a dummy's is, if everybody notices any exchange with it."""
        position, hands = self._position, list[list[int]]()

        def misled(one: int, other: int) -> int:
            views = position.views_after(self._renamed({one: other, other: one}), strictly=False)
            return unaware(views, position.own_views)

        for card in cards:
            own = (hand for hand in hands if misled(card, hand[0]) == len(position.own_views))
            if hand := next(own, None):
                hand.append(card)
            else:
                hands.append([card])
        return [
            hand
            for hand in hands
            if any(misled(hand[0], other[0]) for other in hands if other is not hand)
        ]

    def count(self, generator: random.Random) -> int:
        """Returns a number that no count of the deals exceeds, and which is seldom far off."""
        good = 0
        for _ in range(50 * _LESSONS):
            good = 0 if self.state(self.draw(generator)) is None else good + 1
            if good >= min(_LESSONS, self._dealer.count):
                break
        return self._dealer.count

    def draw(self, generator: random.Random) -> Deal:
        return self._dealer.draw(generator)

    def odds(self, deal: Deal) -> float:
        """Returns the probability of drawing a deal."""
        return 1 / self._dealer.count

    def every(self) -> Iterator[Deal]:
        return self._dealer.every()

    def state(self, deal: Deal) -> tuple[pyspiel.State, float] | None:
        """Returns the state and its weight, unless the history would break a rule."""
        ordered = sorted(range(len(deal)), key=deal.__getitem__)
        names = {old: self._cards[new] for old, new in zip(self._cards, ordered, strict=True)}
        state = self._position.game.new_initial_state()
        for step, move in enumerate(self._renamed(names)):
            if step not in self._card_steps or step in self._played:
                legal = possible_moves(state)
                if move not in legal:
                    self._learn(deal, legal if step in self._played else [])
                    return None
            state.apply_action(move)
        return state, 1.0

    def _learn(self, deal: Deal, had_to_play: list[int]) -> None:
        """A player who would have had to play one of these cards did not hold any."""
        for card, (name, hand) in enumerate(zip(self._cards, deal, strict=True)):
            if name in had_to_play and hand != self.true[card]:
                self._dealer.bar(card, hand)
