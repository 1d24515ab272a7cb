"""The meta-game as a linear program: exact, and the faster way while it is small."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget
from team_solvers.lp.columns import dag_columns
from team_solvers.lp.model import Model
from team_solvers.subgame.columns import Pool
from team_solvers.subgame.gadget import Gadget, OpponentPlay

_MEMORY = 0.6


class LpMaster:
    """An LP's duals jump about, so columns are also sought against their running average."""

    def __init__(self, gadget: Gadget, pool: Pool) -> None:
        self._gadget, self._pool = gadget, pool
        self._average = gadget.opening_play().realization
        self.samples: list[Floats] = []  # More objectives to seek columns for.

    @property
    def size(self) -> int:
        """A measure of the LP's cost, in edges."""
        return self._pool.dag.edges + self._gadget.dag.edges + self._pool.dag.joints // 8

    def advance(self, budget: Budget) -> tuple[Floats, OpponentPlay]:
        """Returns both sides' optimal strategies for the pool as it stands."""
        strategy, opponent_play = solve_exactly(self._gadget, self._pool, budget)
        self._average = _MEMORY * self._average + (1 - _MEMORY) * opponent_play.realization
        self.samples = [self._gadget.game.payoff.for_team(self._average)]
        return strategy, opponent_play


def solve_exactly(gadget: Gadget, pool: Pool, budget: Budget) -> tuple[Floats, OpponentPlay]:
    """Solves the gadget with the team held to the pool. The opponents' side is dualised.

    Rows: the team's beliefs, then the opponents' edges. Columns: the team's flow, the value of
    each belief of the opponents, the least margin, and each deviation's margin above that. The
    matrices are dense, since joining sparse ones would take longer than the solve.
    """
    mass, deviations = pool.entrances.mass, gadget.deviations
    unit = gadget.reach.sum()  # HiGHS's tolerances are absolute, and deep subgames are unlikely.
    own, other = dag_columns(pool.dag), gadget.columns
    paid = (other.realization @ (gadget.game.payoff.dense().T / unit)).T
    flow = np.hstack([own.constraints.toarray()[:, 1:], own.realization @ paid * -mass.sum()])
    beliefs = pool.dag.nodes - 1
    entering = np.average(flow[: len(mass)], axis=0, weights=mass)
    limit = np.append(np.zeros(beliefs), paid[0]) - entering
    limit[beliefs : beliefs + deviations] -= gadget.floor / unit
    flow = flow[len(mass) :]

    margins = np.eye(1 + deviations, gadget.dag.edges, -1)
    margins[0, :deviations] = gadget.reach / unit
    worth = np.full(1 + deviations, gadget.variant.mean)
    worth[0] += gadget.variant.least
    model = Model()
    model.add_rows(np.where(np.arange(len(limit)) < beliefs + deviations, limit, -math.inf), limit)
    model.add_columns(np.zeros(len(flow)), 0.0, math.inf, _sparse(flow, 0))
    values = _sparse(other.constraints.toarray().T[1:], beliefs)
    model.add_columns(np.zeros(gadget.dag.nodes - 1), -math.inf, math.inf, values)
    model.add_columns(worth, 0.0, math.inf, _sparse(margins, beliefs))

    solution = model.solve_lp(budget, "dual")
    weight = np.concatenate([mass, solution.values[: len(flow)]])
    opponent_play = gadget.opponent_play(np.maximum(solution.duals[beliefs:], 0) / unit)
    return pool.by_origin(np.where(weight > 1e-13, weight, 0.0)), opponent_play


def _sparse(dense: Floats, shift: int) -> scipy.sparse.csr_array:
    row, column = np.nonzero(dense)
    start = np.searchsorted(row, np.arange(len(dense) + 1))
    shape = len(dense), shift + dense.shape[1]
    return scipy.sparse.csr_array((dense[row, column], column + shift, start), shape)
