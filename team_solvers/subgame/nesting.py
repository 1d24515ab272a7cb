"""Nested subgame solving: the team's strategy is refined at each public state where it moves."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Iterable
from typing import Any

from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import TEAM, TeamProblem
from team_solvers.subgame.clock import without_garbage_collection
from team_solvers.subgame.effort import Effort, Search
from team_solvers.subgame.tree import WHOLE_GAME, SubgameTree, find_subgames


@dataclasses.dataclass
class Tally:
    """What the resolver has done so far."""

    subgames: int = 0  # Those that it began to solve.
    improved: int = 0
    iterations: int = 0
    longest_move: float = 0.0  # Seconds.


class Resolver(abc.ABC):
    """Holds the strategy as refined so far. Each subgame is solved once, after those around it.

    A solve reads only what those earlier solves left, so with a budget in iterations its outcome
    is the same in any process, whichever other subgames were visited before.
    """

    subgames: SubgameTree
    _settled: dict[int, Any]  # By subgame: what it hands down to those inside it.

    def __init__(self, problem: TeamProblem, effort: Effort, seed: int) -> None:
        self.problem, self.effort, self.tally = problem, effort, Tally()
        tolerance = effort.precision * problem.units.payoff_range / problem.units.scale
        self._search = Search(effort.iterations, tolerance, seed, current())

    def _subgames_of(self, index: GameIndex) -> SubgameTree:
        """Merges the first subgames if one is much of the game, and their margins will be kept.

        If the opponents open, a gain in one counts only if their other openings are no better.
        """
        subgames = find_subgames(index, self.problem.sides[TEAM].seats)
        is_large = subgames.largest_first_share >= self._search.tuning.whole_game_view_share
        merges = is_large and self.effort.variant.keeps_margins
        return subgames.with_firsts_merged() if merges else subgames

    @abc.abstractmethod
    def move(self, infoset: int, draw: int) -> int:
        """Returns the sequence that a shared draw plays at one of the team's information sets."""

    @abc.abstractmethod
    def agenda(self) -> Iterable[int]:
        """Returns all subgames that the team can reach, for a caller that solves each in turn."""

    def skip_first_subgames(self) -> None:
        """Leaves the blueprint as it is there, to show what the later ones gain."""
        self._settled |= dict.fromkeys(self.subgames.firsts.tolist(), self._settled[WHOLE_GAME])

    def reach(self, subgame: int, outer: Budget | None = None) -> None:
        """Solves a subgame and those that come before it, all within one move's budget."""
        waiting = [one for one in self.subgames.chain(subgame) if one not in self._settled]
        sizes, move = list(map(self._size, waiting)), Budget(self.effort.seconds)
        with without_garbage_collection():
            for done, one in enumerate(waiting):
                seconds = move.remaining * sizes[done] / sum(sizes[done:])
                self._solve(one, seconds, outer)
            self.tally.longest_move = max(self.tally.longest_move, move.elapsed)

    @abc.abstractmethod
    def _size(self, subgame: int) -> int:
        """Returns a measure of the work of solving a subgame."""

    @abc.abstractmethod
    def _solve(self, subgame: int, seconds: float, outer: Budget | None) -> None:
        """Settles a subgame, with a better strategy if it finds a safe one in time."""
