"""Goofspiel for any number of players, bid by bid. docs/games.md states the rules."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, MAX_PLAYERS, TERMINAL, Pieces, Shapes, require_between
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type


class Round(NamedTuple):
    """A situation in Goofspiel. Cards count from 0."""

    hands: tuple[tuple[int, ...], ...]  # As they were when the round began.
    deck: tuple[int, ...]
    prize: int | None
    bids: tuple[int, ...]
    points: tuple[float, ...]


def _without(cards: tuple[int, ...], card: int) -> tuple[int, ...]:
    return tuple(other for other in cards if other != card)


def _winners(bids: tuple[int, ...]) -> list[int]:
    highest = max(bids)
    return [seat for seat, bid in enumerate(bids) if bid == highest]


@dataclasses.dataclass(frozen=True)
class Goofspiel(Rules[Round]):
    """Seats bid in turn, and a bid stays secret until all are in."""

    players: int
    ranks: int
    limited: bool
    private_values = 0

    @property
    def _total(self) -> float:
        return self.ranks * (self.ranks + 1) / 2

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=self.ranks,
            max_chance_outcomes=self.ranks,
            num_players=self.players,
            min_utility=-self._total / self.players,
            max_utility=self._total - self._total / self.players,
            utility_sum=0.0,
            max_game_length=self.ranks * self.players,
        )

    def start(self) -> Round:
        cards = tuple(range(self.ranks))
        return Round((cards,) * self.players, cards, None, (), (0.0,) * self.players)

    def actor(self, situation: Round) -> int:
        if situation.prize is not None:
            return len(situation.bids)
        return CHANCE if situation.deck else TERMINAL

    def actions(self, situation: Round) -> Sequence[int]:
        return situation.deck if situation.prize is None else situation.hands[len(situation.bids)]

    def step(self, situation: Round, action: int) -> Round:
        hands, deck, prize, bids, points = situation
        if prize is None:
            return Round(hands, _without(deck, action), action, (), points)
        bids += (action,)
        if len(bids) < self.players:
            return Round(hands, deck, prize, bids, points)
        shares = self.shares(bids)
        points = tuple(won + (prize + 1) * shares[seat] for seat, won in enumerate(points))
        return Round(tuple(map(_without, hands, bids)), deck, None, (), points)

    def without_score(self, situation: Round) -> tuple[Round, Sequence[float]]:
        return Round(*situation[:-1], (0.0,) * self.players), situation.points

    def action_name(self, actor: int, action: int) -> str:
        return f"{'prize' if actor == CHANCE else 'bid'}={action + 1}"

    def seen(self, situation: Round, action: int) -> Sequence[str]:
        if situation.prize is None:
            return super().seen(situation, action)
        bids = (*situation.bids, action)
        shown = self.shown(bids) if len(bids) == self.players else ""
        words = [shown] * self.players
        bidder = len(situation.bids)
        words[bidder] = f"{self.action_name(bidder, action)} {shown}".rstrip()
        return words

    def tensor_shapes(self) -> Shapes:
        shapes: Shapes = dict.fromkeys(("prizes", "own_bids"), (self.ranks, self.ranks))
        if self.limited:
            return shapes | {"winners": (self.ranks, self.players)}
        return shapes | {"bids": (self.ranks, self.players, self.ranks)}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        for number, first in enumerate(range(0, len(moves), 1 + self.players)):
            prize, *bids = moves[first : first + 1 + self.players]
            pieces["prizes"][number, prize] = 1
            pieces["own_bids"][number, bids[seat : seat + 1]] = 1
            if len(bids) == self.players and self.limited:
                pieces["winners"][number, _winners(tuple(bids))] = 1
            elif len(bids) == self.players:
                pieces["bids"][number, range(self.players), bids] = 1

    def shares(self, bids: tuple[int, ...]) -> list[float]:
        """Returns each seat's share of the prize."""
        winners = _winners(bids)
        return [(seat in winners) / len(winners) for seat in range(self.players)]

    def shown(self, bids: tuple[int, ...]) -> str:
        """Returns what everyone learns once all bids are in."""
        if self.limited:
            return "winners=" + ",".join(map(str, _winners(bids)))
        return "bids=" + ",".join(str(bid + 1) for bid in bids)

    def payoffs(self, situation: Round, deals: Deals) -> Floats:
        return self.returns(np.array([situation.points]))

    def returns(self, points: Floats) -> Floats:
        """Converts the points won, as [leaf, seat]."""
        return points - self._total / self.players


class GoofspielGame(RulesGame):
    """With `limited`, a round shows its winners and not the bids."""

    TYPE = rules_type(
        "python_team_goofspiel",
        "Team Goofspiel",
        {"players": 3, "ranks": 3, "limited": False},
        min_num_players=2,
    )

    def make_rules(self, players: int, ranks: int, limited: bool) -> Goofspiel:
        require_between("players", players, 2, MAX_PLAYERS)
        require_between("ranks", ranks, 1)
        return Goofspiel(players, ranks, limited)
