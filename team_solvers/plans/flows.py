"""Turns flows on a DAG into plans, and plans into flows."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, add_up, starts
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, kernel
from team_solvers.base.tuning import current
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour_mixture, pure_mixture

EXACT = 2.0**-44  # A least weight at which nothing but rounding is lost.
_WORK_PER_CALL = 10_000_000


def edge_plan(dag: Dag, tree: JointTree, edges: Ints) -> Ints:
    """Returns the pure plan that takes one given edge at each node."""
    flow = np.zeros(dag.edges)
    flow[edges] = 1.0
    return tree.plan_with(_peeled(dag, tree, flow, 1.0).plans.indices)


def flow_plans(
    dag: Dag,
    tree: JointTree,
    flow: Floats,
    least_weight: float = EXACT,
    budget: Budget | None = None,
) -> Mixture:
    """Writes a flow as at most `1 / least_weight` pure plans, or as a lone player's one plan."""
    if tree.members <= 1:
        return lone_mixture(tree, dag.push(flow)[1])
    return _peeled(dag, tree, flow, least_weight, budget)


def _peeled(
    dag: Dag, tree: JointTree, flow: Floats, least_weight: float, budget: Budget | None = None
) -> Mixture:
    """Each plan follows the heaviest edges that are left, and takes all that its lightest holds."""
    joints = (tree.joint_point, tree.point_joint, tree.joint_sequence)
    left, remaining, written = np.where(flow > 0, flow, -np.inf), 1.0, 0
    weights: dict[bytes, float] = {}  # By plan, since one may be peeled twice.
    most_entries = current().most_plan_entries
    while remaining > least_weight / 2 and written < most_entries:
        if budget:
            budget.check()
        shares, start, sequences, remaining = _peel(
            *dag.arrays, *joints, left, least_weight, remaining, min(_WORK_PER_CALL, most_entries)
        )
        for share, plan in zip(shares.tolist(), np.split(sequences, start[1:-1]), strict=True):
            key = np.sort(plan).tobytes()
            written += 0 if key in weights else len(plan)
            weights[key] = weights.get(key, 0.0) + share
    keys = sorted(weights, key=lambda key: -weights[key])
    sequences = np.frombuffer(bytearray().join(keys), np.int32)
    rows = (np.ones(len(sequences)), sequences, starts([len(key) // 4 for key in keys]))
    plans = scipy.sparse.csr_array(rows, shape=(len(keys), tree.sequences))
    shares = np.array([weights[key] for key in keys])
    return Mixture(shares / shares.sum(), plans, is_reduced=True)


def lone_mixture(tree: JointTree, realization: Floats) -> Mixture:
    """Returns a lone player's one randomised plan, from the realization of its terminal joints."""
    reach = _sum_upwards(tree.point_joint, tree.point_start, realization.copy())
    return behaviour_mixture(tree, add_up(tree.joint_sequence, reach, tree.sequences))


def mixture_flow(dag: Dag, tree: JointTree, mixture: Mixture) -> Floats:
    """Returns a mixture's flow on the whole DAG. A team's randomised plans are sampled."""
    if has_perfect_recall(tree):  # Then an edge is a joint sequence.
        return mixture.realization(tree)[dag.edge_origin]
    flow = np.zeros(dag.edges)
    for batch in pure_mixture(tree, *pure_plans(tree, mixture)).batches(63):
        reached = batch.plan_realizations(tree).astype(np.int64)
        masks = np.zeros(dag.nodes + dag.joints, np.int64)
        masks[dag.nodes :] = reached.T @ (1 << np.arange(len(batch.weights), dtype=np.int64))
        _add_flows(*dag.arrays, masks, batch.weights, flow)
    return flow


def pure_plans(
    tree: JointTree, mixture: Mixture, draws: int = 16, seed: int = 0
) -> tuple[list[Ints], Floats]:
    """Returns pure plans and their weights: a mixture's own, or about `draws` random ones."""
    generator = np.random.default_rng(seed)
    plans, weights = [], []
    for weight, first, last in zip(
        mixture.weights, mixture.plans.indptr[:-1], mixture.plans.indptr[1:], strict=True
    ):
        sequences, odds = mixture.plans.indices[first:last], mixture.plans.data[first:last]
        count = 1 if (odds == 1).all() else math.ceil(draws * weight)
        for _ in range(count):
            # Of exponential clocks with these rates, each rings first with its own probability.
            latest_first = sequences[np.argsort(-generator.exponential(1 / odds))]
            plans.append(tree.plan_with(latest_first))
            weights.append(weight / count)
    return plans, np.array(weights)


@kernel
def _sum_upwards(point_joint: Ints, point_start: Ints, reach: Floats) -> Floats:
    """Gives each joint sequence the reach of any one decision point below it, last first."""
    for point in range(len(point_joint) - 1, -1, -1):
        total = 0.0
        for joint in range(point_start[point], point_start[point + 1]):
            total += reach[joint]
        reach[point_joint[point]] = total
    return reach


@kernel
def _peel(
    edge_start: Ints,
    child_start: Ints,
    child: Ints,
    joint_point: Ints,
    point_joint: Ints,
    joint_sequence: Ints,
    left: Floats,
    least_weight: float,
    remaining: float,
    quota: int,
) -> tuple[Floats, Ints, Ints, float]:
    """Returns some more plans' weights, the sequences of each, and the weight that remains.

    A plan too light for `least_weight` overdraws its edges, and later plans make up for it.
    """
    nodes, joints = len(edge_start) - 1, len(joint_point)
    taken, pending = np.empty(nodes, np.int32), np.zeros(nodes + 1, np.int32)
    joint_mark, sequence_mark = np.full(joints, -1, np.int32), np.full(joints, -1, np.int32)
    weights, plan_start = np.empty(0), np.zeros(1, np.int32)
    sequences = np.empty(0, np.int32)
    plans, written, work = 0, 0, 0
    while remaining > least_weight / 2 and work < quota:
        if written + joints > len(sequences):
            sequences = np.concatenate((sequences, np.empty(written + joints, np.int32)))
        if plans == len(weights):
            weights = np.concatenate((weights, np.empty(plans + 1)))
            plan_start = np.concatenate((plan_start, np.empty(plans + 1, np.int32)))
        pending[0], waiting, edges, weight = 0, 1, 0, remaining
        while waiting:
            waiting -= 1
            best = edge_start[pending[waiting]]
            for edge in range(best, edge_start[pending[waiting] + 1]):
                if left[edge] > left[best]:
                    best = edge
            taken[edges], weight = best, min(weight, left[best])
            edges += 1
            work += edge_start[pending[waiting] + 1] - edge_start[pending[waiting]] + 8
            for entry in range(child_start[best], child_start[best + 1]):
                joint = int64(child[entry]) - nodes
                if joint < 0:
                    pending[waiting] = child[entry]
                    waiting += 1
                while joint > 0 and joint_mark[joint] != plans:
                    joint_mark[joint] = plans
                    if sequence_mark[joint_sequence[joint]] != plans:
                        sequence_mark[joint_sequence[joint]] = plans
                        sequences[written] = joint_sequence[joint]
                        written += 1
                    joint = point_joint[joint_point[joint]]
        weight = min(max(weight, least_weight), remaining)
        for place in range(edges):
            left[taken[place]] -= weight
        weights[plans], plan_start[plans + 1] = weight, written
        plans, remaining = plans + 1, remaining - weight
    return weights[:plans], plan_start[: plans + 1], sequences[:written], remaining


@kernel
def _add_flows(
    edge_start: Ints, child_start: Ints, child: Ints, masks: Ints, weights: Floats, flow: Floats
) -> None:
    """Bit k of a mask says that plan k plays a joint sequence, or agrees with a node's subgraph."""
    nodes = len(edge_start) - 1
    agrees, reaches = np.full(len(flow), -1, np.int64), np.zeros(len(masks), np.int64)
    for node in range(nodes - 1, -1, -1):
        for edge in range(edge_start[node], edge_start[node + 1]):
            for entry in range(child_start[edge], child_start[edge + 1]):
                agrees[edge] &= masks[child[entry]]
            masks[node] |= agrees[edge]
    reaches[0] = masks[0]
    for node in range(nodes):
        for edge in range(edge_start[node], edge_start[node + 1]):
            taking = reaches[node] & agrees[edge]
            if taking:
                reaches[node] ^= taking
                for plan in range(len(weights)):
                    flow[edge] += weights[plan] * (taking >> plan & 1)
                for entry in range(child_start[edge], child_start[edge + 1]):
                    reaches[child[entry]] |= taking
