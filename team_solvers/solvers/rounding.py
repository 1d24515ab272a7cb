"""Rounds the ledger's flows to the lists of plans that a result holds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import DagOracle, RecallOracle
from team_solvers.oracles.response import Oracle
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.solvers.executor import Executor
from team_solvers.solvers.ledger import Ledger
from team_solvers.solvers.proof import short_mixture

SMALLEST_GAP = 1e-13  # In scaled units. Floating-point error lets no method close a smaller one.
_GRACE_SECONDS = (1.1, 0.7)  # By side: how long after a stop its flow may still be rounded.


@dataclasses.dataclass(frozen=True)
class Rounding:
    """`dags` and `oracles` are the run's own lists, by side, which it fills as it goes."""

    ledger: Ledger
    dags: Sequence[Dag | None]
    oracles: Sequence[Oracle | None]
    tolerance: float  # In scaled units.
    budget: Budget
    executor: Executor

    def round_flows(self) -> None:
        """Replaces each flow by plans, giving up a little of the slack for a short list."""
        for side in (OPPONENTS, TEAM):
            reply = self._one_pass_oracle(1 - side) or self.oracles[1 - side]
            self.ledger.replace_flow(side, *self._as_plans(side, reply))

    def strategies(self) -> list[tuple[Mixture, float]]:
        """Returns each side's plans with their guarantee, and changes nothing in the run."""
        return [self._as_plans(side, self._one_pass_oracle(1 - side)) for side in SIDES]

    def _one_pass_oracle(self, side: int) -> Oracle | None:
        """Returns a best response that keeps no state between calls, if the side has one."""
        tree, dag = self.ledger.problem.sides[side].tree, self.dags[side]
        if has_perfect_recall(tree):
            return RecallOracle(tree)
        return DagOracle(tree, dag) if dag else None

    def _as_plans(self, side: int, reply: Oracle | None) -> tuple[Mixture, float]:
        ledger, budget, threads = self.ledger, self.budget, self.executor.threads
        kept = ledger.mixtures[side], ledger.mixture_guarantees[side]
        best, gap = ledger.flows[side], max(ledger.gap, 0.0)
        if best is None or best.proof.guarantee <= kept[1]:
            return kept
        of_open_gap = gap * current().rounding_gap_share
        slack = (self.tolerance - gap) / 2 if gap <= self.tolerance else of_open_gap
        slack += SMALLEST_GAP / 4
        # The first side to be rounded must leave time for the second.
        left = budget.remaining
        share = budget.at_most(left / 2 if side == OPPONENTS and left > 0 else math.inf)
        with share, budget.grace(_GRACE_SECONDS[side]), self.executor.running("rounding to plans"):
            short = short_mixture(
                ledger.problem, best.proof, *best.make(), slack, reply, budget, threads=threads
            )
        return short if short[1] >= kept[1] else kept
