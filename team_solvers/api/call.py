"""Takes a game to a result: checks the arguments, indexes, runs a method, and stops in time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import pyspiel

from team_solvers.adapter import remembered
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.identity import identity
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import GameLike, Team, check_team, load_game
from team_solvers.adapter.mixture import Mixture
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.problem import TeamProblem, team_problem
from team_solvers.adapter.remarks import remarks
from team_solvers.api.earlier import content_details
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.checks import check_amount, check_count
from team_solvers.base.status import Progress, Status
from team_solvers.base.threads import default_threads
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError
from team_solvers.lp.model import HighsFailure
from team_solvers.policies.correlated import CorrelatedPolicy, InfostateTable, policy_on_table
from team_solvers.policies.foreign import PolicyLike, PolicyReader, lasting, read_policies
from team_solvers.result import Result
from team_solvers.solvers.run import Run, Settings
from team_solvers_games.endgame import Endgame
from team_solvers_games.wrapping import team_payoff_range

DEFAULT_MAX_MEMORY = 8.0  # GiB


@dataclasses.dataclass(frozen=True)
class Limits:
    """The arguments that all public functions share, as the user gave them."""

    tolerance: float = 1e-6
    time_limit: float | None = None
    seed: int = 0
    max_nodes: int = DEFAULT_MAX_NODES
    max_memory: float = DEFAULT_MAX_MEMORY
    threads: int | None = None

    def __post_init__(self) -> None:
        check_amount("tolerance", self.tolerance)
        if math.isinf(self.tolerance):
            raise TeamSolverError("tolerance must be finite")
        if self.time_limit is not None:
            check_amount("time_limit", self.time_limit)
        check_count("seed", self.seed, 0)
        check_count("max_nodes", self.max_nodes, 1)
        check_amount("max_memory", self.max_memory, zero=False)
        if self.threads is not None:
            check_count("threads", self.threads, 1)


class Call:
    """One call of a public function. Its clock starts when it is made."""

    def __init__(
        self,
        game: GameLike,
        team: Team,
        method: str,
        limits: Limits,
        *,
        reuse: bool = False,
    ) -> None:
        """With `reuse`, a game that cannot change is read once for many calls."""
        self.budget = Budget(limits.time_limit)
        self.game = load_game(game)
        self.team = check_team(team, self.game)
        self.opponents = tuple(sorted(set(range(self.game.num_players())) - set(self.team)))
        self._method, self._limits = method, limits
        with game_errors("loading the game"):
            self._identity = identity(game, self.game) if reuse else None
        self._readers: dict[int, PolicyReader] = {}
        self.given: dict[int, Mixture] = {}  # By side: the policy that it `takes`, once started.

    def takes(self, side: int, name: str, policy: PolicyLike) -> None:
        """Checks the form of a side's policy, which `start` then reads."""
        seats = (self.team, self.opponents)[side]
        self._readers[side] = PolicyReader(name, lasting(policy), seats, self.game)

    def start(self) -> Run:
        """Reads the game and the policies, with a second's grace so that small ones always are."""
        limits = self._limits
        threads = int(limits.threads or default_threads())
        settings = Settings(limits.tolerance, int(limits.seed), threads, limits.max_memory * 2**30)
        with self.budget.grace(1.0):
            problem = self._problem(threads)
            if readers := self._readers:
                self.given = read_policies(readers, self.game, problem, self.budget)
            self.budget.check()
            run = Run(problem, self.budget, settings)
        run.details["index_seconds"] = self.budget.elapsed
        return run

    def _problem(self, threads: int) -> TeamProblem:
        limits, split = self._limits, (self.team, self._limits.tolerance)
        index = remembered.index_of(self._identity)
        if index is None or index.states > limits.max_nodes:
            # Most of an ending's moves are forced, and each would keep a long string.
            forced = not isinstance(self.game, Endgame)
            index = index_game(self.game, limits.max_nodes, self.budget, threads, forced)
        problem = remembered.problem_of(self._identity, split) or team_problem(
            index, self.team, limits.tolerance, self.budget
        )
        if self._identity:
            remembered.remember(self._identity, split, self.game, problem)
        return problem

    def execute(self, work: Callable[[Run], None]) -> Result:
        """Returns the best that `work` has offered when it ends, or is stopped."""
        with self.budget.catching_interrupts():
            try:
                run = self.start()
                self._prepare_result(run)
            except OutOfTime:
                return self._unread()
            try:
                work(run)
            except OutOfTime:
                run.status = self._stop()
            except HighsFailure as failure:
                run.stall(str(failure))
            except DagTooLargeError:
                run.stall(
                    "the part of the belief DAG that the plans reach would pass the memory limit "
                    f"of {self._limits.max_memory:.3g} GiB; raise max_memory"
                )
            run.settle()
            run.report()
            run.on_report = None  # A listener that knows the run would keep the two in memory.
            return self.result(run, self._stop() if self._cut_short(run) else run.status)

    def _prepare_result(self, run: Run) -> None:
        """Does now what a stop could not wait for in a large game."""
        problem = run.problem
        with self.budget.grace(1.0):
            self._tables = [
                InfostateTable.of(problem.index, side)
                for side in self.budget.checking(problem.sides)
            ]
            self.budget.check()
            run.details |= content_details(self.game, problem.index) | remarks(
                self.game, problem.index
            )
            self._general_sum = problem.general_sum

    def _cut_short(self, run: Run) -> bool:
        return self.budget.spent and run.status in (Status.FINISHED, Status.STALLED)

    def _stop(self) -> Status:
        return Status.INTERRUPTED if self.budget.interrupted else Status.TIME_LIMIT

    def result(self, run: Run, status: Status) -> Result:
        """Returns the run as it stands, and leaves it so. `status` holds if a gap is left."""
        mixtures, guarantees = zip(*run.strategies(), strict=True)
        problem, now, details = run.problem, run.progress(guarantees), dict(run.details)
        team_policy, opponent_policy = (
            policy_on_table(self.game, *table, side, mixture)
            for table, side, mixture in zip(self._tables, problem.sides, mixtures, strict=True)
        )
        if not self._closed(now) and (
            reason := problem.units.too_coarse_for(self._limits.tolerance)
        ):
            details["rounding"] = reason
            if status is Status.STALLED:
                details["stalled"] = reason
        return self._result(
            now,
            status=status,
            general_sum=self._general_sum,
            team_policy=team_policy,
            opponent_policy=opponent_policy,
            history=tuple(run.history),
            details=details,
        )

    def _unread(self) -> Result:
        """Returns uniform play, which only the game's declared payoff range bounds."""
        now = Progress(self.budget.elapsed, 0, *team_payoff_range(self.game, self.team))
        general = self.game.get_type().utility == pyspiel.GameType.Utility.GENERAL_SUM
        return self._result(
            now,
            status=self._stop(),
            general_sum=general and bool(self.opponents),
            team_policy=CorrelatedPolicy.uniform(self.game, self.team),
            opponent_policy=CorrelatedPolicy.uniform(self.game, self.opponents),
            history=(now,),
            details={"indexed": False} | remarks(self.game, None),
        )

    def _closed(self, now: Progress) -> bool:
        return now.upper_bound - now.lower_bound <= self._limits.tolerance

    def _result(self, now: Progress, status: Status, **fields: Any) -> Result:
        fields["status"] = Status.OPTIMAL if self._closed(now) else status
        fields |= vars(now) | {
            "seconds": self.budget.elapsed,
            "tolerance": float(self._limits.tolerance),
        }
        if compiling := self.budget.compile_seconds:
            fields["details"] |= {"compile_seconds": compiling}
        return Result(game=str(self.game), team=self.team, method=self._method, **fields)
