"""A side's strategy as a weighted list of plans."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, add_up, int32, owners
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, kernel
from team_solvers.base.threads import for_each
from team_solvers.problem.joint import JointTree

_BATCH = 63  # Plans.


@dataclasses.dataclass(frozen=True)
class Mixture:
    """The side draws one plan by weight, and its members then act independently.

    A plan that gives no probability to any action of an information set takes the first.
    """

    weights: Floats
    plans: Sparse  # CSR, [plan, sequence] -> the probability of the sequence's last action.
    is_reduced: bool = False  # Whether `reduced` is known to change nothing.

    def select(self, weights: Floats) -> Mixture:
        """Returns the mixture with new weights, heaviest first and without the unused plans."""
        used = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
        return Mixture(weights[used] / weights[used].sum(), self.plans[used], self.is_reduced)

    def batches(self, size: int = _BATCH) -> Iterator[Mixture]:
        """Yields a few plans at a time, with their weights as they are."""
        if len(self.weights) <= size:
            yield self
            return
        for first in range(0, len(self.weights), size):
            yield Mixture(self.weights[first : first + size], self.plans[first : first + size])

    def realization(
        self, tree: JointTree, budget: Budget | None = None, threads: int = 1
    ) -> Floats:
        """Returns the probability of playing to each joint sequence."""

        def share(batch: Mixture) -> Floats:
            start, joints, reach = batch._reach(tree)
            return add_up(joints, reach * batch.weights.repeat(np.diff(start)), tree.joints)

        total = np.zeros(tree.joints)
        for number, some in enumerate(self.batches(threads * _BATCH)):
            if budget and number:
                budget.check()
            for own in for_each(share, list(some.batches()), threads):
                total += own
        return total

    def plan_realizations(self, tree: JointTree) -> Sparse:
        """Returns each plan's own realization, as [plan, joint sequence]."""
        start, joints, reach = self._reach(tree)
        return scipy.sparse.csr_array((reach, joints, start), (len(self.weights), tree.joints))

    def reduced(self, tree: JointTree) -> Mixture:
        """Returns the same plans, with entries at the choices that they reach and nowhere else."""
        if self.is_reduced:
            return self
        parts = []
        for batch in self.batches():
            start, joints, _ = batch._reach(tree)
            odds = np.zeros((len(batch.weights), tree.sequences))
            odds[owners(start), tree.joint_sequence[joints]] = 1.0  # Right for default actions.
            odds[owners(batch.plans.indptr), batch.plans.indices] *= batch.plans.data
            odds[:, 0] = 0.0
            parts.append(scipy.sparse.csr_array(odds))
        return Mixture(self.weights, scipy.sparse.vstack(parts, format="csr"))

    def unrestricted(self, restricted: JointTree, tree: JointTree, joint: Ints) -> Mixture:
        """Returns the same plans on a tree with more actions, whose joint sequences are `joint`.

        That is as `JointTree.restrict` gives it. Where one action was left, a plan now lists it.
        """
        kept = 1 + np.flatnonzero(joint[1:] >= 0)
        is_forced = joint[kept] == joint[tree.joint_parent[kept]]
        forced, chosen = kept[is_forced], kept[~is_forced]
        sequence = np.zeros(restricted.sequences, np.int32)
        sequence[restricted.joint_sequence[joint[chosen]]] = tree.joint_sequence[chosen]
        ends, shape = (
            (joint[forced], tree.joint_sequence[forced]),
            (restricted.joints, tree.sequences),
        )
        follows, parts = scipy.sparse.csr_array((np.ones(len(forced)), ends), shape), []
        for batch in self.batches():
            own = batch.reduced(restricted).plans
            shape = own.shape[0], tree.sequences
            moved = scipy.sparse.csr_array((own.data, sequence[own.indices], own.indptr), shape)
            parts.append(moved + (batch.plan_realizations(restricted) @ follows > 0))
        return Mixture(self.weights, scipy.sparse.vstack(parts, format="csr"), is_reduced=True)

    def _reach(self, tree: JointTree) -> tuple[Ints, Ints, Floats]:
        return _reach(
            *tree.below,
            tree.point_infoset,
            tree.point_start,
            tree.infoset_start,
            int32(self.plans.indptr),
            int32(self.plans.indices),
            self.plans.data,
        )


