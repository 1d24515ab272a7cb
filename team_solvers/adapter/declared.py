"""Checks, by playing, the two claims of a game's type that an answer may rest on."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Sequence

import pyspiel

from team_solvers.adapter import echoes
from team_solvers.adapter.episodes import Choose, Episode, Simulator
from team_solvers.adapter.failures import game_errors
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError
from team_solvers_games.naming import KeyOf, history_key, key_reader
from team_solvers_games.wrapping import innermost, team_payoff_range

_MOVES, _LONGEST = 2000, 1000  # In all the episodes of one check, and in one episode.


def check_perfect_information(game: pyspiel.Game, budget: Budget) -> None:
    """Refuses a game whose histories serve as information states, if its own ones hide a move.

    One move of an episode is changed. It is hidden if a later mover's information state stays the
    same, although the rest of the episode does not: so a transposition is no fault.
    """
    game = innermost(game)
    shown = _own_information(game, budget) if key_reader(game) is history_key else None
    if shown is None:
        return
    simulator, generator, left = Simulator(game, budget, shown), random.Random(0), _MOVES
    while left > 0:
        one = simulator.play(generator.choice, _LONGEST)
        changed = generator.randrange(len(one.history) or 1)
        other = simulator.play(_following(one.history, changed, generator), _LONGEST)
        left -= 10 + len(one.history) + len(other.history)
        if (place := _blind_turn(one, other, changed)) is not None:
            turn = one.turns[place]
            raise TeamSolverError(
                f"the type of {game.get_type().short_name} says that it has perfect information, "
                f"but seat {turn.player} has one information state after the histories "
                f"{one.history[: turn.depth]} and {other.history[: turn.depth]}; declare "
                "IMPERFECT_INFORMATION and provides_information_state_string, or let the "
                "information states show every move"
            )


def _own_information(game: pyspiel.Game, budget: Budget) -> KeyOf | None:
    """Returns the game's own information states, if it has any that its type does not declare."""
    for method in ("information_state_string", "information_state_tensor"):

        def shown(state: pyspiel.State, player: int, method: str = method) -> str:
            return str(getattr(state, method)(player) or "")

        try:
            if any(turn.key for turn in Simulator(game, budget, shown).samples(1)[0].turns):
                return shown
        except OutOfTime:
            raise
        except Exception as error:
            echoes.FILTER.expect(error)
    return None


def _following(history: list[int], changed: int, generator: random.Random) -> Choose:
    """Repeats a history for as long as it is legal, with another move at one place."""
    places = itertools.count()

    def choose(moves: Sequence[int]) -> int | None:
        if (place := next(places)) == changed:
            return generator.choice([own for own in moves if own != history[place]] or moves)
        return history[place] if place < len(history) and history[place] in moves else None

    return choose


def _blind_turn(one: Episode, other: Episode, changed: int) -> int | None:
    """Returns the first turn of a seat that does not see another's changed move, if it matters."""
    if (one.returns, len(one.history)) == (other.returns, len(other.history)):
        return None
    informed = set[int]()
    for place, (turn, twin) in enumerate(zip(one.turns, other.turns, strict=False)):
        if (turn.depth, turn.player) != (twin.depth, twin.player):
            break
        if turn.key != twin.key or turn.action != twin.action:
            informed.add(turn.player)
        elif turn.depth > changed and turn.player not in informed:
            return place
    return None


def is_general_sum(game: pyspiel.Game, opponents: Sequence[int]) -> bool:
    """Whether there are opponents, and the game's type says that it is general-sum."""
    return bool(opponents and game.get_type().utility == pyspiel.GameType.Utility.GENERAL_SUM)


def payoff_range(game: pyspiel.Game, team: Sequence[int], budget: Budget) -> tuple[float, float]:
    """Returns the team's declared payoff range, or an infinite one if an episode leaves it."""
    declared, left = team_payoff_range(game, team), _MOVES
    simulator, generator = Simulator(game, budget, lambda state, seat: ""), random.Random(0)
    with contextlib.suppress(OutOfTime), game_errors(f"playing {game.get_type().short_name}"):
        while left > 0:
            episode = simulator.play(generator.choice, _LONGEST)
            left -= 10 + len(episode.history)
            if returns := episode.returns:
                payoff = math.fsum(returns[seat] for seat in team)
                if (kept := kept_range(declared, payoff, payoff)) != declared:
                    return kept
    return declared


def kept_range(declared: tuple[float, float], least: float, most: float) -> tuple[float, float]:
    """Returns the declared range if these payoffs keep to it, and otherwise an infinite one."""
    low, high = declared
    slack = 1e-9 * max(abs(low), abs(high))
    return declared if low - slack <= least and most <= high + slack else (-math.inf, math.inf)
