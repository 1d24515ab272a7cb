"""The inner loop of the tables, on `LANES` columns at once.

It is the whole cost of a wide state. Written as a loop, LLVM keeps the maximum in memory, so it is
also written with LLVM's vectors. That rests on parts of numba and llvmlite which may change; the
loop then takes over.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import lean_kernel, uint64

LANES = 8
LOW_HALF = 0xFFFFFFFF


@lean_kernel
def best_pair_by_loop(sums: Floats, pairs: Ints, count: int, out: Floats) -> None:
    """Sets `out` to the lane-wise maximum of the sums of two rows, over `count` pairs of rows."""
    for lane in range(LANES):
        out[lane] = -np.inf
    for place in range(count):
        one, other = pairs[place] & LOW_HALF, pairs[place] >> 32
        for lane in range(LANES):
            out[lane] = max(out[lane], sums[uint64(one + lane)] + sums[uint64(other + lane)])


def _with_vectors() -> Any:
    """Returns the same function as an intrinsic, or raises if its code cannot be written."""
    from llvmlite import ir
    from numba.core import cgutils

    vector, i64 = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64)

    def write(builder: Any, sums: Any, pairs: Any, count: Any, out: Any) -> None:
        def lanes_at(data: Any, place: Any) -> Any:
            return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())

        best = cgutils.alloca_once_value(builder, ir.Constant(vector, [-np.inf] * LANES))
        with cgutils.for_range(builder, count) as loop:
            pair = builder.load(builder.gep(pairs, [loop.index]))
            halves = builder.and_(pair, i64(LOW_HALF)), builder.lshr(pair, i64(32))
            total = builder.fadd(*(builder.load(lanes_at(sums, h), align=8) for h in halves))
            so_far = builder.load(best)
            higher = builder.fcmp_ordered(">", total, so_far)
            builder.store(builder.select(higher, total, so_far), best)
        builder.store(builder.load(best), lanes_at(out, i64(0)), align=8)

    floats = ir.DoubleType().as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [floats, i64.as_pointer(), i64, floats])
    trial = ir.Function(ir.Module(), kind, "trial")
    write(ir.IRBuilder(trial.append_basic_block()), *trial.args)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, pairs, out = (
            context.make_array(signature.args[at])(context, builder, args[at]).data
            for at in (0, 1, 3)
        )
        write(builder, sums, pairs, args[2], out)
        return context.get_dummy_value()

    @numba.extending.intrinsic
    def best_pair(context: Any, sums: Any, pairs: Any, count: Any, out: Any) -> Any:
        return numba.types.void(sums, pairs, numba.types.int64, out), generate

    return best_pair


def choose_best_pair() -> Any:
    """Returns the fastest form that this numba and llvmlite allow."""
    try:
        return _with_vectors()
    except Exception:  # Any change in them is a reason.
        return best_pair_by_loop


def best_pair(sums: Floats, pairs: Ints, count: int, out: Floats) -> None:
    """Is the loop in a kernel that runs uncompiled, and else the fastest form."""
    best_pair_by_loop(sums, pairs, count, out)


@numba.extending.overload(best_pair, strict=False, inline="always")
def _compiled_best_pair(sums: Any, pairs: Any, count: Any, out: Any) -> Any:
    fastest = choose_best_pair()
    return lambda sums, pairs, count, out: fastest(sums, pairs, count, out)
