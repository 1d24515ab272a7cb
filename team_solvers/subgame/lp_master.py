"""The meta-game as a linear program: exact, and the faster way while it is small."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Sparse, owners, padded
from team_solvers.base.budget import Budget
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
    """Solves the gadget with the team held to the pool.

    The first rows are the team's beliefs, and the last columns its flow. The matrices are dense,
    since joining sparse ones would take longer than the solve.
    """
    mass, unit, dag = pool.entrances.mass, gadget.total_reach, pool.dag
    children = np.zeros((dag.edges, dag.nodes + dag.joints))
    np.add.at(children, (owners(dag.child_start), dag.child), -1.0)
    children[np.arange(dag.edges), dag.edge_node] += 1.0
    paid = gadget.edge_payoffs
    losses = _sparse(children[:, dag.nodes :]) @ paid * (mass.sum() / unit)
    flow = np.hstack([children[:, 1 : dag.nodes], losses])
    beliefs, entering = pool.dag.nodes - 1, np.average(flow[: len(mass)], axis=0, weights=mass)
    model = Model()
    model.add_rows(-entering[:beliefs], -entering[:beliefs])
    add_opponents(model, gadget, paid[0] - entering[beliefs:] * unit)
    columns = _sparse(flow[len(mass) :])
    places = model.add_columns(np.zeros(len(flow) - len(mass)), 0.0, math.inf, columns)
    solution = model.solve_lp(budget, "dual")
    weight = np.concatenate([mass, solution.values[places]])
    opponent_play = opponents_in(gadget, solution.duals[beliefs:])
    return pool.by_origin(np.where(weight > 1e-13, weight, 0.0)), opponent_play


def add_opponents(model: Model, gadget: Gadget, earned: Floats) -> None:
    """Adds their side, dualised: a row for each edge, at which the team has `earned` so much.

    Amounts are per unit of the subgame's reach, as HiGHS's tolerances are absolute and deep
    subgames are unlikely.
    """
    first, (worth, own) = model.rows, gadget.lp_columns
    limit = (earned - padded(gadget.floor, len(earned))) / gadget.total_reach
    model.add_rows(np.full(len(limit), -math.inf), limit)
    entries = scipy.sparse.csr_array(
        (own.data, own.indices + first, own.indptr), (len(worth), model.rows)
    )
    lower = np.where(np.arange(len(worth)) < gadget.dag.nodes - 1, -math.inf, 0.0)
    model.add_columns(worth, lower, math.inf, entries)


def opponents_in(gadget: Gadget, duals: Floats) -> OpponentPlay:
    """Reads their strategy from the duals of the rows of `add_opponents`."""
    return gadget.opponent_play(np.maximum(duals, 0) / gadget.total_reach)


def _sparse(dense: Floats) -> Sparse:
    """Is several times as quick as scipy's own conversion of a small matrix."""
    row, column = np.nonzero(dense)
    start = np.searchsorted(row, np.arange(len(dense) + 1))
    return scipy.sparse.csr_array((dense[row, column], column, start), dense.shape)
