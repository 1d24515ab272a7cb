"""Shows a factored problem to the solvers that work on joint sequences. It has no leaves either."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np
import scipy.sparse

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, int32, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.base.threads import Cores, for_each
from team_solvers.base.vectors import LANES, Matrix
from team_solvers.factored.crossing import crossed
from team_solvers.factored.payoffs import TablePayoffs
from team_solvers.factored.plans import Plans
from team_solvers.factored.problem import FactoredProblem, FactoredSide
from team_solvers.problem.factored import FactoredGame
from team_solvers.problem.index import IndexWithoutNodes
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, sparse_row
from team_solvers.problem.payoffs import Payoffs
from team_solvers.problem.sides import Side, TeamProblem
from team_solvers.problem.words import Words


@dataclasses.dataclass(frozen=True)
class CrossedProblem(TeamProblem):
    """Each side's joint sequences are those of the public tree, crossed with its types."""

    factors: FactoredProblem
    # By side and sequence: the public sequence times the side's most values, plus the value.
    cells: tuple[Ints, Ints]

    @property
    def bytes(self) -> float:
        """An estimate of the memory that it takes."""
        joints = sum(side.tree.joints for side in self.sides)
        return costs.CROSSED_BYTES * joints + sum(own.payoffs.bytes for own in self.factors.sides)

    def mixture(self, side: int, plans: Plans) -> Mixture:
        """Returns the same strategy, whose entries are listed when they are first needed."""
        return _PlansAsMixture(self.factors.sides[side], self.cells[side], plans)

    def by_type(self, side: int, realization: Floats) -> Matrix:
        """Returns a realization as [public joint sequence, type]."""
        matrix, payoffs = self.factors.sides[side].zeros(np.float64), self.sides[side].payoffs
        assert isinstance(payoffs, _CrossedPayoffs)
        _spread(payoffs.joint[0], realization, matrix)
        return matrix

    def plans(self, side: int, mixture: Mixture) -> Plans:
        """Undoes `mixture`, in single precision. A plan keeps no policy where it never gets."""
        own, blocks = self.factors.sides[side], []
        for batch in mixture.batches(LANES):
            block = np.zeros((own.tree.sequences * own.most_values, LANES), np.float32)
            block[self.cells[side][batch.plans.indices], owners(batch.plans.indptr)] = (
                batch.plans.data
            )
            blocks.append(block.reshape(own.tree.sequences, -1))
        return Plans(np.pad(mixture.weights, (0, -len(mixture.weights) % LANES)), blocks)


class _PlansAsMixture(Mixture):
    _source: tuple[FactoredSide, Ints, Plans]

    def __init__(self, side: FactoredSide, cells: Ints, plans: Plans) -> None:
        used = np.argsort(-plans.weights, kind="stable")[: np.count_nonzero(plans.weights)]
        vars(self).update(
            weights=plans.weights[used], is_reduced=True, _source=(side, cells, plans)
        )

    @functools.cached_property
    def plans(self) -> Sparse:
        side, cells, plans = self._source
        parts = []
        for block, weights in enumerate(plans.weights.reshape(-1, LANES)):
            counts = plans.blocks[block].reshape(-1, LANES)
            reached = plans.reach(side, block).reshape(-1, LANES) * weights > 0
            sequence, lane = np.nonzero(reached[cells[1:]])
            odds = counts[cells[1 + sequence], lane].astype(float) / plans.denominator
            parts.append(scipy.sparse.csr_array((odds, (lane, 1 + sequence)), (LANES, len(cells))))
        order = np.argsort(-plans.weights, kind="stable")[: len(self.weights)]
        return scipy.sparse.vstack(parts, format="csr")[order]


