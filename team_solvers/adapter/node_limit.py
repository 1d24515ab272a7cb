"""Refuses a game that is too large, if possible without walking it."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
import random
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import pyspiel

from team_solvers.adapter import echoes
from team_solvers.base.budget import Budget
from team_solvers.base.status import READING_LISTENER
from team_solvers.errors import GameTooLargeError, TooLargeError
from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.endgame import Endgame
from team_solvers_games.naming import is_native
from team_solvers_games.replay import child_after, moves_by_mover
from team_solvers_games.rules import Rules, RulesGame

DEFAULT_MAX_NODES = 10_000_000
MOST_WALKED_NODES = 100_000_000  # By default, in a walk that holds none.
UNCOUNTED = 1e40
_ROUGH_SAMPLE, _FINE_SAMPLE = 16, 1024
_LONG_WALK = 1_000_000
_SMALL_TREE = 100_000  # Of rules, or a tenth of it in a walk: too quick to read to estimate again.


def too_large(game: pyspiel.Game, size: str, max_nodes: int, what: str = "nodes") -> TooLargeError:
    """Returns the error for a game past the size limit."""
    smaller = "choose smaller game parameters, solve an ending (team_solvers.endgame, or --history)"
    if isinstance(game, Endgame):
        smaller = "take fewer states (--samples), start later in the play"
    return GameTooLargeError(
        f"the game is too large: it has {size} {what}, and the limit is {max_nodes:,}; "
        f"{smaller}, or raise max_nodes (--max_nodes)"
    )


def too_much_memory(what: str, max_bytes: float) -> TooLargeError:
    """Returns the error for a game whose compact form passes the memory limit."""
    return GameTooLargeError(
        f"the game is too large: {what} would pass the memory limit of {max_bytes / 2**30:.3g} "
        "GiB; choose smaller game parameters, or raise max_memory (--max_memory)"
    )


@dataclasses.dataclass
class Counter:
    """Is called with each batch of nodes that is read. It reports them, and stops at a limit."""

    game: pyspiel.Game
    max_nodes: int
    budget: Budget
    estimate: float
    what: str = "nodes"
    nodes: int = 0

    def __post_init__(self) -> None:
        self._listener = READING_LISTENER.get()

    def __call__(self, more: int) -> None:
        self.nodes += more
        if self.nodes > self.max_nodes:
            raise too_large(self.game, f"more than {self.max_nodes:,}", self.max_nodes, self.what)
        self._listener(self.nodes, self.estimate)
        echoes.FILTER.flush()
        self.budget.check()

    def finish(self) -> None:
        """Reports that all has been read."""
        self._listener(self.nodes, None)


def estimate_play(rules: Rules[Any], budget: Budget, sample: int = _ROUGH_SAMPLE) -> float:
    """Estimates the size of the public tree of some rules, as `_estimate` does that of a game."""
    situations, width, total, generator = [rules.start()], 1.0, 1.0, random.Random(0)
    for _ in budget.checking(range(2 * rules.info().max_game_length + rules.players)):
        going_on = (own for own in situations if rules.actor(own) != TERMINAL)
        if not (moves := [(own, action) for own in going_on for action in rules.actions(own)]):
            return total
        total += (width := min(width * len(moves) / len(situations), 1e100))
        situations = [rules.step(*own) for own in generator.sample(moves, min(sample, len(moves)))]
    return 1.0  # Play goes on for longer than the rules say, which reading them will report.


def estimate_tree(rules: Rules[Any], budget: Budget) -> float:
    """Estimates the nodes of some rules quickly and generously, as if any deal could occur."""
    most_deals = min(max(rules.private_values, 1) ** rules.players, 10**30)
    return 2.0 * most_deals * estimate_play(rules, budget)


def refuse_hopeless_play(game: RulesGame, max_nodes: int, budget: Budget) -> float:
    """As `refuse_hopeless`, for the public tree."""
    if (estimate := estimate_play(game.rules, budget, _FINE_SAMPLE)) > 2 * max_nodes:
        raise too_large(game, f"an estimated {2 * max_nodes:,} or more", max_nodes, "public nodes")
    return estimate


def refuse_hopeless(game: pyspiel.Game, max_nodes: int, budget: Budget, *, walking: bool) -> float:
    """Returns the estimated nodes, or refuses a game that three estimates put well past the limit.

    A walk up to the limit takes a minute, so before a long one, finer estimates are worth making.
    """
    if not walking and (generous := estimate_tree(game.rules, budget)) <= _SMALL_TREE:
        return generous
    generator, finished = random.Random(0), list[float]()

    def passes(threshold: int, sample: int) -> Iterator[bool]:
        for _ in range(3):
            total = _estimate(game, threshold, sample, generator, budget)
            finished.extend([total] * (total <= threshold))
            yield total > threshold

    if all(passes(3 * max_nodes, _ROUGH_SAMPLE)):
        raise too_large(game, f"an estimated {3 * max_nodes:,} or more", max_nodes)
    threshold, may_be_long = 3 * max_nodes // 2, walking and finished[0] > _SMALL_TREE / 10
    long_walk = may_be_long and any(passes(max(max_nodes // 10, _LONG_WALK), _ROUGH_SAMPLE))
    if long_walk and all(passes(threshold, _FINE_SAMPLE)):
        raise too_large(game, f"an estimated {threshold:,} or more", max_nodes)
    return statistics.fmean(finished)


def estimate_nodes(
    game: pyspiel.Game, threshold: float, budget: Budget, pure_seats: Sequence[int] = ()
) -> float:
    """Returns the estimated nodes, or some number past the threshold.

    With `pure_seats`, it counts only those that one random plan of these seats leaves open.
    """
    generator = random.Random(0)
    if (
        min(
            _estimate(game, 10 * threshold, _ROUGH_SAMPLE, generator, budget, pure_seats)
            for _ in range(3)
        )
        > 10 * threshold
    ):
        return 10 * threshold
    sample = _sample_for(game)
    return _estimate(game, threshold, sample, generator, budget, pure_seats)


def estimate_size(game: pyspiel.Game, budget: Budget) -> tuple[float, float] | None:
    """Estimates the decision nodes and the leaves, unless there are over `UNCOUNTED` nodes."""
    kinds = collections.defaultdict[int, float](float)
    if (
        _estimate(game, UNCOUNTED, _sample_for(game), random.Random(0), budget, (), kinds)
        > UNCOUNTED
    ):
        return None
    return sum(kinds.values()) - kinds.get(TERMINAL, 0) - kinds.get(CHANCE, 0), kinds[TERMINAL]


def _sample_for(game: pyspiel.Game) -> int:
    """A Python game's states are some ten times as slow."""
    return _FINE_SAMPLE if is_native(game) else _FINE_SAMPLE // 8


