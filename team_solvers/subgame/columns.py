"""The columns of one subgame: the prescriptions built so far below the beliefs that are reached."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import kernel
from team_solvers.dag.graph import Dag
from team_solvers.subgame.cutting import TeamPart
from team_solvers.subgame.flow import Entrances, SparseDag


class Pool:
    """`dag` has one root edge for each entrance. Its `edge_origin` stays valid as the pool grows.

    A strategy is a weight for each origin. The blueprint's own edges are always there.
    """

    def __init__(self, sparse: SparseDag, team: TeamPart, entrances: Entrances) -> None:
        self.sparse, self.team, self.entrances = sparse, team, entrances
        self._first_joint = _first_joints(team.tree.point_joint, team.tree.point_start)
        self.edges = sparse.edges_below(entrances.nodes)
        self.blueprint = np.concatenate([entrances.mass, sparse.flow_of(self.edges)])
        self.dag = self._part(splice=True)

    def below(self, entrance: int, amounts: Floats) -> tuple[Floats, float]:
        """Returns the amounts at the joint sequences below an entrance, over their size, and that.

        An unlikely deviation has a huge weight, and the oracles' tolerances are absolute.
        """
        alive = self.team.joint_place[self.sparse.joints_of(self.entrances.nodes[entrance])]
        return _below(amounts, self._first_joint, alive)

    def add(self, entrance: int, plan: Ints) -> Ints:
        """Adds a plan for the subgame's tree below one entrance, and returns its edges.

        `refresh` brings it into `dag`.
        """
        tree, node = self.team.tree, self.entrances.nodes[entrance]
        return self.sparse.add_continuation(node, tree.infoset_origin, tree.sequence_origin[plan])

    def refresh(self) -> None:
        found = self.sparse.edges_below(self.entrances.nodes)
        if len(found) == len(self.edges):
            return
        known = np.zeros(self.sparse.edges, bool)
        known[self.edges] = True
        self.edges = np.concatenate([self.edges, found[~known[found]]])
        self.dag = self._part(splice=True)

    def by_origin(self, weight: Floats) -> Floats:
        """Turns weights for the edges of `dag` into a strategy."""
        strategy = np.zeros(len(self.entrances.mass) + len(self.edges))
        strategy[self.dag.edge_origin] = weight
        return strategy

    def by_edge(self, strategy: Floats, dag: Dag | None = None) -> Floats:
        """Turns a strategy into weights for the edges of `dag`, with the entrances' own mass."""
        origin = (dag or self.dag).edge_origin
        weight = np.where(origin < len(strategy), strategy.take(origin, mode="clip"), 0.0)
        weight[: len(self.entrances.mass)] = self.entrances.mass
        return weight

    def realization(self, strategy: Floats) -> Floats:
        """Returns the probability of playing to each joint sequence of the subgame that pays."""
        realization = self.dag.push(self.by_edge(strategy))[1] * self.entrances.mass.sum()
        realization[0] = 1.0
        return realization

    def blend(self, one: Floats, other: Floats, share: float) -> Floats:
        """Returns the strategy that plays `other` with probability `share`, and else `one`."""
        flows = [self.dag.push(self.by_edge(strategy))[0] for strategy in (one, other)]
        return self.by_origin((1 - share) * flows[0] + share * flows[1])

    def adopt(self, strategy: Floats) -> Ints:
        """Makes a strategy the team's own, and returns the edges that it plays."""
        dag, entrances = self._part(splice=False), len(self.entrances.mass)
        flow = dag.push(self.by_edge(strategy, dag))[0][entrances:] * self.entrances.mass.sum()
        edges = self.edges[dag.edge_origin[entrances:] - entrances]
        self.sparse.set_flow(edges, flow)
        return edges[flow > 0]

    def _part(self, splice: bool) -> Dag:
        team = self.team
        return self.sparse.part(
            self.entrances.nodes, self.edges, team.joint_place, team.tree.joints, splice
        )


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
