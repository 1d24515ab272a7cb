"""Simple Bidding, a cooperative game of two. docs/games.md states the rules.

After Tian, Gong and Jiang, "Joint Policy Search for Multi-agent Collaboration with Imperfect
Information" (2020).
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from team_solvers_games.base import TERMINAL, Pieces, Shapes, require_between
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type

_PASS = 0


class Auction(NamedTuple):
    """A situation in Simple Bidding."""

    seat: int  # Who acts, or TERMINAL after a pass.
    bid: int  # The last bid's action, or `_PASS` before the first.


@dataclasses.dataclass(frozen=True)
class SimpleBidding(Rules[Auction]):
    """Action 0 passes, and action k bids 2^(k-1)."""

    private_values: int
    players = 2
    private_word = "number"

    @property
    def _bids(self) -> int:
        """The powers of two that the largest sum reaches."""
        return (2 * self.private_values - 2).bit_length()

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=self._bids + 1,
            max_chance_outcomes=self.private_values,
            num_players=2,
            min_utility=0.0,
            max_utility=2.0 ** (self._bids - 1) / 2,
            utility_sum=None,
            max_game_length=self._bids + 1,
        )

    def start(self) -> Auction:
        return Auction(0, _PASS)

    def actor(self, situation: Auction) -> int:
        return situation.seat

    def actions(self, situation: Auction) -> Sequence[int]:
        higher = range(situation.bid + 1, self._bids + 1)
        return [_PASS, *higher] if situation.bid else higher

    def step(self, situation: Auction, action: int) -> Auction:
        if action == _PASS:
            return situation._replace(seat=TERMINAL)
        return Auction(1 - situation.seat, action)

    def action_name(self, actor: int, action: int) -> str:
        return "pass" if action == _PASS else f"bid{2 ** (action - 1)}"

    def private_name(self, value: int) -> str:
        return f"{self.private_word} {value}"

    def tensor_shapes(self) -> Shapes:
        return {"calls": (self._bids + 1,)}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        pieces["calls"][list(moves)] = 1  # They can come in one order only.

    def payoffs(self, situation: Auction, deals: Deals) -> Floats:
        contract = 2 ** (situation.bid - 1)
        made = deals.sum(axis=1, keepdims=True) >= contract
        return np.where(made, contract / 2, 0.0).repeat(2, axis=1)


class SimpleBiddingGame(RulesGame):
    """Each player gets half of the reward, so the team's value is the paper's."""

    TYPE = rules_type(
        "python_team_bidding",
        "Simple Bidding",
        {"numbers": 4},
        utility=pyspiel.GameType.Utility.IDENTICAL,
        min_num_players=2,
        max_num_players=2,
    )

    def make_rules(self, numbers: int) -> SimpleBidding:
        require_between("numbers", numbers, 2)
        return SimpleBidding(numbers)
