"""The team's plans in a factored game, in a form from which a subgame's part is quickly taken."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, int32, owners
from team_solvers.base.vectors import LANES, Matrix, padded_width
from team_solvers.factored.plans import Plans
from team_solvers.factored.problem import FactoredSide
from team_solvers.problem.mixture import Mixture
from team_solvers.subgame.factored.cutting import Part


@dataclasses.dataclass(frozen=True)
class Strategy:
    """All plans' action probabilities at some public sequences.

    A plan that gives none to any action of an information set takes the first that is legal.
    """

    weights: Floats
    values: int
    sequences: Ints  # In rising order.
    odds: Sparse  # CSR, [place in `sequences`, (plan, value)]

    @classmethod
    def of(cls, side: FactoredSide, cells: Ints, mixture: Mixture) -> Strategy:
        """Takes a mixture whose sequences are the `cells` of a `CrossedProblem`."""
        plans, values, rows = mixture.plans, side.most_values, side.tree.sequences
        sequence, value = np.divmod(cells[plans.indices], values)
        ends = sequence, owners(plans.indptr) * values + value
        odds = scipy.sparse.csr_array((plans.data, ends), (rows, values * len(mixture.weights)))
        return cls(mixture.weights, values, np.arange(rows, dtype=np.int32), odds)

    def as_mixture(self, cells: Ints) -> Mixture:
        """Undoes `of`."""
        number, odds = np.zeros(len(self.sequences) * self.values, np.int32), self.odds.tocoo()
        number[cells] = np.arange(len(cells))
        plan, value = np.divmod(odds.col, self.values)
        kept = (sequence := number[odds.row * self.values + value]) > 0
        ends, shape = (plan[kept], sequence[kept]), (len(self.weights), len(cells))
        return Mixture(self.weights, scipy.sparse.csr_array((odds.data[kept], ends), shape))

    def at(self, sequences: Ints) -> Strategy:
        """Returns the part at some of its sequences."""
        rows = np.searchsorted(self.sequences, int32(sequences))
        return dataclasses.replace(self, sequences=sequences, odds=self.odds[rows])

    def overlaid(self, parts: list[Strategy]) -> Strategy:
        """Returns a strategy at all sequences with some parts replaced. Later parts prevail."""
        row, layers = np.zeros(len(self.sequences), int), [self, *parts]
        sequences = np.concatenate([own.sequences for own in layers])
        np.maximum.at(row, sequences, np.arange(len(sequences)))
        odds = scipy.sparse.vstack([own.odds for own in layers], format="csr")[row]
        return dataclasses.replace(self, odds=odds)

    def odds_of(self, plan: int, value: int) -> Floats:
        """Returns one plan's probabilities by sequence, for members who hold a value."""
        return self.odds[:, [plan * self.values + value]].toarray()[:, 0]

    # The rest is for the strategy `at` the sequences of a part.

    def arrivals(self, part: Part) -> Floats:
        """Returns how likely each plan is drawn and enters the subgame, for a random type."""
        tree, before = part.side.tree, np.flatnonzero(~part.is_inside)
        reach = self._dense(part, before, np.arange(len(self.weights)))
        parents = np.searchsorted(before, tree.infoset_parent[tree.sequence_infoset[before[1:]]])
        for place, parent in enumerate(parents, 1):
            reach[place] *= reach[parent]
        members = reach[np.searchsorted(before, tree.member_sequence[:, part.entrances])]
        means = [members[own, :, :count].mean(axis=1) for own, count in enumerate(part.side.values)]
        return self.weights * np.prod(means, axis=0).sum(axis=0)[: len(self.weights)]

    def plans(self, part: Part, chosen: Ints) -> Plans:
        """Returns some of the plans, with their weights as they are."""
        odds = self._dense(part, np.arange(len(self.sequences)), chosen)
        blocks = [own.reshape(len(odds), -1) for own in np.split(odds, odds.shape[2] // LANES, 2)]
        return Plans(np.pad(self.weights[chosen], (0, -len(chosen) % LANES)), blocks)

    def with_plans(self, part: Part, chosen: Ints, plans: Plans) -> Strategy:
        """Replaces the `chosen` plans. The new ones are listed only where they get to."""
        old, shape = self.odds.tocoo(), (len(self.sequences), self.values, LANES)
        kept = ~np.isin(old.col // self.values, chosen)
        lists = [(old.data[kept], old.row[kept], old.col[kept])]
        for block, weights in enumerate(plans.weights.reshape(-1, LANES)):
            reach = plans.reach(part.side, block).reshape(shape)
            sequence, value, lane = np.nonzero(reach * weights)
            odds = plans.blocks[block].reshape(shape)[sequence, value, lane]
            lists.append((odds, sequence, chosen[block * LANES + lane] * self.values + value))
        odds, *ends = map(np.concatenate, zip(*lists, strict=True))
        return dataclasses.replace(self, odds=scipy.sparse.csr_array((odds, ends), old.shape))

    def _dense(self, part: Part, rows: Ints, chosen: Ints) -> Matrix:
        """Returns [row, value, plan] for the empty sequence and some whole information sets."""
        place, odds = np.full(len(self.weights), -1), self.odds[rows].tocoo()
        place[chosen] = np.arange(len(chosen))
        plan, value = np.divmod(odds.col, self.values)
        kept = place[plan] >= 0
        dense = np.zeros((len(rows), self.values, padded_width(len(chosen))))
        dense[odds.row[kept], value[kept], place[plan[kept]]] = odds.data[kept]
        first = np.flatnonzero(np.diff(part.side.tree.sequence_infoset[rows], prepend=-2))
        default = _first_legal(part.side, rows, first)
        dense[default, np.arange(self.values)] += np.add.reduceat(dense, first) == 0
        return dense


def _first_legal(side: FactoredSide, rows: Ints, first: Ints) -> Ints:
    """Returns [information set, value] -> a place in `rows`, where the sets start at `first`."""
    if side.allowed is None:
        return first[:, None]
    legal, places = side.allowed[rows, : side.most_values], np.arange(len(rows))[:, None]
    return np.minimum.reduceat(np.where(legal, places, len(rows)), first)
