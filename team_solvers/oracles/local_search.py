"""Finds good plans fast, by letting one member at a time best respond. It proves nothing."""

from __future__ import annotations

import functools

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, int32
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.problem.joint import JointTree

_SAMPLED_JOINTS = 20_000


class LocalSearch:
    """Climbs from random changes to the best plan of the previous search."""

    def __init__(self, tree: JointTree, seed: int) -> None:
        self._tree = tree
        self._random = np.random.default_rng(seed)
        self.plan = tree.first_plan()
        self._scratch = (np.zeros(tree.joints, np.int32), np.zeros(tree.sequences))

    @functools.cached_property
    def seconds(self) -> float:
        """An estimate for one climb, from what a member's turn visits beside random teammates."""
        tree, visited = self._tree, 0.0
        width = np.diff(tree.infoset_start)
        reach = np.append(1.0, 1 / width.repeat(width))
        above = np.append(0, tree.infoset_parent.repeat(width))
        while above.any():
            reach, above = reach * reach[above], above[above]
        sample = reach[tree.member_sequence[:, :: 1 + tree.joints // _SAMPLED_JOINTS]]
        for member in range(tree.members):
            visited += tree.joints * np.delete(sample, member, axis=0).prod(axis=0).mean()
        return costs.climb_seconds(tree.joints, visited / max(tree.members, 1) + tree.sequences)

    def climb(
        self, objective: Floats, plan: Ints, free: Bools | None = None, first_member: int = 0
    ) -> float:
        """Improves `plan` in place until no member gains alone, and returns its value.

        Only the `free` information sets may change; by default all.
        """
        if not self._tree.infosets:
            return float(objective[0])
        chooser = self._tree.infoset_member
        if free is not None:
            chooser = int32(np.where(free, chooser, -1))
        tree = self._tree
        shared = (*tree.choices_below, tree.member_sequence, *tree.by_member, *self._scratch)
        return _climb(*shared, chooser, objective, plan, first_member)

    def search(
        self,
        objective: Floats,
        restarts: int,
        start: Ints | None = None,
        budget: Budget | None = None,
    ) -> list[tuple[float, Ints]]:
        """Returns local optima with distinct values, best first. It ends early if time does."""
        tree, plan = self._tree, (self.plan if start is None else start).copy()
        best = self.climb(objective, plan)
        found, self.plan = {round(best, 13): (best, plan)}, plan
        width = np.diff(tree.infoset_start)
        for restart in range(restarts if tree.members > 1 else 0):
            if budget and budget.spent:
                break
            rate = 0.02 * 50 ** self._random.random()
            changed = np.flatnonzero(self._random.random(tree.infosets) < rate)
            plan = self.plan.copy()
            offset = self._random.random(len(changed)) * width[changed]
            plan[changed] = tree.infoset_start[changed] + offset.astype(np.int32)
            value = self.climb(objective, plan, first_member=restart % tree.members)
            found.setdefault(round(value, 13), (value, plan))
            if value >= best:
                best, self.plan = value, plan
        return sorted(found.values(), key=lambda pair: -pair[0])


@lean_kernel
def _climb(
    below_start: Ints,
    below_infoset: Ints,
    below_shift: Ints,
    member_sequence: Ints,
    member_start: Ints,
    member_infoset: Ints,
    infoset_start: Ints,
    infoset_parent: Ints,
    queue: Ints,
    gain: Floats,
    chooser: Ints,
    objective: Floats,
    plan: Ints,
    member: int,
) -> float:
    """Each turn visits only the joint sequences that the teammates' plans allow."""
    members = len(member_start) - 1
    value, settled = -np.inf, 0
    while settled < members:
        for sequence in range(len(gain)):
            gain[sequence] = 0.0
        queue[0], done, count = 0, 0, 1
        while done < count:
            joint = uint32(queue[done])
            done += 1
            gain[uint32(member_sequence[member, joint])] += objective[joint]
            for below in range(uint32(below_start[joint]), uint32(below_start[joint + 1])):
                infoset = uint32(below_infoset[below])
                if chooser[infoset] != member:
                    queue[count] = below_shift[below] + plan[infoset]
                    count += 1
                    continue
                for sequence in range(infoset_start[infoset], infoset_start[infoset + 1]):
                    queue[count] = below_shift[below] + sequence
                    count += 1
        for place in range(member_start[member + 1] - 1, member_start[member] - 1, -1):
            infoset = member_infoset[place]
            best = plan[infoset]
            for sequence in range(infoset_start[infoset], infoset_start[infoset + 1]):
                if chooser[infoset] == member and gain[sequence] > gain[best] + 1e-15:
                    best = sequence
            plan[infoset] = best
            gain[infoset_parent[infoset]] += gain[best]
        settled = 1 if gain[0] > value + 1e-13 else settled + 1
        value, member = max(value, gain[0]), (member + 1) % members  # Rounding must not cycle.
    return value
