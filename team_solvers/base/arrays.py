"""Array types, and helpers for ragged lists stored as `start` offsets into one flat array."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from team_solvers.base.compiled import kernel

Ints = NDArray[Any]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Sparse = Any  # A scipy.sparse array.


def int32(values: Any) -> Ints:
    """Returns the one integer layout that kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int32)


def starts(counts: Any, first: int = 0) -> Ints:
    """Returns the offsets of lists with these lengths, and one more for the end."""
    offsets = np.full(len(counts) + 1, first, np.int32)
    offsets[1:] += np.cumsum(counts, dtype=np.int32)
    return offsets


def owners(start: Ints) -> Ints:
    """Returns the list that each entry belongs to."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def entries(start: Ints, lists: Ints) -> Ints:
    """Returns the positions of the entries of some lists, list by list."""
    counts = start[lists + 1] - start[lists]
    ends = np.cumsum(counts, dtype=np.int64)
    return np.repeat(start[lists] - (ends - counts), counts) + np.arange(counts.sum())


def add_up(keys: Any, values: Any, size: int = 0) -> Floats:
    """Returns the sum of the values for each key, up to `size` or to the largest key."""
    return np.asarray(np.bincount(keys, values, size), float)


def first_maxima(values: Floats, start: Ints) -> Ints:
    """Returns the position of the first largest value in each list. No list may be empty."""
    most = np.maximum.reduceat(values, start[:-1]).repeat(np.diff(start))
    places = start[0] + np.flatnonzero(values[start[0] :] == most)
    return places[np.searchsorted(places, start[:-1])]


def dot(one: Floats, other: Floats) -> float:
    """Returns the inner product without BLAS, whose idle threads would spin on the other cores."""
    return float(np.einsum("i,i->", one, other))


def padded(values: NDArray[Any], size: int, filler: float = 0) -> NDArray[Any]:
    """Returns an array that is at least `size` long: the same one, or a longer copy."""
    if len(values) >= size:
        return values
    longer = np.full(size, filler, values.dtype) if filler else np.zeros(size, values.dtype)
    longer[: len(values)] = values
    return longer


def grown(values: NDArray[Any], size: int, filler: float = 0) -> NDArray[Any]:
    """As `padded`, but a copy is half as long again, for an array that keeps growing."""
    return values if len(values) >= size else padded(values, 3 * size // 2, filler)


def sparse_key(places: Ints, values: Floats) -> bytes:
    """Returns a dictionary key for a sparse vector."""
    return int32(places).tobytes() + values.tobytes()


def bytes_of(*bundles: Iterable[NDArray[Any]]) -> int:
    """Returns the memory of all the arrays in some tuples."""
    return sum(array.nbytes for bundle in bundles for array in bundle)


def stacked(upper: Sparse, lower: Sparse) -> Sparse:
    """Returns the rows of two CSR arrays, as wide as the wider."""
    return scipy.sparse.csr_array(
        (
            np.concatenate([upper.data, lower.data]),
            np.concatenate([upper.indices, lower.indices]),
            np.concatenate([upper.indptr, lower.indptr[1:] + upper.indptr[-1]]),
        ),
        shape=(upper.shape[0] + lower.shape[0], max(upper.shape[1], lower.shape[1])),
    )


def group_by(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """Returns the offsets of each key's group, and the positions of the keys group by group."""
    start = starts(np.bincount(keys, minlength=groups))
    return start, _counting_sort(int32(keys), start.copy())


@kernel
def _counting_sort(keys: Ints, next_place: Ints) -> Ints:
    """`next_place` starts as each key's offset. Equal keys keep their order."""
    order = np.empty(len(keys), np.int32)
    for position in range(len(keys)):
        order[next_place[keys[position]]] = position
        next_place[keys[position]] += 1
    return order
