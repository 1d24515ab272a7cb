"""What each action earns, for a player who knows the plan and plays on as well as it can."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats, add_up
from team_solvers.explaining.tree import PlayTree


class Values(NamedTuple):
    """For one information state. The plans are its side's, the heaviest first."""

    reach: Floats  # By plan: the probability of the plan and the state together.
    odds: Floats  # [action, plan]
    earned: Floats  # [action, plan] -> the side's expected payoff, times `reach`.


def action_values(tree: PlayTree) -> list[Values]:
    """Returns those of each information state."""
    found = []
    for own in tree.infostates:
        odds = own.odds[:, tree.plans(tree.side_of[own.seat])]
        found.append(Values(np.zeros(odds.shape[1]), odds, np.zeros_like(odds)))
    for seat in tree.seats:
        _add_values(tree, seat, found)
    return found


def _add_values(tree: PlayTree, seat: int, found: list[Values]) -> None:
    """Backward induction over the seat's sequences, on counterfactual values, for all plans."""
    side, sequence = tree.side_of[seat], tree.sequence[:, seat]
    own_reach = tree.own_reach[side][:, tree.plans(side)]
    nodes, earned = np.flatnonzero(tree.actor == seat), np.zeros_like(own_reach)
    reach = np.zeros((len(found), own_reach.shape[1]))
    for column, plan in enumerate(tree.plans(side)):
        others = tree.outside[side] * tree.plan_reach(side, plan, without=seat)
        earned[:, column] = add_up(sequence, (1 - 2 * side) * others * tree.payoff, len(earned))
        met = others[nodes] * own_reach[sequence[nodes], column]
        reach[:, column] = add_up(tree.infostate[nodes], met, len(found))
    for (before, number), first in reversed(tree.points.items()):
        if tree.infostates[number].seat == seat:
            by_action = earned[first : first + len(tree.infostates[number].actions)]
            earned[before] += by_action.max(axis=0)
            found[number].earned[:] += own_reach[before] * by_action
            found[number].reach[:] = reach[number]
