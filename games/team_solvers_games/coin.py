"""`python_team_coin`, a game whose equilibrium MPTA does not preserve.

Seat 0 sees a coin and announces a bit. Its teammate, seat 1, and the opponent, seat 2, then guess
the coin in secret. The team scores its own hit less the opponent's. A shared random bit serves as
a one-time pad and earns 1/2. Without one, the opponent reads the message as well as seat 1 can.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, TERMINAL, Pieces, Shapes
from team_solvers_games.rules import Deals, Floats, Rules, RulesGame, rules_type

Moves = tuple[int, ...]
_ACTORS = (CHANCE, 0, 1, 2, TERMINAL)


class Coin(Rules[Moves]):
    """A situation is the moves so far: the coin, the bit and the two guesses."""

    players = 3
    private_values = 0

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=2,
            max_chance_outcomes=2,
            num_players=self.players,
            min_utility=-1,
            max_utility=1,
            utility_sum=0.0,
            max_game_length=3,
        )

    def start(self) -> Moves:
        return ()

    def actor(self, situation: Moves) -> int:
        return _ACTORS[len(situation)]

    def actions(self, situation: Moves) -> Sequence[int]:
        return range(2)

    def step(self, situation: Moves, action: int) -> Moves:
        return (*situation, action)

    def action_name(self, actor: int, action: int) -> str:
        return f"bit={action}" if actor == 0 else ("heads", "tails")[action]

    def seen(self, situation: Moves, action: int) -> Sequence[str]:
        actor = self.actor(situation)
        witnesses = {CHANCE: [0], 0: [0, 1, 2]}.get(actor, [actor])
        word = self.action_name(actor, action)
        return [word if seat in witnesses else "" for seat in range(self.players)]

    def tensor_shapes(self) -> Shapes:
        return {"moves": (len(_ACTORS) - 1, 2)}

    def show(self, seat: int, moves: Sequence[int], pieces: Pieces) -> None:
        for turn, action in enumerate(moves):
            pieces["moves"][turn, action] = bool(self.seen(tuple(moves[:turn]), action)[seat])

    def payoffs(self, situation: Moves, deals: Deals) -> Floats:
        coin, _, teammate, opponent = situation
        score = (teammate == coin) - (opponent == coin)
        return np.array([[score / 2, score / 2, -score]])


class CoinGame(RulesGame):
    """The team is seats 0 and 1."""

    TYPE = rules_type("python_team_coin", "The secret coin", {})

    def make_rules(self) -> Coin:
        return Coin()
