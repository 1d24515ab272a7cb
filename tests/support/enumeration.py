"""The deals of a position by plain enumeration, to check `deals` against."""

import collections

import pytest

from team_solvers import deals


def views(state):
    return tuple(map(state.information_state_string, range(state.num_players())))


def every_history(position, most):
    """Returns all states after the same players' moves, with chance's odds, or None past `most`."""
    made = [(move.player, move.action) for move in position.full_history() if move.player >= 0]
    found, stack = [], [(position.get_game().new_initial_state(), 1.0, 0)]
    while stack and (most := most - 1):
        state, odds, done = stack.pop()
        if state.is_chance_node():
            outcomes = state.chance_outcomes()
            stack += [(state.child(move), odds * own, done) for move, own in outcomes if own > 0]
            if len(stack) > most:
                return None
        elif state.is_terminal():
            continue
        elif done == len(made):
            found.append((state, odds))
        elif state.current_player() == made[done][0] and made[done][1] in state.legal_actions():
            stack.append((state.child(made[done][1]), odds, done + 1))
    return None if stack else found


def shares(pairs):
    """Returns the probability of each tuple of information states."""
    total = collections.Counter()
    for state, weight in pairs:
        total[views(state)] += weight
    return {key: weight / total.total() for key, weight in total.items()}


def public_state(position, pairs):
    """Keeps the states that no seat can rule out, nor rule out that another cannot, and so on."""
    holders, kept = collections.defaultdict(list), set()
    for place, (state, _) in enumerate(pairs):
        for view in enumerate(views(state)):
            holders[view].append(place)
    waiting = list(enumerate(views(position)))
    while waiting:
        for place in set(holders.pop(waiting.pop(), ())) - kept:
            kept.add(place)
            waiting += enumerate(views(pairs[place][0]))
    return [pairs[place] for place in kept]


def assert_deals_are(position, pairs):
    found = deals(position)
    assert found[0].history() == position.history()
    expected = shares(public_state(position, pairs))
    assert shares(zip(found, found.weights, strict=True)) == pytest.approx(expected)
    return found
