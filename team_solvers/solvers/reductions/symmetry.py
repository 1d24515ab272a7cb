"""Runs a method on the quotient of a problem by its symmetries, and lifts all that it finds.

Bounds do not rest on the symmetries. A side with perfect recall responds in the true game, and a
team's oracle sees its whole tree and the true payoffs of the strategy that is returned.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from team_solvers.base.arrays import Floats
from team_solvers.base.status import Status
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.plans.flows import lone_mixture, mixture_flow
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.ledger import Ledger, MakeFlow
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.reductions.reduction import solve_reduced
from team_solvers.solvers.run import Run
from team_solvers.symmetry.quotient import quotient_of


def solve(run: Run, method: Callable[[Run], None]) -> None:
    """Runs the method on the quotient if there is one, and on the true problem if a gap is left.

    It may offer a team's flows only on a DAG that it has grown, since only that can be lifted.
    """
    if solve_reduced(Symmetry(run), method):
        if run.monitor.try_to_finish() or run.monitor.status is Status.ITERATION_LIMIT:
            return
        run.restart()
    method(run)


class Symmetry:
    """The quotient has the true value, so the true run's monitor decides when it is solved."""

    def __init__(self, run: Run) -> None:
        self._run, self._lifted = run, [-math.inf, -math.inf]
        self._lone = [has_perfect_recall(side.tree) for side in run.problem.sides]

    def apply(self) -> Run | None:
        run = self._run
        if sum(side.tree.joints for side in run.problem.sides) < run.tuning.symmetry_least_joints:
            return None
        with run.executor.running("symmetry detection"):
            if not (quotient := quotient_of(run.problem, run.tuning, run.budget)):
                return None
        run.details["folded_joints"] = [side.tree.joints for side in quotient.problem.sides]
        self._quotient, inner = quotient, run.nested(quotient.problem)
        inner.monitor, inner.details = run.monitor, run.details
        inner.ledger.on_improvement = self._lift
        inner.start = run.start and list(run.start)
        for side, own in enumerate(run.problem.sides):
            if not self._lone[side]:  # A team keeps its tree, and so its oracle and its start.
                inner.oracles[side] = run.oracles[side]
            elif inner.start:
                realization = inner.start[side].realization(own.tree, run.budget)
                smaller = quotient.problem.sides[side].tree
                inner.start[side] = lone_mixture(smaller, quotient.project(side, realization))
        return inner

    def invert(self, reduced: Run) -> None:
        for side in SIDES:
            self._lift(reduced.ledger, side)

    def _lift(self, inner: Ledger, side: int) -> None:
        """Proves a side's best strategy in the true game, and offers it there."""
        ledger, flow, guarantee = self._run.ledger, inner.flows[side], inner.guarantee(side)
        if guarantee <= self._lifted[side]:
            return
        self._lifted[side] = guarantee
        if flow and flow.proof.guarantee == guarantee:
            proof = self._true_proof(flow.proof)
            ledger.offer_flow(proof, self._lone_flow(proof) if self._lone[side] else flow.make)
        elif self._lone[side]:
            realization = inner.mixtures[side].realization(inner.problem.sides[side].tree)
            proof = self._true_proof(Proof(side, realization, guarantee))
            ledger.offer_flow(proof, self._lone_flow(proof))
        else:
            ledger.offer_loosely(side, inner.mixtures[side])  # That is exact against a lone player.

    def _true_proof(self, proof: Proof) -> Proof:
        realization = self._quotient.lift(proof.side, proof.realization)
        guarantee, other = proof.guarantee, self._run.problem.sides[1 - proof.side]
        if self._lone[1 - proof.side]:
            guarantee = -shared_information_bound(other.tree, other.objective(realization))
        return Proof(proof.side, realization, guarantee)

    def _lone_flow(self, proof: Proof) -> MakeFlow:
        def make() -> tuple[Dag, Floats]:
            tree, dag = self._run.problem.sides[proof.side].tree, self._run.full_dag(proof.side)
            return dag, mixture_flow(dag, tree, lone_mixture(tree, proof.realization))

        return make
