"""The maxmargin gadget of Zhang and others, "Subgame Solving in Adversarial Team Games" (2022).

The opponents choose a deviation by which to enter the subgame. A deviation's *margin* is what the
team earns there against their best response, less its counterfactual best-response value under the
present strategy. The gadget subtracts that value as a payoff at the deviation (Definition 4). A
strategy is *safe* if no margin is negative. Two variants add the gifts that the opponents gave on
their way, after Brown and Sandholm, "Safe and Nested Subgame Solving" (2017).
"""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import kernel
from team_solvers.problem.payoffs import SparsePayoffs
from team_solvers.problem.sides import OPPONENTS
from team_solvers.solvers.columns.space import Point
from team_solvers.subgame.cutting import Subgame
from team_solvers.subgame.flow import edge_sums

ROUNDING = 1e-13  # The deficit that counts as none, in a payoff range of about 1.


@dataclasses.dataclass(frozen=True)
class Variant:
    """Among safe strategies, the team maximises a weighted sum of two margins per unit of reach."""

    least: float  # The weight of the least margin.
    mean: float  # The weight of the mean margin.
    gifts: bool
    keeps_margins: bool = False  # Whether later subgames may give up none of them.


# The least margin is often 0 whatever the team does, so the mean breaks ties. With the opponent
# first, weights for it from 0.3 to 1 gain about the same in Kuhn, Leduc and Liar's Dice.
GADGETS = {
    "maxmargin": Variant(1.0, 0.01, gifts=False),
    "resolve": Variant(0.0, 1.0, gifts=False),
    "reach": Variant(1.0, 0.01, gifts=True),
    "balanced": Variant(1.0, 0.3, gifts=True, keeps_margins=True),
}


class Gadget:
    """The game at one subgame. The team's strategies are realizations, and values are the team's.

    Payoffs and reaches are conditional on reaching the subgame, since the solvers' tolerances are
    absolute and deep subgames are unlikely.
    """

    def __init__(self, game: Subgame, variant: Variant, present: Floats, gift_rate: Floats) -> None:
        self.game, self.variant, self._present = game, variant, present
        self.dag, self.deviations = game.opponents.dag, game.opponents.deviations
        reach = self._best(present @ game.chance, self.deviations)[1]
        self._unit = float(reach.sum()) or 1.0
        self.reach = reach / self._unit  # The paper's rho, by deviation.
        self.per_reach = np.divide(1, self.reach, np.zeros(self.deviations), where=reach > 0)
        self.present_margins = gift_rate * self.reach
        payoff, joints = game.payoff, self.dag.joints
        shift = self._best(-(present @ payoff), self.deviations)[1] / self._unit
        amounts = np.append(payoff.data / self._unit, shift + self.present_margins)
        rows = np.append(payoff.row, np.zeros(self.deviations, np.int32))
        columns = np.append(payoff.col, np.arange(joints - self.deviations, joints, dtype=np.int32))
        team = SparsePayoffs(scipy.sparse.coo_array((amounts, (rows, columns)), payoff.shape))
        self.payoffs = team, team.opposite()  # By side.

    def margins(self, realization: Floats) -> Floats:
        """Returns each deviation's margin against an exact best response."""
        return -self._best(self.payoffs[OPPONENTS].against(realization), self.deviations)[1]

    def score(self, margins: Floats) -> float:
        """Returns the objective, or minus infinity for a strategy that is not safe."""
        if not self._unit * np.minimum(margins, 0).sum() >= -ROUNDING:
            return -np.inf
        return self.variant.least * self._least(margins) + self.variant.mean * float(margins.sum())

    def opponent_play(self, weight: Floats) -> Point:
        """Returns the strategy that gives the deviations the first weights, and follows the rest.

        The deviations' weights are multipliers of the margins, and need not sum to 1.
        """
        flow, realization = self.dag.push(weight)
        total = weight[: self.deviations].sum()
        return Point(flow * total, realization * total)

    def opening_play(self) -> Point:
        """Mixes the best response with random play, so that the first columns cover the subgame."""
        weight = np.full(self.dag.edges, 0.1)
        weight[self.dag.best_edges(self.payoffs[OPPONENTS].against(self._present))[1]] = 1.0
        weight[: self.deviations] = self.variant.least + self.variant.mean
        return self.opponent_play(weight)

    def gift_rates(self, realization: Floats) -> Floats:
        """Returns what later subgames may give up below each edge, per unit of reach.

        An edge's gift is how much worse it is for the opponents than their best. Each gift is
        shared among all that lies below it by reach, so it is never spent twice. A deviation
        passes on at most what it has above the least margin, which is thereby kept.
        """
        earned = self.payoffs[OPPONENTS].against(realization)
        node_value, edge_value = self._best(earned, self.dag.edges)
        margins = -edge_value[: self.deviations]
        gift = node_value[self.dag.edge_node] - edge_value
        spare = margins - self.reach * self._least(margins)
        gift[: self.deviations] = 0.0 if self.variant.keeps_margins else spare
        reaches = self._best(realization @ self.game.chance / self._unit, self.dag.edges)
        return _share_gifts(*self.dag.arrays, np.maximum(gift, 0), *reaches)

    def _least(self, margins: Floats) -> float:
        reached = (margins * self.per_reach)[self.reach > 0]
        return max(float(reached.min()), 0.0) if len(reached) else 0.0

    def _best(self, amounts: Floats, edges: int) -> tuple[Floats, Floats]:
        """Returns the most that the opponents collect below each node and the first edges."""
        value = self.dag.best_edges(amounts)[0]
        return value, edge_sums(self.dag, value, amounts, edges)


@kernel
def _share_gifts(
    edge_start: Ints,
    child_start: Ints,
    child: Ints,
    gift: Floats,
    node_reach: Floats,
    edge_reach: Floats,
) -> Floats:
    """A belief that several edges lead to gets the least that any of them allows."""
    nodes = len(node_reach)
    node_rate, rate = np.full(nodes, np.inf), np.zeros(len(gift))
    node_rate[0] = 0.0
    for node in range(nodes):
        for edge in range(edge_start[node], edge_start[node + 1]):
            if edge_reach[edge] > 0:
                rate[edge] = (node_rate[node] * node_reach[node] + gift[edge]) / edge_reach[edge]
            for entry in range(child_start[edge], child_start[edge + 1]):
                if child[entry] < nodes:
                    node_rate[child[entry]] = min(node_rate[child[entry]], rate[edge])
    return rate
