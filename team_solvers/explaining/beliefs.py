"""What each player believes about chance's moves, by Bayes' rule from the two strategies.

A player knows its information state, and the plan that its own side has drawn.
"""

from __future__ import annotations

import functools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Ints, Sparse, add_up
from team_solvers.explaining.tree import PlayTree
from team_solvers_games.base import CHANCE


class Beliefs:
    """An *outcome* is a name that the first, second or a later chance move on a path can have."""

    def __init__(self, tree: PlayTree) -> None:
        self._tree, numbers, paths = tree, dict[tuple[int, str], int](), [tuple[int, ...]()]
        for parent, name in zip(tree.parent[1:].tolist(), tree.name[1:], strict=True):
            path = paths[parent]
            if tree.actor[parent] == CHANCE:
                path = (*path, numbers.setdefault((len(path), name), len(numbers)))
            paths.append(path)
        self.outcomes, self.chance_moves = list(numbers), np.array(list(map(len, paths)))
        listed = np.array([own for path in paths for own in path], int)
        entries = np.ones(len(listed)), listed, np.append(0, self.chance_moves.cumsum())
        self._happened = scipy.sparse.csr_array(entries, shape=(len(paths), len(numbers)))

    @functools.cached_property
    def _knowledge(self) -> list[dict[int, bool]]:
        """By chance move: whether each seat with later turns knows its outcome at all of them."""
        tree, entries = self._tree, self._happened.tocoo()
        move = np.array([number for number, _ in self.outcomes], int)
        known = [dict[int, bool]() for _ in range(self.chance_moves.max())]
        for seat in tree.seats:
            own = tree.actor[entries.row] == seat
            state, outcome = np.unique([tree.infostate[entries.row[own]], entries.col[own]], axis=1)
            (_, moves), counts = np.unique([state, move[outcome]], axis=1, return_counts=True)
            for number in np.unique(moves):
                known[number][seat] = counts[moves == number].max() == 1
        return known

    @functools.cached_property
    def seen_by(self) -> list[list[int]]:
        """By chance move: the seats that know its outcome."""
        return [[seat for seat in own if own[seat]] for own in self._knowledge]

    def is_public(self, move: int) -> bool:
        return all(self._knowledge[move].values())

    def last_view(self, seat: int) -> Ints:
        """Returns the seat's latest known information state at each node, or -1."""
        view, above = self._tree.view[:, seat], np.maximum(self._tree.parent, 0)
        while above.any():
            view, above = np.where(view < 0, view[above], view), above[above]
        return np.where(view < 0, view[0], view)

    def next_views(self, seat: int) -> tuple[Ints, Ints]:
        """Pairs each node with the first, at or below it, where the seat's state is known."""
        tree = self._tree
        ends = nodes = np.flatnonzero(tree.view[:, seat] >= 0)
        pairs = [(nodes, ends)]
        while len(nodes):
            goes_on = (nodes > 0) & (tree.view[tree.parent[nodes], seat] < 0)
            nodes, ends = tree.parent[nodes[goes_on]], ends[goes_on]
            pairs.append((nodes, ends))
        starts, ends = map(np.concatenate, zip(*pairs, strict=True))
        return starts, ends

    def of(self, seat: int, group: Ints, groups: int, *, or_next: bool) -> Sparse:
        """Returns [group, outcome]: a seat's mean belief over each group of nodes.

        `group` is by node, with -1 for none. Where the game does not tell what the seat knows, that
        of its next turn counts with `or_next`.
        """
        tree, view = self._tree, self._tree.view[:, seat]
        starts, ends = self.next_views(seat)
        wanted = (group[starts] >= 0) & (or_next | (starts == ends))
        rows, ends = group[starts[wanted]], ends[wanted]
        # A player may keep one information state while others move. Only its first node counts.
        before = np.append(-1, self.last_view(seat)[tree.parent[1:]])
        firsts = np.flatnonzero((view >= 0) & (view != before))
        happened, mass = self._happened[firsts], np.zeros(groups)
        total = scipy.sparse.csr_array((groups, len(self.outcomes)))
        for reach in tree.reach_by_plan(seat):
            view_reach = add_up(view[firsts], reach[firsts], tree.views)[view[firsts]]
            shares = reach[firsts] / np.where(view_reach > 0, view_reach, 1)
            places, shape = (view[firsts], np.arange(len(firsts))), (tree.views, len(firsts))
            posterior = scipy.sparse.csr_array((shares, places), shape) @ happened
            met = scipy.sparse.csr_array((reach[ends], (rows, view[ends])), (groups, tree.views))
            total, mass = total + met @ posterior, mass + met.sum(axis=1)
        return (scipy.sparse.diags_array(1 / np.where(mass > 0, mass, 1)) @ total).tocsr()
