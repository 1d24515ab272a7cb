"""Tricks, a three-trick bridge endgame. docs/games.md states the rules."""

from __future__ import annotations

import dataclasses
import itertools
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, TERMINAL, Pieces, Shapes
from team_solvers_games.expansion import Ints
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type

Hands = tuple[tuple[int, ...], ...]  # West, the dummy, East, the declarer. A card is suit*3+rank.

_RANKS, _SUITS = "QKA", "cdhs"
_TRUMPS = _SUITS.index("s")
_DUMMY = (6, 7, 9)  # Qh, Kh and Qs, in every deal.
CARDS = 12
SEAT_OF_HAND = (0, 1, 2, 1)
HIDDEN_HAND_OF_SEAT = (0, 3, 2)


class Play(NamedTuple):
    """A situation in Tricks."""

    hands: Hands  # Empty before the deal.
    leader: int
    trick: tuple[int, ...]
    defence_tricks: int


def _card_name(card: int) -> str:
    return _RANKS[card % 3] + _SUITS[card // 3]


def strength(card: int, led: int) -> int:
    """The strongest card takes the trick: a trump, or else one of the suit that was led."""
    return card + CARDS * (2 * (card // 3 == _TRUMPS) + (card // 3 == led // 3))


def _all_deals() -> list[Hands]:
    deck = [card for card in range(CARDS) if card not in _DUMMY]
    deals: list[Hands] = []
    for west in itertools.combinations(deck, 3):
        rest = [card for card in deck if card not in west]
        for east in itertools.combinations(rest, 3):
            deals.append((west, _DUMMY, east, tuple(card for card in rest if card not in east)))
    return deals


@dataclasses.dataclass(frozen=True)
class Tricks(Rules[Play]):
    """Seats 0 and 2 defend. Seat 1 plays the declarer's hand and the open dummy."""

    deals: tuple[Hands, ...]
    players = 3
    private_values = 0

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=CARDS,
            max_chance_outcomes=len(self.deals),
            num_players=3,
            min_utility=-3.0,
            max_utility=1.5,
            utility_sum=0.0,
            max_game_length=CARDS,
        )

    def start(self) -> Play:
        return Play((), 0, (), 0)

    def actor(self, situation: Play) -> int:
        if not situation.hands:
            return CHANCE
        hand = (situation.leader + len(situation.trick)) % 4
        return SEAT_OF_HAND[hand] if situation.hands[hand] else TERMINAL

    def actions(self, situation: Play) -> Sequence[int]:
        hands, leader, trick, _ = situation
        if not hands:
            return range(len(self.deals))
        cards = hands[(leader + len(trick)) % 4]
        return [card for card in cards if trick and card // 3 == trick[0] // 3] or cards

    def step(self, situation: Play, action: int) -> Play:
        hands, leader, trick, won = situation
        if not hands:
            return Play(self.deals[action], 0, (), 0)
        hand = (leader + len(trick)) % 4
        left = tuple(card for card in hands[hand] if card != action)
        hands, trick = (*hands[:hand], left, *hands[hand + 1 :]), (*trick, action)
        if len(trick) < 4:
            return Play(hands, leader, trick, won)
        best = max(trick, key=lambda card: strength(card, trick[0]))
        winner = (leader + trick.index(best)) % 4
        return Play(hands, winner, (), won + (winner % 2 == 0))

    def action_name(self, actor: int, action: int) -> str:
        return f"deal={action}" if actor == CHANCE else _card_name(action)

    def seen(self, situation: Play, action: int) -> Sequence[str]:
        if situation.hands:
            return super().seen(situation, action)
        hands = self.deals[action]
        names = ["".join(map(_card_name, hand)) for hand in hands]
        return [f"hand={names[hand]} dummy={names[1]}" for hand in HIDDEN_HAND_OF_SEAT]

    def tensor_shapes(self) -> Shapes:
        return {"hand": (CARDS,), "dummy": (CARDS,), "played": (CARDS, CARDS)}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        if moves:
            hands, played = self.deals[moves[0]], list(moves[1:])
            pieces["hand"][list(hands[HIDDEN_HAND_OF_SEAT[seat]])] = 1
            pieces["dummy"][list(hands[1])] = 1
            pieces["played"][range(len(played)), played] = 1

    def payoffs(self, situation: Play, deals: Deals) -> Floats:
        return self.returns(np.array([situation.defence_tricks]))

    def returns(self, defence_tricks: Ints) -> Floats:
        """Returns the payoffs for some ends of play, as [end, seat]."""
        return defence_tricks[:, None] * np.array([0.5, -1.0, 0.5])


class TricksGame(RulesGame):
    """Chance picks one of `deals` deals, which `seed` draws and everyone knows."""

    TYPE = rules_type("python_team_tricks", "Tricks", {"deals": 50, "seed": 0})

    def make_rules(self, deals: int, seed: int) -> Tricks:
        possible = _all_deals()
        if not 1 <= deals <= len(possible):
            raise ValueError(f"deals must be from 1 to {len(possible)}, not {deals}")
        # Of the generator's methods, only `random` is promised to stay the same in every Python.
        generator = random.Random(seed)
        return Tricks(tuple(sorted(possible, key=lambda _: generator.random())[:deals]))
