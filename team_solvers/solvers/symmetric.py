"""Runs a method on a folded problem, and takes all that it finds back to the true one.

Bounds do not rest on the symmetries. A side with perfect recall answers in the true game, and a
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
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run
from team_solvers.symmetry.quotient import Quotient, quotient_of

_LEAST_JOINTS = 3000  # A game with fewer is solved at once.


def solve(run: Run, method: Callable[[Run], None]) -> None:
    """Runs the method on the true problem if that does not fold, or if a gap is left.

    It may offer a team's flows only on a DAG that it has grown, since only that is unfolded.
    """
    joints = sum(side.tree.joints for side in run.problem.sides)
    if joints >= _LEAST_JOINTS and (quotient := quotient_of(run.problem, run.budget)):
        inner = _FoldedRun(run, quotient)
        run.details["folded_joints"] = [side.tree.joints for side in quotient.problem.sides]
        try:
            method(inner)
        finally:
            run.iterations = inner.iterations
        if inner.status is Status.ITERATION_LIMIT:
            run.status = inner.status
        if run.converged() or run.status is Status.ITERATION_LIMIT:
            return
        run.restart()
    method(run)


class _FoldedRun(Run):
    """Keeps no strategies. Its guarantees are those of the true run."""

    def __init__(self, run: Run, quotient: Quotient) -> None:
        self._run, self._quotient = run, quotient
        self._lone = [has_perfect_recall(side.tree) for side in run.problem.sides]
        super().__init__(quotient.problem, run.budget, run.settings)
        self.details, self.iterations, self.scaling = run.details, run.iterations, run.scaling
        self.oracles = [None if self._lone[side] else run.oracles[side] for side in SIDES]
        self.start = run.start and [self._projected(side, run.start[side]) for side in SIDES]

    def _projected(self, side: int, mixture: Mixture) -> Mixture:
        if not self._lone[side]:
            return mixture
        realization = mixture.realization(self._run.problem.sides[side].tree, self.budget)
        return lone_mixture(
            self.problem.sides[side].tree, self._quotient.project(side, realization)
        )

    def guarantee(self, side: int) -> float:
        return self._run.guarantee(side)

    def offer(self, side: int, mixture: Mixture, guarantee: float) -> None:
        if guarantee <= self.guarantee(side):
            return
        if self._lone[side]:
            realization = mixture.realization(self.problem.sides[side].tree)
            self._offer_lone(self._true_proof(Proof(side, realization, guarantee)))
        else:
            self._run.offer_loosely(side, mixture)  # That is exact against a lone player.

    def offer_flow(self, proof: Proof, make: Callable[[], tuple[Dag, Floats]]) -> None:
        if proof.guarantee <= self.guarantee(proof.side):
            return
        if self._lone[proof.side]:
            self._offer_lone(self._true_proof(proof))
        else:
            self._run.offer_flow(self._true_proof(proof), make)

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

        self._run.offer_flow(proof, make)

    def converged(self) -> bool:
        done = self._run.converged()
        self.tolerance = self._run.tolerance
        return done

    def stall(self, reason: str) -> None:
        self._run.stall(reason)

    def report(self) -> None:
        self._run.iterations = self.iterations
        self._run.report()
