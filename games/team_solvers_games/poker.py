"""Kuhn and Leduc poker for any number of players. docs/games.md states the rules."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, MAX_PLAYERS, TERMINAL, Pieces, Shapes, require_between
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type

FOLD, CALL, RAISE = range(3)
_NO_BOARD = -1


class Betting(NamedTuple):
    """A situation in poker."""

    stakes: tuple[int, ...]  # What each seat has put in the pot.
    live: tuple[int, ...]  # The seats that have not folded.
    waiting: tuple[int, ...]  # The seats still to act in this round, in order.
    bets: int  # Bets and raises so far in this round.
    board: int


@dataclasses.dataclass(frozen=True)
class Poker(Rules[Betting]):
    """Limit poker with one private card, and a board card if there is a second round."""

    players: int
    private_values: int
    suits: int
    bet_sizes: tuple[int, ...]  # For each round.
    bet_caps: tuple[int, ...]

    def __post_init__(self) -> None:
        require_between("players", self.players, 2, MAX_PLAYERS)
        require_between("ranks", self.private_values, 1)
        require_between("suits", self.suits, 1)
        require_between("bets", self.bet_caps[0], 0)
        needed = self.players + len(self.bet_sizes) - 1
        if self.private_values * self.suits < needed:
            raise ValueError(
                f"{self.players} players need {needed} cards, but the deck has "
                f"{self.private_values * self.suits}; raise ranks"
            )

    def info(self) -> pyspiel.GameInfo:
        stake = 1 + int(np.dot(self.bet_sizes, self.bet_caps))
        return pyspiel.GameInfo(
            num_distinct_actions=3,
            max_chance_outcomes=self.private_values,
            num_players=self.players,
            min_utility=-stake,
            max_utility=stake * (self.players - 1),
            utility_sum=0.0,
            max_game_length=sum(self.players * (cap + 1) for cap in self.bet_caps),
        )

    def start(self) -> Betting:
        seats = tuple(range(self.players))
        return Betting((1,) * self.players, seats, seats, 0, _NO_BOARD)

    def actor(self, situation: Betting) -> int:
        if len(situation.live) == 1:
            return TERMINAL
        if situation.waiting:
            return situation.waiting[0]
        return CHANCE if len(self.bet_sizes) == 2 and situation.board == _NO_BOARD else TERMINAL

    def actions(self, situation: Betting) -> Sequence[int]:
        if not situation.waiting:
            return range(self.private_values)
        may_raise = situation.bets < self.bet_caps[situation.board != _NO_BOARD]
        return range(FOLD if situation.bets else CALL, RAISE + may_raise)

    def step(self, situation: Betting, action: int) -> Betting:
        stakes, live, waiting, bets, board = situation
        if not waiting:
            return Betting(stakes, live, live if self.bet_caps[1] else (), 0, action)
        seat, waiting = waiting[0], waiting[1:]
        place = live.index(seat)
        if action == FOLD:
            return Betting(stakes, live[:place] + live[place + 1 :], waiting, bets, board)
        stake = max(stakes)
        if action == RAISE:
            stake += self.bet_sizes[board != _NO_BOARD]
            waiting, bets = live[place + 1 :] + live[:place], bets + 1
        return Betting((*stakes[:seat], stake, *stakes[seat + 1 :]), live, waiting, bets, board)

    def action_name(self, actor: int, action: int) -> str:
        if actor == CHANCE:
            return f"board={action + 1}"
        return ("fold", "call", "raise")[action]

    def tensor_shapes(self) -> Shapes:
        board = {"board": (self.private_values,)} if len(self.bet_sizes) == 2 else {}
        return {
            **board,
            "betting": (len(self.bet_sizes), self.players * (max(self.bet_caps) + 1), 3),
        }

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        situation, betting_round, turn = self.start(), 0, 0
        for action in moves:
            if situation.waiting:
                pieces["betting"][betting_round, turn, action] = 1
                turn += 1
            else:
                pieces["board"][action] = 1
                betting_round, turn = 1, 0
            situation = self.step(situation, action)

    def deal_odds(self, dealt: Deals) -> Floats:
        left = self.suits - (dealt[:, :, None] == np.arange(self.private_values)).sum(axis=1)
        return left / left.sum(axis=1, keepdims=True)

    def odds(self, situation: Betting, deals: Deals) -> Floats:
        return self.deal_odds(deals)

    def payoffs(self, situation: Betting, deals: Deals) -> Floats:
        live = np.zeros(self.players, bool)
        live[list(situation.live)] = True
        strength = np.where(deals == situation.board, self.private_values + 1, deals + 1) * live
        wins = strength == strength.max(axis=1, keepdims=True)
        share = sum(situation.stakes) / wins.sum(axis=1, keepdims=True)
        return wins * share - situation.stakes


class KuhnGame(RulesGame):
    """One round, bets of 1, and one card of each rank."""

    TYPE = rules_type(
        "python_team_kuhn",
        "Team Kuhn poker",
        {"players": 3, "ranks": 4, "bets": 1},
        min_num_players=2,
    )

    def make_rules(self, players: int, ranks: int, bets: int) -> Poker:
        return Poker(players, ranks, 1, (1,), (bets,))


class LeducGame(RulesGame):
    """Two rounds, with bets of 2 and then 4. `bets2=-1` caps the second round as the first."""

    TYPE = rules_type(
        "python_team_leduc",
        "Team Leduc poker",
        {"players": 3, "ranks": 3, "suits": 3, "bets": 1, "bets2": -1},
        min_num_players=2,
    )

    def make_rules(self, players: int, ranks: int, suits: int, bets: int, bets2: int) -> Poker:
        require_between("bets2", bets2, -1)
        return Poker(players, ranks, suits, (2, 4), (bets, bets if bets2 == -1 else bets2))
