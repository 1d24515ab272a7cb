"""Seeded random `Rules`, small enough for brute force, with all that the interface allows."""

import dataclasses
import random

import numpy as np
import pyspiel

import team_solvers

CHANCE, TERMINAL = int(pyspiel.PlayerId.CHANCE), int(pyspiel.PlayerId.TERMINAL)


@team_solvers.register_rules("python_test_random_rules")
@dataclasses.dataclass(frozen=True)
class RandomRules(team_solvers.Rules):
    """A situation is the moves so far. Each turn's actor and witnesses are fixed by the seed.

    The deal has gaps, chance depends on it, and a seat's value may forbid some of its actions.
    """

    seed: int = 0
    players: int = 3
    private_values: int = 2
    shift: float = 0.0

    def _draw(self, *key):
        return random.Random(repr((self.seed, key)))

    def _table(self, key, *shape):
        return np.random.default_rng(self._draw(*key).getrandbits(32)).random(shape)

    def _by_deal(self, key, deals, columns):
        shape = (self.private_values,) * deals.shape[1]
        return self._table(key, *shape, columns)[tuple(deals.T)].reshape(-1, columns)

    def _turns(self):
        turns = [*range(self.players), CHANCE, self._draw("again").randrange(self.players)]
        self._draw("order").shuffle(turns)
        return turns[: 4 + (self.private_values == 2)]

    def info(self):
        sizes = 3, max(self.private_values, 2), self.players
        return pyspiel.GameInfo(*sizes, self.shift - 2, self.shift + 2, None, 6)

    def start(self):
        return ()

    def actor(self, situation):
        turns = self._turns()
        ends = len(situation) == len(turns) or self._draw("end", situation).random() < 0.1
        return TERMINAL if ends and situation else turns[len(situation)]

    def actions(self, situation):
        return range(3 if not situation and self.actor(situation) != CHANCE else 2)

    def step(self, situation, action):
        return (*situation, action)

    def seen(self, situation, action):
        draw, actor = self._draw("seen", len(situation)), self.actor(situation)
        sees = [draw.random() < 0.5 or seat == actor for seat in range(self.players)]
        return [f"t{len(situation)} a{action}" if own else "" for own in sees]

    def allowed(self, situation):
        if self.seed % 3:
            return None
        odds = self._table(
            ("allowed", len(situation)), self.private_values, len(self.actions(situation))
        )
        return (odds > 0.4) | (odds == odds.max(axis=1, keepdims=True))

    def _odds(self, key, deals, columns):
        odds = self._by_deal(key, deals, columns)
        odds = odds * ((odds > 0.25) | (odds == odds.max(axis=1, keepdims=True)))
        return odds / odds.sum(axis=1, keepdims=True)

    def deal_odds(self, dealt):
        return self._odds(("deal", dealt.shape[1]), dealt, self.private_values)

    def odds(self, situation, deals):
        return self._odds(("odds", situation), deals, 2)

    def payoffs(self, situation, deals):
        return (
            self.shift
            + np.round(16 * self._by_deal(("pay", situation), deals, self.players)) / 4
            - 2
        )


def draw_rules(seed):
    """Returns a game and a team."""
    draw = random.Random(seed)
    players = draw.choice((2, 3, 3, 3, 4, 4))
    params = {"seed": seed, "players": players, "private_values": 2 + (players < 4 and seed % 2)}
    params["shift"] = 1000.0 * (seed % 7 == 0)
    team = sorted(draw.sample(range(players), min(draw.choice((1, 2, 2, 2, 3)), players)))
    return pyspiel.load_game("python_test_random_rules", params), team


@team_solvers.register_rules("python_test_random_markov")
@dataclasses.dataclass(frozen=True)
class RandomMarkovRules(team_solvers.Rules):
    """A situation is a stage's number, one of a few states, and the moves made in the stage."""

    seed: int = 0
    players: int = 3

    def _draw(self, *key):
        return random.Random(repr((self.seed, key)))

    def _movers(self, stage, state):
        draw = self._draw("movers", stage, state)
        count = draw.choice((0, 1, 2, self.players, self.players))
        return draw.sample(range(self.players), count) or [CHANCE]

    def info(self):
        return pyspiel.GameInfo(3, 3, self.players, -2.0, 2.0, None, 3 * self.players)

    def start(self):
        return 0, 0, ()

    def actor(self, situation):
        stage, state, moves = situation
        ends = stage == 2 + (self.players == 2) or (stage and state == 3)
        return TERMINAL if ends else self._movers(stage, state)[len(moves)]

    def actions(self, situation):
        stage, state, moves = situation
        return self._draw("menu", stage, state, len(moves)).choice(([1], [0, 2], [0, 1], [0, 1, 2]))

    def step(self, situation, action):
        stage, state, moves = situation
        if len(moves := (*moves, action)) < len(self._movers(stage, state)):
            return stage, state, moves
        states = 4 if stage < 1 + (self.players == 2) else 1000
        return stage + 1, self._draw("next", stage, state, moves).randrange(states), ()

    def seen(self, situation, action):
        stage, state, moves = situation
        words = [""] * self.players
        if not self.step(situation, action)[2]:
            words = [f"s{stage}-{state} {(*moves, action)}"] * self.players
        if (actor := self.actor(situation)) != CHANCE:
            words[actor] = f"own={action} {words[actor]}".rstrip()
        return words

    def odds(self, situation, deals):
        draw = self._draw("odds", situation)
        odds = np.array([draw.choice((0, 1, 3)) for _ in self.actions(situation)], float)
        odds[-1] += 1
        return odds / odds.sum()

    def payoffs(self, situation, deals):
        return [
            self._draw("pay", situation, seat).randint(-8, 8) / 4 for seat in range(self.players)
        ]


def draw_markov_rules(seed):
    """Returns a game and a team."""
    draw = random.Random(seed)
    players = draw.choice((2, 3, 3, 3, 4, 4))
    team = sorted(draw.sample(range(players), min(draw.choice((1, 2, 2, 2, 3)), players)))
    params = {"seed": seed, "players": players}
    return pyspiel.load_game("python_test_random_markov", params), team
