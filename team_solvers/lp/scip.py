"""Runs SCIP's spatial branch and bound on a bilinear program, some nodes at a time.

This is the job of a process that can be killed. It imports nothing of the package, so that such a
process starts quickly, and it keeps its model from one job to the next.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

TOLERANCE = 1e-8  # On constraints and on reduced costs.
_kept: list[Any] = []  # The model and its variables.


def solve_job(job: dict[str, Any], should_stop: Callable[[], bool]) -> dict[str, Any]:
    """Maximises for so many `nodes` and `seconds` in all. A job with a `program` starts afresh.

    Nothing that is worth at most the `cutoff` is searched, and the bound is never below it.
    """
    if "program" in job:
        _kept[:] = _build(**job["program"])
    model, variables = _kept
    model.setObjlimit(job["cutoff"])
    model.setParam("limits/totalnodes", job["nodes"])
    model.setParam("limits/time", min(model.getSolvingTime() + job["seconds"], 1e20))
    model.optimizeNogil()
    status, best = model.getStatus(), model.getBestSol() if model.getNSols() else None
    is_done = status in ("optimal", "infeasible")
    is_sound = is_done or status in ("totalnodelimit", "timelimit")
    bound = -math.inf if status == "infeasible" else model.getDualbound()
    return {
        "is_done": is_done or not is_sound,
        "bound": max(bound, job["cutoff"]) if is_sound and bound < model.infinity() else math.inf,
        "values": None if best is None else np.array([best[own] for own in variables]),
        "nodes": model.getNTotalNodes(),
        "pivots": model.getNLPIterations(),
    }


def _build(
    cost: Any, lower: Any, upper: Any, rows: Any, row_lower: Any, row_upper: Any, products: Any
) -> tuple[Any, list[Any]]:
    """`rows` has the three arrays of a CSR matrix. Each of `products` is (z, x, y) for z = x y."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"numerics/feastol": TOLERANCE, "numerics/dualfeastol": TOLERANCE})
    # Our local search finds better solutions than its heuristics do, and the program has the cuts
    # of reformulation-linearisation already. Tightening bounds by LPs costs more than it saves.
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    for plugin in ("separating/rlt", "separating/minor", "propagating/obbt"):
        model.setParam(f"{plugin}/freq", -1)
    variables = [
        model.addVar(lb=_finite(low), ub=_finite(high), obj=own)
        for own, low, high in zip(cost.tolist(), lower.tolist(), upper.tolist(), strict=True)
    ]
    start, column, entry = (array.tolist() for array in rows)
    for span, low, high in zip(itertools.pairwise(start), row_lower, row_upper, strict=True):
        total = pyscipopt.quicksum(entry[at] * variables[column[at]] for at in range(*span))
        model.addCons(pyscipopt.ExprCons(total, _finite(low), _finite(high)))
    for product, one, other in products.tolist():
        model.addCons(variables[product] == variables[one] * variables[other])
    model.setMaximize()
    return model, variables


def _finite(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None
