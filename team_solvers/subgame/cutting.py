"""Cuts a subgame out of the game, in time that depends only on the subgame's size."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, entries, group_by, int32, owners, starts
from team_solvers.base.compiled import kernel
from team_solvers.dag.graph import Dag, make_dag
from team_solvers.problem.joint import JointTree
from team_solvers.problem.sides import OPPONENTS, TEAM, TeamProblem
from team_solvers.subgame.tree import BySubgame, SubgameTree


@dataclasses.dataclass(frozen=True)
class Subtree:
    """Some of a side's decision points. All that comes before them is joint sequence 0."""

    tree: JointTree
    joint_origin: Ints
    joint_place: Ints  # By the whole game's joint sequences.

    @classmethod
    def of(cls, whole: JointTree, points: Ints, infosets: Ints) -> Subtree:
        """Takes the decision points and their information sets, each with parents first."""
        joint_origin = np.append(0, entries(whole.point_start, points))
        joint_place = np.zeros(whole.joints, np.int32)
        joint_place[joint_origin] = np.arange(len(joint_origin))
        infoset_place = np.empty(whole.infosets, np.int32)
        infoset_place[infosets] = np.arange(len(infosets))
        sequence_origin = int32(np.append(0, entries(whole.infoset_start, infosets)))
        width = whole.infoset_start[infosets + 1] - whole.infoset_start[infosets]
        point_infoset = infoset_place[whole.point_infoset[points]]
        tree = JointTree(
            members=whole.members,
            infoset_member=whole.infoset_member[infosets],
            infoset_start=starts(width, 1),
            infoset_origin=infosets,
            sequence_origin=sequence_origin,
            sequence_action=whole.sequence_action[sequence_origin],
            point_joint=joint_place[whole.point_joint[points]],
            point_infoset=point_infoset,
            point_start=starts(width[point_infoset], 1),
        )
        return cls(tree, joint_origin, joint_place)


@dataclasses.dataclass(frozen=True)
class OpponentPart:
    """The opponents' DAG in a subgame, under a root with one edge for each *deviation*.

    A deviation is an edge of the whole DAG that lies outside the subgame, cut down to its children
    inside. What the team earns below it, summed over the opponents' beliefs there, is all that the
    opponents' earlier play can see of the subgame. The last joint sequences are one for each
    deviation, at which the gadget shifts the payoffs.
    """

    dag: Dag
    edge_origin: Ints  # The whole DAG's edge, by the part's.

    @property
    def deviations(self) -> int:
        return int(self.dag.edge_start[1])


@dataclasses.dataclass(frozen=True)
class Subgame:
    """One subgame, with the team's play before it fixed.

    The matrices are in COO form, [team's joint sequence, opponents' joint sequence].
    """

    team: Subtree
    opponents: OpponentPart
    payoff: Sparse  # The team's, weighted by chance.
    chance: Sparse


