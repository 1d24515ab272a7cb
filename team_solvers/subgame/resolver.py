"""Nested subgame solving: the team's strategy is refined at each public state where it moves."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from team_solvers.adapter.mixture import Mixture
from team_solvers.adapter.problem import OPPONENTS, TEAM, TeamProblem
from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.checks import check_amount, check_choice, check_count
from team_solvers.dag.builder import full_dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.subgame.blueprint import load_blueprint
from team_solvers.subgame.clock import MoveClock, without_garbage_collection
from team_solvers.subgame.columns import Pool
from team_solvers.subgame.cutting import Cutter
from team_solvers.subgame.flow import Entrances, SparseDag
from team_solvers.subgame.gadget import GADGETS, Gadget
from team_solvers.subgame.gadget_solver import GadgetSolver, Search
from team_solvers.subgame.tree import WHOLE_GAME, find_subgames

DEFAULT_ITERATIONS = 20
DEFAULT_PRECISION = 1e-4


@dataclasses.dataclass(frozen=True)
class Effort:
    """What one move may spend, and on which gadget. The first limit that is met ends a solve."""

    iterations: int | None = None
    seconds: float | None = None
    gadget: str = "maxmargin"
    precision: float = DEFAULT_PRECISION  # A share of the payoff range.

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_count("iterations", self.iterations, 0)
        if self.seconds is not None:
            check_amount("seconds", self.seconds)
            if math.isinf(self.seconds):
                raise TeamSolverError("seconds must be finite; leave it out for no time limit")
        check_choice("gadget", self.gadget, GADGETS)
        check_amount("precision", self.precision, zero=False)
        if self.iterations is None and self.seconds is None:
            object.__setattr__(self, "iterations", DEFAULT_ITERATIONS)


@dataclasses.dataclass(frozen=True)
class _Settled:
    """What a subgame hands down to those inside it."""

    edges: Ints  # The edges of the team's DAG that are played, by rising `least_subgame`.
    least_subgame: Ints
    most_subgame: Ints
    gift_edges: Ints  # Edges of the opponents' DAG, in rising order.
    gift_rate: Floats


@dataclasses.dataclass
class Tally:
    """What the resolver has done so far."""

    subgames: int = 0  # Those that it began to solve.
    improved: int = 0
    iterations: int = 0
    longest_move: float = 0.0  # Seconds.


class Resolver:
    """Holds the strategy as refined so far. Each subgame is solved once, after those around it.

    A solve reads only what those earlier solves left, so with a budget in iterations its outcome
    is the same in any process, whichever other subgames were visited before.
    """

    def __init__(
        self,
        problem: TeamProblem,
        blueprint: Mixture,
        effort: Effort,
        seed: int,
        max_bytes: float,
        budget: Budget,
    ) -> None:
        self.problem, self.effort, self.tally = problem, effort, Tally()
        self._variant = GADGETS[effort.gadget]
        iterations = math.inf if effort.iterations is None else effort.iterations
        tolerance = effort.precision * problem.units.payoff_range / problem.units.scale
        self.search = Search(iterations, tolerance, seed)
        team = problem.sides[TEAM]
        if not all(side.tree.timed for side in problem.sides):
            raise TeamSolverError(
                "the game cannot be timed: one side's information states come in different orders "
                "on different paths, so there is no belief DAG to resolve on; use solve with "
                "method='cg' and play its policy as it is"
            )
        self.subgames = find_subgames(problem.index, team.seats)
        budget.check()
        self._cutter = self._make_cutter(max_bytes, budget)
        tree = self.subgames.on_shared_clock(team.tree)
        try:
            self.sparse = SparseDag(tree, team.terminal, self._cutter.joint_subgame, max_bytes)
            load_blueprint(self.sparse, blueprint, team.terminal, max_bytes, budget)
        except DagTooLargeError:
            raise TooLargeError(
                f"the blueprint is not sparse: the beliefs that it reaches would pass the memory "
                f"limit of {max_bytes / 2**30:.3g} GiB; use sparse_blueprint, or raise max_memory"
            ) from None
        self.realization = blueprint.realization(team.tree, budget)  # Kept true where it ends.
        self.opponent_play = np.zeros(self.opponent_dag.edges)  # Their play in the first subgames.
        self._settled = {WHOLE_GAME: self._settle_blueprint()}

    def _make_cutter(self, max_bytes: float, budget: Budget) -> Cutter:
        opponents = self.problem.sides[OPPONENTS]
        tree = self.subgames.on_shared_clock(opponents.tree)
        try:
            self.opponent_dag = full_dag(tree, opponents.terminal, max_bytes, budget)
        except DagTooLargeError as error:
            raise TooLargeError(
                f"safe resolving needs the opponents' whole belief DAG, which has at least "
                f"{error.size:,} edges and would pass the memory limit of "
                f"{max_bytes / 2**30:.3g} GiB; raise max_memory, or play the blueprint as it is"
            ) from None
        return Cutter(self.problem, self.subgames, self.opponent_dag)

    def _settle_blueprint(self) -> _Settled:
        """Also measures how long a subgame takes to cut out, which a move must know in advance."""
        cutting = Budget()
        game = self._cutter.cut(WHOLE_GAME, self.realization)
        present = self.realization[game.team.joint_origin]
        present[0] = 1.0
        gadget = Gadget(game, self._variant, present, np.zeros(1))
        self._pace = cutting.elapsed / self._cutter.size(WHOLE_GAME)
        return self._hand_down(int32(np.flatnonzero(self.sparse.flow)), gadget, present)

    def reach(self, subgame: int, outer: Budget | None = None) -> None:
        """Solves a subgame and those on the way to it, all within one move's budget."""
        waiting = [one for one in self.subgames.chain(subgame) if one not in self._settled]
        move = Budget(self.effort.seconds)
        with without_garbage_collection():
            for done, one in enumerate(waiting):
                seconds = move.remaining / (len(waiting) - done)
                self._settled[one] = self._solve(one, seconds, outer)
            self.tally.longest_move = max(self.tally.longest_move, move.elapsed)

    def _solve(self, subgame: int, seconds: float, outer: Budget | None) -> _Settled:
        around = self._settled[int(self.subgames.parent[subgame])]
        end = self.subgames.end[subgame]
        within = slice(*np.searchsorted(around.least_subgame, int32([subgame, end])))
        played = around.edges[within]
        if not len(played) or self.effort.iterations == 0:
            return around
        size = self._cutter.size(subgame) + 2 * len(played)
        clock = MoveClock(seconds, self._pace * size, outer)
        with contextlib.suppress(OutOfTime):
            clock.check()
            if len(edges := played[around.most_subgame[within] < end]):
                return self._refine(subgame, self.sparse.entrances(edges), around, clock)
        return around

    def _refine(
        self, subgame: int, entrances: Entrances, around: _Settled, clock: MoveClock
    ) -> _Settled:
        clock.check()
        game = self._cutter.cut(subgame, self.realization)
        clock.check()
        pool = Pool(self.sparse, game.team, entrances)
        clock.check()
        gift_rate = np.zeros(game.opponents.deviations)
        if self._variant.gifts:
            deviations = game.opponents.edge_origin[: len(gift_rate)]
            gift_rate = around.gift_rate[np.searchsorted(around.gift_edges, deviations)]
        gadget = Gadget(game, self._variant, pool.realization(pool.blueprint), gift_rate)
        if not gadget.reach.any():
            return around

        outcome = GadgetSolver(gadget, pool, self.search, clock)
        outcome.run()
        if outcome.opponent_play and self.subgames.parent[subgame] == WHOLE_GAME:
            inner = slice(gadget.deviations, None)
            self.opponent_play[game.opponents.edge_origin[inner]] = outcome.opponent_play.flow[
                inner
            ]
        self.tally.subgames += 1
        self.tally.iterations += outcome.iterations
        if not outcome.improved:
            return around
        self.tally.improved += 1
        realization = pool.realization(outcome.strategy)
        self.realization[game.team.joint_origin[1:]] = realization[1:]
        return self._hand_down(pool.adopt(outcome.strategy), gadget, realization)

    def _hand_down(self, edges: Ints, gadget: Gadget, realization: Floats) -> _Settled:
        least, most = self.sparse.subgame_ranges(edges)
        order = np.argsort(least, kind="stable")
        gift_edges, gift_rate = np.zeros(0, np.int32), np.zeros(0)
        if self._variant.gifts:
            by_edge = np.argsort(gadget.game.opponents.edge_origin)
            gift_edges = gadget.game.opponents.edge_origin[by_edge]
            gift_rate = gadget.gift_rates(realization)[by_edge]
        return _Settled(edges[order], least[order], most[order], gift_edges, gift_rate)
