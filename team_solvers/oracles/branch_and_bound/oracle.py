"""A timed side's exact best response: whole tables if they are small, or else branch and bound."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.oracles.branch_and_bound.prover import Prover, Steps
from team_solvers.oracles.capping import with_capped_losses
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.problem.joint import JointTree


@dataclasses.dataclass
class _Proof:
    """A best response that can pause."""

    objective: Floats
    value: float  # Of the best plan that was known at the start.
    cutoff: float
    steps: Steps
    best: Response
    credit: float = 0.0  # If negative, later quotas pay it off first.

    def suits(self, objective: Floats, value: float, cutoff: float) -> bool:
        """Whether to go on, now that a plan earns `value`. A far better one would prune more."""
        near = value - self.value <= (self.best.bound - self.value) / 10
        return near and cutoff >= self.cutoff and np.array_equal(objective, self.objective)

    def advance(self, quota: float) -> bool:
        """Works until the quota is used up, and says whether it has ended."""
        self.credit += quota
        with contextlib.suppress(OutOfTime):
            while self.credit >= 0 and (step := next(self.steps, None)) is not None:
                if isinstance(step, Response):
                    bound = min(self.best.bound, step.bound)
                    self.best = Response(bound, step.plans or self.best.plans)
                else:
                    self.credit -= step
        return self.credit >= 0


class BranchAndBoundOracle:
    """Keeps a proof that has used up its quota, to go on with it if it is asked the same again.

    The proof knows only the prover, so its tables are freed as soon as this oracle is.
    """

    def __init__(
        self,
        tree: JointTree,
        limits: OracleLimits,
        budget: Budget,
        last_resort: Callable[[], Oracle],
        splits: int | None = None,
    ) -> None:
        self._tree, self._prover = tree, Prover(tree, limits, budget, last_resort, splits)
        self.name = "tables" if self._prover.is_narrow else "search"
        self.ranks, self.spare_bytes = self._prover.ranks, self._prover.spare_bytes
        self._local = LocalSearch(tree, 0)
        self._paused: _Proof | None = None

    @property
    def seconds(self) -> float:
        return self._prover.seconds

    @property
    def paused(self) -> bool:
        """Whether the last proof is unfinished."""
        return self._paused is not None

    def respond(
        self,
        objective: Floats,
        budget: Budget,
        start: Ints | None = None,
        quota: float = math.inf,
        cutoff: float = -math.inf,
    ) -> Response:
        """As `Oracle.respond`. If no plan earns more than `cutoff`, that may be the bound."""
        if self._prover.is_narrow:
            return self._prover.at_once(objective, budget)

        def respond(capped: Floats) -> Response:
            value, plan = self._local.search(capped, 8 if start is None else 0, start, budget)[0]
            proof, self._paused = self._paused, None
            if not proof or not proof.suits(capped, value, cutoff):
                known = Response(shared_information_bound(self._tree, capped), [plan])
                steps = self._prover.steps(capped, value, plan, cutoff, budget)
                proof = _Proof(capped, value, cutoff, steps, known)
            if not proof.advance(quota):  # Nobody should then count on a quick answer.
                self._paused, self._prover.seconds = proof, math.inf
            return dataclasses.replace(proof.best, paused=self.paused)

        return with_capped_losses(self._tree, objective, respond)
