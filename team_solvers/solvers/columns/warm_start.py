"""Gives DCG's master most of its columns, and a first centre, by CFR on the working parts.

A round of CFR costs a fraction of a round of the LP, and its average strategy does not jump about.
Each side expects the other to tremble a little, and so learns also where the other does not yet go.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from team_solvers.adapter.mixture import behaviour_mixture
from team_solvers.adapter.problem import OPPONENTS, SIDES, TeamProblem, add_columns, as_columns
from team_solvers.base import costs
from team_solvers.base.arrays import Floats, add_up
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.regret.matching import RULES
from team_solvers.solvers.columns.dags import DagRestriction, GrowingDag
from team_solvers.solvers.columns.learner import Learner
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.run import Run

_STEPS_PER_ROUND = 10
_ROUNDS_BETWEEN_CHECKS = 10  # At least, but for the first checks. Later, a tenth of those done.
_RESTARTS = 3
_LEAST_FLOW = 1e-3
_ROUNDS_PER_INFOSET = 0.07  # In a long game the LP is dear, and CFR must do more.
_TREMBLE_POWER, _WEIGHT_POWER = -2.0, 4.0  # Of the round's number.

OnDags = ColumnGeneration[DagRestriction]


def warm_start(generation: OnDags) -> bool:
    """Returns whether that alone has closed the gap. Each restriction must hold a strategy."""
    run, sides = generation.run, generation.run.problem.sides
    restrictions = generation.restrictions
    if run.converged():
        return True
    learners = [
        Learner(RULES["dcfr+"], side.tree.joints, restriction.working_part(), run.budget)
        for side, restriction in zip(sides, restrictions, strict=True)
    ]
    against_uniform = [_against_uniform(run, side) for side in SIDES]
    infosets = max(side.tree.infosets for side in sides)
    rounds, check = int(max(infosets**0.6, infosets * _ROUNDS_PER_INFOSET)), 2
    for done in range(1, rounds + 1):
        trembles = [done**_TREMBLE_POWER * own for own in against_uniform]
        _round(generation, learners, trembles, done**_WEIGHT_POWER)
        if done >= check or done == rounds:
            check = done + min(done, max(_ROUNDS_BETWEEN_CHECKS, done // 10))
            for learner, other in zip(learners, generation.pricers[::-1], strict=True):
                other.consider(learner.average())
            if generation.closed():
                return True
        for learner, restriction in zip(learners, restrictions, strict=True):
            learner.move_to(restriction.working_part())
    if rounds:
        _use_supports(generation, learners)
    return False


def _against_uniform(run: Run, side: int) -> Floats:
    other = run.problem.sides[1 - side].tree
    return run.objective_against(1 - side, behaviour_mixture(other, np.ones(other.sequences)))


def _round(
    generation: OnDags, learners: list[Learner], trembles: list[Floats], weight: float
) -> None:
    """Plays some steps, and then looks for better ways to go on from where they led."""
    seconds = _play(generation.run, learners, trembles)
    means = [learner.end_round(weight) for learner in learners]
    for side, restriction in enumerate(generation.restrictions):
        part, flow = learners[side].part, means[side][0]
        restriction.end_round(part.dag.edge_origin[flow > 0])
        if has_perfect_recall(generation.run.problem.sides[side].tree):  # Its part is everything.
            continue
        objective = generation.run.problem.sides[side].objective(means[1 - side][1])
        objective += trembles[side]
        seconds += restriction.continue_better(part, flow, objective)
        if isinstance(restriction, GrowingDag):
            generation.pricers[side].climb_from(restriction.best_continued(), objective, _RESTARTS)
    for pricer in generation.pricers:
        pricer.count_work(seconds)


def _play(run: Run, learners: list[Learner], trembles: list[Floats]) -> float:
    """Runs CFR with just the payoffs that both parts reach, and returns the estimated seconds."""
    sides, joints = run.problem.sides, [own.part.joints for own in learners]
    wide = int(sides[1].tree.joints > sides[0].tree.joints)  # Rows are the quicker to pick.
    payoff = sides[wide].payoff[joints[wide]][:, joints[1 - wide]]
    columns = {wide: as_columns(payoff), 1 - wide: as_columns(-payoff.T)}
    minimizers, starts = [own.minimizer for own in learners], list(map(np.take, trembles, joints))
    played = minimizers[OPPONENTS].play()
    minimizers[OPPONENTS].average[:] = 0.0
    for _ in run.budget.checking(range(_STEPS_PER_ROUND)):
        for side in SIDES:
            objective = starts[side].copy()
            add_columns(*columns[side], played, objective)
            minimizers[side].observe(objective)
            played = minimizers[side].play()
    edges = sum(own.dag.size for own in minimizers)
    return _STEPS_PER_ROUND * costs.CFR_STEP * (payoff.nnz + edges)


def _use_supports(generation: OnDags, learners: list[Learner]) -> None:
    """Leaves in use just the edges of the learners' `supports`."""
    restrictions = generation.restrictions
    parts = [restrictions[s].flow_part(learners[s].average().coordinates, False) for s in SIDES]
    dags, flows = zip(*parts, strict=True)
    for side, flow in enumerate(supports(generation.run.problem, dags, flows)):
        if restrictions[side].grows:
            restrictions[side].use_only(add_up(dags[side].edge_origin, flow))


def supports(problem: TeamProblem, dags: Sequence[Dag], averages: Sequence[Floats]) -> list[Floats]:
    """Returns flows on the edges that the averages often take, at nodes where the two sides meet.

    Any other node keeps only its heaviest edge, and so costs the LP nothing.
    """
    flows = [dag.push(average)[0] for dag, average in zip(dags, averages, strict=True)]
    heaviest = [flows[side] == dags[side].by_node(np.maximum, flows[side]) for side in SIDES]
    often = [flow > _LEAST_FLOW for flow in flows]
    reached = [dags[side].push(flows[side] * (often[side] | heaviest[side]))[1] for side in SIDES]
    for side, dag in enumerate(dags):
        stakes = abs(problem.sides[side].payoff) @ reached[1 - side]
        meets = (dag.best_edges(stakes)[0] > 0)[dag.edge_node]
        flows[side] = dag.push(flows[side] * (often[side] & meets | heaviest[side]))[0]
    return flows
