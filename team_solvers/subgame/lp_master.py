"""The meta-game as a linear program: exact, and the faster way while it is small."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, padded, starts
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
    """Solves the gadget with the team held to the pool.

    The first rows are the team's beliefs, and the last columns its flow. The matrices are dense,
    since joining sparse ones would take longer than the solve.
    """
    mass, unit, own = pool.entrances.mass, gadget.total_reach, dag_columns(pool.dag)
    paid = (gadget.columns.realization @ gadget.game.payoff.dense().T).T
    earned = own.realization @ paid * mass.sum()
    flow = np.hstack([own.constraints.toarray()[:, 1:], earned / -unit])
    beliefs, entering = pool.dag.nodes - 1, np.average(flow[: len(mass)], axis=0, weights=mass)
    model = Model()
    model.add_rows(-entering[:beliefs], -entering[:beliefs])
    add_opponents(model, gadget, paid[0] - entering[beliefs:] * unit)
    columns = scipy.sparse.csr_array(flow[len(mass) :])
    places = model.add_columns(np.zeros(len(flow) - len(mass)), 0.0, math.inf, columns)
    solution = model.solve_lp(budget, "dual")
    weight = np.concatenate([mass, solution.values[places]])
    opponent_play = opponents_in(gadget, solution.duals[beliefs:])
    return pool.by_origin(np.where(weight > 1e-13, weight, 0.0)), opponent_play


def add_opponents(model: Model, gadget: Gadget, earned: Floats) -> None:
    """Adds their side, dualised: a row for each edge, at which the team has `earned` so much.

    The columns are the value of each of their beliefs, the least margin, and each deviation's
    margin above that. Amounts are per unit of the subgame's reach, as HiGHS's tolerances are
    absolute and deep subgames are unlikely.
    """
    first, count, variant = model.rows, gadget.deviations, gadget.variant
    limit = (earned - padded(gadget.floor, len(earned))) / gadget.total_reach
    model.add_rows(np.full(len(limit), -math.inf), limit)

    def add(worth: Floats, lower: float, data: Floats, rows: Ints, start: Ints) -> None:
        entries = scipy.sparse.csr_array((data, rows + first, start), (len(worth), model.rows))
        model.add_columns(worth, lower, math.inf, entries)

    own = gadget.belief_rows
    add(np.zeros(own.shape[0]), -math.inf, own.data, own.indices, own.indptr)
    worth = np.append(variant.least + variant.mean, np.full(count, variant.mean))
    data = np.append(gadget.reach / gadget.total_reach, np.ones(count))
    add(worth, 0.0, data, np.tile(np.arange(count), 2), starts([count, *[1] * count]))


def opponents_in(gadget: Gadget, duals: Floats) -> OpponentPlay:
    """Reads their strategy from the duals of the rows of `add_opponents`."""
    return gadget.opponent_play(np.maximum(duals, 0) / gadget.total_reach)
