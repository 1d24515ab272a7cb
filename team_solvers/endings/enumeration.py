"""Lists the deals of any game, by following the players' moves through all of chance's."""

from __future__ import annotations

import collections
import itertools

import scipy.sparse
from scipy.sparse.csgraph import connected_components

from team_solvers.endings.position import (
    MOST_DEALS,
    Position,
    Weighted,
    attempt,
    unaware,
)
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers_games.replay import possible_moves

_FEW = 5000  # States, which need no thinning in the middle of a deal.
_STATES_PROBED = 8  # For a move that is hidden in other deals than the true one.


def every_deal(position: Position) -> list[Weighted]:
    """Returns the position's public state, the position first, with chance's probabilities.

    What has become public stays so. So the states are cut down to the public state before chance
    multiplies them, and public rolls and cards cost little.
    """
    _refuse_hopeless(position)
    found = _after_chance(position, [(position.game.new_initial_state(), 1.0)])
    for step, mover in enumerate(position.movers):
        if mover < 0:
            continue
        if step + 1 in position.chance_steps:
            found = public_state(position, found)
        move, checked = position.moves[step], position.budget.checking(found)
        later = [
            (state.child(move), weight)
            for state, weight in checked
            if state.current_player() == mover and move in possible_moves(state)
        ]
        _check_seen(position, step, found, later)
        found = _after_chance(position, later)
    true, *others = public_state(position, found)
    return [true, *sorted(others, key=lambda pair: pair[0].history())]


def public_state(position: Position, found: list[Weighted]) -> list[Weighted]:
    """Keeps all that a chain of somebody's doubts leads to from the first state."""
    numbers: dict[tuple[int, str], int] = {}
    pairs = [
        (place, numbers.setdefault(view, len(found) + len(numbers)))
        for place, (state, _) in enumerate(position.budget.checking(found))
        for view in enumerate(position.views(state))
    ]
    size = len(found) + len(numbers)
    links = scipy.sparse.coo_array(
        ([1] * len(pairs), tuple(zip(*pairs, strict=True))), (size, size)
    )
    group = connected_components(links, directed=False)[1]
    return [pair for pair, own in zip(found, group, strict=False) if own == group[0]]


def _refuse_hopeless(position: Position) -> None:
    """Refuses at once a run of hidden chance moves that has too many outcomes by itself."""
    count = 1
    for step, mover in enumerate(position.movers):
        if mover >= 0:
            count = 1
        elif not position.is_public(step):
            count *= len(possible_moves(position.before[step]))
        if count > MOST_DEALS:
            raise _too_many()


def _too_many() -> TooLargeError:
    return TooLargeError(
        f"the deals of this position can be found only by trying more than {MOST_DEALS:,} of "
        "chance's histories; list the states yourself, and pass them to endgame"
    )


def _after_chance(position: Position, found: list[Weighted]) -> list[Weighted]:
    """Plays on until a player is to move in every state. The true one stays first."""
    while any(state.is_chance_node() for state, _ in found):
        if len(found) * len(possible_moves(found[0][0])) > _FEW:
            with attempt():  # Not every game has strings while chance moves.
                found = public_state(position, found)
        later: list[Weighted] = []
        for state, weight in position.budget.checking(found):
            if not state.is_chance_node():
                later.append((state, weight))
                continue
            outcomes = state.chance_outcomes()
            later += [(state.child(own), weight * odds) for own, odds in outcomes if odds > 0]
            if len(later) > MOST_DEALS:
                raise _too_many()
        found = _true_first(position, later)
    found = [pair for pair in found if not pair[0].is_terminal()]
    _check_in_step(position, found)
    return found


def _check_in_step(position: Position, found: list[Weighted]) -> None:
    """Refuses deals in which chance has made a move that in others a player is yet to make."""
    by_length = collections.defaultdict[int, list[Weighted]](list)
    for pair in found:
        by_length[pair[0].move_number()].append(pair)
    for shorter, longer in itertools.combinations(sorted(by_length), 2):
        ahead = {own for state, _ in by_length[longer] for own in enumerate(position.views(state))}
        for state, _ in _spread(by_length[shorter]):
            unchanged = set(enumerate(position.views(state)))
            for move in possible_moves(state):
                if ahead & (set(enumerate(position.views(state.child(move)))) - unchanged):
                    raise TeamSolverError(
                        f"a move by seat {state.current_player()} cannot be told from one that "
                        "chance makes in another deal, so the deals' weights depend on a strategy; "
                        "list the states and their weights yourself, and pass them to endgame"
                    )


def _true_first(position: Position, found: list[Weighted]) -> list[Weighted]:
    histories = (state.history() for state, _ in found)
    true = next(at for at, own in enumerate(histories) if own == position.moves[: len(own)])
    return [found[true], *found[:true], *found[true + 1 :]]


def _check_seen(
    position: Position, step: int, before: list[Weighted], after: list[Weighted]
) -> None:
    """Refuses a move that somebody could mistake for another, made in another deal.

    The true deal does not show that where the move is forced, or where the mover depends on it.
    """
    made = position.movers[step], position.moves[step]
    seen = [position.views(state) for state, _ in _spread(after)]
    for state, _ in _spread(before[1:]):
        for move in position.budget.checking(possible_moves(state)):
            if (state.current_player(), move) != made:
                views = position.views(state.child(move))
                if any(unaware(views, own) for own in seen):
                    raise position.refuse_hidden(step)


def _spread(found: list[Weighted]) -> list[Weighted]:
    return found[:: len(found) // _STATES_PROBED + 1]
