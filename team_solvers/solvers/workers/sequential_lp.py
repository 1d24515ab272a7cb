"""Local search for a few independent plans, by sequential linear programming.

The team's realization is multilinear in its members' strategies. Each step replaces it by its
first-order expansion, and solves that saddle point within a trust region. Since all members move
at once, it gets past the points at which no member can gain alone, where alternating LPs stop.
"""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import OutOfTime
from team_solvers.lp.columns import copies, sequence_rows
from team_solvers.lp.model import HighsFailure
from team_solvers.lp.saddle import Columns, SaddleLp
from team_solvers.problem.mixture import Mixture, behaviour
from team_solvers.problem.products import Products
from team_solvers.problem.sides import TEAM
from team_solvers.solvers.adversary import Adversary
from team_solvers.solvers.executor import Task
from team_solvers.solvers.run import Run

Found = tuple[Products, float]  # Some plans, and their proven guarantee.


class LocalSearch:
    """Ascends from given starts, from random ones, and from random changes to the best plans."""

    def __init__(self, run: Run, adversary: Adversary, count: int) -> None:
        """It looks for `count` plans."""
        self._run, self._adversary, self._count = run, adversary, count
        self._tree, self._generator = run.problem.sides[TEAM].tree, np.random.default_rng(run.seed)
        self._constraints = sequence_rows(self._tree).T.tocsr()
        self._starts: list[Products] = []
        self._best: Found | None = None
        self.failures = 0  # The starts since the last that gained more than the tolerance.

    def suggest(self, mixture: Mixture) -> None:
        """Adds a start. Plans beyond the heaviest few are averaged into the last of those."""
        given = Products.of(self._tree, mixture.select(mixture.weights))
        scaled = self._random(self._count) * self._run.tuning.start_noise
        place = np.minimum(np.arange(len(given.weights)), self._count - 1)
        np.add.at(scaled, place, given.weights[:, None] * given.reach)
        self._starts.append(Products.from_reach(self._tree, scaled))

    def tasks(self) -> list[Task[tuple[Found | None, float]]]:
        """Returns the next ascents. Several can share only an adversary that never changes."""
        count = self._run.tuning.ascents_at_once if self._adversary.is_whole else 1
        starts = [self._starts.pop(0) if self._starts else self._next_start() for _ in range(count)]
        return [
            Task("local search", functools.partial(self._ascend, own), self._take) for own in starts
        ]

    def _random(self, count: int) -> Floats:
        """Returns random plans of equal weight, as `Products.from_reach` takes them."""
        draws = self._generator.random((count, self._tree.sequences)) ** 2
        odds = np.array([behaviour(self._tree, row) for row in draws])
        return Products(self._tree, np.ones(count), odds).reach / count

    def _next_start(self) -> Products:
        fresh, tuning = Products.from_reach(self._tree, self._random(self._count)), self._run.tuning
        if self._best is None or self._generator.random() < tuning.fresh_start_share:
            return fresh
        best, share = self._best[0], self._generator.uniform(*tuning.redrawn_shares)
        redrawn = self._generator.random((self._count, self._tree.infosets)) < share
        odds = np.where(redrawn[:, self._tree.sequence_infoset], fresh.odds, best.odds)
        return Products(self._tree, (1 - share) * best.weights + share * fresh.weights, odds)

    def _take(self, answer: tuple[Found | None, float]) -> float:
        (found, seconds), ledger = answer, self._run.ledger
        before = self._best[1] if self._best else -math.inf
        self._run.monitor.iterations += 1
        self.failures += 1
        if found and found[1] > before:
            self._best = found
            self.failures *= found[1] < before + max(self._run.monitor.target, ledger.gap / 1000)
            ledger.offer(TEAM, found[0].mixture, found[1])
        return seconds

    def _ascend(self, plans: Products) -> tuple[Found | None, float]:
        """Returns a local optimum, or the best before a stop, and the LPs' estimated seconds."""
        run, adversary, found = self._run, self._adversary, None
        radius, basis, seconds = run.tuning.first_trust_radius, None, 0.0
        with contextlib.suppress(OutOfTime, HighsFailure):
            found = plans, adversary.guarantee(plans.realization)
            for _ in range(run.tuning.most_ascent_steps):
                (plans, value), responses = found, len(adversary.columns)
                saddle = self._linearised(plans, radius)
                saddle.model.basis = basis
                step = saddle.solve(run.budget, "dual")
                promised, seconds = step.value - value, seconds + step.seconds
                behind = self._best[1] - step.value if self._best else 0.0
                if promised <= max(
                    run.monitor.target / 10, behind * run.tuning.hopeless_share, 1e-12
                ):
                    break
                moved = plans.moved_to(step.weights[TEAM].reshape(self._count, -1))
                gain = adversary.guarantee(moved.realization) - value
                found = (moved, value + gain) if gain > 0 else found
                basis = saddle.model.basis if len(adversary.columns) == responses else None
                if gain > 0.7 * promised:
                    radius = min(2 * radius, 1.0)
                elif gain < 0.25 * promised and basis:  # Else a new response is to blame.
                    radius *= 0.4
        return found, seconds

    def _linearised(self, plans: Products, radius: float) -> SaddleLp:
        """The variables are each plan's sequence form, times its weight."""
        tree, saddle, reach = self._tree, self._adversary.new_saddle(), plans.reach
        joints = np.flatnonzero(self._run.problem.sides[TEAM].terminal)
        sequences, blocks = tree.member_sequence[:, joints], []
        # The last row is for the weight, and takes out what the members' rows count repeatedly.
        places = np.append(sequences, 0 * joints), np.tile(joints, tree.members + 1)
        for own in reach[:, sequences]:
            slopes = [np.delete(own, member, 0).prod(axis=0) for member in range(tree.members)]
            entries = np.append(slopes, (1 - tree.members) * own.prod(axis=0))
            realization = scipy.sparse.csr_array((entries, places), (tree.sequences, tree.joints))
            realization.eliminate_zeros()
            blocks.append(Columns(self._constraints, realization))
        saddle.add(TEAM, copies(blocks), self._run.budget)
        centre = (plans.weights[:, None] * reach).ravel()
        room = radius * np.maximum(plans.weights, 0.1 / self._count).repeat(tree.sequences)
        saddle.model.set_bounds(saddle.variables[TEAM], np.maximum(centre - room, 0), centre + room)
        return saddle
