"""One LP over the von Stengel-Forges polytope, which is exact when interaction is triangle-free.

After Farina, Celli, Gatti and Sandholm, "Connecting Optimal Ex-Ante Collusion in Teams to
Extensive-Form Correlation" (2021), Proposition 1 and Section 4.2.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError
from team_solvers.lp.columns import dag_columns, polytope_columns
from team_solvers.lp.polytopes import Polytope, correlation_polytope, find_triangle
from team_solvers.oracles.mip import polytope_model
from team_solvers.plans.caratheodory import reweighted
from team_solvers.plans.flows import lone_mixture
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.problem.sides import SIDES, member_count
from team_solvers.solvers.run import SIDE_NAMES, Run


def solve(run: Run) -> None:
    """Solves the LP, writes each correlation plan as pure plans, and proves them."""
    trees = [side.tree for side in run.problem.sides]
    polytopes = {side: _exact_polytope(run, side) for side in SIDES if trees[side].members > 1}
    saddle = run.new_saddle()
    for side in SIDES:
        if side in polytopes:
            saddle.add(side, polytope_columns(polytopes[side]), run.budget)
            run.use_oracle(side, "semi_randomized")  # Its relaxation is exact here.
        else:
            saddle.add(side, dag_columns(run.full_dag(side)), run.budget)
    weights = saddle.solve(run.budget, "dual").weights
    run.monitor.iterations += 1
    for side in SIDES:
        if side in polytopes:
            mixture = _peel(trees[side], polytopes[side], weights[side], run.budget)
            run.prove(side, reweighted(run.problem, side, mixture, run.budget))
        else:
            run.prove(side, lone_mixture(trees[side], weights[side] @ saddle.realization[side]))
    if not run.monitor.try_to_finish():
        run.monitor.stall("HiGHS's solution is not accurate enough for this tolerance")


def _exact_polytope(run: Run, side: int) -> Polytope:
    tree, index = run.problem.sides[side].tree, run.problem.index
    if tree.members > 2:
        raise TeamSolverError(
            f"method 'correlation_lp' is defined for two members, and the side of "
            f"{SIDE_NAMES[side]} has {member_count(run.problem.sides[side])}; use method='auto'"
        )
    if triangle := find_triangle(tree, run.budget):
        keys = [repr(index.infoset_keys[tree.infoset_origin[infoset]][:60]) for infoset in triangle]
        raise TeamSolverError(
            f"method 'correlation_lp' does not apply, as the interaction of {SIDE_NAMES[side]} is "
            f"not triangle-free: {keys[0]} shares a path with both {keys[2]} and {keys[3]}, and "
            f"its sibling {keys[1]} with the latter; use method='auto'"
        )
    return correlation_polytope(tree, run.budget)


def _peel(tree: JointTree, polytope: Polytope, left: Floats, budget: Budget) -> Mixture:
    """Takes away one vertex of the point's face at a time. Every vertex is a pure plan."""
    model, weights = polytope_model(polytope), []
    plans: list[Ints] = []
    while left[0] > 1e-10:
        costs = np.where(left > 1e-10, left / left[0], -float(len(left)))
        model.set_costs(costs)
        vertex = model.solve_lp(budget).values > 0.5
        if (costs[vertex] < 0).any() and plans:  # Only rounding is left.
            break
        plans.append(tree.plan_with(np.flatnonzero(vertex[polytope.sequence_variable])))
        weights.append(max(left[vertex].min(), 1e-10))
        left = left - weights[-1] * vertex
    return pure_mixture(tree, plans).select(np.array(weights))
