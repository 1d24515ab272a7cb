"""Takes a game to a result: checks the arguments, indexes, runs a method, and stops in time."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.adapter import declared, load_limits, remembered
from team_solvers.adapter.digests import as_details, digest_of
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.identity import cache_key
from team_solvers.adapter.indexing import index_whole
from team_solvers.adapter.loading import GameLike, Team, check_readable, check_team, load_playable
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.remarks import remarks
from team_solvers.api.coordination import Coordination
from team_solvers.api.forms import Forms, form_of
from team_solvers.api.refusing import suggesting_estimate
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.checks import check_amount, check_count
from team_solvers.base.status import Progress, Status
from team_solvers.base.threads import default_threads
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError
from team_solvers.lp.model import HighsFailure
from team_solvers.policies.correlated import CorrelatedPolicy, policy_on_table
from team_solvers.policies.foreign import PolicyLike, PolicyReader, lasting, read_policies
from team_solvers.policies.table import InfostateTable
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import TeamProblem, team_payoffs, team_problem
from team_solvers.result import Result
from team_solvers.solvers.run import Run, Settings

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster

DEFAULT_MAX_MEMORY = 8.0  # GiB
READING_GRACE = 1.0  # Seconds past a stop, so that a small game is always read.
_RANGE_CHECK_SECONDS = 0.1
_CORRELATED = Coordination()


class RelativeTolerance(float):
    """A tolerance as a share of the team's payoff range, which is known once the game is read."""


