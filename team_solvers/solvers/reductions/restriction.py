"""Restricts a team to its likely actions, so that the exact methods fit a game too large for them.

The other side keeps all its actions, so a guarantee in the restricted game holds in the true one.
"""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, add_up, first_maxima
from team_solvers.errors import TooLargeError
from team_solvers.oracles.tables.dense import likely_dag_size
from team_solvers.problem.joint import JointTree
from team_solvers.problem.payoffs import SparsePayoffs
from team_solvers.problem.sides import TEAM, TeamProblem
from team_solvers.solvers.run import Run


def responds_quickly(run: Run, tree: JointTree) -> bool:
    """Whether a side's exact best response promises to be quick."""
    if tree.members <= 1:
        return True
    try:
        with run.executor.running("oracle set-up"):
            return likely_dag_size(tree, run.budget, run.max_bytes) <= run.tuning.narrow_dag_edges
    except TooLargeError:
        return False


@dataclasses.dataclass
class Restriction:
    """The other side must be a lone player. `reach` is by sequence, as a member's own probability.

    An information set keeps the actions that have the `least` reach, and in any case its likeliest.
    """

    run: Run
    side: int
    reach: Floats
    least: float
    max_bytes: float

    def apply(self) -> Run | None:
        run, tuning = self.run, self.run.tuning
        own, other = run.problem.sides[self.side], run.problem.sides[1 - self.side]
        with run.executor.running("restriction"):
            tree, self._joint = own.tree.restrict(self._allowed(own.tree))
            size = tuning.generation_bytes_per_joint * (tree.joints + other.tree.joints)
            if size > self.max_bytes or not responds_quickly(run, tree):
                return None
            kept = np.flatnonzero(self._joint >= 0)
            rows = own.payoffs.between(kept, np.arange(other.tree.joints)).matrix.tocoo()
            ends, shape = (self._joint[kept][rows.row], rows.col), (tree.joints, other.tree.joints)
            payoffs = SparsePayoffs(scipy.sparse.csr_array((rows.data, ends), shape))
        terminal = add_up(self._joint[kept], own.terminal[kept], tree.joints) > 0
        own = dataclasses.replace(own, tree=tree, terminal=terminal, payoffs=payoffs)
        other = dataclasses.replace(other, payoffs=payoffs.opposite())
        sides = (own, other) if self.side == TEAM else (other, own)
        gap = run.problem.units.scale * tuning.restricted_gap_share * run.ledger.gap
        tolerance = max(run.settings.tolerance / 4, gap)
        problem = TeamProblem(run.problem.index, sides, run.problem.units)
        return run.nested(problem, tolerance=tolerance, max_bytes=self.max_bytes)

    def _allowed(self, tree: JointTree) -> Bools:
        allowed = self.reach >= self.least
        allowed[0] = allowed[first_maxima(self.reach, tree.infoset_start)] = True
        return allowed

    def invert(self, reduced: Run) -> None:
        run, side = self.run, self.side
        reduced.monitor.rounding.round_flows()
        units, guarantee = run.problem.units, reduced.ledger.mixture_guarantees[side]
        guarantee -= units.rounding * units.strict  # The true problem's allowance.
        if guarantee > run.ledger.guarantee(side):
            trees = reduced.problem.sides[side].tree, run.problem.sides[side].tree
            with run.executor.running("restriction"):
                mixture = reduced.ledger.mixtures[side].unrestricted(*trees, self._joint)
                run.ledger.offer(side, mixture, guarantee)
