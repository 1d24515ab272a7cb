"""The first stage in a factored game: a relaxed game for each side, with ever more effort."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.errors import TooLargeError
from team_solvers.factored.groups import group_sizes
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import SIDES, TeamProblem
from team_solvers.solvers.executor import Task
from team_solvers.solvers.reductions.reduction import solve_reduced
from team_solvers.solvers.reductions.restriction import Restriction, responds_quickly
from team_solvers.solvers.run import Run, Settings
from team_solvers.solvers.workers.relaxed_game import Effort, FixedGame, LearningGame, RelaxedGame

Game = TypeVar("Game", bound=RelaxedGame)
_FIRST_ITERATIONS = 8
_MOST_NEW_VALUES = 12  # In all members' groups at one step. More would multiply the DAG by 100,000.
_PROOF_ITERATIONS = 4  # A proof takes about as long as so many iterations.


def has_room_for_columns(problem: TeamProblem, settings: Settings) -> bool:
    """Whether the oracles and column generation fit the memory. Only a factored game says no."""
    joints = sum(side.tree.joints for side in problem.sides)
    fits = settings.tuning.generation_bytes_per_joint * joints <= settings.max_bytes
    return fits or not isinstance(problem, CrossedProblem)


def no_room(run: Run) -> str:
    """Says why a run stops once its relaxed games have settled."""
    return (
        "the relaxation and the local search have settled, and the exact methods would pass the "
        f"memory limit of {run.max_bytes / 2**30:.3g} GiB; raise max_memory or the tolerance"
    )


def solve(run: Run, problem: CrossedProblem, exact: Callable[[Run], None]) -> None:
    """Learns both sides' strategies. `exact` solves a game that is not factored."""
    sides, starts = problem.factors.sides, dict(enumerate(run.start or []))

    def make(side: int, effort: Effort) -> LearningGame:
        game = LearningGame(run, problem, side, effort)
        if start := starts.pop(side, None):
            game.resume(start)
        return game

    def missing() -> float:
        return 0.0 if run.monitor.try_to_finish() else run.ledger.gap - run.monitor.target

    plans = {side: run.tuning.first_plans if len(sides[side].seats) > 1 else 1 for side in SIDES}
    fewer, more = sorted(len(side.seats) for side in sides)
    if fewer == 1 < more and not has_room_for_columns(problem, run.settings):
        _RestrictingSchedule(run, problem, make, missing, exact).play(plans)
    else:
        _Schedule(run, problem, make, missing).play(plans)


def prove(
    run: Run,
    problem: CrossedProblem,
    fixed: Mapping[int, tuple[Mixture, Floats]],
    missing: Callable[[], float],
) -> None:
    """Bounds the responses to some sides' strategies, which come with their realizations.

    `missing` says how far the bounds must still fall.
    """

    def make(side: int, effort: Effort) -> FixedGame:
        return FixedGame(run, problem, side, effort, fixed[side])

    _Schedule(run, problem, make, missing).play(dict.fromkeys(fixed, 0))


