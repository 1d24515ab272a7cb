"""The edges of CFR's average strategies that the master LP starts from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.base.tuning import Tuning
from team_solvers.dag.graph import Dag
from team_solvers.problem.sides import SIDES, TeamProblem


def supports(
    problem: TeamProblem, dags: Sequence[Dag], averages: Sequence[Floats], tuning: Tuning
) -> list[Floats]:
    """Returns flows on the edges that the averages often take, at nodes where the two sides meet.

    Any other node keeps only its heaviest edge, and so costs the LP nothing.
    """
    flows = [dag.push(average)[0] for dag, average in zip(dags, averages, strict=True)]
    heaviest = [flows[side] == dags[side].by_node(np.maximum, flows[side]) for side in SIDES]
    often = [flow > tuning.support_least_flow for flow in flows]
    reached = [dags[side].push(flows[side] * (often[side] | heaviest[side]))[1] for side in SIDES]
    for side, dag in enumerate(dags):
        stakes = problem.sides[side].payoffs.stakes(reached[1 - side])
        meets = (dag.best_edges(stakes)[0] > 0)[dag.edge_node]
        flows[side] = dag.push(flows[side] * (often[side] & meets | heaviest[side]))[0]
    return flows


def lp_seconds(dags: Sequence[Dag], flows: Sequence[Floats]) -> float:
    """Estimates all the LPs from some supports on. Each edge that has a rival is a variable."""
    pairs = zip(dags, flows, strict=True)
    rivals = ((flow > 0) & (dag.by_node(np.add, np.sign(flow)) > 1) for dag, flow in pairs)
    return costs.master_seconds(sum(map(np.count_nonzero, rivals)))
