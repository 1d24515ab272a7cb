"""Plays episodes in which some seats have a policy, and the caller moves for the others."""

from __future__ import annotations

import bisect
import collections
import dataclasses
import itertools
import math
import random
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import pyspiel

from team_solvers.adapter.observing import Observer, View, samples_chance
from team_solvers.adapter.walk import describe_state, possible_outcomes
from team_solvers.errors import TeamSolverError
from team_solvers.problem.sides import TEAM
from team_solvers.sampling.quotas import Allowance
from team_solvers_games import wrapping
from team_solvers_games.base import CHANCE, SIMULTANEOUS
from team_solvers_games.naming import is_native, is_written

# Chooses an action, given a uniform random number. A bot has its own, and also hears every move.
Actor: TypeAlias = Callable[[View, float], int] | pyspiel.Bot
# Uniform numbers for the nth chance node, and under -n for the actors' nth decision. Episodes that
# share them have the same deal: these are common random numbers.
Luck = Mapping[int, float]
_SEED = "rng_seed"  # The parameter of OpenSpiel's games that sample their own chance.


@dataclasses.dataclass(frozen=True)
class Matchup:
    """A game and its two sides."""

    game: pyspiel.Game
    seats: tuple[tuple[int, ...], tuple[int, ...]]

    def reseeded(self, seed: int) -> pyspiel.Game:
        """Returns the game. One that samples its own chance is loaded anew, if it takes a seed."""
        if not (samples_chance(self.game) and is_native(self.game)):
            return self.game
        given = wrapping.describe_game(self.game)
        changed = _with_seed(given, seed % 2**30)
        return self.game if changed == given else wrapping.load_inner_game(changed)


def _with_seed(parameters: dict[str, Any], seed: int) -> dict[str, Any]:
    kinds = (own for own in pyspiel.registered_games() if own.short_name == parameters.get("name"))
    seeded = {_SEED: seed} if any(_SEED in own.parameter_specification for own in kinds) else {}
    inner = {key: own for key, own in parameters.items() if isinstance(own, dict)}
    return parameters | seeded | {key: _with_seed(own, seed) for key, own in inner.items()}


def pick(odds: Sequence[float], number: float) -> int:
    """Returns the place that a uniform number selects."""
    cumulative = list(itertools.accumulate(odds))
    return bisect.bisect(cumulative, number * cumulative[-1], hi=len(cumulative) - 1)


class Sampler:
    """The source of one task's episodes. Their `payoff` is the team's, unless `weights` are set."""

    def __init__(self, matchup: Matchup, seed: int, allowance: Allowance) -> None:
        self.random, self.allowance = random.Random(seed), allowance
        self.game = matchup.reseeded(seed)
        self.observer, self.players = Observer(self.game), self.game.num_players()
        self.weights = dict.fromkeys(matchup.seats[TEAM], 1.0)  # Of the seats' returns.

    def luck(self) -> Luck:
        """Returns fresh random numbers."""
        return collections.defaultdict(self.random.random)


class Episode(View):
    """It rests where a seat without an actor has a choice, and shows what that seat may see."""

    __slots__ = (
        "_actors",
        "_bots",
        "_chances",
        "_decisions",
        "_joint",
        "_luck",
        "_sampler",
        "is_over",
        "payoff",
    )

    def __init__(self, sampler: Sampler, actors: Mapping[int, Actor], luck: Luck) -> None:
        self._sampler, self._actors, self._luck = sampler, actors, luck
        self._observer, self._state = sampler.observer, sampler.game.new_initial_state()
        self._bots: list[pyspiel.Bot] = list(
            {id(own): own for own in actors.values() if not callable(own)}.values()
        )
        self._chances = self._decisions = 0
        self._joint: list[int] | None = None  # The earlier seats' part of a simultaneous move.
        self.is_over, self.payoff = False, 0.0
        for bot in self._bots:
            bot.restart_at(self._state) if is_written(bot, "restart_at") else bot.restart()
        self._advance()

    def play(self, action: int) -> None:
        """Moves for `seat`, and plays on to the next choice or to the end."""
        if action not in self.legal_actions:
            raise TeamSolverError(
                f"the learner plays {action!r}, which is not among the episode's legal_actions "
                f"{self.legal_actions[:20]}"
            )
        self._move(action)
        self._advance()

    def _branch(self) -> Episode:
        """Returns a copy, which has the same luck from here on."""
        twin = Episode.__new__(Episode)
        twin._sampler, twin._actors, twin._luck = self._sampler, self._actors, self._luck
        twin._observer, twin._state, twin._bots = self._observer, self._state.clone(), self._bots
        twin._chances, twin._decisions, twin._joint = self._chances, self._decisions, self._joint
        twin.seat, twin.legal_actions, twin.is_over = self.seat, self.legal_actions, False
        return twin

    def _advance(self) -> None:
        state, allowance = self._state, self._sampler.allowance
        while not state.is_terminal():
            if time.monotonic() > allowance.next_poll:
                allowance.poll()
            seat = state.current_player()
            if seat == CHANCE:
                self._deal()
                continue
            if seat == SIMULTANEOUS:
                self._joint = self._joint or []
                seat = len(self._joint)
                legal = state.legal_actions(seat)
            elif not (legal := state.legal_actions() if seat >= 0 else []):
                raise TeamSolverError(
                    f"nobody can move at {describe_state(state)}, which is not terminal; correct "
                    "the game's rules"
                )
            self.seat, self.legal_actions, actor = seat, legal, self._actors.get(seat)
            if not legal:  # The game ignores the entry of one who sits out.
                self._move(0)
            elif self._bots and not (actor is None or callable(actor)):
                self._move(self._ask_bot(actor))
            elif len(legal) == 1:
                self._move(legal[0])
            elif actor is None:
                return
            else:
                self._decisions += 1
                self._move(actor(self, self._luck[-self._decisions]))
        self._end()

    def _deal(self) -> None:
        state = self._state
        outcomes, odds = zip(*state.chance_outcomes(), strict=True)
        if not (abs(sum(odds) - 1) <= 1e-6 and min(odds) >= 0):
            possible_outcomes(state)  # It says what is wrong.
        outcome = outcomes[pick(odds, self._luck[self._chances])]
        self._chances += 1
        for bot in self._bots:
            bot.inform_action(state, CHANCE, outcome)
        state.apply_action(outcome)

    def _ask_bot(self, bot: pyspiel.Bot) -> int:
        action = bot.step(self._state)
        if action not in self.legal_actions:
            raise TeamSolverError(
                f"the bot in seat {self.seat} plays {action!r}, which is not among the legal "
                f"actions {self.legal_actions[:20]}; give each seat a bot that was made for it"
            )
        return int(action)

    def _move(self, action: int) -> None:
        state = self._state
        if self._joint is None:
            for bot in self._bots:
                if bot is not self._actors.get(self.seat):
                    bot.inform_action(state, self.seat, action)
            state.apply_action(action)
        elif len(joint := [*self._joint, action]) < self._sampler.players:
            self._joint = joint
        else:
            for bot in self._bots:
                bot.inform_actions(state, joint)
            state.apply_actions(joint)
            self._joint = None

    def _end(self) -> None:
        sampler, returns = self._sampler, self._state.returns()
        if len(returns) != sampler.players or not math.isfinite(sum(returns)):
            raise TeamSolverError(
                f"the returns {returns} at {describe_state(self._state)} are not one finite number "
                "for each player; correct the game's payoffs"
            )
        self.is_over, self.legal_actions = True, []
        self.payoff = sum([weight * returns[seat] for seat, weight in sampler.weights.items()])
        sampler.allowance.episodes += 1
