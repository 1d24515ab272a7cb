"""Reference answers from the normal form. Nothing here uses the package under test.

`team` is a list of seats. Every value is the team's: the sum of its members' returns. A
`components` argument is `[(weight, policy), ...]`, where a policy has OpenSpiel's
`action_probabilities(state, player)`.
"""

import collections
import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import scipy.optimize

# `moves` holds (seat, information state, action) for each decision on the way to the leaf.
_Leaf = collections.namedtuple("_Leaf", ["reach", "returns", "moves"])
_MAX_ENTRIES = 300_000_000


def value(game, team):
    """Returns the TMECor value, from the LP over both sides' reduced pure plans."""
    leaves, _ = _walk(game)
    payoffs = np.array([sum(leaf.returns[seat] for seat in team) for leaf in leaves])
    low, span = payoffs.min(), np.ptp(payoffs) or 1.0  # The LP's tolerances are absolute.
    weighted = (payoffs - low) / span * [leaf.reach for leaf in leaves]
    matrix = (_side_plans(leaves, team) * weighted) @ _side_plans(leaves, others(game, team)).T
    return low + span * _matrix_value(matrix)


def guaranteed(game, team, components):
    """Returns what the team's components earn against the opponents' best joint response."""
    return float(_against(game, team, team, components).min())


def best_response(game, team, opponent_components):
    """Returns what the team's best joint response earns against the opponents' components."""
    return float(_against(game, team, others(game, team), opponent_components).max())


def others(game, team):
    """Returns the opponents' seats."""
    return [seat for seat in range(game.num_players()) if seat not in team]


def _against(game, team, fixed_seats, components):
    """Returns the team's payoff for each joint plan of the seats that are not fixed."""
    leaves, states = _walk(game)
    reach = np.zeros(len(leaves))
    for weight, policy in components:
        odds = {
            (seat, key): policy.action_probabilities(state, seat)
            for (seat, key), state in states.items()
            if seat in fixed_seats
        }
        reach += [
            weight
            * math.prod(
                odds[seat, key].get(action, 0.0)
                for seat, key, action in leaf.moves
                if seat in fixed_seats
            )
            for leaf in leaves
        ]
    payoffs = [leaf.reach * sum(leaf.returns[seat] for seat in team) for leaf in leaves]
    return _side_plans(leaves, others(game, fixed_seats)) @ (reach * payoffs)


def _walk(game, number=float):
    """Returns the leaves that chance can reach, and one state of each information set."""
    leaves, states = [], {}

    def visit(state, reach, moves):
        if state.is_terminal():
            leaves.append(_Leaf(reach, state.returns(), moves))
        elif state.is_chance_node():
            total = sum(number(odds) for _, odds in state.chance_outcomes())
            for outcome, odds in state.chance_outcomes():
                if odds > 0:
                    visit(state.child(outcome), reach * number(odds) / total, moves)
        else:
            at_once = state.is_simultaneous_node()
            seats = range(game.num_players()) if at_once else [state.current_player()]
            keys = [(seat, state.information_state_string(seat)) for seat in seats]
            legal = [state.legal_actions(seat) for seat in seats]
            states.update((key, state) for key, own in zip(keys, legal, strict=True) if own)
            for actions in itertools.product(*(own or [0] for own in legal)):
                child = state.clone()
                if at_once:
                    child.apply_actions(list(actions))
                else:
                    child.apply_action(actions[0])
                made = zip(keys, actions, legal, strict=True)
                visit(child, reach, moves + [(*key, action) for key, action, own in made if own])

    visit(game.new_initial_state(), number(1), [])
    return leaves, states


def _side_plans(leaves, seats):
    """Returns [joint plan, leaf] -> whether the plan lets play reach the leaf."""
    own_plans = (_seat_plans(leaves, seat) for seat in seats)
    return functools.reduce(_cross, own_plans, np.ones((1, len(leaves)), bool))


def _seat_plans(leaves, seat):
    paths = [[move[1:] for move in leaf.moves if move[0] == seat] for leaf in leaves]

    def plans(alive, depth):
        """Plans for the leaves in `alive`, which share the seat's first `depth` moves."""
        choices = collections.defaultdict(lambda: collections.defaultdict(list))
        for leaf in alive:
            if len(paths[leaf]) > depth:
                key, action = paths[leaf][depth]
                choices[key][action].append(leaf)
        rows = np.ones((1, len(leaves)), bool)
        for groups in choices.values():
            options = []
            for action, group in groups.items():
                below = plans(group, depth + 1)
                for other in groups.keys() - {action}:
                    below[:, groups[other]] = False
                options.append(below)
            rows = _cross(rows, np.concatenate(options))
        return rows

    return plans(range(len(leaves)), 0)


def _cross(first, second):
    if len(first) * second.size > _MAX_ENTRIES:
        raise MemoryError("the game has too many plans for brute force")
    return (first[:, None] & second[None]).reshape(-1, first.shape[1])


def _matrix_value(matrix):
    matrix = np.unique(np.unique(matrix, axis=0), axis=1)
    rows, columns = matrix.shape
    solution = scipy.optimize.linprog(
        np.append(np.zeros(rows), -1.0),
        A_ub=np.column_stack([-matrix.T, np.ones(columns)]),
        b_ub=np.zeros(columns),
        A_eq=[np.append(np.ones(rows), 0.0)],
        b_eq=[1.0],
        bounds=[(0, None)] * rows + [(None, None)],
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    assert solution.success, solution.message
    return -solution.fun


def exact_bounds(game, team, team_components, opponent_components):
    """Returns `guaranteed` and `best_response` as fractions, without any rounding."""
    leaves, states = _walk(game, Fraction)
    payoffs = [leaf.reach * sum(Fraction(leaf.returns[s]) for s in team) for leaf in leaves]

    def normalised(odds):
        total = sum(map(Fraction, odds.values()))
        return {key: Fraction(share) / total for key, share in odds.items()}

    def against(seats, components):
        reach = [0] * len(leaves)
        for policy, weight in normalised({policy: weight for weight, policy in components}).items():
            odds = {
                key: normalised(policy.action_probabilities(state, key[0]))
                for key, state in states.items()
                if key[0] in seats
            }
            for number, leaf in enumerate(leaves):
                own = [odds[seat, key][action] for seat, key, action in leaf.moves if seat in seats]
                reach[number] += weight * math.prod(own) if all(own) else 0
        amounts = [share * payoff for share, payoff in zip(reach, payoffs, strict=True)]
        unit = math.lcm(*(amount.denominator for amount in amounts))
        whole = np.array([int(amount * unit) for amount in amounts], object)
        totals = [whole[plan].sum() for plan in _side_plans(leaves, others(game, seats))]
        return Fraction(min(totals), unit), Fraction(max(totals), unit)

    return against(team, team_components)[0], against(others(game, team), opponent_components)[1]
