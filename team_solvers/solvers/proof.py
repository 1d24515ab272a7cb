"""Carries a flow's proven guarantee over to a short list of plans."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.tuning import current
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.response import Oracle
from team_solvers.plans.caratheodory import reweighted
from team_solvers.plans.flows import EXACT, flow_plans
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import TeamProblem


@dataclasses.dataclass(frozen=True)
class Proof:
    """A side's realization, and the least that it earns by an exact best response."""

    side: int
    realization: Floats
    guarantee: float

    def carried_to(self, problem: TeamProblem, realization: Floats) -> float:
        """Returns a guarantee for a strategy nearby: the other side gains at most the change."""
        other = problem.sides[1 - self.side]
        change = other.objective(realization - self.realization)
        if problem.units.strict:  # The change is added to sums that may have lost huge terms.
            change += problem.units.rounding * other.payoffs.stakes(realization + self.realization)
        return self.guarantee - shared_information_bound(other.tree, change)


def short_mixture(
    problem: TeamProblem,
    proof: Proof,
    dag: Dag,
    flow: Floats,
    slack: float,
    reply: Oracle | None,
    budget: Budget,
    *,
    reweigh: bool = True,
    threads: int = 1,
) -> tuple[Mixture, float]:
    """Returns a mixture and its proven guarantee, within `slack` of the flow's if time allows.

    Without the other side's best response, `reply`, the guarantee is carried over from the flow's.
    """
    tree, other = problem.sides[proof.side].tree, problem.sides[1 - proof.side]
    wanted, tuning = proof.guarantee - slack, current()

    def proven(mixture: Mixture, clock: Budget) -> tuple[Mixture, float]:
        realization, carried = mixture.realization(tree, clock, threads), -math.inf
        if reply is None or reply.seconds > tuning.rounding_reply_seconds:
            carried = proof.carried_to(problem, realization)
            if reply is None or carried >= wanted or budget.remaining <= 4 * reply.seconds:
                return mixture, carried
        return mixture, max(carried, -reply.respond(other.objective(realization), budget).bound)

    least_weight = tuning.rounding_first_weight
    best = proven(flow_plans(dag, tree, flow, least_weight), Budget())
    with contextlib.suppress(OutOfTime):
        while best[1] < wanted and least_weight > EXACT and tree.members > 1:
            # What rounding loses is about in step with the least weight.
            step = max(slack / (proof.guarantee - best[1]) / 2, tuning.rounding_finest_step)
            least_weight *= 2.0 ** math.floor(math.log2(step))
            finer = flow_plans(dag, tree, flow, least_weight, budget)
            if finer.plans.nnz >= tuning.most_plan_entries:  # Then even weights do better.
                finer = flow_plans(dag, tree, flow, 1 / len(finer.weights), budget)
                least_weight = EXACT
            best = max(best, proven(finer, budget), key=lambda pair: pair[1])
        lighter = reweighted(problem, proof.side, best[0], budget) if reweigh else best[0]
        fewer = best if lighter is best[0] else proven(lighter, budget)
        best = fewer if fewer[1] >= min(wanted, best[1]) else best
    return best
