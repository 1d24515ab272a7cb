"""One side's payoffs in a factored game, as a few tables that many public leaves share."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base import costs, vectors
from team_solvers.base.arrays import Bools, Floats, Ints, entries, int32, owners, starts
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.base.threads import Cores
from team_solvers.base.vectors import LANES, Matrix

# A run takes about as long to multiply as this many entries of a table that is not in the cache.
_ENTRIES_PER_RUN = 3
_ENTRIES_AT_ONCE = 4_000_000
_CACHED_ENTRIES = 4096  # A smaller table stays in the cache, where nothing beats SIMD.


class Runs(NamedTuple):
    """The rows of a table, each as its stretches of equal entries.

    In poker a hand beats all weaker ones alike, so a row has a few runs however large the deck is.
    A product then takes one difference of running sums for each run.
    """

    per_row: Ints  # How many runs.
    end: Ints  # By run: the column after its last.
    payoff: Floats


class Dense(NamedTuple):
    """A table with all its entries."""

    entries: Floats


Table = Dense | Runs


class _Leaves(NamedTuple):
    """Public leaves, sorted by the side's own joint sequence."""

    own: Ints
    other: Ints
    table: Ints

    def of_rows(self, first: int, last: int) -> _Leaves:
        """Returns the leaves at a range of own joint sequences."""
        some = slice(*np.searchsorted(self.own, int32([first, last])))
        return _Leaves(self.own[some], self.other[some], self.table[some])

    def part(self, joints: tuple[Ints, Ints], wanted: tuple[Bools, Bools]) -> _Leaves:
        """See `TablePayoffs.part`."""
        first, last = (np.searchsorted(self.own, joints[0], end) for end in ("left", "right"))
        own = owners(offsets := starts(last - first))
        some = (first - offsets[:-1])[own] + np.arange(len(own))
        other = np.searchsorted(joints[1][:-1], self.other[some])
        kept = (joints[1][other] == self.other[some]) & (wanted[0][own] | wanted[1][other])
        return _Leaves(int32(own[kept]), int32(other[kept]), self.table[some[kept]])


def compressed(table: Floats) -> Table:
    """Returns a table, [own type, other side's type], in the form that is quicker to multiply."""
    last = np.ones(table.shape, bool)
    np.not_equal(table[:, 1:], table[:, :-1], out=last[:, :-1])
    count = np.count_nonzero(last, axis=1)
    if table.size <= max(_CACHED_ENTRIES, _ENTRIES_PER_RUN * count.sum()):
        return Dense(table)
    row, column = np.nonzero(last)
    return Runs(int32(count), int32(column + 1), table[row, column])


