"""Cuts a subgame out of the public tree, in time that depends only on the subgame's size."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.base.arrays import Bools, Ints, int32
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import Matrix
from team_solvers.factored.behaviour import Choices
from team_solvers.factored.payoffs import TablePayoffs
from team_solvers.factored.problem import FactoredSide
from team_solvers.problem.joint import JointTree
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.subgame.cutting import Subtree
from team_solvers.subgame.factored.opponent import Opponent
from team_solvers.subgame.tree import BySubgame, SubgameTree


@dataclasses.dataclass(frozen=True)
class Part:
    """A side's decision points in a subgame, and those on the way to it, where its play is fixed.

    The origins of its tree are the numbers in the side's whole public tree, in rising order.
    """

    side: FactoredSide  # With the payoffs of the subgame's leaves alone.
    joint_origin: Ints
    is_inside: Bools  # By sequence.

    @property
    def entrances(self) -> Ints:
        """The joint sequences after which the side first moves in the subgame."""
        tree = self.side.tree
        joints = tree.point_joint[self.is_inside[tree.infoset_start[tree.point_infoset]]]
        return np.unique(joints[~self.is_inside[tree.joint_sequence[joints]]])

    def choices(self, member: int | None = None) -> Choices:
        """Returns the information sets inside the subgame, of one member or of all."""
        own = Choices.of(self.side.tree, member)
        return own._replace(infosets=own.infosets[self.is_inside[own.start[own.infosets]]])


@dataclasses.dataclass(frozen=True)
class Subgame:
    """Both sides' parts. `stakes` are the sizes of the opponent's payoffs."""

    team: Part
    opponent: Part
    stakes: TablePayoffs
    penalties: Matrix | None  # As the `Opponent` has them.

    def earned(self, realization: Matrix, objective: Matrix, cores: Cores) -> Matrix:
        """Writes what each of the opponent's sequences earns at once against the team's play."""
        self.opponent.side.payoffs.against(realization, objective, cores)
        if self.penalties is not None:
            objective += self.penalties
        return objective


class Cutter:
    """Both sides' decision points and the public leaves, sorted by subgame."""

    def __init__(self, team: FactoredSide, opponent: Opponent, subgames: SubgameTree) -> None:
        self._sides, self._subgames = (team, opponent.side), subgames
        self._stakes, self._penalties = opponent.side.payoffs.sizes(), opponent.penalties
        self._joint_subgame = [subgames.joint_subgame(side.tree) for side in self._sides]
        self._points = [
            BySubgame.of(subgames, own[side.tree.point_start[:-1]])
            for own, side in zip(self._joint_subgame, self._sides, strict=True)
        ]
        self._ends = team.payoffs.ends
        innermost = np.maximum(*(self._joint_subgame[side][self._ends[side]] for side in SIDES))
        self._leaves = BySubgame.of(subgames, np.maximum(innermost, 0))

    def size(self, subgame: int) -> int:
        """Returns the number of a subgame's public leaves."""
        return len(self._leaves.within(subgame))

    def ends(self, subgame: int) -> list[Ints]:
        """Returns each side's joint sequences at a subgame's leaves."""
        return [own[self._leaves.within(subgame)] for own in self._ends]

    def cut(self, subgame: int) -> Subgame:
        """Returns a subgame."""
        ends = self.ends(subgame)
        trees, joints = zip(*(self._tree(side, subgame, ends[side]) for side in SIDES), strict=True)
        inside = [self._is_inside(side, subgame, joints[side]) for side in SIDES]

        def payoffs(whole: TablePayoffs, side: int) -> TablePayoffs:
            return whole.part((joints[side], joints[1 - side]), (inside[side], inside[1 - side]))

        def part(side: int) -> Part:
            whole, tree = self._sides[side], trees[side]
            terminal = np.bincount(np.searchsorted(joints[side], ends[side]), None, tree.joints) > 0
            allowed = None if whole.allowed is None else whole.allowed[tree.sequence_origin]
            own = FactoredSide(
                whole.seats, whole.values, tree, terminal, allowed, payoffs(whole.payoffs, side)
            )
            is_inside = np.bincount(tree.joint_sequence, inside[side], tree.sequences) > 0
            return Part(own, joints[side], is_inside)

        penalties = None if self._penalties is None else self._penalties[joints[OPPONENTS]]
        return Subgame(part(TEAM), part(OPPONENTS), payoffs(self._stakes, OPPONENTS), penalties)

    def _is_inside(self, side: int, subgame: int, joints: Ints) -> Bools:
        own = self._joint_subgame[side][joints]
        return (subgame <= own) & (own < self._subgames.end[subgame])

    def _tree(self, side: int, subgame: int, ends: Ints) -> tuple[JointTree, Ints]:
        """Returns the tree of a `Part`, and the origins of its joint sequences."""
        whole, found = self._sides[side].tree, [self._points[side].within(subgame)]
        before = np.append(ends, whole.point_joint[found[0]])
        before = before[~self._is_inside(side, subgame, before)]
        while len(before := np.unique(before[before > 0])):
            found.append(whole.joint_point[before])
            before = whole.joint_parent[before]
        points = np.unique(np.concatenate(found))
        part = Subtree.of(whole, points, np.unique(whole.point_infoset[points]))
        return part.tree, int32(part.joint_origin)
