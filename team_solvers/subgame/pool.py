"""The columns of one subgame: the prescriptions built so far below the beliefs that are reached."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints, int32, padded
from team_solvers.base.compiled import kernel
from team_solvers.dag.graph import Dag, make_dag
from team_solvers.subgame.cutting import Subtree
from team_solvers.subgame.flow import Entrances, SparseDag


class Pool:
    """The restricted DAG below a subgame's entrances, which always holds the blueprint's edges.

    A strategy is a flow on `graph`, whose numbers stay valid as the pool grows. Its first edges
    lead to the entrances, and have the fixed flow `shares`. `dag` is the same graph under one root,
    with forced moves spliced out.
    """

    def __init__(self, sparse: SparseDag, team: Subtree, entrances: Entrances) -> None:
        self._sparse, self.team, self._nodes = sparse, team, entrances.nodes
        self.mass = float(entrances.mass.sum())
        self.shares = entrances.mass / self.mass
        self._first_joint = _first_joints(team.tree.point_joint, team.tree.point_start)
        self._use(sparse.edges_below(entrances.nodes))
        self.blueprint = np.append(self.shares, sparse.flow_of(self._edges) / self.mass)

    def below(self, entrance: int, amounts: Floats) -> tuple[Floats, float]:
        """Returns the amounts at the joint sequences below an entrance, over their size, and that.

        An unlikely deviation has a huge weight, and the oracles' tolerances are absolute.
        """
        alive = self.team.joint_place[self._sparse.joints_of(self._nodes[entrance])]
        return _below(amounts, self._first_joint, alive)

    def add(self, entrance: int, plan: Ints) -> Ints:
        """Adds a plan below one entrance, and returns its edges as the whole game numbers them.

        `refresh` brings it into `graph` and `dag`.
        """
        tree, node = self.team.tree, self._nodes[entrance]
        return self._sparse.add_continuation(node, tree.infoset_origin, tree.sequence_origin[plan])

    def refresh(self) -> None:
        found = self._sparse.edges_below(self._nodes)
        if len(found) > len(self._edges):
            self._use(np.append(self._edges, found[~np.isin(found, self._edges)]))

    def plan_flow(self, entrance: int, edges: Ints) -> Floats:
        """Returns a unit of flow through one entrance and the edges that `add` has returned."""
        return np.append(np.arange(len(self.shares)) == entrance, 1.0 * np.isin(self._edges, edges))

    def by_edge(self, strategy: Floats, dag: Dag) -> Floats:
        """Turns a strategy into weights for the edges of a DAG, with the entrances' own shares."""
        weight = padded(strategy, len(self.graph.edge_node))[dag.edge_origin]
        weight[: len(self.shares)] = self.shares
        return weight

    def realization(self, strategy: Floats) -> Floats:
        """Returns the probability, in units of `mass`, of each joint sequence that pays."""
        return self.dag.push(self.by_edge(strategy, self.dag))[1]

    def adopt(self, strategy: Floats) -> Ints:
        """Makes a strategy the team's own, and returns the edges that it plays."""
        dag, entrances = self._rooted(splice=False), len(self.shares)
        flow = dag.push(self.by_edge(strategy, dag))[0][entrances:] * self.mass
        edges = self._edges[dag.edge_origin[entrances:] - entrances]
        self._sparse.set_flow(edges, flow)
        return edges[flow > 0]

    def _use(self, edges: Ints) -> None:
        self._edges, team = edges, self.team
        self.graph = self._sparse.part(self._nodes, edges, team.joint_place, team.tree.joints)
        self.dag = self._rooted(splice=True)

    def _rooted(self, splice: bool) -> Dag:
        graph, merged = self.graph, len(self.shares) - 1
        edge_node = int32(np.maximum(graph.edge_node - merged, 0))
        child = int32(np.where(graph.child < 0, graph.child, graph.child - merged))
        nodes = len(graph.node_edge) - merged
        return make_dag(nodes, graph.joints, edge_node, graph.child_start, child, splice=splice)


@kernel
def _below(objective: Floats, first_joint: Ints, alive: Ints) -> tuple[Floats, float]:
    """Returns the objective below the decision points that are alive, over its size, and that."""
    is_alive = np.zeros(len(objective), np.bool_)
    for joint in alive:
        is_alive[joint] = True
    own, size = np.empty(len(objective)), 1e-100
    for joint in range(len(own)):
        own[joint] = objective[joint] if is_alive[first_joint[joint]] else 0.0
        size += abs(own[joint])
    for joint in range(len(own)):
        own[joint] *= 1 / size
    return own, size


@kernel
def _first_joints(point_joint: Ints, point_start: Ints) -> Ints:
    """Names, by its first joint sequence, the topmost decision point above each joint sequence."""
    first = np.zeros(point_start[-1], np.int32)
    for point in range(len(point_joint)):
        for joint in range(point_start[point], point_start[point + 1]):
            first[joint] = first[point_joint[point]] if point_joint[point] else point_start[point]
    return first