def crossed_problem(factors: FactoredProblem, budget: Budget, threads: int) -> CrossedProblem:
    """Returns both sides' trees, with payoffs that are still a few tables."""
    game, public = factors.game, factors.game.public
    legal = np.insert(game.occurs[owners(public.infoset_start)], 0, True, axis=0)
    legal = legal if game.allowed is None else legal & game.allowed
    numbers = _Numbers(game, legal)
    budget.check()
    parts = for_each(functools.partial(numbers.side_tree, budget), factors.sides, threads)
    trees, cells, joints = zip(*parts, strict=True)
    sides, cores = [], Cores(threads, Budget())
    for side, own in enumerate(factors.sides):
        terminal = np.zeros(trees[side].joints + 1, bool)
        terminal[joints[side][own.terminal]] = True
        payoffs = _CrossedPayoffs(
            (own.payoffs, factors.sides[1 - side].payoffs),
            (joints[side], joints[1 - side]),
            (trees[side].joints, trees[1 - side].joints),
            factors.units.rounding * factors.units.strict,
            cores,
        )
        sides.append(Side(own.seats, trees[side], np.zeros(1, np.int32), terminal[:-1], payoffs))
    index = numbers.index(factors.constant_sum)
    return CrossedProblem(index, (sides[0], sides[1]), factors.units, factors, cells)


class _Numbers:
    """Numbers the information sets that occur and their legal sequences, as a `GameIndex` does."""

    def __init__(self, game: FactoredGame, legal: Bools) -> None:
        self._game, self._legal, start = game, legal, game.public.infoset_start
        self.infoset, self.value = map(int32, np.nonzero(game.occurs))
        self._number = np.cumsum(game.occurs, dtype=np.int32).reshape(game.occurs.shape) - 1
        widths = np.diff(start)[self.infoset]
        owner = owners(offsets := starts(widths))
        sequence = (start[self.infoset] - offsets[:-1])[owner] + np.arange(
            len(owner), dtype=np.int32
        )
        kept = legal[sequence, self.value[owner]]
        self.sequence, owner = np.append(0, sequence[kept]), owner[kept]
        self._start = starts(np.bincount(owner, minlength=len(widths)), 1)
        self._sequence_number = np.zeros(legal.shape, np.int32)
        self._sequence_number[self.sequence[1:], self.value[owner]] = np.arange(1, len(owner) + 1)

    def side_tree(self, budget: Budget, side: FactoredSide) -> tuple[JointTree, Ints, Ints]:
        """Returns a side's tree, its cells, and [public joint sequence, type] -> joint sequence."""
        public = side.tree
        tree, joints = crossed(public, side.type_values, self._legal[public.sequence_origin])
        budget.check()
        infoset, held = np.divmod(tree.infoset_origin, side.most_values)
        sequence, value = np.divmod(tree.sequence_origin, side.most_values)
        renumbered = dataclasses.replace(
            tree,
            infoset_origin=self._number[public.infoset_origin[infoset], held],
            sequence_origin=self._sequence_number[public.sequence_origin[sequence], value],
        )
        return renumbered, tree.sequence_origin, joints

    def index(self, constant_sum: bool) -> IndexWithoutNodes:
        """Returns the information sets of all seats."""
        game, public = self._game, self._game.public

        def key(infoset: int) -> str:
            return game.key(self.infoset[infoset], self.value[infoset])

        def name(sequence: int) -> str:
            return game.action_name(self.sequence[sequence]) if sequence else ""

        def find(players: Iterable[int], keys: Iterable[str]) -> Ints:
            found = map(game.find, players, keys)
            return int32([self._number[own] if own else -1 for own in found])

        return IndexWithoutNodes.of(
            players=public.players,
            infoset_player=public.infoset_player[self.infoset],
            infoset_start=self._start,
            sequence_action=public.sequence_action[self.sequence],
            infoset_keys=Words.on_demand(len(self.infoset), key),
            action_names=Words.on_demand(len(self.sequence), name),
            states=public.states,
            decision_nodes=game.decision_nodes,
            leaves=game.leaves,
            constant_sum=constant_sum,
            make_digest=game.digest,
            finder=find,
            example=lambda infoset: game.state(
                int(self.infoset[infoset]), int(self.value[infoset])
            ),
        )


