"""Exact best responses that take one backward pass."""

from __future__ import annotations

import math

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import kernel
from team_solvers.dag.graph import Dag
from team_solvers.oracles.response import Response
from team_solvers.plans.flows import edge_plan
from team_solvers.problem.joint import JointTree


class RecallOracle:
    """For a side with perfect recall, such as a lone player."""

    name = "sequence_form"

    def __init__(self, tree: JointTree) -> None:
        self._tree = tree
        self.seconds = costs.TREE_PASS * tree.joints

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        tree = self._tree
        value, best = _best_joints(tree.point_joint, tree.point_start, objective.copy())
        plan = tree.first_plan()
        plan[tree.point_infoset] = tree.joint_sequence[best]
        return Response(value, [plan])


class DagOracle:
    """For a side whose whole DAG is built."""

    name = "dag"

    def __init__(self, tree: JointTree, dag: Dag) -> None:
        self._tree, self._dag = tree, dag
        self.seconds = costs.DAG_PASS * dag.size

    def respond(
        self, objective: Floats, budget: Budget, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        values, edges = self._dag.best_edges(objective)
        return Response(float(values[0]), [edge_plan(self._dag, self._tree, edges)])


def shared_information_values(tree: JointTree, objective: Floats) -> Floats:
    """Returns `shared_information_bound` for what each joint sequence and those below it earn."""
    value = objective.copy()
    _best_joints(tree.point_joint, tree.point_start, value)
    return value


def shared_information_bound(tree: JointTree, objective: Floats) -> float:
    """Returns the best value if members saw all that their teammates had seen when they acted."""
    return _best_joints(tree.point_joint, tree.point_start, objective.copy())[0]


@kernel
def _best_joints(point_joint: Ints, point_start: Ints, value: Floats) -> tuple[float, Ints]:
    """Lets each decision point choose alone. Returns the value and each point's choice."""
    best = point_start[:-1].copy()
    for point in range(len(point_joint) - 1, -1, -1):
        for joint in range(point_start[point], point_start[point + 1]):
            if value[joint] > value[best[point]]:
                best[point] = joint
        value[point_joint[point]] += value[best[point]]
    return value[0], best
