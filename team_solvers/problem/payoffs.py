"""One side's payoffs, as a linear operator on the other side's realization."""

from __future__ import annotations

import abc
import functools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, int32
from team_solvers.base.compiled import lean_kernel


class Payoffs(abc.ABC):
    """The matrix [own joint sequence, other side's joint sequence], weighted by chance.

    Solvers use only its products, so it need not be stored entry by entry.
    """

    @property
    @abc.abstractmethod
    def joints(self) -> int:
        """The number of own joint sequences."""

    @property
    @abc.abstractmethod
    def entries(self) -> int:
        """The multiplications of one product, for estimates of its time."""

    @property
    @abc.abstractmethod
    def largest(self) -> float:
        """The largest size of an entry."""

    @abc.abstractmethod
    def against(self, other: Floats) -> Floats:
        """Returns what each own joint sequence earns against the other side's realization."""

    @abc.abstractmethod
    def stakes(self, other: Floats) -> Floats:
        """As `against`, with each entry replaced by its size."""

    @abc.abstractmethod
    def earned_by(self, own: Sparse) -> Sparse:
        """Returns what each row, a realization, earns at the other side's joint sequences."""

    @abc.abstractmethod
    def between(self, own: Ints, other: Ints) -> Payoffs:
        """Returns the payoffs between some of each side's joint sequences, in their given order."""

    @abc.abstractmethod
    def opposite(self) -> Payoffs:
        """Returns the other side's payoffs in a zero-sum game."""

    @property
    @abc.abstractmethod
    def matrix(self) -> Sparse:
        """All entries in CSR form, for the algorithms that cannot do with products."""


class SparsePayoffs(Payoffs):
    """Payoffs that are stored as a sparse matrix."""

    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix

    @functools.cached_property
    def matrix(self) -> Sparse:
        return self._matrix.tocsr()

    @functools.cached_property
    def _columns(self) -> tuple[Ints, Ints, Floats]:
        matrix = self._matrix.tocsc()
        return (
            int32(matrix.indptr).view(np.uint32),
            int32(matrix.indices).view(np.uint32),
            matrix.data,
        )

    @property
    def joints(self) -> int:
        return self._matrix.shape[0]

    @property
    def entries(self) -> int:
        return self._matrix.nnz

    @property
    def largest(self) -> float:
        return float(np.abs(self._matrix.data).max(initial=0.0))

    def against(self, other: Floats) -> Floats:
        earned = np.zeros(self.joints)
        _add_columns(*self._columns, other, earned)
        return earned

    def stakes(self, other: Floats) -> Floats:
        return abs(self._matrix) @ other

    def earned_by(self, own: Sparse) -> Sparse:
        return own @ self.matrix

    def between(self, own: Ints, other: Ints) -> SparsePayoffs:
        return SparsePayoffs(self.matrix[own][:, other])

    def opposite(self) -> SparsePayoffs:
        return SparsePayoffs(-self._matrix.T)


NO_PAYOFFS = SparsePayoffs(scipy.sparse.csr_array((0, 0)))  # For a side that is not yet in a game.


@lean_kernel
def _add_columns(start: Ints, row: Ints, payoff: Floats, weight: Floats, total: Floats) -> None:
    """A product that skips zero weights. A strategy plays few of its joint sequences."""
    for column in range(len(start) - 1):
        if weight[column] != 0:
            for entry in range(start[column], start[column + 1]):
                total[row[entry]] += weight[column] * payoff[entry]
