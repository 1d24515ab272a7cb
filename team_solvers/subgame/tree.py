"""Finds the subgames: the public states at which the team moves, and all that follows each."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from team_solvers.base.arrays import Bools, Ints, entries, group_by, int32, owners, starts
from team_solvers.base.levels import longest_path_levels
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import JointTree

WHOLE_GAME = 0


def chain_to(node: int, parent: Ints | list[int]) -> list[int]:
    """Returns the path from below a tree's root, which is `WHOLE_GAME`, down to a node."""
    passed = []
    while node != WHOLE_GAME:
        passed.append(node)
        node = int(parent[node])
    return passed[::-1]


@dataclasses.dataclass(frozen=True)
class SubgameTree:
    """A tree of subgames in depth-first order, so that s contains the subgames `s .. end[s] - 1`.

    No information set of either side crosses the border of a subgame. Number 0 is the whole game
    before anyone moves. A thing *belongs* to the smallest subgame that contains it.
    """

    parent: Ints
    end: Ints
    infoset_subgame: Ints  # By the information sets of the game's index.
    infoset_level: Ints  # A time that all players share.

    @property
    def depth(self) -> int:
        """The most subgames that one play passes through."""
        count = len(self.end)
        return int((np.arange(count) - np.cumsum(np.bincount(self.end))[:count]).max())

    def chain(self, subgame: int) -> list[int]:
        """Returns the subgames that play passes through on its way to this one, first to last."""
        return chain_to(subgame, self.parent)

    @property
    def firsts(self) -> Ints:
        """The subgames that lie in no other."""
        return np.flatnonzero(self.parent == WHOLE_GAME)[1:]

    @property
    def largest_first_share(self) -> float:
        """The share of all information sets that the largest first subgame holds."""
        before, firsts = starts(np.bincount(self.infoset_subgame, None, len(self.end))), self.firsts
        return float((before[self.end[firsts]] - before[firsts]).max(initial=0) / (before[-1] or 1))

    def with_firsts_merged(self) -> SubgameTree:
        """Returns the tree in which the first subgames and all play before them count as one."""
        firsts = self.firsts
        children_first = np.setdiff1d(np.arange(1, len(self.end)), firsts[1:])[::-1]
        number = np.full(len(self.end), -1)
        number[children_first] = np.arange(len(children_first))
        number[firsts] = merged = number[firsts[0]]
        innermost = np.where(
            self.infoset_subgame == WHOLE_GAME, merged, number[self.infoset_subgame]
        )
        return _depth_first(number[self.parent[children_first]], innermost, self.infoset_level)

    def joint_subgame(self, tree: JointTree) -> Ints:
        """Returns where each joint sequence's last action belongs; -1 for the empty one."""
        innermost = self.infoset_subgame[tree.infoset_origin][tree.sequence_infoset[1:]]
        return int32(np.append(-1, innermost)[tree.joint_sequence])

    def on_shared_clock(self, tree: JointTree) -> JointTree:
        """Returns a timed tree whose DAG settles all that comes before a subgame first."""
        shared = self.infoset_level[tree.infoset_origin].astype(np.int64)
        _, clock = np.unique(shared * tree.infosets + tree.infoset_level, return_inverse=True)
        fields = {field.name: getattr(tree, field.name) for field in dataclasses.fields(tree)}
        return _ClockedTree(**fields, clock=int32(clock))


@dataclasses.dataclass(frozen=True, eq=False)
class _ClockedTree(JointTree):
    clock: Ints

    @property
    def infoset_level(self) -> Ints:
        return self.clock


@dataclasses.dataclass(frozen=True)
class BySubgame:
    """Things sorted by where they belong, so that a subgame's are found without a search."""

    start: Ints  # By subgame, plus 1.
    order: Ints
    end: Ints

    @classmethod
    def of(cls, subgames: SubgameTree, innermost: Ints) -> BySubgame:
        return cls(*group_by(innermost + 1, len(subgames.end) + 1), subgames.end)

    def within(self, subgame: int) -> Ints:
        """Returns the things that lie in a subgame, outermost first."""
        return self.order[self.start[subgame + 1] : self.start[self.end[subgame] + 1]]


