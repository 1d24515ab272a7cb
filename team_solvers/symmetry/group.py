"""A group of ways to rename a team's information sets that change neither its tree nor the game.

Members can signal with cards that are alike, so a team cannot simply treat them as one. But any
strategy is worth as much when renamed. The search is individualisation-refinement, as in
McKay and Piperno, "Practical Graph Isomorphism, II" (2014), but does not backtrack. So it may miss
symmetries, which only costs speed.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Ints, int32
from team_solvers.base.tuning import current
from team_solvers.problem.joint import JointTree
from team_solvers.symmetry.colours import Colouring, Refiner, distinct_colours

_MOST_IMAGES = 2**25  # Joint sequences times symmetries, which bounds the memory.


def symmetries(refiner: Refiner, side: int, stable: Colouring) -> Ints:
    """Returns each joint sequence's image under each symmetry, of which the first moves nothing."""
    search = _Search(refiner, side, stable)
    joints = refiner.sides[side].tree.joints
    most = min(current().most_symmetries, _MOST_IMAGES // joints)
    group, generators = [np.arange(joints, dtype=np.int32)], list[Ints]()
    for depth, joint in reversed(list(enumerate(search.individualised))):
        colours = search.chain[depth].colours[side]
        for target in np.flatnonzero(colours == colours[joint]).tolist():
            if 2 * len(group) > most or any(known[joint] == target for known in group):
                continue
            found = search.symmetry(depth, target)
            if found is not None and (larger := _closure([*generators, found], most)):
                group, generators = larger, [*generators, found]
    return np.stack(group, axis=1)


class _Search:
    """Colouring k of the `chain` is the stable one after the first k of `individualised`."""

    def __init__(self, refiner: Refiner, side: int, stable: Colouring) -> None:
        self._refiner, self._side, self._tree = refiner, side, refiner.sides[side].tree
        self.chain, self.individualised, self._refinements = [stable], list[int](), 0
        self._tuning = current()
        level = np.append(0, self._tree.infoset_level[self._tree.point_infoset])
        level = level[self._tree.joint_point + 1]
        while len(self.individualised) < self._tuning.most_individualised:
            last = self.chain[-1]
            if self._tuning.symmetry_least_split * last.classes[side] > self._tree.joints:
                break
            _, colour, count = np.unique(last.colours[side], False, True, True)
            joint = int(np.where(count[colour] > 1, level, level.max() + 1).argmin())
            finer = self._individualise(last, joint)
            if finer.classes[side] < self._tuning.symmetry_least_split * last.classes[side]:
                break
            self.chain.append(finer)
            self.individualised.append(joint)

    def _individualise(self, colouring: Colouring, joint: int) -> Colouring:
        own = colouring.colours[self._side].copy()
        own[joint] = ~own[joint]
        self._refinements += 1
        return self._refiner.stable(colouring.colours, self._side, own)

    def symmetry(self, depth: int, target: int) -> Ints | None:
        """Looks for one that maps `individualised[depth]` to `target`, and fixes those before."""
        image, side = self.chain[depth], self._side
        for before, joint in zip(self.chain[depth:], self.individualised[depth:], strict=False):
            alike = np.flatnonzero(image.colours[side] == before.colours[side][joint])
            if not len(alike) or self._refinements >= self._tuning.most_refinements:
                return None
            image = self._individualise(image, target if image is self.chain[depth] else alike[0])
        own, other = self.chain[-1].colours[side], image.colours[side]
        moved = np.empty(len(own), np.int32)
        moved[np.argsort(own, kind="stable")] = np.argsort(other, kind="stable")
        found = _keeps_tree(self._tree, moved) and self._keeps_game(moved)
        return moved if found else None

    def _keeps_game(self, moved: Ints) -> bool:
        """The colour of the other side's root sums up its whole tree, with the payoffs."""
        first, own = self._refiner.first(), distinct_colours(len(moved))
        roots = {
            self._refiner.stable(first, self._side, colours).colours[1 - self._side][0]
            for colours in (own, own[moved])
        }
        return len(roots) == 1 and np.array_equal(first[self._side], first[self._side][moved])


def _keeps_tree(tree: JointTree, moved: Ints) -> bool:
    """Whether decision points go to decision points, and sequences to sequences."""
    for label in (tree.joint_point + 1, tree.joint_sequence):
        renamed = np.zeros(label.max() + 1, np.int32)
        renamed[label] = label[moved]
        if not np.array_equal(renamed[label], label[moved]):
            return False
    return np.array_equal(tree.joint_parent[moved], moved[tree.joint_parent])


def _closure(generators: list[Ints], most: int) -> list[Ints]:
    """Returns the group that some permutations generate, or nothing if it has more than `most`."""
    group = [int32(np.arange(len(generators[0])))]
    known = {group[0].tobytes()}
    for element in group:
        for product in (generator[element] for generator in generators):
            if (key := product.tobytes()) not in known:
                known.add(key)
                group.append(product)
        if len(group) > most:
            return []
    return group