class Cutter:
    """Everything about the game that subgames are made from, sorted by subgame."""

    def __init__(self, problem: TeamProblem, subgames: SubgameTree, opponent_dag: Dag) -> None:
        team, opponents = problem.sides
        self._subgames, self._tree, self._dag = subgames, team.tree, opponent_dag
        self.joint_subgame = subgames.joint_subgame(team.tree)
        self._points = BySubgame.of(subgames, self.joint_subgame[team.tree.point_start[:-1]])
        self._infosets = BySubgame.of(subgames, subgames.infoset_subgame[team.tree.infoset_origin])

        ends = tuple(side.move_joint[problem.index.leaf_move] for side in problem.sides)
        payoff = team.payoffs.matrix
        chance = scipy.sparse.csr_array((problem.index.leaf_reach, ends), payoff.shape).tocoo()
        self._ends, self._chance = (int32(chance.row), int32(chance.col)), chance.data
        self._payoff = np.asarray(payoff[self._ends], np.float64)
        opponent_subgame = subgames.joint_subgame(opponents.tree)
        innermost = self.joint_subgame[self._ends[TEAM]], opponent_subgame[self._ends[OPPONENTS]]
        self._leaves = BySubgame.of(subgames, np.maximum(np.maximum(*innermost), 0))

        least, self._most = _subgame_ranges(
            *opponent_dag.arrays, opponent_subgame, len(subgames.end)
        )
        self._nodes = BySubgame.of(subgames, least)
        self._entry_edge = owners(opponent_dag.child_start)
        self._entries_of = group_by(opponent_dag.child, opponent_dag.nodes + opponent_dag.joints)

    def size(self, subgame: int) -> int:
        """Returns a measure of the work of cutting a subgame out."""
        return sum(len(s.within(subgame)) for s in (self._leaves, self._points, self._nodes))

    def cut(self, subgame: int, realization: Floats, mass: float) -> Subgame:
        """Returns a subgame. `realization` gives the team's play where it ends outside it.

        Inside, the team's realizations are in units of `mass`.
        """
        leaves = self._leaves.within(subgame)
        team_end, opponent_end = (ends[leaves] for ends in self._ends)
        team = Subtree.of(self._tree, self._points.within(subgame), self._infosets.within(subgame))
        # Of an array by all joint sequences, only those pages are made that are written.
        place = np.empty(self._dag.joints, np.int32)
        place[opponent_end] = np.arange(len(leaves))
        paid_joints = np.sort(opponent_end[place[opponent_end] == np.arange(len(leaves))])
        place[paid_joints] = np.arange(len(paid_joints))
        rows, columns = team.joint_place[team_end], place[opponent_end]
        fixed = np.where(rows == 0, realization[team_end], mass)
        opponents = self._opponent_part(subgame, paid_joints)

        def matrix(amount: Floats) -> Sparse:
            used, shape = np.flatnonzero(amount), (team.tree.joints, opponents.dag.joints)
            return scipy.sparse.coo_array((amount[used], (rows[used], columns[used])), shape)

        payoff, chance = (matrix(fixed * amount[leaves]) for amount in (self._payoff, self._chance))
        return Subgame(team, opponents, payoff, chance)

    def _opponent_part(self, subgame: int, paid_joints: Ints) -> OpponentPart:
        whole = self._dag
        nodes = self._nodes.within(subgame)
        nodes = nodes[self._most[nodes] < self._subgames.end[subgame]]
        targets = np.concatenate([nodes, whole.nodes + paid_joints])
        place = np.zeros(whole.nodes + whole.joints, np.int32)
        place[targets] = np.append(1 + np.arange(len(nodes)), ~np.arange(len(paid_joints)))
        start, order = self._entries_of
        leading = np.sort(order[entries(start, targets)])
        edges, sizes = np.unique(self._entry_edge[leading], return_counts=True)
        edge_node = place[whole.edge_node[edges]]
        ends = np.cumsum(sizes)[edge_node == 0]
        dag = make_dag(
            1 + len(nodes),
            len(paid_joints) + len(ends),
            edge_node,
            starts(sizes + (edge_node == 0)),
            np.insert(
                place[whole.child[leading]], ends, ~(len(paid_joints) + np.arange(len(ends)))
            ),
            splice=False,
        )
        return OpponentPart(dag, edges[dag.edge_origin])


@kernel
def _subgame_ranges(
    edge_start: Ints, child_start: Ints, child: Ints, joint_subgame: Ints, subgames: int
) -> tuple[Ints, Ints]:
    """Returns the first and the last subgame of the payoffs below each node. The root has -1."""
    nodes = len(edge_start) - 1
    least = np.concatenate((np.full(nodes, subgames, np.int32), joint_subgame))
    most = np.concatenate((np.full(nodes, -1, np.int32), joint_subgame))
    for node in range(nodes - 1, -1, -1):
        for entry in range(child_start[edge_start[node]], child_start[edge_start[node + 1]]):
            least[node] = min(least[node], least[child[entry]])
            most[node] = max(most[node], most[child[entry]])
    least[0] = -1
    return least[:nodes], most[:nodes]
