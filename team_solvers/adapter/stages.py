"""Reads `Rules` without a deal as a Markov game, if play keeps returning to common knowledge.

A *stage* is the play from one such situation to the next. In it chance moves alone, or some seats
move once each, without having seen each other's moves.
"""

from __future__ import annotations

import array
import collections
import dataclasses
import functools
import itertools
import math
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from team_solvers.adapter.identity import plays_by_its_rules
from team_solvers.adapter.node_limit import Counter, too_much_memory
from team_solvers.base import costs
from team_solvers.base.arrays import Ints, group_by, int32, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.base.levels import longest_path_levels
from team_solvers.problem.markov import MarkovGame
from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.rules import Rules, RulesGame, extend_words

_NO_DEAL = np.zeros((1, 0), np.int64)
_SAMPLED_STAGES = 200
_END = 2**31 - 1
_MOST_OUTCOMES = 200_000  # Of one stage, which is read without a look at the clock.


class _Stage(NamedTuple):
    """The outcomes are in the order of `itertools.product` over the movers' actions."""

    movers: dict[int, list[int]]  # Their actions, in the order of play.
    situations: list[Any]  # By outcome, as are the next two.
    actors: list[int]
    words: list[tuple[str, ...]]  # What each seat sees.


def seems_markov(game: pyspiel.Game, budget: Budget) -> bool:
    """Whether the game has such rules, as far as some random episodes show."""
    if not plays_by_its_rules(game) or game.rules.private_values:
        return False
    rules, generator = game.rules, random.Random(0)
    situation = rules.start()
    for _ in budget.checking(range(_SAMPLED_STAGES)):
        if (stage := _stage(rules, situation)) is None:
            return False
        outcome = generator.randrange(len(stage.actors))
        ended = stage.actors[outcome] == TERMINAL
        situation = rules.start() if ended else stage.situations[outcome]
    return True


def estimate_moves(rules: Rules[Any], most: float, budget: Budget) -> float:
    """Estimates the moves that reading would make, from how often random episodes share one.

    It errs on the low side, and more so past `most`.
    """
    generator, total = random.Random(0), 0.0
    situations = [rules.start()] * math.ceil(2 * math.sqrt(most))
    for _ in budget.checking(range(2 * rules.info().max_game_length + rules.players)):
        going_on = (
            rules.without_score(own)[0] for own in situations if rules.actor(own) != TERMINAL
        )
        moves = [(own, generator.choice(rules.actions(own))) for own in going_on]
        shared = sum(math.comb(count, 2) for count in collections.Counter(moves).values())
        total += math.comb(len(moves), 2) / (shared + 1)
        situations = list(itertools.starmap(rules.step, moves))
    return total


def markov_game(game: RulesGame, counter: Counter, max_bytes: float) -> MarkovGame | None:
    """Reads a game that `seems_markov`, or returns None. `counter` hears of the outcomes."""
    rules, reading = game.rules, _Reading(game.rules)
    for situation in reading.situations:  # The list grows in the loop.
        if (stage := _stage(rules, situation)) is None:
            return None
        reading.add(situation, stage)
        counter(len(stage.situations))
        held = costs.SITUATION_BYTES * len(reading.situations) + costs.OUTCOME_BYTES * counter.nodes
        if held > max_bytes:
            raise too_much_memory("its states", max_bytes)
    counter.finish()
    return reading.as_game(game)


def _stage(rules: Rules[Any], start: Any) -> _Stage | None:
    stage = _Stage({}, [start], [rules.actor(start)], [("",) * rules.players])
    while not (stage.movers and _is_public(stage)) and set(stage.actors) != {TERMINAL}:
        actor = stage.actors[0]
        if len(set(stage.actors)) > 1 or not _may_join(stage, actor):
            return None
        actions, *others = (list(rules.actions(own)) for own in stage.situations)
        if any(own != actions for own in others):
            return None
        if len(stage.situations) * len(actions) > _MOST_OUTCOMES:
            return None
        moves = list(itertools.product(stage.situations, actions))
        earlier = (own for own in stage.words for _ in actions)
        situations = list(itertools.starmap(rules.step, moves))
        words = [
            tuple(map(_joined, before, rules.seen(*move)))
            for before, move in zip(earlier, moves, strict=True)
        ]
        actors = list(map(rules.actor, situations))
        stage = _Stage(stage.movers | {actor: actions}, situations, actors, words)
    return stage


def _joined(earlier: str, word: str) -> str:
    return extend_words(earlier, word) if earlier else word


def _may_join(stage: _Stage, actor: int) -> bool:
    """Whether one more mover still makes a simultaneous move."""
    if actor == CHANCE or CHANCE in stage.movers:
        return not stage.movers
    return actor not in stage.movers and not any(own[actor] for own in stage.words)


