"""The best team strategy that mixes at most a few semi-randomized plans, as one MIP.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021), Section 5.
"""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import OutOfTime
from team_solvers.base.checks import check_count
from team_solvers.errors import TeamSolverError
from team_solvers.lp.columns import copies, dag_columns, polytope_columns
from team_solvers.lp.model import MIP_TOLERANCE, Model
from team_solvers.lp.polytopes import correlation_polytope, flow_rows, picking
from team_solvers.oracles.mip import semi_randomized_plan
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour_mixture, pure_mixture
from team_solvers.problem.sides import OPPONENTS, TEAM, member_count
from team_solvers.solvers.few_plans import bound_by_tmecor
from team_solvers.solvers.reductions import penalties
from team_solvers.solvers.run import Run


def solve(run: Run, *, support: int | None = None) -> None:
    """Finds the best mixture of `support` plans, in each of which one member randomises.

    The first member randomises in the first plan, the second in the second, and so on in turn.
    `details["support_upper_bound"]` holds for those mixtures alone, and the result's upper bound
    for the game. A run that is stopped returns uniform play if it has nothing better.
    """
    if support is None:
        raise TeamSolverError("method 'fixed_support' needs support=n (--support), the most plans")
    check_count("support", support, 1)
    tree = run.problem.sides[TEAM].tree
    if tree.members != 2:
        members = member_count(run.problem.sides[TEAM])
        raise TeamSolverError(
            f"method 'fixed_support' is defined for a team of two, not of {members}; "
            "use method='auto'"
        )
    _keep_within(run, support)
    try:
        method = functools.partial(_solve, support=support)
        penalties.find_start(run, method, deterring=(OPPONENTS,))
        _solve(run, support)
    finally:
        if run.budget.spent or not run.monitor.iterations:
            _offer_uniform(run)


def _offer_uniform(run: Run) -> None:
    """Both members randomise in this plan, so it is no answer to a MIP that has been solved."""
    tree = run.problem.sides[TEAM].tree
    uniform = behaviour_mixture(tree, np.ones(tree.sequences))
    run.ledger.offer_loosely(TEAM, uniform)
    if run.dags[OPPONENTS]:  # Then their best response takes one pass.
        with run.budget.grace(1.5), contextlib.suppress(OutOfTime):
            run.prove(TEAM, uniform)


def _keep_within(run: Run, support: int) -> None:
    if not run.start or len(run.ledger.mixtures[TEAM].weights) > support:
        tree = run.problem.sides[TEAM].tree
        run.ledger.replace(TEAM, pure_mixture(tree, [tree.first_plan()]))


def _solve(run: Run, support: int) -> None:
    _keep_within(run, support)
    tree = run.problem.sides[TEAM].tree
    saddle, polytope = run.new_saddle(), correlation_polytope(tree, run.budget)
    saddle.add(OPPONENTS, dag_columns(run.full_dag(OPPONENTS)), run.budget)
    bound_by_tmecor(run)
    game_bound = -run.ledger.guarantee(OPPONENTS)
    run.details.update(support=support, support_upper_bound=run.monitor.progress().upper_bound)

    run.budget.check()
    saddle.add(TEAM, copies([polytope_columns(polytope)] * support), run.budget)
    own = saddle.variables[TEAM].reshape(support, -1)[:, polytope.sequence_variable]
    binaries = [_make_pure(saddle.model, tree, own[copy], 1 - copy % 2) for copy in range(support)]
    saddle.model.set_integers(np.concatenate(binaries))
    # A value of the opponents' is a sum of payoffs, and every other variable is a probability.
    stakes = saddle.scale * float(abs(run.problem.sides[TEAM].payoffs.matrix).sum())
    spread = saddle.model.columns + 2 * stakes * run.full_dag(OPPONENTS).nodes
    scale = min(
        max(8 * MIP_TOLERANCE * spread / max(run.monitor.target, 1e-13) / saddle.scale, 1), 2**16
    )
    saddle.weigh_objective(scale)
    scale *= saddle.scale
    solved = saddle.model.solve_mip(run.budget, run.monitor.target / 4 * scale, spread)
    run.monitor.iterations += 1
    if solved.pool:
        with run.budget.grace(1.0):
            run.prove(TEAM, _mixture(tree, solved.pool[-1][own]))
    # Beside extreme payoffs HiGHS does not keep to its tolerances, and a bound that the plans
    # themselves beat shows that it did not.
    if (
        run.problem.units.span == 1
        and run.ledger.guarantee(TEAM) <= solved.bound / scale < game_bound
    ):
        run.details["support_upper_bound"] = run.problem.units.in_game(solved.bound / scale, 1)


def _make_pure(model: Model, tree: JointTree, own: Ints, member: int) -> Ints:
    """Adds a binary pure plan that caps a member's sequences `own` in one copy, and returns it."""
    sequences = np.flatnonzero(tree.sequence_member[1:] == member) + 1
    infosets = np.flatnonzero(tree.infoset_member == member)
    binary = np.full(tree.sequences, model.add_columns(np.zeros(1), 1.0, 1.0)[0])
    binary[sequences] = model.add_columns(np.zeros(len(sequences)), 0.0, 1.0)
    flow = flow_rows(binary[tree.infoset_parent], tree.infoset_start - 1, binary[1:], model.columns)
    model.add_rows(np.zeros(len(infosets)), np.zeros(len(infosets)), flow[infosets])
    caps = picking(own[sequences], model.columns) - picking(binary[sequences], model.columns)
    model.add_rows(np.full(len(sequences), -math.inf), np.zeros(len(sequences)), caps)
    return binary[sequences]


def _mixture(tree: JointTree, own: Floats) -> Mixture:
    """Reads the plans from [copy, sequence]."""
    plans = [semi_randomized_plan(tree, values, copy % 2) for copy, values in enumerate(own)]
    weights = np.where(own[:, 0] > 1e-9, own[:, 0], 0.0)
    stack = scipy.sparse.vstack([plan.plans for plan in plans], format="csr")
    return Mixture(weights, stack).select(weights)
