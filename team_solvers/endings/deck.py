"""Finds, in a game that deals from one deck, which unseen cards lie where, and who sees them.

A *hand* is a set of places for cards whose order is of no account: those that one player holds, or
those that were not dealt. A card that was passed or discarded in secret, or dealt face down, is a
hand of its own. A new deal renames the unseen cards throughout the history.

All this is found by exchanging cards, and is then tested on shuffled deals. A game that fails the
test is left to plain enumeration.
"""

from __future__ import annotations

import itertools
import os
import random
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import pyspiel

from team_solvers.endings.position import Position, attempt, unaware
from team_solvers_games.base import CHANCE
from team_solvers_games.naming import action_name
from team_solvers_games.replay import possible_moves

Renaming = dict[int, int]  # The card that takes each card's place.
_SHUFFLES, _EXCHANGES, _LONGEST_PLAY = 24, 8, 200


class Replay(NamedTuple):
    """How a history with other cards went."""

    state: pyspiel.State | None  # None if it broke off.
    mover: int | None = None  # The seat whose move was not legal, if that is why.
    legal: Sequence[int] = ()  # What that seat could have done.


def deck_steps(position: Position) -> list[int]:
    """Returns the longest series of chance moves that draw evenly from what the last one left."""
    best, chance = list[int](), position.chance_steps
    for first in (step for step in chance if step not in best):
        left, steps = set(possible_moves(position.before[first])), []
        for step in chance[chance.index(first) :]:
            outcomes = dict(position.before[step].chance_outcomes())
            if outcomes.keys() == left and max(outcomes.values()) < (1 + 1e-12) / len(left):
                steps.append(step)
                left.remove(position.moves[step])
        best = max(best, steps, key=len)
    return best if len(best) > 1 else []


def find_deck(position: Position, hidden_moves: list[int]) -> Deck | None:
    """Returns the deck, if its deals are equally likely and are all that chance has hidden."""
    dealt = deck_steps(position)
    # A roll after the deal could depend on the cards, in its odds or in what it shows.
    others = (step for step in position.chance_steps if step not in dealt)
    if not dealt or not all(
        position.is_public(step)
        and (step < dealt[0] or len(possible_moves(position.before[step])) == 1)
        for step in others
    ):
        return None
    deck = Deck(position, dealt, hidden_moves)
    return deck if deck.holds() else None


