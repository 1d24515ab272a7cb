"""Liar's Dice with one die each, for any number of players. docs/games.md states the rules."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from team_solvers_games.base import MAX_PLAYERS, TERMINAL, Pieces, Shapes, require_between
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type


class Bidding(NamedTuple):
    """A situation in Liar's Dice."""

    seat: int  # Who acts, or who challenged.
    bid: int  # face * players + quantity - 1, or -1 before the first bid.
    challenged: bool


@dataclasses.dataclass(frozen=True)
class LiarsDice(Rules[Bidding]):
    """The actions are the bids in rising order, then the challenge."""

    players: int
    private_values: int
    private_word = "die"

    @property
    def _challenge(self) -> int:
        return self.players * self.private_values

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=self._challenge + 1,
            max_chance_outcomes=self.private_values,
            num_players=self.players,
            min_utility=-1.0,
            max_utility=1.0,
            utility_sum=0.0,
            max_game_length=self._challenge + 1,
        )

    def start(self) -> Bidding:
        return Bidding(0, -1, False)

    def actor(self, situation: Bidding) -> int:
        return TERMINAL if situation.challenged else situation.seat

    def actions(self, situation: Bidding) -> Sequence[int]:
        return range(situation.bid + 1, self._challenge + (situation.bid >= 0))

    def step(self, situation: Bidding, action: int) -> Bidding:
        if action == self._challenge:
            return situation._replace(challenged=True)
        return Bidding((situation.seat + 1) % self.players, action, False)

    def action_name(self, actor: int, action: int) -> str:
        face, more = divmod(action, self.players)
        return "liar" if action == self._challenge else f"{more + 1}x{face + 1}"

    def tensor_shapes(self) -> Shapes:
        return {"calls": (self._challenge + 1,)}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        pieces["calls"][list(moves)] = 1  # They can come in one order only.

    def payoffs(self, situation: Bidding, deals: Deals) -> Floats:
        face, more = divmod(situation.bid, self.players)
        matches = ((deals == face) | (deals == self.private_values - 1)).sum(axis=1)
        bidder_gain = np.where(matches > more, 1.0, -1.0)
        returns = np.zeros(deals.shape)
        returns[:, situation.seat - 1] = bidder_gain
        returns[:, situation.seat] = -bidder_gain
        return returns


class LiarsDiceGame(RulesGame):
    """The highest face is wild."""

    TYPE = rules_type(
        "python_team_liars_dice", "Team Liar's Dice", {"players": 3, "faces": 3}, min_num_players=2
    )

    def make_rules(self, players: int, faces: int) -> LiarsDice:
        require_between("players", players, 2, MAX_PLAYERS)
        require_between("faces", faces, 1)
        return LiarsDice(players, faces)