def _estimate(
    game: pyspiel.Game,
    threshold: float,
    sample: int,
    generator: random.Random,
    budget: Budget,
    pure_seats: Sequence[int] = (),
    by_kind: dict[int, float] | None = None,
) -> float:
    """Knuth's estimator with a sample of states at each depth, which steadies it.

    It gives up once it is past the threshold. `by_kind` gets the nodes by their current player.
    """
    root = game.new_initial_state()  # It must live on: in some C++ games its copies point into it.
    states, width, total = [root], 1.0, 1.0
    if isinstance(game, Endgame):  # Its states would only slow the inner ones down.
        width = float(len(game.starts))
        states = [state for state, _ in generator.sample(game.starts, min(sample, int(width)))]
    while states:
        budget.check()
        if by_kind is not None:
            for state in states:
                kind = TERMINAL if state.is_terminal() else state.current_player()
                by_kind[kind] += width / len(states)
        choices = list(map(moves_by_mover, states))
        for state, lists in zip(states, choices, strict=True) if pure_seats else ():
            movers = range(len(lists)) if state.is_simultaneous_node() else [state.current_player()]
            for place, seat in enumerate(movers):
                if seat in pure_seats and lists[place]:
                    lists[place] = [generator.choice(lists[place])]
        counts = [math.prod(map(len, lists)) for lists in choices]
        width *= min(sum(counts), 10**100) / len(states)
        total += width
        if total > threshold:
            break
        if sum(counts) <= sample:
            picks = [
                (state, actions)
                for state, lists in zip(states, choices, strict=True)
                for actions in itertools.product(*lists)
            ]
        else:
            picks = [
                (states[parent], tuple(map(generator.choice, choices[parent])))
                for parent in generator.choices(range(len(states)), counts, k=sample)
            ]
        states = [child_after(state, actions) for state, actions in picks]
    return total
