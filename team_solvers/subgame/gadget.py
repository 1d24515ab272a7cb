"""The team-maxmargin gadget (Definition 4 of the paper), and its variants.

The opponents choose a deviation by which to enter the subgame. A deviation's *margin* is what the
team earns there against their best response, less a floor. A strategy is *safe* if no margin is
negative. The floor is the counterfactual best-response value of the present strategy; two
variants lower it by the gifts that the opponents gave on their way.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, dot, starts
from team_solvers.base.compiled import kernel
from team_solvers.lp.columns import dag_columns
from team_solvers.lp.saddle import Columns
from team_solvers.subgame.cutting import Subgame
from team_solvers.subgame.flow import edge_sums

_ROUNDING = 1e-13  # The deficit that counts as none, in a payoff range of about 1.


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


@dataclasses.dataclass(frozen=True)
class OpponentPlay:
    """A strategy of the opponents in the gadget. Its flow starts with the deviations' weights."""

    flow: Floats
    realization: Floats
    floor: float  # The floors, by those weights.


class Gadget:
    """The problem at one subgame. Values are the team's, and strategies are realizations."""

    def __init__(self, game: Subgame, variant: Variant, present: Floats, gift_rate: Floats) -> None:
        self.game, self.variant, self._present = game, variant, present
        self.dag, self.deviations = game.opponents.dag, game.opponents.deviations
        self.reach = self._reaches(present, self.deviations)[1]  # The paper's rho.
        self.present_margins = gift_rate * self.reach
        self.floor = self._values(present, self.deviations)[1] - self.present_margins
        self.total_reach = total = float(self.reach.sum())
        self.per_reach = np.divide(1, self.reach, np.zeros(self.deviations), where=self.reach > 0)
        self.mean_weight = variant.mean / total if total > 0 else 0.0

    @functools.cached_property
    def columns(self) -> Columns:
        """The opponents' flows, for an LP."""
        return dag_columns(self.dag)

    @functools.cached_property
    def edge_payoffs(self) -> Floats:
        """[team's joint sequence, their edge] -> what the team earns. It suits a small subgame."""
        return np.ascontiguousarray((self.columns.realization @ self.game.payoff.dense().T).T)

    @functools.cached_property
    def lp_columns(self) -> tuple[Floats, Sparse]:
        """The costs, and the entries by their edge, of the LP's columns that are not the team's.

        They are the value of each of their beliefs, the least margin, and each margin above that.
        """
        count, variant, own = self.deviations, self.variant, self.columns.constraints.tocsc()
        beliefs = slice(own.indptr[1], None)
        data = [own.data[beliefs], self.reach / self.total_reach, np.ones(count)]
        rows = [own.indices[beliefs], np.arange(count), np.arange(count)]
        start = starts([*np.diff(own.indptr[1:]), count, *[1] * count])
        worth = np.where(np.arange(len(start) - 1) < self.dag.nodes - 1, 0.0, variant.mean)
        worth[self.dag.nodes - 1] += variant.least
        entries = np.concatenate(data), np.concatenate(rows), start
        return worth, scipy.sparse.csr_array(entries, (len(worth), self.dag.edges))

    def margins(self, realization: Floats) -> Floats:
        """Returns each deviation's margin against an exact best response."""
        return self._values(realization, self.deviations)[1] - self.floor

    def score(self, margins: Floats) -> float:
        """Returns the objective, or minus infinity for a strategy that is not safe."""
        if not np.minimum(margins, 0).sum() >= -_ROUNDING:
            return -np.inf
        return self.variant.least * self._least(margins) + self.mean_weight * float(margins.sum())

    def opponent_play(self, weight: Floats) -> OpponentPlay:
        """Returns the strategy that deviates by the first weights, and then follows the rest."""
        entering = weight[: self.deviations]
        flow, realization = self.dag.push(weight)
        total = entering.sum()
        return OpponentPlay(flow * total, realization * total, dot(entering, self.floor))

    def opening_play(self) -> OpponentPlay:
        """Mixes the best response with random play, so that the first columns cover the subgame."""
        weight = np.full(self.dag.edges, 0.1)
        weight[self.dag.best_edges(-self.game.payoff.for_opponents(self._present))[1]] = 1.0
        weight[: self.deviations] = self.variant.least / self.total_reach + self.mean_weight
        return self.opponent_play(weight)

    def gift_rates(self, realization: Floats) -> Floats:
        """Returns what later subgames may give up below each edge, per unit of reach.

        An edge's gift is how much worse it is for the opponents than their best. Each gift is
        shared among all that lies below it by reach, so it is never spent twice. A deviation
        passes on at most what it has above the least margin, which is thereby kept.
        """
        node_value, edge_value = self._values(realization, self.dag.edges)
        margins = edge_value[: self.deviations] - self.floor
        gift = edge_value - node_value[self.dag.edge_node]
        spare = margins - self.reach * self._least(margins)
        gift[: self.deviations] = 0.0 if self.variant.keeps_margins else spare
        reaches = self._reaches(realization, self.dag.edges)
        return _share_gifts(*self.dag.arrays, np.maximum(gift, 0), *reaches)

    def _least(self, margins: Floats) -> float:
        reached = (margins * self.per_reach)[self.reach > 0]
        return max(float(reached.min()), 0.0) if len(reached) else 0.0

    def _values(self, realization: Floats, edges: int) -> tuple[Floats, Floats]:
        """Returns the counterfactual best-response values of all nodes, and of the first edges."""
        earned = self.game.payoff.for_opponents(realization)
        value = -self.dag.best_edges(-earned)[0]
        return value, edge_sums(self.dag, value, earned, edges)

    def _reaches(self, realization: Floats, edges: int) -> tuple[Floats, Floats]:
        """Returns the counterfactual reach of all nodes, and of the first edges."""
        chance = self.game.chance.for_opponents(realization)
        reach = self.dag.best_edges(chance)[0]
        return reach, edge_sums(self.dag, reach, chance, edges)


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
