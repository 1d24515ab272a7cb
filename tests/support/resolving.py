"""Blueprints and resolvers for the tests of subgame solving."""

import dataclasses
import math

import numpy as np
import scipy.sparse

from team_solvers.base import tuning
from team_solvers.base.budget import Budget
from team_solvers.problem.mixture import Mixture, behaviour_mixture, pure_mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.resolver import DagResolver


def random_mixture(run, seed):
    """Returns a few random pure plans, and for odd seeds a randomised one among them."""
    tree, random = run.problem.sides[TEAM].tree, np.random.default_rng(seed)
    width = np.diff(tree.infoset_start)
    plans = [tree.first_plan() + random.integers(width) for _ in range(1 + seed % 4)]
    rows = [pure_mixture(tree, plans).plans]
    if seed % 2:
        rows.append(behaviour_mixture(tree, random.integers(3, size=tree.sequences)).plans)
    matrix = scipy.sparse.vstack(rows, format="csr")
    return Mixture(random.dirichlet(np.ones(matrix.shape[0])), matrix)


def resolver_for(run, blueprint, lp_edges=None, **effort):
    """`lp_edges` of 0 forces regret matching, and infinity the LP."""
    with tuning.overridden(**({} if lp_edges is None else {"gadget_lp_edges": lp_edges})):
        return DagResolver(run.problem, blueprint, Effort(**effort), 0, math.inf, Budget())


def realization(resolver):
    """Returns the play of the flow that the bots draw from."""
    dag, flow = resolver.sparse.flow_part(resolver.sparse.flow)
    return dag.push(flow)[1]


def guarantee(run, resolver):
    """Returns the flow's value against an exact best response, in the problem's scaled units."""
    objective = run.problem.sides[OPPONENTS].objective(realization(resolver))
    return -run.oracle(OPPONENTS).respond(objective, Budget()).bound


def skip(resolver, subgames):
    """Passes through these subgames as if there had been no budget for them."""
    effort = resolver.effort
    resolver.effort = dataclasses.replace(effort, iterations=0)
    for subgame in subgames:
        resolver.reach(subgame)
    resolver.effort = effort
