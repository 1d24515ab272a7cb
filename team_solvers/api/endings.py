"""`endgame` and `deals`: the end of a game that is too large to read."""

from __future__ import annotations

import math
from collections.abc import Iterable

import pyspiel

from team_solvers.adapter import load_limits
from team_solvers.adapter.declared import check_perfect_information
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.loading import load_game
from team_solvers.base.checks import check_count
from team_solvers.endings.deals import Deals, find_deals
from team_solvers.errors import TeamSolverError
from team_solvers_games.endgame import Endgame
from team_solvers_games.own_moves import forgetful_seats


def endgame(
    states: Iterable[pyspiel.State], weights: Iterable[float] | None = None
) -> pyspiel.Game:
    """Returns the game in which chance picks one of some states, and play goes on from there.

    Each player knows the list and its own information state, but not which state was picked.
    It also remembers its own moves, even where the game's strings leave them out.

    Args:
        states: States of one game. They are copied.
        weights: In proportion to their probabilities. By default they are equal, or for a list
            from `deals`, its own.
    """
    remarks = states.remarks if isinstance(states, Deals) else ()
    if weights is None and isinstance(states, Deals):
        weights = states.weights
    listed = list(states) if isinstance(states, Iterable) else []
    if not listed or not all(isinstance(state, pyspiel.State) for state in listed):
        raise TeamSolverError(
            "states must be a list of at least one pyspiel.State; team_solvers.deals makes one "
            "from a single position"
        )
    game = load_game(listed[0].get_game())
    for number, state in enumerate(listed):
        if (other := state.get_game()) is not game and str(other) != str(game):
            raise TeamSolverError(
                f"state {number} is of the game {other}, and state 0 of {game}; use one game"
            )
    odds = _checked_weights(weights, len(listed))
    kept = [place for place, weight in enumerate(odds) if weight > 0]
    with game_errors("copying the states"):
        starts = [listed[at].clone() for at in kept]
        return Endgame(starts, [odds[at] for at in kept], remarks, forgetful_seats(starts))


def _checked_weights(weights: Iterable[float] | None, count: int) -> list[float]:
    try:
        odds = [1.0] * count if weights is None else list(map(float, weights))
    except (TypeError, ValueError):
        raise TeamSolverError("weights must be a list of numbers, one for each state") from None
    if len(odds) != count:
        raise TeamSolverError(f"there are {len(odds)} weights for {count} states; give one each")
    if not (0 < sum(odds) < math.inf and min(odds) >= -1e-9 * max(odds)):
        raise TeamSolverError("weights must be finite and at least 0, and not all 0")
    return odds


def deals(state: pyspiel.State, samples: int | None = None, seed: int = 0) -> list[pyspiel.State]:
    """Returns the states that fit all that is public at a position, for `endgame`.

    The first is the position itself. Hidden cards and dice vary, and the players' moves stay.

    Args:
        state: A position of a turn-based game.
        samples: If more deals fit, draw only so many. The players are then taken to know the
            sample, so its value is neither the true ending's nor a bound on it.
        seed: Seeds the sample.

    Raises:
        TeamSolverError: The deals or their weights cannot be known, or are too many.
    """
    if not isinstance(state, pyspiel.State):
        raise TeamSolverError(f"state must be a pyspiel.State, not {type(state).__name__}")
    if samples is not None:
        check_count("samples", samples, 1)
    check_count("seed", seed, 0)
    load_game(state.get_game())
    if state.is_terminal() or state.is_chance_node():
        raise TeamSolverError("nobody is to move at this position; give one at which a player is")
    with game_errors("dealing the position again"):
        budget = load_limits.current().budget
        check_perfect_information(state.get_game(), budget)
        return find_deals(state, samples and int(samples), int(seed), budget)
