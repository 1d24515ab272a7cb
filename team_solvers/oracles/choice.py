"""Picks the exact best response that suits a side's structure, or the one that was asked for."""

from __future__ import annotations

import contextlib
import functools

from team_solvers.base.budget import Budget
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.mip import KINDS, LeafOracle, MipOracle
from team_solvers.oracles.passes import RecallOracle
from team_solvers.oracles.response import Oracle, OracleLimits
from team_solvers.oracles.table_oracle import TableOracle
from team_solvers.problem.joint import JointTree

ORACLES = ("auto", "tables", "search", "dag", *KINDS)


def make_oracle(
    tree: JointTree, name: str, limits: OracleLimits, budget: Budget, *, relaxation: bool = True
) -> Oracle:
    """Returns any oracle but "dag", or raises OutOfTime. A MIP may try its `relaxation` first."""
    if tree.members <= 1 or (name == "auto" and has_perfect_recall(tree)):
        return RecallOracle(tree)
    if max(KINDS.get(name, (-1,))) >= 0 and tree.members != 2:
        raise TeamSolverError(
            f"oracle '{name}' is defined for two members, and this side has {tree.members}; "
            "use oracle='pure' or 'auto'"
        )
    if name in ("tables", "search") and not tree.timed:
        raise TeamSolverError(
            f"oracle '{name}' needs a timed game, and this one cannot be timed; "
            "use oracle='pure' or 'auto'"
        )
    if not tree.infosets:
        return RecallOracle(tree)

    def mip(kind: str) -> Oracle:
        made = LeafOracle if kind == "leaves" else MipOracle
        return made(tree, kind, limits, budget, relaxation=relaxation)

    @functools.cache
    def best_mip() -> Oracle:
        if tree.members == 2:
            with contextlib.suppress(TooLargeError):
                return mip("semi_randomized")
        return mip("pure")

    if name in KINDS or not tree.timed:
        return mip(name) if name in KINDS else best_mip()
    if name == "tables":
        return TableOracle(tree, limits, budget)
    try:
        splits = tree.members if name == "search" else None
        return BranchAndBoundOracle(tree, limits, budget, best_mip, splits)
    except TooLargeError:  # Not even the public tree fits.
        return best_mip()
