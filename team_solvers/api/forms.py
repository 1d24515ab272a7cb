"""Chooses the form in which a game is read, from its structure and its estimated size."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping

import pyspiel

from team_solvers.adapter import node_limit, stages
from team_solvers.adapter.factoring import factor, has_factors
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.lazy_walk import LazyTree
from team_solvers.adapter.streaming import streamed_problem
from team_solvers.base import costs
from team_solvers.base.budget import Budget
from team_solvers.bridge.games import BridgeGame
from team_solvers.errors import GameTooLargeError, TooLargeError
from team_solvers.factored.problem import factored_problem
from team_solvers.factored.team_problem import CrossedProblem, crossed_problem
from team_solvers.markov.induction import MarkovProblem
from team_solvers.policies.foreign import PolicyReader
from team_solvers.problem.index import PartialIndex, Played
from team_solvers.problem.sides import TeamProblem, side_of, team_problem
from team_solvers.solvers.double_oracle import add_actions
from team_solvers.solvers.run import Settings
from team_solvers.solvers.schedule.factored import has_room_for_columns
from team_solvers_games.endgame import Endgame
from team_solvers_games.wrapping import team_payoff_range


@dataclasses.dataclass(frozen=True)
class Forms:
    """The ways to read one game besides holding its tree. `max_nodes` is the user's, if any."""

    game: pyspiel.Game
    seats: tuple[tuple[int, ...], tuple[int, ...]]
    max_nodes: int | None
    settings: Settings
    budget: Budget

    @property
    def held_nodes(self) -> int:
        return self.max_nodes or node_limit.DEFAULT_MAX_NODES

    @property
    def walked_nodes(self) -> int:
        return self.max_nodes or node_limit.MOST_WALKED_NODES

    def problem(self, whole: Callable[[], TeamProblem], *, rough: bool) -> TeamProblem | ReadInPart:
        """Returns the game in the first form that fits."""
        try:
            return self.tree_or_factors(whole, rough=rough)
        except TooLargeError as error:
            refusal = GameTooLargeError(str(error))  # Without the arrays of its frames.
        walks = self.walks()
        try:
            if markov := self.markov(walks):
                return ReadInPart(walks, markov, refusal)
        except TooLargeError as error:
            refusal = GameTooLargeError(str(error))
        if "lazy" in walks.forms:
            return ReadInPart(walks, None, refusal)
        if "streamed" in walks.forms:
            return self.streamed(walks)
        raise refusal

    def tree_or_factors(self, whole: Callable[[], TeamProblem], *, rough: bool) -> TeamProblem:
        """Returns the problem of the tree, which `whole` reads, or the factored one.

        If it may be `rough`, a game that fits is factored too where that is quicker.
        """
        tuning = self.settings.tuning
        held = self.held_nodes if tuning.holds_trees else 0
        early = rough and self._factors_are_quicker()
        problem, refusal = None, None
        try:
            problem = self.factored(min(held, tuning.factored_least_nodes) if early else held)
        except TooLargeError as error:
            refusal = str(error)  # It says more than the tree's would.
        if problem and (
            sum(problem.index.size) > held or has_room_for_columns(problem, self.settings)
        ):
            return problem
        try:
            if not held:
                raise node_limit.too_large(self.game, "more than 0", 0)
            return whole()
        except TooLargeError:
            if refusal:
                raise GameTooLargeError(refusal) from None
            # The tree also has the nodes of the deal, which the factors do not count.
            if not (problem := problem or self.factored(0)):
                raise
        return problem

    def _factors_are_quicker(self) -> bool:
        """They are if there are many private values, and the tolerance needs no exact method."""
        tuning, (low, high) = self.settings.tuning, team_payoff_range(self.game, self.seats[0])
        values = self.game.rules.private_values if has_factors(self.game) else 0
        is_wide = self.settings.tolerance >= tuning.factored_least_tolerance * (high - low)
        return is_wide and values >= tuning.factored_least_values

    def factored(self, least_nodes: float) -> CrossedProblem | None:
        """Returns the factored problem, if the game has one whose tree has so many nodes."""
        if not has_factors(self.game):
            return None
        rules, settings, budget = self.game.rules, self.settings, self.budget
        with game_errors(f"playing {self.game.get_type().short_name}"):
            if node_limit.estimate_tree(rules, budget) < least_nodes:
                return None
            game = factor(self.game, self.held_nodes, settings.max_bytes, budget)
            if game.decision_nodes + game.leaves < least_nodes:
                return None
            declared = team_payoff_range(self.game, self.seats[0])
            factors = factored_problem(
                game,
                self.seats[0],
                declared,
                settings.tolerance,
                budget,
                settings.threads,
                self._check_bytes,
            )
        return crossed_problem(factors, budget, settings.threads)

    def _check_bytes(self, size: float) -> None:
        if size > self.settings.max_bytes:
            raise node_limit.too_much_memory("its factors", self.settings.max_bytes)

    def walks(self) -> Walks:
        """Estimates the walks of a game that is too large to hold. An ending has no other form."""
        if isinstance(self.game, Endgame | BridgeGame):
            return Walks(math.inf, (math.inf, math.inf), ())
        game, budget, ratio = self.game, self.budget, self.settings.tuning.lazy_least_ratio
        with game_errors(f"playing {game.get_type().short_name}"):
            team, opponents = against = [
                node_limit.estimate_nodes(game, self.walked_nodes, budget, pure_seats=own)
                for own in self.seats
            ]
            most = max(3 * self.walked_nodes, ratio * sum(against))
            whole = node_limit.estimate_nodes(game, most, budget)
            streams = whole <= 1.5 * self.walked_nodes
            markov = max(against) <= self.walked_nodes and stages.seems_markov(game, budget)
            if markov and whole > (held := self.held_nodes):
                markov = stages.estimate_moves(game.rules, held, budget) <= 2 * held
        fits = max(against) <= self.held_nodes and min(against) <= self.held_nodes / 10
        # With perfect information each node has a string of its own, and a restricted game is no
        # way to search a board game.
        hides = game.get_type().information != pyspiel.GameType.Information.PERFECT_INFORMATION
        lazy = fits and (whole >= ratio * sum(against) if streams else hides)
        forms = {"markov": markov, "lazy": lazy, "streamed": streams}
        return Walks(whole, (team, opponents), tuple(filter(forms.__getitem__, forms)))

    def markov(self, walks: Walks) -> MarkovProblem | None:
        """Returns the game state by state, if it has that form."""
        if "markov" not in walks.forms:
            return None
        counter = node_limit.Counter(self.game, self.held_nodes, self.budget, 0.0, "outcomes")
        with game_errors(f"playing {self.game.get_type().short_name}"):
            game = stages.markov_game(self.game, counter, self.settings.max_bytes)
        return MarkovProblem(game, self.seats) if game else None

    def check_histories(self, count: int) -> None:
        """Refuses to hold so many histories of a Markov game, if they pass a limit."""
        if count > self.held_nodes:
            what = "histories that one policy reaches"
            raise node_limit.too_large(
                self.game, f"over {self.held_nodes:,}", self.held_nodes, what
            )
        if costs.HISTORY_BYTES * count > self.settings.max_bytes:
            raise node_limit.too_much_memory("what one policy reaches", self.settings.max_bytes)

    def streamed(self, walks: Walks) -> TeamProblem:
        """Returns the problem of a walk that keeps no node."""
        counter = node_limit.Counter(self.game, self.walked_nodes, self.budget, walks.whole)
        settings = self.settings
        return streamed_problem(
            self.game,
            self.seats[0],
            settings.tolerance,
            counter,
            settings.threads,
            settings.max_bytes,
            settings.cluster,
        )

    def lazy_tree(self) -> LazyTree:
        """Returns a tree of which nothing has been read."""
        counter = node_limit.Counter(self.game, self.held_nodes, self.budget, 0.0)
        return LazyTree(self.game, counter, self.settings.threads, self.settings.max_bytes)

    def reached_by(self, readers: Mapping[int, PolicyReader]) -> TeamProblem:
        """Returns the problem on the part of the game that some sides' policies leave open.

        Each pass reads on as far as a side's next choices, and asks the policy about those.
        """
        tree, played = self.lazy_tree(), Played()
        for side, reader in readers.items():
            while True:
                index = tree.read(self.seats[side], played, first_by_default=False)
                own = side_of(index, self.seats[side])
                mixture = reader.read(index, own, self.budget)
                reached = mixture.realization(own.tree, self.budget)[own.move_joint] > 0
                if not (reached & index.unread_moves).any():
                    break
                add_actions(played, index, own.tree, mixture)
        return team_problem(index, self.seats[0], self.settings.tolerance, self.budget)


@dataclasses.dataclass(frozen=True)
class Walks:
    """The estimated nodes of a game, and by side those that one pure plan of it leaves open."""

    whole: float
    against: tuple[float, float]
    forms: tuple[str, ...]  # Those that promise to fit, in the order in which to try them.


@dataclasses.dataclass(frozen=True)
class ReadInPart:
    """No one problem can stand for the game. `refusal` is for a caller that needs one."""

    walks: Walks
    markov: MarkovProblem | None  # If None, the game is to be read lazily.
    refusal: TooLargeError


def form_of(problem: TeamProblem) -> str:
    """Names the form in which a problem was read."""
    if isinstance(problem, CrossedProblem):
        return "factored"
    if isinstance(problem.index, PartialIndex):
        return "lazy"
    return "tree" if problem.index.is_whole else "streamed"
