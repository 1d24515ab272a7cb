"""Reference answers for correlated equilibria and independent play, from LPs over pure plans.

Like `brute_force`, it uses nothing of the package under test. A seat's strategy is a dict from
(information state, action) to the action's probability.
"""

import itertools
import math

import numpy as np
import scipy.optimize

from support.brute_force import _matrix_value, _seat_plans, _side_plans, _walk, others


def best_equilibrium(game, concept, weights):
    """Returns the highest weighted sum of returns over the equilibria of a concept."""
    leaves, _ = _walk(game)
    plans = [_pure_strategies(leaves, seat) for seat in range(game.num_players())]
    returns, gains = _returns_and_gains(leaves, concept, list(itertools.product(*plans)))
    rows = np.vstack(gains)
    solution = scipy.optimize.linprog(
        -returns @ weights, rows, np.zeros(len(rows)), np.ones((1, len(returns))), [1.0]
    )
    assert solution.success, solution.message
    return -solution.fun


def judge_equilibrium(game, concept, components):
    """Returns each seat's return, and the most that it gains by a deviation with one trigger."""
    leaves, states = _walk(game)
    profiles = [[{} for _ in range(game.num_players())] for _ in components]
    for profile, (_, policy) in zip(profiles, components, strict=True):
        for (seat, key), state in states.items():
            odds = policy.action_probabilities(state, seat)
            profile[seat] |= {(key, action): share for action, share in odds.items()}
    returns, gains = _returns_and_gains(leaves, concept, profiles)
    weights = np.array([weight for weight, _ in components])
    return weights @ returns, [(own @ weights).max(initial=0.0) for own in gains]


def best_independent(game, team, steps):
    """Returns the best guarantee of a pair whose first member mixes its plans on a grid."""
    leaves, _ = _walk(game)
    payoffs = [leaf.reach * sum(leaf.returns[seat] for seat in team) for leaf in leaves]
    first, second = sorted((_seat_plans(leaves, seat) for seat in team), key=len)
    opposing = _side_plans(leaves, others(game, team))
    return max(
        _matrix_value((second * first[list(drawn)].mean(axis=0) * payoffs) @ opposing.T)
        for drawn in itertools.combinations_with_replacement(range(len(first)), steps)
    )


def _paths(leaves, seat):
    return [[move[1:] for move in leaf.moves if move[0] == seat] for leaf in leaves]


def _pure_strategies(leaves, seat):
    paths = _paths(leaves, seat)
    return [
        {move: 1.0 for path in itertools.compress(paths, row) for move in path}
        for row in _seat_plans(leaves, seat)
    ]


def _returns_and_gains(leaves, concept, profiles):
    """Returns [profile, seat] -> return, and for each seat [deviation, profile] -> gain."""
    seats = range(len(profiles[0]))
    payoffs = np.array([np.multiply(leaf.reach, leaf.returns) for leaf in leaves])

    def played(seat, paths):
        return np.array(
            [[math.prod(own[seat].get(m, 0.0) for m in path) for path in paths] for own in profiles]
        )

    reach = np.array([played(seat, _paths(leaves, seat)) for seat in seats])
    gains = []
    for seat in seats:
        paths, plans = _paths(leaves, seat), _seat_plans(leaves, seat)
        at_stake = np.delete(reach, seat, 0).prod(axis=0) * payoffs[:, seat]
        rows = [np.zeros((0, len(profiles)))]
        for trigger, below in _triggers(paths, concept):
            obeying = [path[: len(trigger)] == trigger for path in paths] & below
            deviations = np.unique(plans[(plans & below).any(axis=1)] & below, axis=0)
            deviating = deviations @ (at_stake * played(seat, [trigger])).T
            rows.append(deviating - (at_stake * reach[seat]) @ obeying)
        gains.append(np.vstack(rows))
    return reach.prod(axis=0) @ payoffs, gains


def _triggers(paths, concept):
    """Yields the recommendations that a deviation waits for, and the leaves that it can change."""
    if concept == "nfcce":
        yield [], np.ones(len(paths), bool)
        return
    for sequence in {tuple(path[: end + 1]) for path in paths for end in range(len(path))}:
        below = np.array([sequence[-1][0] in dict(path) for path in paths])
        yield list(sequence if concept == "efce" else sequence[:-1]), below
