"""Refuses a game that is too large, if possible without walking it."""

from __future__ import annotations

import itertools
import math
import random
import statistics
from collections.abc import Iterator

import pyspiel

from team_solvers.base.budget import Budget
from team_solvers.errors import TooLargeError
from team_solvers_games.endgame import Endgame
from team_solvers_games.replay import child_after, moves_by_mover

DEFAULT_MAX_NODES = 10_000_000
_ROUGH_SAMPLE, _FINE_SAMPLE = 16, 1024
_LONG_WALK = 1_000_000


def too_large(game: pyspiel.Game, size: str, max_nodes: int) -> TooLargeError:
    """Returns the error for a game past the size limit."""
    smaller = "choose smaller game parameters, solve an ending (team_solvers.endgame, or --history)"
    if isinstance(game, Endgame):
        smaller = "take fewer states (--samples), start later in the play"
    return TooLargeError(
        f"the game is too large: it has {size} nodes, and the limit is {max_nodes:,}; "
        f"{smaller}, or raise max_nodes (--max_nodes)"
    )


def refuse_hopeless(game: pyspiel.Game, max_nodes: int, budget: Budget, *, walking: bool) -> float:
    """Returns the estimated nodes, or refuses a game that three estimates put well past the limit.

    A walk up to the limit takes a minute, so before a long one, finer estimates are worth making.
    """
    generator, finished = random.Random(0), list[float]()

    def passes(threshold: int, sample: int) -> Iterator[bool]:
        for _ in range(3):
            total = _estimate(game, threshold, sample, generator, budget)
            finished.extend([total] * (total <= threshold))
            yield total > threshold

    if all(passes(3 * max_nodes, _ROUGH_SAMPLE)):
        raise too_large(game, f"an estimated {3 * max_nodes:,} or more", max_nodes)
    threshold = 3 * max_nodes // 2
    long_walk = walking and any(passes(max(max_nodes // 10, _LONG_WALK), _ROUGH_SAMPLE))
    if long_walk and all(passes(threshold, _FINE_SAMPLE)):
        raise too_large(game, f"an estimated {threshold:,} or more", max_nodes)
    return statistics.fmean(finished)


def _estimate(
    game: pyspiel.Game, threshold: int, sample: int, generator: random.Random, budget: Budget
) -> float:
    """Knuth's estimator with a sample of states at each depth, which steadies it.

    It gives up once it is past the threshold.
    """
    root = game.new_initial_state()  # It must live on: in some C++ games its copies point into it.
    states, width, total = [root], 1.0, 1.0
    if isinstance(game, Endgame):  # Its states would only slow the inner ones down.
        width = float(len(game.starts))
        states = [state for state, _ in generator.sample(game.starts, min(sample, int(width)))]
    while states:
        budget.check()
        choices = list(map(moves_by_mover, states))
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
