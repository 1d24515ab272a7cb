"""Finds an optimal correlated equilibrium, by solving its team game with a rising penalty.

At an equilibrium no deviation gains, so the team game's upper bound holds for every penalty. Past
some finite penalty, the team's optimal strategies are the optimal equilibria.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from team_solvers.base.arrays import Floats, dot
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.status import Progress
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import shared_information_values
from team_solvers.problem.mediated import MediatedGame
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.solvers import dag_cfr
from team_solvers.solvers.executor import Executor
from team_solvers.solvers.reductions import penalties
from team_solvers.solvers.run import Run, Settings
from team_solvers.solvers.schedule import routes

# If the penalty is half as large again as it must be, a strategy within some gap of the optimum
# pays at most this multiple of the gap in penalties. One that pays more shows it to be too small.
_MOST_GAPS_PAID = 3


@dataclasses.dataclass(frozen=True)
class Mediation:
    """A distribution over all players' plans. The arrays are by player, in the game's units."""

    plans: Mixture
    returns: Floats
    gains: Floats  # By a best deviation.
    upper_bound: float
    stalled: str | None


class _PenaltyTooSmall(Exception):
    pass


class Mediator:
    """Keeps the penalty and the DAGs from one objective to the next."""

    def __init__(self, game: MediatedGame, budget: Budget, settings: Settings) -> None:
        self._game, self._budget, self._settings = game, budget, settings
        self._executor, self._dags = Executor(budget, settings.threads), list[Dag | None]()
        self.penalty, self.iterations = 0.0, 0
        self.on_report: Callable[[Progress], None] = lambda progress: None

    def optimum(self, weights: Floats) -> Mediation:
        """Maximises the weighted sum of the returns, or returns the best before a stop."""
        tuning, upper, plans = self._settings.tuning, math.inf, None
        # A penalty of at least 1 keeps the deviations' gains within the tolerance too.
        self.penalty = max(self.penalty, tuning.first_penalty * np.abs(weights).max(), 1.0)
        while True:
            run = self._new_run(weights, plans)
            is_enough = self._solve(run, weights)
            plans, upper = run.ledger.mixtures[TEAM], min(upper, run.ledger.bounds()[1])
            if is_enough or self._budget.spent:
                realization = plans.realization(self._game.sides[TEAM].tree, None, run.threads)
                returns, gains = realization @ self._game.returns_by_joint, self._gains(realization)
                return Mediation(plans, returns, gains, upper, run.details.get("stalled"))
            self.penalty *= tuning.penalty_growth

    def _gains(self, realization: Floats) -> Floats:
        """With no objective and a penalty of 1, the deviator earns just what its player gains."""
        players = self._game.original.players
        problem = self._game.problem(np.zeros(players), 1.0, self._settings.tolerance, Budget())
        deviator = problem.sides[OPPONENTS]
        values = shared_information_values(deviator.tree, deviator.objective(realization))
        picks = values[2 : 2 + players]  # After the empty sequence, and the pick of nobody.
        return np.maximum(problem.units.scale * picks - problem.units.offset, 0.0)

    def _new_run(self, weights: Floats, plans: Mixture | None) -> Run:
        tolerance = self._settings.tolerance / _MOST_GAPS_PAID
        problem = self._game.problem(weights, self.penalty, tolerance, Budget())
        settings = dataclasses.replace(self._settings, tolerance=tolerance)
        run = Run(problem, self._budget, settings, self._executor)
        run.monitor.iterations = self.iterations
        for side, dag in enumerate(self._dags):
            if dag:
                run.use_dag(side, dag, 0.0)
        if plans:
            run.ledger.offer_loosely(TEAM, plans)
        return run

    def _solve(self, run: Run, weights: Floats) -> bool:
        """Leaves the best plans in the ledger, and says whether the penalty was large enough."""
        ledger, scale, checked = run.ledger, run.problem.units.scale, -math.inf
        objective, value = self._game.returns_by_joint @ weights, 0.0

        def check(progress: Progress) -> None:
            nonlocal checked, value
            if progress.lower_bound != checked:
                checked, value = progress.lower_bound, dot(objective, ledger.realization(TEAM))
            self.on_report(progress)
            explained = max(_MOST_GAPS_PAID * ledger.gap * scale, self._settings.tolerance)
            if value - checked > explained:
                raise _PenaltyTooSmall

        run.monitor.on_report, is_enough = check, True
        try:
            with contextlib.suppress(OutOfTime):
                penalties.solve(run, _cfr_and_then_auto)
            run.monitor.rounding.round_flows()
            check(run.monitor.progress())
        except _PenaltyTooSmall:
            run.monitor.rounding.round_flows()
            # A larger penalty is of no use once rounding could explain what is paid.
            is_enough = bool(run.problem.units.too_coarse_for(value - checked))
        self._dags, self.iterations, run.monitor.on_report = run.dags, run.monitor.iterations, None
        return is_enough


def _cfr_and_then_auto(run: Run) -> None:
    """These LPs are highly degenerate, so restarted CFR goes on for as long as it gains quickly."""
    tuning = run.tuning
    timed = all(side.tree.timed for side in run.problem.sides)
    is_whole = timed and routes.build_small_dags(run)
    if is_whole and sum(run.full_dag(side).size for side in SIDES) > tuning.simplex_edges:
        cfr = dag_cfr.DagCfr(run, dag_cfr.DEFAULT_RULE, restarts=True)
        iterations, gap = tuning.mediator_cfr_iterations, math.inf
        while run.ledger.gap < tuning.mediator_gap_share * gap:
            gap = run.ledger.gap
            cfr.iterate_until(run.monitor.target / 2, run.monitor.iterations + iterations)
            run.budget.check()
            if run.monitor.try_to_finish():
                return
            iterations *= 2
        run.restart()
    routes.auto(run)