def _is_public(stage: _Stage) -> bool:
    """Whether each seat can tell apart the outcomes after which play goes on, for good."""
    going_on = [
        own for own, actor in zip(stage.words, stage.actors, strict=True) if actor != TERMINAL
    ]
    return all(
        _is_prefix_free(words) and (seat not in stage.movers or all(words))
        for seat, words in enumerate(zip(*going_on, strict=True))
    )


@functools.lru_cache(4096)
def _is_prefix_free(words: tuple[str, ...]) -> bool:
    spelled = sorted(own.split(" ") if own else [] for own in words)
    return not any(later[: len(own)] == own for own, later in itertools.pairwise(spelled))


class _Reading:
    """Numbers the states as they are met."""

    def __init__(self, rules: Rules[Any]) -> None:
        self._rules, self.situations = rules, [rules.start()]
        self._numbers, self._words = {self.situations[0]: 0}, dict[tuple[str, ...], int]()
        self._menus, self._actions = dict[tuple[int, ...], int](), array.array("q")
        self._movers, self._counts = array.array("i"), array.array("i")
        self._target, self._word = array.array("i"), array.array("i")
        self._odds, self._rewards = array.array("d"), array.array("d")

    def add(self, start: Any, stage: _Stage) -> None:
        """Takes in the stage of the next state."""
        rules, count = self._rules, len(stage.situations)
        self._counts.append(count)
        # By seat: its number of actions, their offset, and the outcomes between two of them.
        movers, stride = [(1, 0, 1)] * rules.players, count
        for seat, actions in stage.movers.items():
            stride //= len(actions)
            if seat != CHANCE:
                movers[seat] = len(actions), self._menu(actions), stride
        self._movers.extend(itertools.chain(*movers))
        self._odds.extend(rules.odds(start, _NO_DEAL)[0] if CHANCE in stage.movers else [1] * count)
        self._word.extend(self._words.setdefault(own, len(self._words)) for own in stage.words)
        for situation, actor in zip(stage.situations, stage.actors, strict=True):
            if actor == TERMINAL:
                self._rewards.extend(rules.payoffs(situation, _NO_DEAL)[0])
                self._target.append(_END)
                continue
            state, score = rules.without_score(situation)
            self._rewards.extend(score)
            self._target.append(self._numbers.setdefault(state, len(self.situations)))
            if len(self._numbers) > len(self.situations):
                self.situations.append(state)

    def _menu(self, actions: list[int]) -> int:
        first = self._menus.setdefault(tuple(actions), len(self._actions))
        if first == len(self._actions):
            self._actions.extend(actions)
        return first

    def as_game(self, game: RulesGame) -> MarkovGame | None:
        """Returns None if play can go round in a circle, which another form reports."""
        players, start = self._rules.players, starts(self._counts)
        target = np.minimum(int32(self._target), len(self.situations))
        if ((level := longest_path_levels(start, target)) < 0).any():
            return None
        level_start, by_level = group_by(level, level.max() + 1)
        widths, first_action, stride = (
            int32(self._movers).reshape(-1, players, 3).transpose(2, 0, 1)
        )
        state = owners(start)
        offset = np.arange(len(state), dtype=np.int32) - start[state]
        return _RulesMarkovGame(
            levels=np.split(by_level, level_start[1:-1]),
            widths=widths,
            first_action=first_action,
            actions=np.asarray(self._actions),
            outcome_start=start,
            target=target,
            odds=np.asarray(self._odds),
            rewards=np.reshape(self._rewards, (-1, players)),
            place=offset[:, None] // stride[state] % widths[state],
            game=game,
            words=list(self._words),
            word=int32(self._word),
            offset=offset,
        )


@dataclasses.dataclass(frozen=True, eq=False)
class _RulesMarkovGame(MarkovGame):
    game: RulesGame
    words: list[tuple[str, ...]]
    word: Ints  # By outcome, as is the next.
    offset: Ints  # Its place among its state's.

    def seen(self, seat: int, earlier: str, outcome: int) -> str:
        return extend_words(earlier, self.words[self.word[outcome]][seat])

    def key(self, seat: int, seen: str) -> str:
        return self.game.rules.view(seat, None, seen)

    def action_name(self, seat: int, action: int) -> str:
        return self.game.rules.action_name(seat, action)

    def example(self, seat: int, outcomes: Sequence[int]) -> pyspiel.State:
        rules, state = self.game.rules, self.game.new_initial_state()
        situation = rules.start()
        for outcome in outcomes:
            stage, offset = _stage(rules, situation), self.offset[outcome]
            assert stage
            for action in list(itertools.product(*stage.movers.values()))[offset]:
                state.apply_action(action)
            situation = stage.situations[offset]
        while state.current_player() != seat:
            state.apply_action(state.legal_actions()[0])
        return state