def find_subgames(index: GameIndex, team: tuple[int, ...]) -> SubgameTree:
    """Joins information sets that share anything below them, from the last level to the first."""
    count = len(index.infoset_player)
    sequence, later, at_once = _successions(index)
    earlier = owners(index.infoset_start)[sequence - 1]
    level = _levels(earlier, later, count)
    is_team = np.isin(index.infoset_player, team)
    chooses = is_team & (np.diff(index.infoset_start) > 1)

    group = np.arange(count)
    innermost, parent, witness = np.full(count, -1), np.zeros(0, int), np.zeros(0, int)
    for now in range(int(level.max(initial=-1)), -1, -1):
        leaving = level[earlier] == now
        group = _joined(group, earlier[leaving], later[leaving])
        # Where the opponents never move again, nothing below ties a member's private states
        # together. The player who moved last cannot tell them apart, and that does.
        watched = np.zeros(count, bool)
        watched[group[~is_team]] = True
        alone = (level[later] == now) & at_once & chooses[later] & ~watched[group[later]]
        same = np.flatnonzero(np.diff(sequence[alone]) == 0)
        group = _joined(group, later[alone][same], later[alone][same + 1])

        moving = np.flatnonzero(chooses & (level == now))
        groups, first = np.unique(group[moving], return_index=True)
        subgame = np.full(count, -1)
        subgame[groups] = len(parent) + np.arange(len(groups))
        innermost = np.where((innermost < 0) & (level >= now), subgame[group], innermost)
        parent = np.where(parent < 0, subgame[group[witness]], parent)
        parent = np.append(parent, np.full(len(groups), -1))
        witness = np.append(witness, moving[first])
    return _depth_first(parent, innermost, level)


def _successions(index: GameIndex) -> tuple[Ints, Ints, Bools]:
    """Returns each sequence, in rising order, with each information set that can come next.

    The third array says whether it comes at once, with no draw of chance between.
    """
    later = np.flatnonzero(index.node_move)
    move, count = index.node_move[later], max(len(index.infoset_player), 1)
    sequence = entries(index.infoset_start, index.node_infoset)[move - 1]
    codes = sequence.astype(np.int64) * count + index.node_infoset[later]
    pairs = np.unique(codes)
    return *np.divmod(pairs, count), ~np.isin(pairs, codes[np.bincount(move)[move] > 1])


def _graph(tails: Ints, heads: Ints, count: int) -> scipy.sparse.coo_array:
    return scipy.sparse.coo_array((np.ones(len(tails), bool), (tails, heads)), (count, count))


def _levels(earlier: Ints, later: Ints, count: int) -> Ints:
    """Times the information sets by longest path. Those on a cycle share one time."""
    cycles, cycle = connected_components(_graph(earlier, later, count), connection="strong")
    between = cycle[earlier] != cycle[later]
    target_start, order = group_by(cycle[earlier[between]], cycles)
    return longest_path_levels(target_start, int32(cycle[later[between]][order]))[cycle]


def _joined(group: Ints, ones: Ints, others: Ints) -> Ints:
    graph = _graph(group[ones], group[others], len(group))
    return connected_components(graph, directed=False)[1][group]


def _depth_first(parent: Ints, innermost: Ints, level: Ints) -> SubgameTree:
    """Renumbers subgames that come children first, and whose parent -1 is the whole game."""
    size, parents = [1] * (len(parent) + 1), parent.tolist()
    for subgame, above in enumerate(parents):
        size[above] += size[subgame]
    number, free = [0] * len(size), [1] * len(size)
    for subgame, above in reversed(list(enumerate(parents))):
        number[subgame] = free[above]
        free[above] += size[subgame]
        free[subgame] = number[subgame] + 1
    numbers = int32(number)
    order = np.argsort(numbers)
    return SubgameTree(
        parent=numbers[np.append(parent, -1)][order],
        end=int32(numbers + size)[order],
        infoset_subgame=numbers[innermost],
        infoset_level=level,
    )
