"""SIMD vectors of `LANES` numbers, for kernels whose inner loops are too short for LLVM to widen.

In a compiled kernel a vector is a value in a register, with `+`, `-`, `*` and `/` between two
vectors or with a number on the right. In an uncompiled one it is a numpy array, and gives the same
bits. A vector has the precision of the matrix that it came from.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from team_solvers.base.compiled import lean_kernel

LANES = 8
Matrix = NDArray[Any]  # In C order, with a multiple of `LANES` columns.
Vector = NDArray[Any]
_INDEX = ir.IntType(32)


def padded_width(columns: int) -> int:
    """Returns the least multiple of `LANES` that holds so many columns."""
    return -(-columns // LANES) * LANES


def load(matrix: Matrix, row: int, column: int) -> Vector:
    """Returns the vector that starts at an entry."""
    return matrix[row, column : column + LANES].copy()


def store(matrix: Matrix, row: int, column: int, vector: Vector) -> None:
    """Writes a vector where `load` reads it."""
    matrix[row, column : column + LANES] = vector


def filled(like: Matrix, number: float) -> Vector:
    """Returns a number in every lane, in the precision of a matrix."""
    return np.full(LANES, number, like.dtype)


def where_greater(left: Vector, right: Vector, then: Vector, otherwise: Vector) -> Vector:
    """Chooses lane by lane."""
    return np.where(left > right, then, otherwise)


def is_zero(vector: Vector) -> bool:
    """Whether every lane is zero."""
    return not vector.any()


def total(vector: Vector) -> Any:
    """Returns the sum of the lanes, by adding one half to the other until one number is left."""
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return vector[0]


@lean_kernel
def maximum(left: Vector, right: Vector) -> Vector:
    """Returns the larger number in each lane."""
    return where_greater(left, right, left, right)


@lean_kernel
def add(matrix: Matrix, row: int, column: int, vector: Vector) -> None:
    """Adds a vector to the one that starts at an entry."""
    store(matrix, row, column, load(matrix, row, column) + vector)


@lean_kernel
def is_zero_row(matrix: Matrix, row: int) -> bool:
    """Whether a whole row is zero."""
    column = 0
    while column < matrix.shape[1] and is_zero(load(matrix, row, column)):
        column += LANES
    return column == matrix.shape[1]


class _VectorType(numba.types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, LANES))


def _compile_as(function: Any, returns: Callable[..., Any], write: Callable[..., Any]) -> None:
    """Gives a function of this file its LLVM code.

    `returns` takes the arguments' types, and gives the result's or None if they do not fit.
    """

    @intrinsic
    def call(context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            values = numba.core.cgutils.unpack_tuple(builder, packed[0])
            return write(context, builder, arguments.types, *values)

        return returns(*arguments.types)(arguments), generate

    @overload(function, jit_options={"forceinline": True, "_nrt": False}, strict=False)
    def choose(*kinds: Any) -> Any:
        if not returns(*kinds):
            return None
        # numba does not pass an operator's arguments to a function that takes any number.
        return (
            (lambda one, other: call((one, other))) if len(kinds) == 2 else lambda *all: call(all)
        )


def _address(context: Any, builder: Any, kinds: Any, matrix: Any, *place: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, matrix)
    row, column = (
        context.cast(builder, index, kind, numba.types.intp)
        for index, kind in zip(place, kinds[1:], strict=False)
    )
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    vector = context.get_value_type(_VectorType(kinds[0].dtype))
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _in_every_lane(context: Any, builder: Any, kinds: Any, _: Any, number: Any) -> Any:
    if isinstance(kinds[1], _VectorType):
        return number
    number = context.cast(builder, number, kinds[1], kinds[0].dtype)
    first = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _INDEX(0))
    return _picked(builder, first, [0] * LANES)


def _write_load(context: Any, builder: Any, kinds: Any, *place: Any) -> Any:
    return builder.load(_address(context, builder, kinds, *place), align=4)


def _write_store(context: Any, builder: Any, kinds: Any, *arguments: Any) -> Any:
    builder.store(arguments[3], _address(context, builder, kinds, *arguments[:3]), align=4)
    return context.get_dummy_value()


def _write_choice(context: Any, builder: Any, kinds: Any, *vectors: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *vectors[:2]), *vectors[2:])


def _write_is_zero(context: Any, builder: Any, kinds: Any, vector: Any) -> Any:
    lanes = builder.fcmp_unordered("!=", vector, vector.type(None))
    return builder.icmp_unsigned("==", builder.bitcast(lanes, bits := ir.IntType(LANES)), bits(0))


def _write_total(context: Any, builder: Any, kinds: Any, vector: Any) -> Any:
    while (count := vector.type.count) > 1:
        halves = range(count // 2), range(count // 2, count)
        vector = builder.fadd(*(_picked(builder, vector, list(half)) for half in halves))
    return builder.extract_element(vector, _INDEX(0))


def _vector_of(matrix: Any, *_: Any) -> Any:
    return _VectorType(matrix.dtype) if (matrix.ndim, matrix.layout) == (2, "C") else None


def _compile_operator(function: Any, instruction: str) -> None:
    def write(context: Any, builder: Any, kinds: Any, left: Any, right: Any) -> Any:
        right = _in_every_lane(context, builder, kinds, left, right)
        return getattr(builder, instruction)(left, right)

    _compile_as(function, lambda *kinds: isinstance(kinds[0], _VectorType) and kinds[0], write)


_compile_as(load, _vector_of, _write_load)
_compile_as(store, lambda *kinds: _vector_of(*kinds) == kinds[3] and numba.types.none, _write_store)
_compile_as(filled, _vector_of, _in_every_lane)
_compile_as(where_greater, lambda *kinds: kinds[0], _write_choice)
_compile_as(is_zero, lambda _: numba.types.boolean, _write_is_zero)
_compile_as(total, lambda vector: vector.dtype, _write_total)
_compile_operator(operator.add, "fadd")
_compile_operator(operator.sub, "fsub")
_compile_operator(operator.mul, "fmul")
_compile_operator(operator.truediv, "fdiv")