@dataclasses.dataclass(frozen=True, eq=False)
class _CrossedPayoffs(Payoffs):
    """Each pair is of the side and then of the other side."""

    tables: tuple[TablePayoffs, TablePayoffs]
    joint: tuple[Ints, Ints]  # [public joint sequence, type] -> joint sequence, or -1.
    counts: tuple[int, int]
    allowance: float  # For rounding. It is earned at the empty joint sequence.
    cores: Cores

    @property
    def joints(self) -> int:
        return self.counts[0]

    @property
    def entries(self) -> int:
        return self.tables[0].entries

    @property
    def largest(self) -> float:
        return self.tables[0].largest

    def against(self, other: Floats) -> Floats:
        earned = self._product(self.tables[0], other)
        earned[0] += self.allowance * other[0]
        return earned

    def stakes(self, other: Floats) -> Floats:
        return self._product(self.tables[0].sizes(), other)

    def _product(self, tables: TablePayoffs, other: Floats) -> Floats:
        played, earned = tables.matrix_for(1, len(self.joint[1])), np.zeros(self.joints)
        _spread(self.joint[1], other, played)
        _collect(
            self.joint[0],
            tables.against(played, tables.matrix_for(0, len(self.joint[0])), self.cores),
            earned,
        )
        return earned

    def earned_by(self, own: Sparse) -> Sparse:
        used = np.unique(own.indices)
        if len(used) / self.joints < own.shape[0] / 20:  # A row takes as long as 20 in a product.
            return own[:, used] @ self._rows(used)
        reverse = self.opposite()
        rows = (reverse.against(own[[row]].toarray()[0]) for row in range(own.shape[0]))
        return scipy.sparse.vstack([sparse_row(-row) for row in rows], format="csr")

    def opposite(self) -> _CrossedPayoffs:
        tables, joint, counts = self.tables[::-1], self.joint[::-1], self.counts[::-1]
        return _CrossedPayoffs(tables, joint, counts, -self.allowance, self.cores)

    def between(self, own: Ints, other: Ints) -> Payoffs:
        joints = []
        for joint, count, some in zip(self.joint, self.counts, (own, other), strict=True):
            place = np.full(count + 1, -1, np.int32)
            place[some] = np.arange(len(some))
            joints.append(place[joint])
        return _CrossedPayoffs(
            self.tables, (joints[0], joints[1]), (len(own), len(other)), 0.0, self.cores
        )

    @functools.cached_property
    def matrix(self) -> Sparse:
        return self._rows(np.arange(self.joints))

    def _rows(self, joints: Ints) -> Sparse:
        place = np.full(self.joints + 1, -1, np.int32)
        place[joints] = np.arange(len(joints))
        total = scipy.sparse.csr_array((len(joints), self.counts[1]))
        for own, kind, other, payoffs in self.tables[0].rows(place[self.joint[0]] >= 0):
            columns = self.joint[1][other]
            pair, column = np.nonzero((payoffs != 0) & (columns >= 0))
            ends = place[self.joint[0][own, kind]][pair], columns[pair, column]
            total = total + scipy.sparse.csr_array((payoffs[pair, column], ends), total.shape)
        return total


@lean_kernel
def _spread(joint: Ints, realization: Floats, by_type: Matrix) -> None:
    for row in range(joint.shape[0]):
        for kind in range(joint.shape[1]):
            own = joint[row, kind]
            by_type[row, kind] = realization[uint32(own)] if own >= 0 else 0.0


@lean_kernel
def _collect(joint: Ints, by_type: Matrix, objective: Floats) -> None:
    for row in range(joint.shape[0]):
        for kind in range(joint.shape[1]):
            if joint[row, kind] >= 0:
                objective[uint32(joint[row, kind])] += by_type[row, kind]
