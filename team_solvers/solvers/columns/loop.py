"""The column generation loop: solve the master, price both sides, and prove the bounds."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from team_solvers.base.budget import OutOfTime
from team_solvers.base.status import Status
from team_solvers.lp.model import HighsFailure
from team_solvers.lp.saddle import Saddle, SaddleLp
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.solvers.columns.heuristic_pricing import HeuristicPricer
from team_solvers.solvers.columns.pricing import Pricer
from team_solvers.solvers.columns.space import RestrictedSpace
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task

Kind = TypeVar("Kind", bound=RestrictedSpace)
Pricing = TypeVar("Pricing", bound=Pricer)
Master = Task[tuple[bool, Saddle]]
Beside = Callable[[Master, float], tuple[bool, Saddle]]  # Also gets the last solve's seconds.


@dataclasses.dataclass(frozen=True)
class Variant(Generic[Pricing]):
    """The parts of the loop that can be swapped."""

    pricer: type[Pricing]
    stabilises_duals: bool
    drops_unused_columns: bool


TEXTBOOK = Variant(Pricer, stabilises_duals=False, drops_unused_columns=False)
ACCELERATED = Variant(HeuristicPricer, stabilises_duals=True, drops_unused_columns=True)


class ColumnGeneration(Generic[Kind, Pricing]):
    """A master LP over two restricted strategy spaces, with a pricer for each."""

    def __init__(self, run: Run, spaces: list[Kind], variant: Variant[Pricing]) -> None:
        self.run, self.spaces, self._tuning = run, spaces, run.tuning
        self.pricers = [variant.pricer(run, side, spaces) for side in SIDES]
        self._patience = self._tuning.column_patience if variant.drops_unused_columns else math.inf
        # Exact pricing on a whole DAG is so quick that stabilisation would only cost pivots.
        searched = [side for side in SIDES if spaces[side].searched]
        self._stabilised = bool(searched) and variant.stabilises_duals
        self._column_side = searched[0] if self._stabilised else TEAM
        self._penalty_share = self._tuning.stabilisation_share if self._stabilised else 0.0

    @property
    def estimated_gap(self) -> float:
        return sum(pricer.centre.estimate for pricer in self.pricers)

    @contextlib.contextmanager
    def proving_when_stopped(self) -> Iterator[None]:
        """Spends a last half second on the bounds if the run is stopped, and ends all threads."""
        try:
            yield
        except (OutOfTime, HighsFailure):
            with self.run.budget.grace(0.5), contextlib.suppress(OutOfTime, HighsFailure):
                for pricer in self.pricers:
                    pricer.prove_before_stop(stopped=True)
            raise
        finally:
            for pricer in self.pricers:
                pricer.close()

    def resume(self) -> None:
        """Takes over an earlier run's plans, and its strategies as the centres."""
        for side, mixture in enumerate(self.run.start or []):
            self.pricers[1 - side].start_from(self.spaces[side].add_mixture(mixture))

    def closed(self, slow_share: float = 1.0) -> bool:
        """Proves the centres if they seem good enough, and says whether they are.

        A slow proof waits until the estimated gap is `slow_share` of the tolerance.
        """
        run = self.run
        for side, pricer in enumerate(self.pricers):
            share = slow_share if pricer.proofs_are_slow else 1.0
            if self.estimated_gap <= max(share * run.monitor.target, 1e-12):
                pricer.confirm(
                    max(run.monitor.target, 1e-12) - self.pricers[1 - side].centre.estimate
                )
            pricer.prove_before_stop()
            pricer.catch_up()
        run.monitor.checkpoint()
        return run.monitor.try_to_finish()

    def _solve_master(self, saddle: SaddleLp, done: int) -> tuple[bool, Saddle]:
        """Brings the LP up to date and solves it. Also says whether it gained a variable.

        After new rows the basis suits the dual simplex, and after new columns the primal. Both at
        once suit neither, and take twice the pivots.
        """
        budget, seconds, rows = self.run.budget, 0.0, saddle.model.rows
        # The basis can be read only before any change.
        removable = saddle.removable() if rows else (np.zeros(0, bool),) * 2

        def update(side: int) -> bool:
            gained = self.spaces[side].update(saddle, removable[side], self._patience)
            if side == saddle.row_side and self._stabilised:
                self._stabilise(saddle)
            return gained

        if rows < self._tuning.two_solves_least_rows or done < self._tuning.two_solves_first_round:
            gains = list(map(update, SIDES))
            large = not rows and saddle.model.rows > self._tuning.simplex_rows
            solver = "ipx" if large else "dual" if gains[saddle.row_side] else "primal"
            return any(gains), saddle.solve(budget, solver)
        if gained := update(saddle.row_side):
            seconds, removable = saddle.solve(budget, "dual").seconds, saddle.removable()
        gained |= update(saddle.column_side)
        solved = saddle.solve(budget, "primal")
        return gained, dataclasses.replace(solved, seconds=seconds + solved.seconds)

    def _stabilise(self, saddle: SaddleLp) -> None:
        """Penalises the duals' distance from the stability centre, as most vertices are poor."""
        own, centre = self.spaces[saddle.row_side], self.pricers[saddle.column_side].centre
        if centre.point and (weights := own.weights_of(centre.point)) is not None:
            gap = min(self.estimated_gap, self.run.ledger.gap)
            scale = max(self.run.monitor.target, self._tuning.stabilisation_gap_share * gap)
            loss = self._penalty_share * scale
            saddle.stabilise(weights, loss / max(weights.sum(), 1.0))

    def solve(self, iterations: int | None, beside: Beside | None = None) -> None:
        """Runs until the gap is closed. Each space must hold a strategy.

        `beside` gives a second core its work while the master is solved. By default that is proofs.
        """
        with self.run.schedule.running("column generation"):
            self._iterate(iterations, beside or self.pricers[self._column_side].beside)

    def _iterate(self, iterations: int | None, beside: Beside) -> None:
        run, saddle = self.run, self.run.new_saddle(self._column_side)
        best_gap, progress_at, idle_rounds, lp_seconds = math.inf, -1, 0, 0.0
        if run.monitor.try_to_finish():
            return
        for done in itertools.count() if iterations is None else range(iterations):
            solve_master = Task("master LP", functools.partial(self._solve_master, saddle, done))
            gained, solved = beside(solve_master, lp_seconds)
            lp_seconds = solved.seconds
            idle_rounds = 0 if gained else idle_rounds + 1
            # The penalty may be all that is left of the gap, so it ends before the loop gives up.
            if idle_rounds and self._penalty_share:
                self._penalty_share, idle_rounds = 0.0, 0
            if idle_rounds > 3:
                for pricer in self.pricers:
                    pricer.confirm(math.inf)
                run.monitor.stall(
                    "no new column is found, as HiGHS is not accurate to this tolerance"
                )
                return
            points = [
                space.solution(weights, realization)
                for space, weights, realization in zip(
                    self.spaces, solved.weights, saddle.realization, strict=True
                )
            ]
            run.monitor.iterations += 1
            for pricer in self.pricers:
                pricer.count_work(solved.seconds)
            self.pricers[OPPONENTS].price(points[TEAM], -solved.value, smoothed=not idle_rounds)
            self.pricers[TEAM].price(points[OPPONENTS], solved.value, smoothed=not idle_rounds)
            if self.closed():
                return
            # Dropping columns too soon can cycle, so the wait grows whenever progress stops.
            if self.estimated_gap < 0.9 * best_gap:
                best_gap, progress_at = self.estimated_gap, done
            elif done > progress_at + self._patience:
                self._patience, progress_at = 2 * self._patience, done
        for pricer in self.pricers:
            pricer.confirm(math.inf)
        run.monitor.status = Status.ITERATION_LIMIT
