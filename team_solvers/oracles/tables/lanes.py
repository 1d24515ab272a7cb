"""The inner loop of the tables, on `LANES` columns at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
LOW_HALF = 0xFFFFFFFF


@intrinsic
def best_pair(context: Any, sums: Any, pairs: Any, count: Any, out: Any) -> Any:
    """Sets `out` to the lane-wise maximum of the sums of two rows, over `count` pairs of rows.

    This is the whole cost of a wide state. Written as a loop, LLVM keeps the maximum in memory.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, pairs, out = (
            context.make_array(signature.args[at])(context, builder, args[at]).data
            for at in (0, 1, 3)
        )
        vector, i64 = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64)

        def lanes_at(data: Any, place: Any) -> Any:
            return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())

        best = cgutils.alloca_once_value(builder, ir.Constant(vector, [-np.inf] * LANES))
        with cgutils.for_range(builder, args[2]) as loop:
            pair = builder.load(builder.gep(pairs, [loop.index]))
            halves = builder.and_(pair, i64(LOW_HALF)), builder.lshr(pair, i64(32))
            total = builder.fadd(*(builder.load(lanes_at(sums, h), align=8) for h in halves))
            so_far = builder.load(best)
            higher = builder.fcmp_ordered(">", total, so_far)
            builder.store(builder.select(higher, total, so_far), best)
        builder.store(builder.load(best), lanes_at(out, i64(0)), align=8)
        return context.get_dummy_value()

    return types.void(sums, pairs, types.int64, out), generate
