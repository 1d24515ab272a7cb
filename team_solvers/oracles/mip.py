"""Best responses as mixed-integer programs. They need no timing."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.lp.model import MIP_TOLERANCE, HighsFailure, MipSolution, Model
from team_solvers.lp.polytopes import Polytope, correlation_polytope, leaf_polytope, pure_polytope
from team_solvers.oracles.capping import with_capped_losses
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound, shared_information_values
from team_solvers.oracles.response import OracleLimits, Response
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour_mixture

# For each program that an oracle solves: the member who may randomise, or -1 for none.
KINDS = {"pure": (-1,), "semi_randomized": (0,), "two_sided": (0, 1), "leaves": (-1,)}
_LARGEST_COST = 2.0**16  # Above it, rounding would come near HiGHS's tolerances.


def polytope_model(polytope: Polytope, threads: int = 1) -> Model:
    """Returns a polytope as a linear program with no objective."""
    model = Model(threads)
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

    def __init__(
        self, tree: JointTree, kind: str, limits: OracleLimits, budget: Budget, *, relaxation: bool
    ) -> None:
        self.name, self._tree = kind, tree
        self._relaxation, self._gap = relaxation, limits.gap
        self._polytope = self._make_polytope(budget)
        budget.check()
        self._model = polytope_model(self._polytope, limits.threads)
        self._search = LocalSearch(tree, 0)
        self.seconds = costs.MIP * self._polytope.variables
        self.solved = {"relaxations": 0, "mips": 0}  # How many programs each has settled.

    def _make_polytope(self, budget: Budget) -> Polytope:
        randomises = max(KINDS[self.name]) >= 0
        return (correlation_polytope if randomises else pure_polytope)(self._tree, budget)

    def _costs(self, objective: Floats) -> Floats:
        return self._polytope.costs(objective)

    def _binaries(self, free: int) -> Ints:
        return self._polytope.sequence_variable[1:][self._tree.sequence_member[1:] != free]

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        return with_capped_losses(
            self._tree, objective, lambda own: self._respond(own, budget, start)
        )

    def _respond(self, objective: Floats, budget: Budget, start: Ints | None) -> Response:
        tree, bound = self._tree, shared_information_bound(self._tree, objective)
        plans, randomized = [], []
        with contextlib.suppress(OutOfTime):
            budget.check()
            cost = self._costs(objective)
            scale = self._scale(cost)
            self._model.set_costs(cost * scale)
            for free in KINDS[self.name]:
                safe, solved = self._solve(cost * scale, free, budget, self._gap * scale / 2, start)
                bound = min(bound, safe / scale)
                for values in solved.pool[::-1][: None if self._relaxation else 1]:
                    own = np.clip(values[self._polytope.sequence_variable], 0, 1)
                    plans.append(self._pure(own, free, objective))
                    if free >= 0:
                        randomized.append((free, semi_randomized_plan(tree, own, free)))
                if solved.bound / scale < bound:
                    self._check(solved.bound / scale, objective, plans)
                    bound = solved.bound / scale
        return Response(bound, plans, randomized)

    def _scale(self, cost: Floats) -> float:
        """HiGHS's tolerances are absolute, so costs are raised until its margin fits the gap."""
        largest = np.abs(cost[1:]).max(initial=1e-100)
        needed = 4 * MIP_TOLERANCE * len(cost) / max(self._gap, 1e-100)
        return 2.0 ** math.floor(math.log2(min(max(needed, 1 / largest), _LARGEST_COST / largest)))

    def _check(self, bound: float, objective: Floats, plans: list[Ints]) -> None:
        """Tries to beat HiGHS's bound by local search, whose sums are exact but for rounding."""
        best = self._search.search(objective, 4, plans[0] if plans else None)[0][0]
        if best > bound + 1e-14 * np.abs(objective).sum():
            raise HighsFailure(
                "HiGHS gave a bound that a known plan beats, so it was not used; "
                "try another oracle, or method='dag_cfr'"
            )

    def _solve(
        self, cost: Floats, free: int, budget: Budget, gap: float, start: Ints | None
    ) -> tuple[float, MipSolution]:
        """Returns the relaxation's bound, which rests on no tolerance, and the MIP's answer."""
        polytope, model, safe = self._polytope, self._model, math.inf
        binary = self._binaries(free)
        if self._relaxation or not len(binary):
            relaxed = model.solve_lp(budget, "dual")
            safe, values = polytope.bound(cost, relaxed.duals), relaxed.values[binary]
            if np.abs(values - values.round()).max(initial=0.0) < 1e-9:
                self.solved["relaxations"] += 1
                return safe, MipSolution(math.inf, [relaxed.values])
        self.solved["mips"] += 1
        model.set_integers(binary)
        known = None
        if start is not None:
            known = np.prod(self._tree.played_by(start)[polytope.variable_sequences], 0, float)
        try:
            return safe, model.solve_mip(budget, gap, polytope.variables, known)
        except OutOfTime:
            return safe, MipSolution(math.inf, [])

    def _pure(self, own: Floats, free: int, objective: Floats) -> Ints:
        """Rounds a solution. A member who randomises takes a best response instead."""
        plan = self._tree.plan_with(np.argsort(own, kind="stable"))
        if free >= 0:
            self._search.climb(objective, plan, self._tree.infoset_member == free)
        return plan


class LeafOracle(MipOracle):
    """The kind "leaves": its binaries are the joint sequences, and none may have a loss."""

    def _make_polytope(self, budget: Budget) -> Polytope:
        return leaf_polytope(self._tree, budget)

    def _costs(self, objective: Floats) -> Floats:
        """Pays each action what its worst case is above that of the worst action beside it.

        Every plan then earns the same as before, and only the root's cost is negative.
        """
        tree = self._tree
        worst = -shared_information_values(tree, -objective)
        worst[1:] -= np.minimum.reduceat(worst, tree.point_start[:-1])[tree.joint_point[1:]]
        return self._polytope.costs(worst)

    def _binaries(self, free: int) -> Ints:
        return self._polytope.joint_variable[1:]
