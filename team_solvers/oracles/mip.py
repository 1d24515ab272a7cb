"""Best responses as mixed-integer programs. They need no timing."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from team_solvers.adapter.joint import JointTree
from team_solvers.adapter.mixture import Mixture, behaviour_mixture
from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.lp.model import MipSolution, Model
from team_solvers.lp.polytopes import Polytope, correlation_polytope, pure_polytope
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Response

# For each program that an oracle solves: the member who may randomise, or -1 for none.
KINDS = {"pure": (-1,), "semi_randomized": (0,), "two_sided": (0, 1)}


def polytope_model(polytope: Polytope) -> Model:
    """Returns a polytope as a linear program with no objective."""
    model = Model()
    model.add_columns(np.zeros(1), 1.0, 1.0)
    model.add_columns(np.zeros(polytope.variables - 1), 0.0, 1.0)
    for rows, lower in ((polytope.equal_zero, 0.0), (polytope.at_most_zero, -math.inf)):
        zeros = np.zeros(rows.shape[0])
        model.add_rows(zeros + lower, zeros, rows)
    return model


def semi_randomized_plan(tree: JointTree, own: Floats, free: int) -> Mixture:
    """Reads the members' own sequence probabilities. All but `free` are rounded to pure."""
    played = tree.played_by(tree.plan_with(np.argsort(own, kind="stable")))
    weight = np.where(tree.sequence_member == free, own * (own > 1e-9), played)
    return behaviour_mixture(tree, weight)


class MipOracle:
    """One of `KINDS`. With `relaxation` it tries the LP first, and returns HiGHS's whole pool."""

    def __init__(self, tree: JointTree, kind: str, *, relaxation: bool, gap: float) -> None:
        self.name, self._tree = kind, tree
        self._relaxation, self._gap = relaxation, gap
        self._polytope = pure_polytope(tree) if kind == "pure" else correlation_polytope(tree)
        self._model = polytope_model(self._polytope)
        self._search = LocalSearch(tree, 0)
        self.seconds = costs.MIP * self._polytope.variables

    def respond(self, objective: Floats, budget: Budget, start: Ints | None = None) -> Response:
        costs = self._polytope.costs(objective)
        largest = np.abs(costs[1:]).max(initial=0.0)
        # HiGHS's tolerances are absolute.
        scale = 2.0 ** min(-math.floor(math.log2(largest)), 40) if largest else 1.0
        bound = shared_information_bound(self._tree, objective)
        plans, randomized = [], []
        with contextlib.suppress(OutOfTime):
            self._model.set_costs(costs * scale)
            for free in KINDS[self.name]:
                solved = self._solve(free, budget, self._gap * scale, start)
                bound = min(bound, solved.bound / scale)
                for values in solved.pool[::-1][: None if self._relaxation else 1]:
                    own = np.clip(values[self._polytope.sequence_variable], 0, 1)
                    plans.append(self._pure(own, free, objective))
                    if free >= 0:
                        randomized.append((free, semi_randomized_plan(self._tree, own, free)))
        return Response(bound, plans, randomized)

    def _solve(self, free: int, budget: Budget, gap: float, start: Ints | None) -> MipSolution:
        polytope, model = self._polytope, self._model
        binary = polytope.sequence_variable[1:][self._tree.sequence_member[1:] != free]
        relaxed = MipSolution(math.inf, [])
        if self._relaxation:
            model.set_integers(binary[:0])
            relaxed = model.solve_mip(budget, gap)
            values = relaxed.pool[0][binary]
            if np.abs(values - values.round()).max(initial=0.0) < 1e-9:
                return relaxed
        model.set_integers(binary)
        known = None
        if start is not None:
            known = np.prod(self._tree.played_by(start)[polytope.variable_sequences], 0, float)
        try:
            solved = model.solve_mip(budget, gap, known)
        except OutOfTime:
            return MipSolution(relaxed.bound, [])
        return MipSolution(min(solved.bound, relaxed.bound), solved.pool)

    def _pure(self, own: Floats, free: int, objective: Floats) -> Ints:
        """Rounds a solution. A member who randomises takes a best response instead."""
        plan = self._tree.plan_with(np.argsort(own, kind="stable"))
        if free >= 0:
            self._search.climb(objective, plan, self._tree.infoset_member == free)
        return plan
