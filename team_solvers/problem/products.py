"""A few plans in each of which the members randomise independently, in sequence form."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour


@dataclasses.dataclass(frozen=True)
class Products:
    """A plan plays a joint sequence with the product of its members' realization probabilities."""

    tree: JointTree
    weights: Floats
    odds: Floats  # [plan, sequence] -> the probability of the sequence's last action.

    @classmethod
    def of(cls, tree: JointTree, mixture: Mixture) -> Products:
        """Returns a mixture's plans, with their default actions written out."""
        odds, first = mixture.plans.toarray(), tree.infoset_start[:-1]
        odds[:, first] += np.add.reduceat(odds, first, axis=1) == 0
        return cls(tree, mixture.weights, odds)

    @classmethod
    def from_reach(cls, tree: JointTree, scaled: Floats) -> Products:
        """Returns the plans whose `reach` times weight is `scaled`, as [plan, sequence]."""
        uniform = np.tile(behaviour(tree, np.ones(tree.sequences)), (len(scaled), 1))
        return cls(tree, scaled[:, 0], uniform).moved_to(scaled)

    def moved_to(self, scaled: Floats) -> Products:
        """As `from_reach`. Where a plan never gets to an information set, it plays as before."""
        weights = np.maximum(scaled[:, 0], 0.0)
        odds = np.array([behaviour(self.tree, row) for row in scaled])
        unreached = np.add.reduceat(odds, self.tree.infoset_start[:-1], axis=1) == 0
        odds[:, 1:] += self.odds[:, 1:] * unreached[:, self.tree.sequence_infoset[1:]]
        return Products(self.tree, weights / weights.sum(), odds)

    @property
    def reach(self) -> Floats:
        """[plan, sequence] -> the probability that its member plays the whole sequence."""
        tree, reach = self.tree, self.odds.copy()
        reach[:, 0] = 1.0
        above = np.append(0, tree.infoset_parent[tree.sequence_infoset[1:]])
        while above.any():  # Each pass doubles the stretch of its path that a sequence has.
            reach, above = reach * reach[:, above], above[above]
        return reach

    @property
    def realization(self) -> Floats:
        """The probability that the team plays to each joint sequence."""
        return self.weights @ self.reach[:, self.tree.member_sequence].prod(axis=1)

    @property
    def mixture(self) -> Mixture:
        """The plans that have any weight, heaviest first."""
        return Mixture(self.weights, scipy.sparse.csr_array(self.odds)).select(self.weights)
