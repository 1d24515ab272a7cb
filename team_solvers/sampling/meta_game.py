"""PSRO's matrix game between two populations, whose payoffs are means of sampled episodes.

The equilibrium of the means would follow their noise. So each mean is shrunk towards the sum of a
row's and a column's effect, by as much as its noise warrants, and the meta-strategy is the average
equilibrium of matrices that are drawn from that posterior.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Floats, Ints, add_up, int32, starts
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.lp.matrix_games import optimal_strategies
from team_solvers.problem.matrix_games import MatrixGames


class MetaGame:
    """A *cell* is an entry of the flattened matrix. The team has the rows."""

    def __init__(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)
        self._moments = np.zeros((3, 0, 0))  # The payoffs' counts, sums, and sums of squares.
        self._origin: float | None = None  # The first payoff, from which all are measured.
        self.weights = [np.zeros(0), np.zeros(0)]  # The meta-strategies.

    def add_policy(self, side: int, weight: float = 0.0) -> None:
        self._moments = np.insert(self._moments, len(self.weights[side]), 0.0, axis=1 + side)
        self.weights[side] = np.append(self.weights[side], weight)

    def remove_policy(self, side: int, place: int) -> None:
        self._moments = np.delete(self._moments, place, axis=1 + side)
        self.weights[side] = np.delete(self.weights[side], place)

    def cells_to_play(self, count: int) -> Ints:
        """Draws cells that lack episodes. Those matter whose other policy is new or in use."""
        played = self._moments[0]
        rows, columns = (
            np.where(played.sum(axis=1 - side), own, 1.0) + 0.1 / len(own)
            for side, own in enumerate(self.weights)
        )
        wanted = np.sqrt(np.outer(rows, columns))
        need = (wanted / (1 + played)).ravel()
        need = np.minimum(need / np.median(need), 1e3) * wanted.ravel()
        steps = (np.arange(count) + self._generator.random()) / count * need.sum()
        cells = np.minimum(np.searchsorted(np.cumsum(need), steps), len(need) - 1)
        return int32(self._generator.permutation(cells))

    def record(self, cells: Ints, payoffs: Floats) -> None:
        """Takes the payoffs of episodes that went round the cells."""
        if len(payoffs):
            self._origin = payoffs[0] if self._origin is None else self._origin
            cells = np.resize(cells, len(payoffs))
            for power, sums in enumerate(self._moments):
                sums += add_up(cells, (payoffs - self._origin) ** power, sums.size).reshape(
                    sums.shape
                )

    def solve(self) -> None:
        """Sets the meta-strategies."""
        (counts, sums, squares), tuning = self._moments, current()
        draws, (height, width) = tuning.posterior_draws, counts.shape
        if not (scale := squares.sum() / max(counts.sum(), 1)):  # All payoffs so far are equal.
            return
        sums, squares = sums / np.sqrt(scale), squares / scale
        means = sums / np.maximum(counts, 1)
        repeats = (counts - 1).clip(0).sum()
        variance = max((squares - sums * means).sum() / repeats, 1e-9) if repeats else 1.0
        noise = variance / np.maximum(counts, 1e-3)
        # What the effects leave unexplained, beyond the noise, is the cells' own variance.
        typical = np.median(noise)
        left = (means - _additive_fit(means[None], 1 / (noise + typical))[0]) ** 2 - noise
        own = max(np.average(left, weights=(noise + typical) ** -2.0), typical / 20)
        drawn = means + np.sqrt(noise) * self._generator.normal(size=(draws, height, width))
        fitted = _additive_fit(drawn, 1 / (noise + own))
        prior = fitted + np.sqrt(own) * self._generator.normal(size=drawn.shape)
        payoffs = (own * drawn + noise * prior) / (own + noise)  # Draws from the posterior.
        game, row, column = np.indices(payoffs.shape).reshape(3, -1)
        games = MatrixGames(
            (starts([height] * draws), starts([width] * draws)),
            (int32(game * height + row), int32(game * width + column)),
            payoffs.ravel() - payoffs.mean(),
        )
        for side, strategies in enumerate(optimal_strategies(games, Budget())):
            weights = strategies.reshape(draws, -1).mean(axis=0)
            weights[weights < min(tuning.least_meta_weight, weights.max())] = 0.0
            self.weights[side] = weights / weights.sum()

    @property
    def value(self) -> float:
        """The mean of the episodes between the two meta-strategies, with their weights."""
        counts, sums, _ = self._moments
        weights = np.outer(*self.weights) * (counts > 0)
        mean = (weights * sums / np.maximum(counts, 1)).sum() / (weights.sum() or 1.0)
        return float(mean + (self._origin or 0.0))


def _additive_fit(matrices: Floats, weights: Floats) -> Floats:
    """Fits each matrix with a row's effect plus a column's, by weighted least squares."""
    height, width = weights.shape
    design = np.hstack([np.eye(height).repeat(width, axis=0), np.tile(np.eye(width), (height, 1))])
    root = np.sqrt(weights / weights.max()).reshape(-1, 1)
    effects = np.linalg.lstsq(root * design, root * matrices.reshape(len(matrices), -1).T)[0]
    return np.asarray((design @ effects).T.reshape(matrices.shape))
