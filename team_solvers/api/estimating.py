"""`estimate`: what sampled episodes say about anybody's policy."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

from team_solvers.adapter import load_limits, node_limit
from team_solvers.adapter.declared import check_perfect_information, is_general_sum
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.loading import GameLike, Team, check_team, load_playable
from team_solvers.adapter.observing import Observer
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import Limits
from team_solvers.api.watching import cluster_of, watching
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.checks import check_count
from team_solvers.base.status import Status
from team_solvers.errors import TeamSolverError
from team_solvers.files.results import is_for_game
from team_solvers.policies.asking import is_number
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import Correlated, PolicyLike, PolicyReader, lasting
from team_solvers.policies.survey import Survey
from team_solvers.problem.sides import OPPONENTS
from team_solvers.reports.summary import GENERAL_SUM_ESTIMATE
from team_solvers.sampling.context import Sampling
from team_solvers.sampling.episodes import Matchup
from team_solvers.sampling.estimates import Estimate
from team_solvers.sampling.exploiting import Estimator
from team_solvers.sampling.players import Player
from team_solvers.sampling.quotas import Quota
from team_solvers.sampling.responses import find_learner
from team_solvers.sampling.workers import Workers

DEFAULT_SECONDS = 30.0
DEFAULT_MAX_MEMORY = 1.0  # GiB


def estimate(
    game: GameLike,
    team: Team,
    policy: PolicyLike = None,
    time_limit: float | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    *,
    episodes: int | None = None,
    learner: Any = "tabular",
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Callable[[Estimate], None] | bool | None = None,
    scheduler: Any = None,
) -> Estimate:
    """Estimates a policy's value and exploitability, in any game that can be played.

    Args:
        game: A game string, the path of an .efg file, or a `pyspiel.Game`.
        team: The members' seats, from 0.
        policy: For all seats, in any form that `evaluate` takes. A seat may also have a
            `pyspiel.Bot` or one of OpenSpiel's RL agents. None is uniform play.
        time_limit: The seconds to use: 30, unless `episodes` is given. Ctrl-C stops it sooner.
        seed: Seeds the episodes.
        confidence: The least probability with which each interval holds the true number.
        episodes: About how many to play. With this limit alone, a run can be repeated exactly.
        learner: What finds the exploiters: "tabular", "neural", or a function of your own.
        max_memory: GiB that the learners' tables may take together.
        threads: Cores to use; by default all, up to eight.
        progress: Is called with the estimate so far. True shows it in one line.
        scheduler: A Dask client, or a scheduler's address, whose workers play the episodes.

    Raises:
        TeamSolverError: The game, the team, the policy or an option is unusable.
    """
    limits = Limits(time_limit=time_limit, seed=seed, max_memory=max_memory, threads=threads)
    call = SamplingCall(game, team, limits, episodes, confidence, DEFAULT_SECONDS)
    policy, watch = lasting(policy), watching(progress)
    players = call.player("policy", policy, 0), call.player("policy", policy, 1)
    with call.started(learner, scheduler, players) as sampling, watch:
        estimator = Estimator(sampling, players, (policy, policy), confidence)
        if callable(progress):
            estimator.on_round = lambda: progress(call.noted(estimator.estimate(Status.RUNNING)))
        estimator.run(call.quota)
        return call.noted(estimator.estimate(call.status))


class SamplingCall:
    """One call of a public function that samples. Its clock starts when it is made."""

    def __init__(
        self,
        game: GameLike,
        team: Team,
        limits: Limits,
        episodes: int | None,
        confidence: float,
        default_seconds: float,
    ) -> None:
        if episodes is not None:
            check_count("episodes", episodes, 1)
        if not (is_number(confidence) and 0 < confidence < 1):
            raise TeamSolverError(
                f"confidence must be between 0 and 1, as in 0.95, not {confidence!r}"
            )
        seconds = limits.time_limit
        if episodes is None and seconds is None:
            seconds = default_seconds
        elif episodes is None and seconds == math.inf:
            raise TeamSolverError(
                "sampling divides its time among its stages, so time_limit must be finite; give "
                "a long one, and stop the run with Ctrl-C"
            )
        self.budget, self._limits, self._episodes = Budget(seconds), limits, episodes or math.inf
        with load_limits.applied(self.budget, limits.max_nodes or node_limit.DEFAULT_MAX_NODES):
            self.game = load_playable(game)
        self.team = check_team(team, self.game)
        opponents = tuple(seat for seat in range(self.game.num_players()) if seat not in self.team)
        self.matchup = Matchup(self.game, (self.team, opponents))

    @property
    def quota(self) -> Quota:
        """All that is left."""
        return Quota(max(self.budget.remaining, 0.0), self._episodes)

    @property
    def status(self) -> Status:
        """Why the run has ended."""
        if self.budget.interrupted:
            return Status.INTERRUPTED
        has_time = self.budget.remaining > self.budget.elapsed / 20
        return (
            Status.ITERATION_LIMIT if has_time and self._episodes < math.inf else Status.TIME_LIMIT
        )

    @property
    def is_general_sum(self) -> bool:
        return is_general_sum(self.game, self.matchup.seats[OPPONENTS])

    def player(self, name: str, policy: PolicyLike, side: int) -> Player:
        """Checks the form of a side's policy, and all else that its play might not show."""
        seats = self.matchup.seats[side]
        player = Player(PolicyReader(name, policy, seats, self.game, for_play=True).form)
        for part in player.parts:
            if isinstance(part, Correlated):
                self._check_game_of(name, part.policy)
            elif isinstance(part, Survey) and part.asker.is_array:
                with game_errors(f"playing {self.game.get_type().short_name}"):
                    node_limit.refuse_hopeless(
                        self.game, node_limit.DEFAULT_MAX_NODES, Budget(), walking=True
                    )
        return player

    def _check_game_of(self, name: str, policy: CorrelatedPolicy) -> None:
        """A table that leaves out states would seem to fit any game."""
        known = policy.game_object is self.game or policy.game == str(self.game)
        if not (policy.table.complete or known or is_for_game(policy, self.game)):
            raise TeamSolverError(
                f"{name} was made for {policy.game}, not {self.game}; use the game that it was "
                "made for"
            )

    @contextlib.contextmanager
    def started(
        self, learner: Any, scheduler: Any, players: tuple[Player, Player]
    ) -> Iterator[Sampling]:
        """Gives what the stages share, and turns Ctrl-C into a stop."""
        learner, limits = find_learner(learner, self.matchup), self._limits
        with cluster_of(scheduler) as cluster, self.budget.catching_interrupts():
            workers = Workers(self.budget, limits.cores, cluster)
            max_bytes = limits.max_memory * 2**30
            sampling = Sampling(self.matchup, learner, workers, int(limits.seed), max_bytes)
            checks = self.quota.part(sampling.tuning.rehearsal_share)
            if Observer(self.game).has_information_states:
                with game_errors("playing episodes"), contextlib.suppress(OutOfTime):
                    check_perfect_information(self.game, Budget(max(checks.seconds, 0.1)))
            sampling.rehearse(players, Quota(checks.seconds, math.inf, 5 * checks.seconds))
            yield sampling

    def noted(self, found: Estimate) -> Estimate:
        """Adds what belongs beside any answer for the game."""
        said = remarks(self.game, None)
        notes = *found.notes, *said.pop("notes", ()), *[GENERAL_SUM_ESTIMATE] * self.is_general_sum
        return dataclasses.replace(found, notes=notes, details=found.details | said)