def sparse_row(values: Floats) -> Sparse:
    """Returns a vector as a CSR array of one row."""
    used = np.flatnonzero(values)
    return scipy.sparse.csr_array((values[used], used, [0, len(used)]), shape=(1, len(values)))


def pure_mixture(tree: JointTree, plans: Sequence[Ints], weights: Floats | None = None) -> Mixture:
    """Returns the mixture of some pure plans, with equal weights by default."""
    count = len(plans)
    chosen = np.concatenate(plans)
    matrix = scipy.sparse.csr_array(
        (np.ones(len(chosen)), chosen, np.arange(count + 1) * tree.infosets),
        shape=(count, tree.sequences),
    )
    return Mixture(np.full(count, 1 / count) if weights is None else weights, matrix)


def behaviour(tree: JointTree, sequence_weight: Floats) -> Floats:
    """Returns action probabilities in proportion to the weights; zeros where all are zero."""
    weight = np.maximum(sequence_weight[1:], 0)
    infoset = owners(tree.infoset_start)
    total = add_up(infoset, weight, tree.infosets)[infoset]
    return np.concatenate([[0.0], weight / np.where(total > 0, total, 1)])


def behaviour_mixture(tree: JointTree, sequence_weight: Floats) -> Mixture:
    """Returns the single randomised plan that acts in proportion to the weights."""
    return Mixture(np.ones(1), sparse_row(behaviour(tree, sequence_weight)))


@kernel
def _reach(
    below_start: Ints,
    below_point: Ints,
    point_infoset: Ints,
    point_start: Ints,
    infoset_start: Ints,
    plan_start: Ints,
    plan_sequence: Ints,
    plan_odds: Floats,
) -> tuple[Ints, Ints, Floats]:
    """Lists the joint sequences that each plan reaches, and how often. It visits no others."""
    odds, room = np.zeros(infoset_start[-1]), point_start[-1]
    start, joints, reach = np.zeros(len(plan_start), np.int32), np.empty(0, np.int32), np.empty(0)
    for plan in range(len(plan_start) - 1):
        for entry in range(plan_start[plan], plan_start[plan + 1]):
            odds[plan_sequence[entry]] = plan_odds[entry]
        done = int64(start[plan])
        if done + room > len(joints):
            joints = np.concatenate((joints[:done], np.empty(done + 2 * room, np.int32)))
            reach = np.concatenate((reach[:done], np.empty(done + 2 * room)))
        joints[done], reach[done], count = 0, 1.0, done + 1
        while done < count:
            for below in range(below_start[joints[done]], below_start[joints[done] + 1]):
                point = below_point[below]
                first, before = infoset_start[point_infoset[point]], count
                for place in range(point_start[point + 1] - point_start[point]):
                    if odds[first + place] > 0:
                        joints[count] = point_start[point] + place
                        reach[count] = reach[done] * odds[first + place]
                        count += 1
                if count == before:
                    joints[count], reach[count] = point_start[point], reach[done]
                    count += 1
            done += 1
        start[plan + 1] = count
        for entry in range(plan_start[plan], plan_start[plan + 1]):
            odds[plan_sequence[entry]] = 0.0
    return start, joints[: start[-1]], reach[: start[-1]]


def behaviours_mixture(tree: JointTree, sequence_weights: Floats) -> Mixture:
    """Returns one plan for each row, which acts in proportion to the row's weights."""
    plans = scipy.sparse.csr_array(np.array([behaviour(tree, row) for row in sequence_weights]))
    return Mixture(np.full(len(sequence_weights), 1 / len(sequence_weights)), plans)
