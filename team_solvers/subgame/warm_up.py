"""Loads the kernels before play, so that the first move takes no longer than any other."""

from __future__ import annotations

import functools
import math

from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.base import tuning
from team_solvers.base.budget import Budget
from team_solvers.base.dispatch import always_compiled
from team_solvers.problem.mixture import pure_mixture
from team_solvers.problem.sides import TEAM, team_problem
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.resolver import DagResolver


@functools.cache
@always_compiled()
def load_kernels() -> None:
    """Resolves a tiny game in every way, since a kernel is compiled when it is first used."""
    problem = team_problem(index_game(load_game("python_team_kuhn(ranks=3)")), (0, 1))
    tree = problem.sides[TEAM].tree
    blueprint = pure_mixture(tree, [tree.first_plan()])
    for gadget, lp_edges in (("reach", 0), ("resolve", 0), ("maxmargin", math.inf)):
        with tuning.overridden(gadget_lp_edges=lp_edges):
            DagResolver(problem, blueprint, Effort(gadget=gadget), 0, math.inf, Budget()).move(0, 0)
