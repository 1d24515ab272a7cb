"""A game of your own, written as `Rules`, with two private cards, a hidden move and a public coin.

Everyone antes 1, gets two cards, and keeps one of them in secret. A coin then says whether the
highest card wins or the lowest. In turn, each seat folds or pays 1 more to stay, and the best card
among those who stay takes the pot. The last seat cannot fold if both others have.
"""

import dataclasses
import functools
import itertools

import numpy as np
import pyspiel

import team_solvers

KEEPS, COIN, BETS = range(3), 3, range(4, 7)  # Places in a situation, which is the moves so far.


@team_solvers.register_rules("python_keep_one")
@dataclasses.dataclass(frozen=True)
class KeepOne(team_solvers.Rules):
    cards: int = 6
    players = 3

    @functools.cached_property
    def hands(self) -> np.ndarray:
        return np.array(list(itertools.combinations(range(self.cards), 2)))

    @property
    def private_values(self) -> int:
        return len(self.hands)

    def private_name(self, value: int) -> str:
        return "cards {} and {}".format(*self.hands[value] + 1)

    def info(self) -> pyspiel.GameInfo:
        return pyspiel.GameInfo(
            num_distinct_actions=2,
            max_chance_outcomes=self.private_values,
            num_players=3,
            min_utility=-2.0,
            max_utility=4.0,
            utility_sum=0.0,
            max_game_length=6,
        )

    def deal_odds(self, dealt: np.ndarray) -> np.ndarray:
        holds = np.eye(self.cards)[self.hands].sum(axis=1)  # [hand, card]
        is_free = holds[dealt].sum(axis=1) @ holds.T == 0
        return is_free / is_free.sum(axis=1, keepdims=True)

    def start(self) -> tuple:
        return ()

    def actor(self, moves: tuple) -> int:
        return (0, 1, 2, pyspiel.PlayerId.CHANCE, 0, 1, 2, pyspiel.PlayerId.TERMINAL)[len(moves)]

    def actions(self, moves: tuple) -> list[int]:
        return [1] if moves[BETS.start :] == (0, 0) else [0, 1]

    def step(self, moves: tuple, action: int) -> tuple:
        return (*moves, action)

    def action_name(self, actor: int, action: int) -> str:
        names = (
            ("low", "high") if actor == pyspiel.PlayerId.CHANCE else ("lower/fold", "higher/stay")
        )
        return names[action]

    def seen(self, moves: tuple, action: int) -> list[str]:
        if len(moves) in KEEPS:
            return [
                ("keeps=lower", "keeps=higher")[action] * (seat == len(moves)) for seat in KEEPS
            ]
        return [(("low", "high") if len(moves) == COIN else ("fold", "stay"))[action]] * 3

    def payoffs(self, moves: tuple, deals: np.ndarray) -> np.ndarray:
        kept, stays = self.hands[deals, moves[:COIN]], np.array(moves[BETS.start :])
        strength = (kept + 1 if moves[COIN] else self.cards - kept) * stays
        wins = strength == strength.max(axis=1, keepdims=True)
        return wins * (1 + stays).sum() - (1 + stays)


if __name__ == "__main__":
    print(team_solvers.solve("python_keep_one", team=[0, 1], tolerance=1e-2))
