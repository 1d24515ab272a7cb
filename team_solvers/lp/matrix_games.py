"""Solves matrix games, a few hundred in one LP.

For each game it maximises v subject to x A >= v and sum(x) = 1. The duals are the columns' odds.
"""

from __future__ import annotations

import itertools

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, owners, stacked
from team_solvers.base.budget import Budget
from team_solvers.lp.model import Model
from team_solvers.problem.matrix_games import MatrixGames

_ACTIONS_AT_ONCE = 1000  # A pivot's time grows with the whole LP, and a start has a fixed cost.


def optimal_strategies(games: MatrixGames, budget: Budget) -> list[Floats]:
    """Returns each side's probabilities, which are optimal to HiGHS's tolerance."""
    rows, columns = games.action_start
    size = np.abs(games.payoffs).max(initial=0.0) or 1.0
    shape = columns[-1], rows[-1]
    matrix = scipy.sparse.csr_array((games.payoffs / size, games.entry_action[::-1]), shape)
    cuts = np.unique((rows + columns)[:-1] // _ACTIONS_AT_ONCE, return_index=True)[1]
    strategies = [np.zeros(rows[-1]), np.zeros(columns[-1])]
    for first, last in itertools.pairwise([*cuts, len(rows) - 1]):
        own, other = slice(rows[first], rows[last]), slice(columns[first], columns[last])
        sums = [_sums(start[first : last + 1]) for start in (rows, columns)]
        model, count = Model(), last - first
        model.add_columns(np.zeros(own.stop - own.start), 0.0, np.inf)
        model.add_columns(np.ones(count), -np.inf, np.inf)
        guarantees = scipy.sparse.hstack([-matrix[other, own], sums[1].T], format="csr")
        ones, zeros = np.ones(count), np.zeros(guarantees.shape[0])
        bounds = np.append(zeros - np.inf, ones), np.append(zeros, ones)
        model.add_rows(*bounds, stacked(guarantees, sums[0]))
        solution = model.solve_lp(budget, "dual")
        strategies[0][own] = solution.values[:-count]
        strategies[1][other] = np.abs(solution.duals[:-count])
    return list(map(_normalised, strategies, games.action_start))


def _sums(start: Ints) -> scipy.sparse.csr_array:
    """Returns the matrix that adds up each game's actions."""
    start = start - start[0]
    return scipy.sparse.csr_array((np.ones(start[-1]), np.arange(start[-1]), start))


def _normalised(odds: Floats, start: Ints) -> Floats:
    odds = np.where(odds > 1e-12, odds, 0.0)
    return odds / np.add.reduceat(odds, start[:-1])[owners(start)]
