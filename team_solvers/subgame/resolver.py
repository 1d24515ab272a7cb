"""Nested subgame solving: the team's strategy is refined at each public state where it moves."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from team_solvers.base.arrays import Floats, Ints, int32
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.dag.builder import full_dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM, TeamProblem
from team_solvers.subgame.blueprint import load_blueprint
from team_solvers.subgame.clock import MoveClock, without_garbage_collection
from team_solvers.subgame.columns import Pool
from team_solvers.subgame.cutting import Cutter
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.flow import Entrances, SparseDag
from team_solvers.subgame.gadget import Gadget
from team_solvers.subgame.gadget_solver import GadgetSolver, Search
from team_solvers.subgame.published import PublishedSolver
from team_solvers.subgame.tree import WHOLE_GAME, find_subgames

# A first subgame with this share of the game may look at all of it: the work still grows with it.
_SHARE_TO_SEE_ALL = 1 / 3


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

    If the opponents move first, no solve has weighed the first subgames against each other. So if
    their margins will be kept, the largest is solved after the others, for the whole game's value.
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
        self._variant = effort.variant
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
        self._firsts = np.flatnonzero(self.subgames.parent == WHOLE_GAME)[1:].tolist()
        self._last = self._largest_first() if self._variant.keeps_margins else None
        if self._last is not None:
            self._after_firsts = self.realization.copy()  # Which no later solve changes.
            # The last will count on the others' values, so nothing below may give those away.
            start = self._settled[WHOLE_GAME]
            self._giftless = dataclasses.replace(start, gift_rate=np.zeros(len(start.gift_rate)))

    def _largest_first(self) -> int | None:
        size, largest = self._cutter.size, max(self._firsts, key=self._cutter.size, default=0)
        return largest if size(largest) >= _SHARE_TO_SEE_ALL * size(WHOLE_GAME) else None

    def skip_first_subgames(self) -> None:
        """Leaves the blueprint as it is there, to show what the later ones gain."""
        self._settled |= dict.fromkeys(self._firsts, self._settled[WHOLE_GAME])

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
        game = self._cutter.cut(WHOLE_GAME, self.realization)
        present = self.realization[game.team.joint_origin]
        present[0] = 1.0
        gadget = Gadget(game, self._variant, present, np.zeros(1))
        self._pace = cutting.elapsed / self._cutter.size(WHOLE_GAME)
        return self._hand_down(int32(np.flatnonzero(self.sparse.flow)), gadget, present)

    def move(self, infoset: int, draw: int) -> int:
        """Returns the sequence that a shared draw plays at one of the team's information sets."""
        subgame = int(self.subgames.infoset_subgame[self.sparse.tree.infoset_origin[infoset]])
        self.reach(subgame)
        return self.sparse.draw_action(draw, infoset, int32(self.subgames.chain(subgame)))

    def reach(self, subgame: int, outer: Budget | None = None) -> None:
        """Solves a subgame and those that come before it, all within one move's budget."""
        chain = self.subgames.chain(subgame)
        if chain[:1] == [self._last] and self._last not in self._settled:
            chain = [first for first in self._firsts if first != self._last] + chain
        waiting = [one for one in chain if one not in self._settled]
        sizes, move = list(map(self._cutter.size, waiting)), Budget(self.effort.seconds)
        with without_garbage_collection():
            for done, one in enumerate(waiting):
                seconds = move.remaining * sizes[done] / sum(sizes[done:])
                self._settled[one] = self._solve(one, seconds, outer)
            self.tally.longest_move = max(self.tally.longest_move, move.elapsed)

    def _solve(self, subgame: int, seconds: float, outer: Budget | None) -> _Settled:
        around = self._settled[int(self.subgames.parent[subgame])]
        end = self.subgames.end[subgame]
        within = slice(*np.searchsorted(around.least_subgame, int32([subgame, end])))
        played = around.edges[within]
        unchanged = around
        if self._last not in (None, subgame) and self.subgames.parent[subgame] == WHOLE_GAME:
            unchanged = self._giftless
        if not len(played) or self.effort.iterations == 0:
            return unchanged
        size = self._cutter.size(WHOLE_GAME if subgame == self._last else subgame) + 2 * len(played)
        clock = MoveClock(seconds, self._pace * size, outer)
        with contextlib.suppress(OutOfTime):
            clock.check()
            if len(edges := played[around.most_subgame[within] < end]):
                return (
                    self._refine(subgame, self.sparse.entrances(edges), around, clock) or unchanged
                )
        return unchanged

    def _refine(
        self, subgame: int, entrances: Entrances, around: _Settled, clock: MoveClock
    ) -> _Settled | None:
        clock.check()
        if is_last := subgame == self._last:
            game = self._cutter.cut(subgame, self._after_firsts, WHOLE_GAME)
        else:
            game = self._cutter.cut(subgame, self.realization)
        clock.check()
        pool = Pool(self.sparse, game.team, entrances)
        clock.check()
        gift_rate = np.zeros(game.opponents.deviations)
        if self._variant.gifts and not is_last:
            deviations = game.opponents.edge_origin[: len(gift_rate)]
            gift_rate = around.gift_rate[np.searchsorted(around.gift_edges, deviations)]
        gadget = Gadget(game, self._variant, pool.realization(pool.blueprint), gift_rate)
        if not gadget.reach.any():
            return None

        solver = PublishedSolver if self.effort.published else GadgetSolver
        outcome = solver(gadget, pool, self.search, clock)
        outcome.run()
        is_first = self.subgames.parent[subgame] == WHOLE_GAME
        if outcome.opponent_play and is_first:
            inner = slice(gadget.deviations, None)
            self.opponent_play[game.opponents.edge_origin[inner]] = outcome.opponent_play.flow[
                inner
            ]
        self.tally.subgames += 1
        self.tally.iterations += outcome.iterations
        if not outcome.improved:
            return None
        self.tally.improved += 1
        realization = pool.realization(outcome.strategy)
        self.realization[game.team.joint_origin[1:]] = realization[1:]
        if is_first and self._last is not None:
            self._after_firsts[game.team.joint_origin[1:]] = realization[1:]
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
