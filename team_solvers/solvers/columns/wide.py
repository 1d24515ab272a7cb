"""What pricing falls back on once an exact best response has proved too slow."""

from __future__ import annotations

import functools
import math

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.dag.graph import Dag
from team_solvers.oracles.annealing import Annealing
from team_solvers.oracles.lagrangian.refinement import Step, lagrangian_bounds
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.solvers.background import Background
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run

_WORKER = "Lagrangian bound"
_RESTARTS = 10


class WideSide:
    """Bounds from the Lagrangian relaxation, and plans from its solution and from annealing.

    The relaxation plays against a DAG of the other side. Without one there is only annealing.
    """

    def __init__(self, run: Run, side: int, ranks: Ints, max_bytes: float) -> None:
        self._run, self._side, self._tree = run, side, run.problem.sides[side].tree
        self._generator = np.random.default_rng(run.seed)
        self._local = LocalSearch(self._tree, run.seed)
        self._bounds = functools.partial(
            lagrangian_bounds, run.problem, side, ranks, max_bytes, run.tuning
        )
        self._other_dag: Dag | None = None
        self._background: Background | None = None
        self._seconds = 0.0
        self._odds: Floats | None = None
        self._best = self._tree.first_plan()  # Against the last objective.

    def play_against(self, other_dag: Dag) -> None:
        """Starts the relaxation, or starts it afresh if that DAG is new."""
        if other_dag is not self._other_dag:
            self.close()
            run, self._other_dag = self._run, other_dag
            self._seconds = -run.tuning.lagrangian_head_start
            stream = functools.partial(self._bounds, other_dag)
            self._background = run.schedule.in_background(_WORKER, stream)

    def count_work(self, seconds: float) -> None:
        """The relaxation gets as much estimated time as the rest of the run."""
        self._seconds += seconds

    def catch_up(self) -> Step | None:
        """Offers the run the best bound that is due, and returns its step."""
        return self._offer(self._background.best_until(self._seconds) if self._background else None)

    def close(self) -> None:
        """Ends the relaxation. After a stop, all that it has found counts."""
        step = self._background.close() if self._background else None
        if self._run.budget.spent:
            self._offer(step)

    def _offer(self, step: Step | None) -> Step | None:
        if step and (dag := self._other_dag):
            proof, flow = (
                Proof(1 - self._side, step.other_realization, -step.bound),
                step.other_flow,
            )
            with self._run.schedule.running(_WORKER):
                self._run.ledger.offer_flow(proof, lambda: (dag, flow))
            self._odds = step.own_odds
        return step

    def search(
        self, objective: Floats, seconds: float, enough: float = math.inf
    ) -> list[tuple[float, Ints]]:
        """Returns local optima, best first. It ends after `seconds`, or with one above `enough`."""
        with self._run.schedule.running("annealing"):
            return self._search(objective, seconds, enough)

    def _search(self, objective: Floats, seconds: float, enough: float) -> list[tuple[float, Ints]]:
        tree, budget = self._tree, self._run.budget
        drawn_share = self._run.tuning.relaxation_start_share
        found: list[tuple[float, Ints]] = []
        annealing, climb = Annealing(tree, objective), self._local.seconds
        restarts = min(int(annealing.seconds / climb), _RESTARTS)
        most = self._local.climb(objective, self._best)
        while seconds > 0 and not any(value > enough for value, _ in found[-1:]):
            spent = (restarts + 2) * climb
            if self._odds is not None and self._generator.random() < drawn_share:
                # Of exponential clocks with these rates, each rings first with its own probability.
                rates = self._odds ** self._generator.choice((1, 2, 8)) + 1e-100
                start = tree.plan_with(np.argsort(-self._generator.exponential(1 / rates)))
            else:
                start = annealing.plan(self._generator, budget, self._best)
                spent += annealing.seconds
            found.append(self._local.search(objective, restarts, start, budget)[0])
            if found[-1][0] >= most:
                most, self._best = found[-1][0], found[-1][1].copy()
            seconds -= spent
            self.count_work(spent)
            budget.check()
        return sorted(found, key=lambda pair: -pair[0])