class Deck:
    """`hands` are those that may hold other cards, and `blind[seat]` those hidden from a seat."""

    def __init__(self, position: Position, dealt: list[int], hidden_moves: list[int]) -> None:
        self.position, self._dealt, self._hidden_moves = position, set(dealt), hidden_moves
        self.seats, first = range(position.game.num_players()), position.before[dealt[0]]
        names = {card: action_name(first, CHANCE, card) for card in possible_moves(first)}
        played = {
            step
            for step, (mover, move) in enumerate(zip(position.movers, position.moves, strict=True))
            if mover >= 0 and names.get(move) == action_name(position.before[step], mover, move)
        }
        if others := set(hidden_moves) - played:
            raise position.refuse_hidden(min(others))
        self._card_steps = self._dealt | played
        self._shown = {position.moves[step] for step in played - set(hidden_moves)}
        self._true_views, self._cards = self._views({}), list(names)
        self._shown |= set(filter(self._is_pinned, self._mentioned(names)))
        self._undealt = set(names) - {position.moves[step] for step in dealt}
        hands = self._hands([card for card in names if card not in self._shown])
        blind = self._blind_spots(hands)
        self.hands = [hand for hand in hands if any(hand[0] in own for own in blind)]
        self._open = [hand for hand in hands if hand not in self.hands]
        self.blind = [{at for at, hand in enumerate(self.hands) if hand[0] in own} for own in blind]

    def replay(self, names: Renaming, checked: Collection[int]) -> Replay:
        """Plays the history with other cards. Only the `checked` seats must keep to the rules."""
        return self._play(self._renamed(names, self._card_steps), checked)

    def _renamed(self, names: Renaming, steps: Collection[int]) -> list[int]:
        moves = enumerate(self.position.moves)
        return [names.get(move, move) if step in steps else move for step, move in moves]

    def _play(self, moves: list[int], checked: Collection[int]) -> Replay:
        self.position.budget.check()
        state = self.position.game.new_initial_state()
        with attempt():
            for mover, move in zip(self.position.movers, moves, strict=False):
                if state.current_player() != mover:
                    return Replay(None)
                if mover in checked and move not in (legal := state.legal_actions()):
                    return Replay(None, mover, legal)
                state.apply_action(move)
            return Replay(None if state.is_terminal() else state)
        return Replay(None)

    def _views(self, names: Renaming) -> list[str]:
        """Returns what each seat knows, with the cards that it has put away, in any order."""
        moves = self._renamed(names, self._card_steps)
        if (state := self._play(moves, ()).state) is None:
            return []
        views = self.position.views(state)
        for step in sorted(self._hidden_moves, key=moves.__getitem__):
            views[self.position.movers[step]] += f" {moves[step]}"
        return views

    def _misled(self, one: int, other: int) -> set[int]:
        """Returns the seats that would not notice an exchange of two cards."""
        return unaware(self._views({one: other, other: one}), self._true_views)

    def _mentioned(self, names: dict[int, str]) -> list[int]:
        """Returns the unseen cards that a move names among other things, as in dominoes."""
        position, prefix = self.position, os.path.commonprefix([*names.values()])  # noqa: RUF071
        said = "\n".join(
            action_name(position.before[step], mover, position.moves[step])
            for step, mover in enumerate(position.movers)
            if mover >= 0
        )
        unseen = (card for card in names if card not in self._shown)
        return [card for card in unseen if names[card].removeprefix(prefix) in said]

    def _is_pinned(self, card: int) -> bool:
        """Whether no exchange puts a card in another hand, and some break the history."""
        tried = [self._views({card: other, other: card}) for other in self._cards]
        return not all(tried) and all(own in ([], self._true_views) for own in tried)

    def _hands(self, cards: list[int]) -> list[list[int]]:
        groups: list[list[int]] = []
        for card in cards:
            own = (
                group for group in groups if len(self._misled(card, group[0])) == len(self.seats)
            )
            if group := next(own, None):
                group.append(card)
            else:
                groups.append([card])
        hands, blind = [], self._blind_spots(groups)
        for group in groups:
            stock = [card for card in group if card in self._undealt]
            if stock or all(group[0] in own for own in blind):  # Unseen cards may yet be turned up.
                hands += [stock] * bool(stock) + [[card] for card in group if card not in stock]
            else:
                hands.append(group)
        return hands

    def _blind_spots(self, hands: list[list[int]]) -> list[set[int]]:
        """Returns, by seat, the first card of each hand that it cannot see."""
        blind: list[set[int]] = [set() for _ in self.seats]
        for one, other in itertools.combinations(hands, 2):
            for seat in self._misled(one[0], other[0]):
                blind[seat] |= {one[0], other[0]}
        return blind

    def holds(self) -> bool:
        """Whether the hands describe the position: tests all that they take for granted."""
        generator = random.Random(0)
        shuffles = (self._survives_shuffling(generator) for _ in range(_SHUFFLES))
        return self._open_cards_stay() and self._shown_cards_stay() and all(shuffles)

    def _exchanges(self, card: int) -> list[Renaming]:
        others = (hand for hand in (*self.hands, *self._open) if card not in hand)
        return [{card: other, other: card} for hand in others for other in hand]

    def _open_cards_stay(self) -> bool:
        """Whether everybody notices any exchange with an open hand, such as a dummy's."""
        for card in itertools.chain(*self._open):
            # Nobody sees the stock. If all know it, they have been told something such as a sum.
            if card in self._undealt:
                return False
            exchanges = self._exchanges(card)
            tried = list(map(self._views, exchanges))
            # An exchange that breaks the history shows nothing: a second one may mend it.
            is_seen = any(tried) or any(map(self._is_seen_when_dealt, exchanges)) or not exchanges
            if not is_seen or any(unaware(views, self._true_views) for views in tried):
                return False
        return True

    def _is_seen_when_dealt(self, names: Renaming) -> bool:
        position, end = self.position, max(self._dealt) + 1
        one, other = (
            self._play(self._renamed(own, self._dealt)[:end], ()).state for own in ({}, names)
        )
        return bool(one and other) and not unaware(position.views(one), position.views(other))

    def _shown_cards_stay(self) -> bool:
        """Whether a card that has been played can only have been dealt where it was."""
        for card, hand in itertools.product(sorted(self._shown), self.hands):
            moves = self._renamed({card: hand[0], hand[0]: card}, self._dealt)
            if state := self._play(moves, self.seats).state:
                misled = unaware(self.position.views(state), self.position.own_views)
                if 0 < len(misled) < len(self.seats):
                    return False
        return True

    def _survives_shuffling(self, generator: random.Random) -> bool:
        """Whether, in a random deal, no seat notices a hand's order or the hands hidden from it."""

        def shuffled(groups: Iterable[list[int]], names: Renaming) -> Renaming:
            new = dict(names)
            for group in groups:
                cards = [names.get(card, card) for card in group]
                new |= dict(zip(group, generator.sample(cards, len(cards)), strict=True))
            return new

        deal = shuffled([list(itertools.chain(*self.hands))], {})
        if not (views := self._views(deal)):
            deal, views = {}, self._true_views
        for seat in self.seats:
            unseen = [card for at in sorted(self.blind[seat]) for card in self.hands[at]]
            other = self._views(shuffled([unseen], deal))
            if other and other[seat] != views[seat]:
                return False
        # One or two exchanges with an open hand must be noticed in this deal too.
        exchanges = [own for card in itertools.chain(*self._open) for own in self._exchanges(card)]
        for _ in range(min(_EXCHANGES, len(exchanges))):
            first, second = generator.choices(exchanges, k=2)
            names = first if first.keys() & second.keys() else first | second
            moved = {card: deal.get(new, new) for card, new in names.items()}
            if unaware(self._views(deal | moved), views):
                return False
        reordered = shuffled([*self.hands, *self._open], deal)
        if not (other := self._views(reordered)):  # The game refuses what it was asked to play.
            return True
        seed = generator.random()
        return other == views and self._played_on(deal, seed) == self._played_on(reordered, seed)

    def _played_on(self, names: Renaming, seed: float) -> list[object]:
        """Returns what random play from a deal shows."""
        state, generator, seen = self.replay(names, ()).state, random.Random(seed), list[object]()
        with attempt():
            while state and not state.is_terminal() and len(seen) < _LONGEST_PLAY:
                seen.append((state.current_player(), moves := possible_moves(state)))
                state.apply_action(generator.choice(moves))
            seen.append(state and state.is_terminal() and state.returns())
        return seen
