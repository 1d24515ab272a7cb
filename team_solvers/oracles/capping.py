"""Keeps huge losses away from the oracles whose error grows with the objective's largest entry."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base.arrays import Floats, dot
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Response
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import pure_mixture

_HUGE = 1024  # Times what is at stake otherwise.


def with_capped_losses(
    tree: JointTree, objective: Floats, respond: Callable[[Floats], Response]
) -> Response:
    """Answers an objective whose huge losses are cut short, which can only raise the bound.

    If the best plan then takes none of them, it is the true best. If it does, the cap rises.
    """
    largest = -objective.min()
    gains = shared_information_bound(tree, np.maximum(objective, 0))
    stake = max(gains, -shared_information_bound(tree, objective))
    stake = stake or -objective[objective < 0].max(initial=-math.inf)
    bound = math.inf
    while largest > _HUGE * stake:
        capped = np.maximum(objective, -8 * stake)
        response = respond(capped)
        bound = min(bound, response.bound)
        if not response.plans or response.paused:
            return dataclasses.replace(response, bound=bound)
        if not dot(pure_mixture(tree, response.plans[:1]).realization(tree), capped - objective):
            return dataclasses.replace(response, bound=bound)
        stake *= _HUGE
    response = respond(objective)
    return dataclasses.replace(response, bound=min(bound, response.bound))