@dataclasses.dataclass(frozen=True)
class TablePayoffs:
    """Multiplies a realization of the other side, as [joint sequence, type], by the payoffs."""

    dense: Matrix  # [(table, other side's type), own type]
    dense_leaves: _Leaves
    run_start: Ints  # By (table, own type).
    run_end: Ints
    run_payoff: Floats
    run_leaves: _Leaves
    types: tuple[int, int]  # The side's own number, and the other side's.

    @classmethod
    def of(
        cls,
        tables: Sequence[Table],
        leaves: tuple[Ints, Ints, Ints],
        types: tuple[int, int],
        factor: float,
    ) -> TablePayoffs:
        """`leaves` are each public leaf's own joint sequence, the other side's, and its table."""
        own, other, table = leaves
        in_runs = np.array([isinstance(each, Runs) for each in tables])
        place = np.where(in_runs, np.cumsum(in_runs), np.cumsum(~in_runs)) - 1
        order = np.lexsort((other, own))
        dense_leaves, run_leaves = (
            _Leaves(int32(own[some]), int32(other[some]), int32(place[table[some]]))
            for some in (order[~in_runs[table[order]]], order[in_runs[table[order]]])
        )
        dense = np.zeros((np.count_nonzero(~in_runs), types[1], vectors.padded_width(types[0])))
        runs = [Runs(int32([]), int32([]), np.zeros(0))]
        for number, each in zip(place.tolist(), tables, strict=True):
            if isinstance(each, Runs):
                runs.append(each)
            else:
                dense[number, :, : types[0]] = factor * each.entries.T
        count, end, payoff = map(np.concatenate, zip(*runs, strict=True))
        dense = dense.reshape(-1, dense.shape[2])
        return cls(dense, dense_leaves, starts(count), end, factor * payoff, run_leaves, types)

    @functools.cached_property
    def _single(self) -> Matrix:
        return self.dense.astype(np.float32)

    @property
    def bytes(self) -> float:
        return 1.5 * self.dense.nbytes + self.run_end.nbytes + self.run_payoff.nbytes

    @property
    def entries(self) -> int:
        """The entries of a sparse matrix that would take as long to multiply."""
        return int(self.seconds / costs.SPARSE_ENTRY)

    @property
    def largest(self) -> float:
        return float(max(abs(own).max(initial=0.0) for own in (self.dense, self.run_payoff)))

    def matrix_for(self, side: int, joints: int) -> Matrix:
        """Returns zeros in double precision, for the own side as 0 or for the other as 1."""
        return np.zeros((joints, vectors.padded_width(self.types[side])))

    def rows(self, wanted: Bools) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        """Yields the payoffs of some [joint sequence, type], leaf by leaf and a batch at a time.

        A batch has the own joint sequences and types, the other side's joint sequences, and a row
        of payoffs by the other side's type for each.
        """
        own_types, types = self.types
        for leaves in (self.dense_leaves, self.run_leaves):
            leaf, kinds = np.nonzero(wanted[leaves.own])
            for first in range(0, len(leaf), step := _ENTRIES_AT_ONCE // types + 1):
                (own, other, table), kind = (
                    (each[leaf[first : first + step]] for each in leaves),
                    kinds[first : first + step],
                )
                if leaves is self.dense_leaves:
                    payoffs = self.dense.reshape(-1, types, self.dense.shape[1])[table, :, kind]
                else:
                    runs = entries(self.run_start, table * own_types + kind)
                    lengths = self.run_end[runs] - self.run_end[runs - 1] % types
                    payoffs = self.run_payoff[runs].repeat(lengths).reshape(-1, types)
                yield own, kind, other, payoffs

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """Each public leaf's own joint sequence, and the other side's."""
        dense, runs = self.dense_leaves, self.run_leaves
        return np.append(dense.own, runs.own), np.append(dense.other, runs.other)

    def part(self, joints: tuple[Ints, Ints], wanted: tuple[Bools, Bools]) -> TablePayoffs:
        """Returns the payoffs between some joint sequences of the side and of the other.

        Each list is in rising order. A leaf is kept if either of its two is `wanted`.
        """
        dense, runs = (own.part(joints, wanted) for own in (self.dense_leaves, self.run_leaves))
        part = dataclasses.replace(self, dense_leaves=dense, run_leaves=runs)
        vars(part)["_single"] = self._single  # The tables are shared.
        return part

    def sizes(self) -> TablePayoffs:
        """Returns the payoffs with each replaced by its size."""
        return dataclasses.replace(self, dense=abs(self.dense), run_payoff=abs(self.run_payoff))

    @functools.cached_property
    def _seconds(self) -> tuple[float, float]:
        """Estimates of a product's time at the leaves with dense tables, and at those in runs."""
        entries = len(self.dense_leaves.own) * self.types[1] * (self.dense.shape[1] + LANES)
        runs = np.diff(self.run_start[:: self.types[0]])[self.run_leaves.table].sum(dtype=float)
        return costs.TABLE_ENTRY * entries, costs.TABLE_RUN * runs

    @property
    def seconds(self) -> float:
        """An estimate for one product."""
        return sum(self._seconds)

    def against(self, other: Matrix, objective: Matrix, cores: Cores) -> Matrix:
        """Writes what each joint sequence and type earns, in the precision of the arguments."""
        dense = self._single if other.dtype == np.float32 else self.dense

        def add_dense(first: int, last: int) -> None:
            leaves, played = (
                self.dense_leaves.of_rows(first, last),
                np.empty(self.types[1], np.int32),
            )
            objective[first:last] = 0
            _add_dense(leaves, dense, other, played, objective)

        def add_runs(first: int, last: int) -> None:
            leaves, sums = self.run_leaves.of_rows(first, last), np.zeros(self.types[1] + 1)
            runs = self.run_start, self.run_end, self.run_payoff
            _add_runs(leaves, *runs, self.types[0], other, sums, objective)

        cores.share(add_dense, len(objective), self._seconds[0])
        if len(self.run_end):
            cores.share(add_runs, len(objective), self._seconds[1])
        return objective


@lean_kernel
def _add_dense(
    leaves: _Leaves, tables: Matrix, other: Matrix, played: Ints, objective: Matrix
) -> None:
    """Skips the types that do not play to a leaf. `played` is room to list the rest."""
    for leaf in range(len(leaves.own)):
        row, count = leaves.other[leaf], 0
        if vectors.is_zero_row(other, row):
            continue
        for kind in range(len(played)):
            played[count] = kind
            count += 1 if other[row, kind] != 0 else 0
        first = leaves.table[leaf] * len(played)
        for column in range(0, objective.shape[1], LANES):
            earned = vectors.load(objective, leaves.own[leaf], column)
            for place in range(count):
                kind = uint32(played[place])
                earned = earned + vectors.load(tables, first + kind, column) * other[row, kind]
            vectors.store(objective, leaves.own[leaf], column, earned)


@lean_kernel
def _add_runs(
    leaves: _Leaves,
    run_start: Ints,
    run_end: Ints,
    run_payoff: Floats,
    types: int,
    other: Matrix,
    sums: Floats,
    objective: Matrix,
) -> None:
    """The running `sums` are in double precision in any case, since they are subtracted."""
    for leaf in range(len(leaves.own)):
        for kind in range(len(sums) - 1):
            sums[kind + 1] = sums[kind] + np.float64(other[leaves.other[leaf], kind])
        for kind in range(types):
            row, before = leaves.table[leaf] * types + kind, 0.0
            earned = np.float64(objective[leaves.own[leaf], kind])
            for run in range(uint32(run_start[row]), uint32(run_start[row + 1])):
                until = sums[uint32(run_end[run])]
                earned += run_payoff[run] * (until - before)
                before = until
            objective[leaves.own[leaf], kind] = earned
