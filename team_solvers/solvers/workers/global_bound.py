"""Bounds what any few independent plans can guarantee, by SCIP's spatial branch and bound.

Each plan has a variable for each tuple of its members' sequences, which must equal the product of
their probabilities. The flow constraints on those variables are the products of each member's
constraints with its teammates' variables: Sherali and Adams's reformulation-linearisation.
"""

from __future__ import annotations

import contextlib
import importlib.util
import math
from typing import Any

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Ints
from team_solvers.base.processes import Spawned
from team_solvers.lp import scip
from team_solvers.lp.columns import copies, polytope_columns, sequence_rows
from team_solvers.lp.polytopes import Polytope, picking, tuple_polytope
from team_solvers.problem.products import Products
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.adversary import Adversary
from team_solvers.solvers.executor import Task
from team_solvers.solvers.run import Run
from team_solvers.solvers.workers.sequential_lp import LocalSearch

_SECONDS_TO_STOP = 0.3


def is_installed() -> bool:
    """Whether the optional extra is there."""
    return importlib.util.find_spec("pyscipopt") is not None


class GlobalBound:
    """Raises TooLargeError if the program would be too large for SCIP to gain anything."""

    def __init__(self, run: Run, adversary: Adversary, search: LocalSearch, count: int) -> None:
        """It bounds mixtures of `count` plans, and suggests the best that it meets to `search`."""
        self._run, self._adversary, self._search, self._count = run, adversary, search, count
        self._tree = run.problem.sides[TEAM].tree
        self._polytope = tuple_polytope(self._tree, run.tuning.most_products // count, run.budget)
        self._process: Spawned[dict[str, Any]] | None = None
        self._responses = self._nodes = 0
        self._suggested = b""
        self.seconds = 0.0  # Estimated, for all of its tasks so far.
        self.is_done = False

    def close(self) -> None:
        if self._process:
            self._process.close()

    def task(self) -> Task[dict[str, Any] | None]:
        """Returns the search of some more nodes, or a new one if the opponents have new plans."""
        run, job = self._run, dict[str, Any]()
        if not self._nodes or (self.is_done and self._responses < len(self._adversary.columns)):
            job["program"], self._nodes, self._program_seconds = self._program(), 0, 0.0
        self._nodes = math.ceil(self._nodes * run.tuning.node_growth + 1)
        cutoff = run.ledger.guarantee(TEAM) + run.tuning.global_cutoff_share * run.monitor.target
        job |= {"cutoff": cutoff * self._scale, "nodes": self._nodes}
        return Task("spatial branch and bound", lambda: self._ask(job), self._take)

    @property
    def has_work(self) -> bool:
        return not self.is_done or self._responses < len(self._adversary.columns)

    def _program(self) -> dict[str, Any]:
        run, tree, count = self._run, self._tree, self._count
        saddle, self._responses = self._adversary.new_saddle(), len(self._adversary.columns)
        saddle.add(TEAM, copies([polytope_columns(self._polytope)] * count), run.budget)
        model, tuples = saddle.model, saddle.variables[TEAM].reshape(count, -1)
        model.set_bounds(tuples.ravel(), 0.0, 1.0)
        products, rows = [], sequence_rows(tree)
        for own in tuples:  # A plan's tuples count its weight too, and its sequence form does not.
            sequences = model.add_columns(np.zeros(tree.sequences), 0.0, 1.0)
            supply = np.eye(1, rows.shape[0])[0]
            model.add_rows(supply, supply, rows @ picking(sequences, model.columns))
            products.append(_products(self._polytope, own, sequences))
        heavier = picking(tuples[:-1, 0], model.columns) - picking(tuples[1:, 0], model.columns)
        model.add_rows(np.zeros(count - 1), np.full(count - 1, math.inf), heavier)
        self._reach, self._rows = tuples[:, self._polytope.sequence_variable], model.rows

        # SCIP may misjudge the cost of each variable by its tolerance. A value of the opponents'
        # is a sum of payoffs, and every other variable is a probability.
        stakes = saddle.scale * float(abs(run.problem.sides[TEAM].payoffs.matrix).sum())
        spread = model.columns + 2 * stakes * self._adversary.columns[0].constraints.shape[1]
        error = scip.TOLERANCE * (1 + spread)
        weight = min(max(50 * error / max(run.monitor.target, 1e-13) / saddle.scale, 1), 2**16)
        saddle.weigh_objective(weight)
        self._scale, self._margin = weight * saddle.scale, error / weight / saddle.scale
        return model.as_arrays(run.budget) | {"products": np.concatenate(products)}

    def _ask(self, job: dict[str, Any]) -> dict[str, Any] | None:
        budget = self._run.budget
        with contextlib.suppress(OSError):
            process = self._process = self._process or Spawned(scip.solve_job)
            process.start(job | {"seconds": max(budget.remaining, 0.0)})
            while not process.has_ended(self._run.tuning.lp_poll_seconds):
                if budget.remaining < -_SECONDS_TO_STOP:
                    break
            return process.answer
        return None

    def _take(self, answer: dict[str, Any] | None) -> float:
        ledger = self._run.ledger
        if answer is None:  # Its process was late, or has died.
            self.is_done, self._responses = True, 2**62
            return 0.0
        self.is_done, bound = answer["is_done"], answer["bound"] / self._scale + self._margin
        if answer["values"] is not None and answer["values"].tobytes() != self._suggested:
            self._suggested = answer["values"].tobytes()
            plans = Products.from_reach(self._tree, answer["values"][self._reach])
            ledger.offer(TEAM, plans.mixture, self._adversary.guarantee(plans.realization))
            self._search.suggest(plans.mixture)
        # The bound holds for the restricted team whatever the opponents' strategy in the ledger.
        if ledger.guarantee(TEAM) <= bound < -ledger.guarantee(OPPONENTS):
            ledger.offer(OPPONENTS, ledger.mixtures[OPPONENTS], -bound)
        so_far = costs.spatial_branching_seconds(answer["nodes"], answer["pivots"], self._rows)
        seconds, self._program_seconds = so_far - self._program_seconds, so_far
        self.seconds += seconds
        return seconds


def _products(polytope: Polytope, tuples: Ints, sequences: Ints) -> Ints:
    """Returns rows (z, x, y) for z = x y: a tuple is a shorter one times its last sequence."""
    own = polytope.variable_sequences[:, 1:]
    last, place = len(own) - 1 - np.argmax(own[::-1] > 0, axis=0), np.arange(own.shape[1])
    shorter = own.copy()
    shorter[last, place] = 0
    factors = tuples[polytope.variables_of(shorter)], sequences[own[last, place]]
    return np.column_stack([tuples[1:], *factors])