@dataclasses.dataclass(frozen=True)
class Limits:
    """The arguments that all public functions share, as the user gave them."""

    tolerance: float = 1e-6
    time_limit: float | None = None
    seed: int = 0
    max_nodes: int | None = None
    max_memory: float = DEFAULT_MAX_MEMORY
    threads: int | None = None

    def __post_init__(self) -> None:
        check_amount("tolerance", self.tolerance)
        if math.isinf(self.tolerance):
            raise TeamSolverError("tolerance must be finite")
        if self.time_limit is not None:
            check_amount("time_limit", self.time_limit)
        check_count("seed", self.seed, 0)
        if self.max_nodes is not None:
            check_count("max_nodes", self.max_nodes, 1)
        check_amount("max_memory", self.max_memory, zero=False)
        if self.threads is not None:
            check_count("threads", self.threads, 1)

    @property
    def cores(self) -> int:
        """The threads to use."""
        return int(self.threads or default_threads())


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
        coordination: Coordination = _CORRELATED,
    ) -> None:
        """With `reuse`, a game that cannot change is read once for many calls."""
        self.budget = Budget(limits.time_limit)
        self._max_nodes = limits.max_nodes or DEFAULT_MAX_NODES
        with load_limits.applied(self.budget, self._max_nodes):
            self.game = load_playable(game)
        self.team = check_team(team, self.game)
        self._refusing = functools.partial(suggesting_estimate, game, self.game, self.team)
        with self._refusing():
            check_readable(self.game)
        self.game = coordination.game_for(self.game, self.team)
        self.max_plans = coordination.max_plans
        self.opponents = tuple(sorted(set(range(self.game.num_players())) - set(self.team)))
        self._method, self._limits = method, limits
        with game_errors("loading the game"):
            self._key = cache_key(game, self.game) if reuse else None
        self.cluster: Cluster | None = None
        self.readers: dict[int, PolicyReader] = {}
        self.given: dict[int, Mixture] = {}  # By side: the policy that it `takes`, once started.

    def takes(self, side: int, name: str, policy: PolicyLike) -> None:
        """Checks the form of a side's policy, which `start` then reads."""
        seats = (self.team, self.opponents)[side]
        self.readers[side] = PolicyReader(name, lasting(policy), seats, self.game)

    @property
    def _settings(self) -> Settings:
        limits = self._limits
        max_bytes = limits.max_memory * 2**30
        return Settings(
            limits.tolerance, int(limits.seed), limits.cores, max_bytes, cluster=self.cluster
        )

    @property
    def forms(self) -> Forms:
        seats = self.team, self.opponents
        return Forms(self.game, seats, self._limits.max_nodes, self._settings, self.budget)

    def start(self, problem: TeamProblem | None = None) -> Run:
        """Reads the game, unless its `problem` is given, and the policies."""
        with self._refusing(), self.budget.grace(READING_GRACE):
            problem = problem or self.read_tree()
            if readers := self.readers:
                self.given = read_policies(readers, self.game, problem, self.budget)
            self.budget.check()
            run = Run(problem, self.budget, self._settings)
        run.details["index_seconds"] = self.budget.elapsed
        return run

    def read_tree(self) -> TeamProblem:
        """Returns the problem of the whole tree, or raises TooLargeError."""
        limits, budget = self._limits, self.budget
        entry = remembered.look_up(self._key, self.game, budget) if self._key else None
        if entry is None or entry.index.states > self._max_nodes:
            index = index_whole(self.game, self._max_nodes, budget, self._settings.threads)
            if isinstance(limits.tolerance, RelativeTolerance):
                tolerance = limits.tolerance * float(np.ptp(team_payoffs(index, self.team)))
                self._limits = limits = dataclasses.replace(limits, tolerance=tolerance)
            if not self._key:
                return team_problem(index, self.team, limits.tolerance, budget)
            entry = remembered.new_entry(self.game, index, budget)
        split = self.team, limits.tolerance
        problem = entry.problems.get(split) or team_problem(entry.index, *split, budget)
        remembered.remember(self._key, entry, split, problem)
        return problem

    def declared_range(self) -> tuple[float, float]:
        """Returns the team's payoff range by the game's own word, if some episodes keep to it."""
        return declared.payoff_range(self.game, self.team, Budget(_RANGE_CHECK_SECONDS))

    def execute(self, work: Callable[[Run], None], problem: TeamProblem | None = None) -> Result:
        """Returns the best that `work` has offered when it ends, or is stopped."""
        with self.budget.catching_interrupts():
            try:
                run = self.start(problem)
                self._prepare_result(run)
            except OutOfTime:
                return self._unread()
            try:
                with run.executor.running(self._method):
                    work(run)
            except OutOfTime:
                run.monitor.status = self._stop()
            except HighsFailure as failure:
                run.monitor.stall(str(failure))
            except DagTooLargeError:
                run.monitor.stall(
                    "the part of the belief DAG that the plans reach would pass the memory limit "
                    f"of {self._limits.max_memory:.3g} GiB; raise max_memory"
                )
            run.monitor.rounding.round_flows()
            run.monitor.checkpoint()
            # A listener that knows the run would keep the two in memory.
            run.monitor.on_report = None
            return self.result(run, self._stop() if self._cut_short(run) else run.monitor.status)

    def is_declared_general_sum(self) -> bool:
        return declared.is_general_sum(self.game, self.opponents)

    def _prepare_result(self, run: Run) -> None:
        """Does now what a stop could not wait for in a large game."""
        problem = run.problem
        with self.budget.grace(READING_GRACE):
            self._tables = [
                InfostateTable.of(problem.index, side)
                for side in self.budget.checking(problem.sides)
            ]
            self.budget.check()
            self._digest = digest_of(self.game, problem.index)
            run.details |= as_details(self._digest)
            run.details |= remarks(self.game, problem.index, self.max_plans)
            self._general_sum = problem.general_sum
            if not problem.index.is_whole:
                run.details["form"] = form_of(problem)

    def _cut_short(self, run: Run) -> bool:
        return self.budget.spent and run.monitor.status in (Status.FINISHED, Status.STALLED)

    def _stop(self) -> Status:
        return Status.INTERRUPTED if self.budget.interrupted else Status.TIME_LIMIT

    def result(self, run: Run, status: Status) -> Result:
        """Returns the run as it stands, and leaves it so. `status` holds if a gap is left."""
        mixtures, guarantees = zip(*run.monitor.rounding.strategies(), strict=True)
        problem, now, details = run.problem, run.monitor.progress(guarantees), dict(run.details)
        details["trace"] = run.executor.trace.as_details()
        team_policy, opponent_policy = (
            policy_on_table(
                self.game, self._digest, *table, side, mixture, complete=problem.index.is_whole
            )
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
            history=tuple(run.monitor.history),
            details=details,
        )

    def _unread(self) -> Result:
        """Returns uniform play, which only the game's declared payoff range bounds."""
        bounds = self.declared_range()
        now = Progress(self.budget.elapsed, 0, *bounds)
        return self._result(
            now,
            status=self._stop(),
            general_sum=self.is_declared_general_sum(),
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
            "max_plans": self.max_plans,
        }
        if compiling := self.budget.compile_seconds:
            fields["details"] |= {"compile_seconds": compiling}
        if self.cluster:
            fields["details"] |= {"cluster": self.cluster.as_details()}
        return Result(game=str(self.game), team=self.team, method=self._method, **fields)
