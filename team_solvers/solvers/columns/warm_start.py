"""Gives DCG's master most of its columns, and a first centre, by CFR on the growing DAGs.

A round of CFR costs a fraction of a round of the LP, and its average strategy does not jump about.
"""

from __future__ import annotations

import numpy as np

from team_solvers.adapter.problem import OPPONENTS, SIDES, TEAM, TeamProblem
from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RULES
from team_solvers.solvers.columns.dags import DagRestriction, GrowingDag
from team_solvers.solvers.columns.loop import ColumnGeneration

_STEPS_PER_ROUND = 5
_ROUNDS_BETWEEN_CHECKS = 10
_RESTARTS = 3
_LEAST_FLOW = 1e-3
_ROUNDS_PER_INFOSET = 0.07  # In a long game the LP is dear, and CFR must do more.

OnDags = ColumnGeneration[DagRestriction]


def warm_start(generation: OnDags) -> bool:
    """Returns whether that alone has closed the gap. Each restriction must hold a strategy."""
    run, sides = generation.run, generation.run.problem.sides
    restrictions = generation.restrictions
    if run.converged():
        return True
    learners = [
        RegretMinimizer(restriction.graph(), RULES["dcfr+"], run.threads)
        for restriction in restrictions
    ]
    played: list[Floats] = [learner.play() for learner in learners]
    infosets = max(side.tree.infosets for side in sides)
    rounds = int(max(infosets**0.6, infosets * _ROUNDS_PER_INFOSET))
    for done in range(1, rounds + 1):
        for _ in range(_STEPS_PER_ROUND):
            run.budget.check()
            for side in (TEAM, OPPONENTS):
                learners[side].observe(sides[side].objective(played[1 - side]))
                played[side] = learners[side].play()
        for pricer in generation.pricers:
            pricer.count_work(
                _STEPS_PER_ROUND * costs.CFR_STEP * sum(own.dag.size for own in learners)
            )
        # The first checks come sooner, for the sake of a run that is stopped early.
        if done % _ROUNDS_BETWEEN_CHECKS == 0 or done in (2, 5, rounds):
            consider_averages(generation, learners)
            if generation.closed():
                return True
        for side, restriction in enumerate(restrictions):
            if isinstance(restriction, GrowingDag):
                pricer, other = generation.pricers[side], learners[1 - side]
                if done % 2:
                    pricer.find(
                        sides[side].objective(played[1 - side]), _RESTARTS, search_only=True
                    )
                else:
                    pricer.consider(
                        restrictions[1 - side].point(other.dag, other.average), _RESTARTS
                    )
        for learner, restriction in zip(learners, restrictions, strict=True):
            if (dag := restriction.graph()) is not learner.dag:
                learner.move_to(dag)
    use_supports(generation, learners, supports(run.problem, learners))
    return False


def consider_averages(generation: OnDags, learners: list[RegretMinimizer]) -> None:
    """Offers each side's average strategy as the other side's centre."""
    for own, learner, other in zip(
        generation.restrictions, learners, generation.pricers[::-1], strict=True
    ):
        other.consider(own.point(learner.dag, learner.average))


def use_supports(generation: OnDags, learners: list[RegretMinimizer], flows: list[Floats]) -> None:
    """Leaves in use just the edges of the learners' `supports`."""
    for restriction, learner, flow in zip(generation.restrictions, learners, flows, strict=True):
        if restriction.grows:
            restriction.use_only(restriction.coordinates(learner.dag, flow))


def supports(problem: TeamProblem, learners: list[RegretMinimizer]) -> list[Floats]:
    """Returns flows on the edges that the averages often take, at nodes where the two sides meet.

    Any other node keeps only its heaviest edge, and so costs the LP nothing.
    """
    dags = [learner.dag for learner in learners]
    flows = [learner.dag.push(learner.average)[0] for learner in learners]
    heaviest = [flows[side] == dags[side].by_node(np.maximum, flows[side]) for side in SIDES]
    often = [flow > _LEAST_FLOW for flow in flows]
    reached = [dags[side].push(flows[side] * (often[side] | heaviest[side]))[1] for side in SIDES]
    for side, dag in enumerate(dags):
        stakes = abs(problem.sides[side].payoff) @ reached[1 - side]
        meets = (dag.best_edges(stakes)[0] > 0)[dag.edge_node]
        flows[side] = dag.push(flows[side] * (often[side] & meets | heaviest[side]))[0]
    return flows
