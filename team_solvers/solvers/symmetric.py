"""Runs a method on the quotient of a problem by its symmetries, and lifts all that it finds.

Bounds do not rest on the symmetries. A side with perfect recall responds in the true game, and a
team's oracle sees its whole tree and the true payoffs of the strategy that is returned.
"""

from __future__ import annotations

from collections.abc import Callable

from team_solvers.base.arrays import Floats
from team_solvers.base.status import Status
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.plans.flows import lone_mixture, mixture_flow
from team_solvers.problem.mixture import Mixture
from team_solvers.solvers.ledger import Ledger, MakeFlow
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run
from team_solvers.symmetry.quotient import Quotient, quotient_of


def solve(run: Run, method: Callable[[Run], None]) -> None:
    """Runs the method on the quotient if there is one, and on the true problem if a gap is left.

    It may offer a team's flows only on a DAG that it has grown, since only that can be lifted.
    """
    if sum(side.tree.joints for side in run.problem.sides) >= run.tuning.symmetry_least_joints:
        with run.schedule.running("symmetry detection"):
            quotient = quotient_of(run.problem, run.budget)
        if quotient:
            run.details["folded_joints"] = [side.tree.joints for side in quotient.problem.sides]
            method(_on_quotient(run, quotient))
            if run.monitor.try_to_finish() or run.monitor.status is Status.ITERATION_LIMIT:
                return
            run.restart()
    method(run)


def _on_quotient(run: Run, quotient: Quotient) -> Run:
    """A team keeps its tree in the quotient, and so its oracle and its start."""
    inner = run.reduced(_LiftingLedger(run, quotient))
    inner.start = run.start and list(run.start)
    for side, own in enumerate(run.problem.sides):
        if not has_perfect_recall(own.tree):
            inner.oracles[side] = run.oracles[side]
        elif inner.start:
            realization = inner.start[side].realization(own.tree, run.budget)
            smaller = quotient.problem.sides[side].tree
            inner.start[side] = lone_mixture(smaller, quotient.project(side, realization))
    return inner


class _LiftingLedger(Ledger):
    """Keeps no strategies: it proves each in the true game, and offers it to the true ledger."""

    def __init__(self, run: Run, quotient: Quotient) -> None:
        self._run, self._quotient = run, quotient
        self._lone = [has_perfect_recall(side.tree) for side in run.problem.sides]
        super().__init__(quotient.problem, run.threads)

    def guarantee(self, side: int) -> float:
        return self._run.ledger.guarantee(side)

    def offer(self, side: int, mixture: Mixture, guarantee: float) -> None:
        if guarantee <= self.guarantee(side):
            return
        if self._lone[side]:
            realization = mixture.realization(self.problem.sides[side].tree)
            self._offer_lone(self._true_proof(Proof(side, realization, guarantee)))
        else:
            self._run.ledger.offer_loosely(side, mixture)  # That is exact against a lone player.

    def offer_flow(self, proof: Proof, make: MakeFlow) -> None:
        if proof.guarantee <= self.guarantee(proof.side):
            return
        if self._lone[proof.side]:
            self._offer_lone(self._true_proof(proof))
        else:
            self._run.ledger.offer_flow(self._true_proof(proof), make)

    def _true_proof(self, proof: Proof) -> Proof:
        realization, guarantee = (
            self._quotient.lift(proof.side, proof.realization),
            proof.guarantee,
        )
        if self._lone[1 - proof.side]:
            other = self._run.problem.sides[1 - proof.side]
            guarantee = -shared_information_bound(other.tree, other.objective(realization))
        return Proof(proof.side, realization, guarantee)

    def _offer_lone(self, proof: Proof) -> None:
        def make() -> tuple[Dag, Floats]:
            tree, dag = self._run.problem.sides[proof.side].tree, self._run.full_dag(proof.side)
            return dag, mixture_flow(dag, tree, lone_mixture(tree, proof.realization))

        self._run.ledger.offer_flow(proof, make)
