"""Nested subgame solving on a game tree, by column generation on the team's belief DAG."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.dag.builder import full_dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.lp.model import HighsFailure
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM, TeamProblem
from team_solvers.solvers.reductions.reduction import solve_reduced
from team_solvers.subgame import accelerated, published
from team_solvers.subgame.blueprint import load_blueprint
from team_solvers.subgame.clock import MoveClock
from team_solvers.subgame.cutting import Cutter
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.flow import SparseDag
from team_solvers.subgame.gadget import Gadget
from team_solvers.subgame.gadget_problem import GadgetProblem
from team_solvers.subgame.nesting import Resolver
from team_solvers.subgame.pool import Pool
from team_solvers.subgame.tree import WHOLE_GAME


@dataclasses.dataclass(frozen=True)
class _Settled:
    """What a subgame hands down to those inside it."""

    edges: Ints  # The edges of the team's DAG that are played, by rising `least_subgame`.
    least_subgame: Ints
    most_subgame: Ints
    gift_edges: Ints  # Edges of the opponents' DAG, in rising order.
    gift_rate: Floats


class DagResolver(Resolver):
    """Keeps the team's strategy as a flow on the part of its belief DAG that plans have reached."""

    def __init__(
        self,
        problem: TeamProblem,
        blueprint: Mixture,
        effort: Effort,
        seed: int,
        max_bytes: float,
        budget: Budget,
    ) -> None:
        super().__init__(problem, effort, seed)
        self._variant, team = effort.variant, problem.sides[TEAM]
        if not all(side.tree.timed for side in problem.sides):
            raise TeamSolverError(
                "the game cannot be timed: one side's information states come in different orders "
                "on different paths, so there is no belief DAG to resolve on; use solve with "
                "method='cg' and play its policy as it is"
            )
        self.subgames = self._subgames_of(problem.index)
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
                f"{error.size:,} edges before its reduction and would pass the memory limit of "
                f"{max_bytes / 2**30:.3g} GiB; raise max_memory, or play the blueprint as it is"
            ) from None
        return Cutter(self.problem, self.subgames, self.opponent_dag)

    def _settle_blueprint(self) -> _Settled:
        """Also measures how long a subgame takes to cut out, which a move must know in advance."""
        cutting = Budget()
        game = self._cutter.cut(WHOLE_GAME, self.realization, 1.0)
        present = self.realization[game.team.joint_origin]
        present[0] = 1.0
        gadget = Gadget(game, self._variant, present, np.zeros(1))
        self._pace = cutting.elapsed / self._cutter.size(WHOLE_GAME)
        return self._hand_down(int32(np.flatnonzero(self.sparse.flow)), gadget, present)

    def move(self, infoset: int, draw: int) -> int:
        subgame = int(self.subgames.infoset_subgame[self.sparse.tree.infoset_origin[infoset]])
        self.reach(subgame)
        return self.sparse.draw_action(draw, infoset, int32(self.subgames.chain(subgame)))

    def agenda(self) -> range:
        return range(1, len(self.subgames.end))

    def _size(self, subgame: int) -> int:
        return self._cutter.size(subgame)

    def _solve(self, subgame: int, seconds: float, outer: Budget | None) -> None:
        around, end = self._settled[int(self.subgames.parent[subgame])], self.subgames.end[subgame]
        within = slice(*np.searchsorted(around.least_subgame, int32([subgame, end])))
        played = around.edges[within]
        self._settled[subgame] = around  # Unless it improves.
        if not len(played) or self.effort.iterations == 0:
            return
        clock = MoveClock(seconds, self._pace * (self._size(subgame) + 2 * len(played)), outer)
        with contextlib.suppress(OutOfTime):
            clock.check()
            if len(edges := played[around.most_subgame[within] < end]):
                solve_reduced(_GadgetReduction(self, subgame, edges, clock), self._solve_gadget)

    def _solve_gadget(self, problem: GadgetProblem) -> None:
        """A failure leaves the best safe strategy so far."""
        with contextlib.suppress(HighsFailure, MemoryError, TooLargeError):
            problem.budget.check()
            (published if self.effort.published else accelerated).solve(problem)

    def _hand_down(self, edges: Ints, gadget: Gadget, realization: Floats) -> _Settled:
        least, most = self.sparse.subgame_ranges(edges)
        order = np.argsort(least, kind="stable")
        gift_edges, gift_rate = np.zeros(0, np.int32), np.zeros(0)
        if self._variant.gifts:
            by_edge = np.argsort(gadget.game.opponents.edge_origin)
            gift_edges = gadget.game.opponents.edge_origin[by_edge]
            gift_rate = gadget.gift_rates(realization)[by_edge]
        return _Settled(edges[order], least[order], most[order], gift_edges, gift_rate)


class _GadgetReduction:
    """Reduces a move to the gadget game of its subgame, in which the team now plays `edges`."""

    def __init__(self, resolver: DagResolver, subgame: int, edges: Ints, clock: MoveClock) -> None:
        self._resolver, self._subgame, self._edges, self._clock = resolver, subgame, edges, clock
        self._parent = int(resolver.subgames.parent[subgame])

    def apply(self) -> GadgetProblem | None:
        """It does not apply to a subgame that the opponents cannot reach."""
        resolver, subgame, clock = self._resolver, self._subgame, self._clock
        entrances = resolver.sparse.entrances(self._edges)
        mass = float(entrances.mass.sum())
        clock.check()
        game = resolver._cutter.cut(subgame, resolver.realization, mass)
        clock.check()
        pool = Pool(resolver.sparse, game.team, entrances)
        clock.check()
        gift_rate = np.zeros(game.opponents.deviations)
        if resolver._variant.gifts:
            around = resolver._settled[self._parent]
            deviations = game.opponents.edge_origin[: len(gift_rate)]
            gift_rate = around.gift_rate[np.searchsorted(around.gift_edges, deviations)]
        gadget = Gadget(game, resolver._variant, pool.realization(pool.blueprint), gift_rate)
        return GadgetProblem(gadget, pool, resolver._search, clock) if gadget.reach.any() else None

    def invert(self, reduced: GadgetProblem) -> None:
        """Writes a better strategy into the whole game's flow."""
        resolver, gadget, pool = self._resolver, reduced.gadget, reduced.pool
        game, tally, is_first = gadget.game, resolver.tally, self._parent == WHOLE_GAME
        if reduced.opponent_play and is_first:
            inner, flow = slice(gadget.deviations, None), reduced.opponent_play.coordinates
            resolver.opponent_play[game.opponents.edge_origin[inner]] = flow[inner]
        tally.subgames += 1
        tally.iterations += reduced.iterations
        if reduced.strategy is pool.blueprint:
            return
        tally.improved += 1
        realization, joints = pool.realization(reduced.strategy), game.team.joint_origin[1:]
        resolver.realization[joints] = pool.mass * realization[1:]
        played = pool.adopt(reduced.strategy)
        resolver._settled[self._subgame] = resolver._hand_down(played, gadget, realization)