class _Schedule(Generic[Game]):
    """Runs the games side by side, for equal estimated times.

    A game that has settled starts anew with more effort. Carrying its strategies over gains
    nothing: new plans find better conventions while the other side is still learning too.
    """

    def __init__(
        self,
        run: Run,
        problem: CrossedProblem,
        make: Callable[[int, Effort], Game],
        missing: Callable[[], float],
    ) -> None:
        self._run, self._problem, self._tuning = run, problem, run.tuning
        self._make, self._missing = make, missing
        self._games: dict[int, Game] = {}
        self._is_largest: set[int] = set()  # The sides whose next effort has failed.
        self._slowness = 1.0  # True seconds for each estimated one. Only a time limit uses it.
        # If column generation can follow, no game starts that would last past this estimated time.
        joints = sum(side.tree.joints for side in problem.sides)
        self._quota = (
            self._tuning.relaxed_seconds_per_joint * joints
            if has_room_for_columns(run.problem, run.settings)
            else math.inf
        )

    def play(self, plans: Mapping[int, int]) -> None:
        """Starts with so many plans by side, and goes on until no game gains enough any more."""
        sides, tuning = self._problem.factors.sides, self._tuning
        last_share = tuning.stalled_share if math.isinf(self._quota) else tuning.settled_share
        self._start(
            {s: Effort(count, (1,) * len(sides[1 - s].seats)) for s, count in plans.items()}
        )
        going = list(plans)
        while going:
            self._round(going)
            if (missing := self._after_round()) <= 0:
                return
            for side in list(self._games):
                if self._has_settled(side, tuning.settled_share, missing) and (
                    effort := self._more_effort(side)
                ):
                    self._start({side: effort})
            going = [own for own in self._games if not self._has_settled(own, last_share, missing)]

    def _after_round(self) -> float:
        """Returns how far the bounds must still fall."""
        return self._missing()

    def _start(self, efforts: dict[int, Effort]) -> None:
        def take(game: Game) -> float:
            self._games[game.side] = game
            return 0.0

        before = {side: self._games.pop(side).effort for side in efforts if side in self._games}
        jobs = [functools.partial(self._make, *own) for own in efforts.items()]
        try:
            self._run.executor.run(*(Task("DAG construction", job, take) for job in jobs))
        except TooLargeError:  # The estimate of a larger DAG was too low.
            if not before:
                raise
            self._is_largest |= before.keys()
            self._start(before)

    def _round(self, sides: list[int]) -> None:
        """Under a time limit, the last rounds shrink so that little work is left unproved."""
        run, games, started = (
            self._run,
            [self._games[side] for side in sides],
            self._run.budget.elapsed,
        )
        spacing = self._tuning.proof_spacing
        spaced = max(
            max(spacing * own.iterations, _FIRST_ITERATIONS) * own.seconds for own in games
        )
        proof = _PROOF_ITERATIONS * max(own.seconds for own in games)
        seconds = max(min(spaced, run.budget.remaining / self._slowness / 1.5 - proof), 0)
        counts = [max(round(seconds / own.seconds), 1) for own in games]
        run.executor.run(*map(RelaxedGame.task, games, counts))
        self._slowness = (run.budget.elapsed - started) / (seconds + proof)
        run.monitor.iterations += min(counts)
        run.monitor.checkpoint()

    def _has_settled(self, side: int, share: float, missing: float) -> bool:
        """Whether a game's recent gain is a small share of what the other will leave to gain."""
        own, other, coming = self._games[side], self._games.get(1 - side), 0.0
        if other and other.iterations:
            behind = self._run.ledger.guarantee(other.side) - other.guarantee
            coming = min(max(other.recent_gain - behind, 0), missing / 2)
        # The longer a game has run, the more a doubling costs beside a new start.
        length = own.iterations / self._tuning.settling_iterations
        return length >= 1 and own.recent_gain <= min(share * length, 1) * (missing - coming)

    @functools.cached_property
    def _prefers_columns(self) -> bool:
        """Where exact best responses are quick, growing DAGs find better plans than more effort."""
        trees = (side.tree for side in self._run.problem.sides)
        return math.isfinite(self._quota) and all(
            responds_quickly(self._run, tree) for tree in trees
        )

    def _more_effort(self, side: int) -> Effort | None:
        """Returns the effort that costs nearest `effort_factor` times more, and fits the limits."""
        run, game = self._run, self._games[side]
        if game.effort.plans and self._prefers_columns:
            return None
        room = run.max_bytes - self._problem.bytes + game.bytes
        room -= sum(own.bytes for own in self._games.values())
        left = self._quota - run.executor.clock / len(self._games)
        most_seconds = min(left, run.budget.remaining / self._slowness) / (
            2 * self._tuning.settling_iterations
        )
        costs = (
            {}
            if side in self._is_largest
            else {own: game.cost(own) for own in self._efforts_above(game)}
        )
        fitting = [
            own
            for own, (seconds, size) in costs.items()
            if size <= room and seconds <= most_seconds
        ]
        wanted = self._tuning.effort_factor * game.seconds
        return min(fitting, key=lambda own: abs(math.log(costs[own][0] / wanted)), default=None)

    def _efforts_above(self, game: RelaxedGame) -> Iterator[Effort]:
        """The groups grow if they can, and with them the plans if those add little to the cost."""
        own, other = (self._problem.factors.sides[side] for side in (game.side, 1 - game.side))
        (plans, sizes), tuning = game.effort, self._tuning
        most = min(
            tuning.most_plans, tuning.most_plan_entries / own.tree.sequences / own.most_values
        )
        more = [factor * plans for factor in (2, 3, 4) if plans > 1 and factor * plans <= most]
        larger = [
            each
            for each in group_sizes(other.values)
            if 0 < sum(each) - sum(sizes) <= _MOST_NEW_VALUES
        ]
        if not larger:
            yield from (Effort(count, sizes) for count in more)
        for each in larger:
            seconds = [game.cost(Effort(count, each))[0] for count in (plans, *more[:1])]
            yield Effort(more[0] if more and seconds[1] < 1.25 * seconds[0] else plans, each)


class _RestrictingSchedule(_Schedule[LearningGame]):
    """For a team against a lone player, if the exact methods fit only some of its actions."""

    def __init__(
        self,
        run: Run,
        problem: CrossedProblem,
        make: Callable[[int, Effort], LearningGame],
        missing: Callable[[], float],
        exact: Callable[[Run], None],
    ) -> None:
        super().__init__(run, problem, make, missing)
        self._exact, self._reaches = exact, list(run.tuning.restriction_reaches)
        self._team = max(SIDES, key=lambda side: len(problem.sides[side].seats))

    def _after_round(self) -> float:
        if (missing := self._missing()) <= 0 or not self._restriction_is_due(missing):
            return missing
        self._restrict()
        return self._missing()

    def _restriction_is_due(self, missing: float) -> bool:
        """The first is due before any game can settle, and a later one when the other game has."""
        if not self._reaches:
            return False
        if self._team in self._games:
            most = max(game.iterations for game in self._games.values())
            return most >= self._tuning.settling_iterations
        return self._has_settled(1 - self._team, self._tuning.settled_share, missing)

    def _restrict(self) -> None:
        """Replaces the team's relaxed game by an exact one, on the actions that seem to matter.

        Local search misses conventions, whose actions the team's relaxation does play.
        """
        run, team, other = self._run, self._team, self._games[1 - self._team]
        with run.executor.running("restriction"):
            reach = np.maximum(self._plans_reach, other.responders_reach())

        def solve_exactly(restricted: Run) -> None:
            self._games.pop(team, None)
            self._exact(restricted)

        room = run.max_bytes - self._problem.bytes - other.bytes
        restriction = Restriction(run, team, reach, self._reaches.pop(0), room)
        if not solve_reduced(restriction, solve_exactly):
            self._reaches.clear()
        run.monitor.checkpoint()

    @functools.cached_property
    def _plans_reach(self) -> Floats:
        """It outlasts the team's relaxed game."""
        return self._games[self._team].own_reach()
