"""The opponents, in the LPs of a method that searches among a few of the team's plans."""

from __future__ import annotations

from team_solvers.base.arrays import Floats
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.lp.columns import dag_columns, plan_columns
from team_solvers.lp.saddle import SaddleLp
from team_solvers.problem.mixture import pure_mixture
from team_solvers.problem.sides import OPPONENTS
from team_solvers.solvers.run import Run


class Adversary:
    """The opponents' strategies in an LP: their whole DAG, or else the best responses so far."""

    def __init__(self, run: Run) -> None:
        self._run, self._known = run, set[bytes]()
        tree, dag = run.problem.sides[OPPONENTS].tree, run.dags[OPPONENTS]
        self.is_whole = has_perfect_recall(tree) or bool(
            dag and dag.size <= run.tuning.simplex_edges
        )
        self.columns = [
            dag_columns(run.full_dag(OPPONENTS))
            if self.is_whole
            else plan_columns(run.problem, OPPONENTS, run.ledger.mixtures[OPPONENTS])
        ]
        self._oracle = run.oracle(OPPONENTS)

    def new_saddle(self) -> SaddleLp:
        """Returns an LP that has the opponents' strategies, and none of the team's."""
        saddle = self._run.new_saddle()
        for columns in self.columns:
            saddle.add(OPPONENTS, columns, self._run.budget)
        return saddle

    def guarantee(self, realization: Floats) -> float:
        """Returns what the team earns against a best response, which joins the LP's strategies."""
        problem = self._run.problem
        own = problem.sides[OPPONENTS]
        response = self._oracle.respond(own.objective(realization), self._run.budget)
        for plan in response.plans[: not self.is_whole]:
            if (key := own.tree.played_by(plan).tobytes()) not in self._known:
                self._known.add(key)
                self.columns.append(
                    plan_columns(problem, OPPONENTS, pure_mixture(own.tree, [plan]))
                )
        return -response.bound
