"""What a method works with: a problem, its oracles, the ledger, the monitor and the executor."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning, current
from team_solvers.dag.builder import full_dag, has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.passes import DagOracle
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.oracles.tables.dense import likely_dag_size
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import TEAM, TeamProblem
from team_solvers.solvers.executor import Executor
from team_solvers.solvers.ledger import LazyLedger, Ledger
from team_solvers.solvers.monitor import Monitor, Reporter
from team_solvers.solvers.rounding import Rounding

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster

SIDE_NAMES = ("the team", "the opponents")


@dataclasses.dataclass(frozen=True)
class Settings:
    """What every method obeys."""

    tolerance: float = 1e-6  # In the game's units.
    seed: int = 0
    threads: int = 1
    max_bytes: float = 8.0 * 2**30
    tuning: Tuning = dataclasses.field(default_factory=current)
    cluster: Cluster | None = None


class Run:
    """One attempt at one problem. Values are in its scaled units, as each side's own payoffs."""

    def __init__(
        self,
        problem: TeamProblem,
        budget: Budget,
        settings: Settings,
        executor: Executor | None = None,
    ) -> None:
        """Only a `nested` run is given an `executor`."""
        self.problem, self.budget, self.settings = problem, budget, settings
        self.seed, self.threads = settings.seed, settings.threads
        self.max_bytes, self.tuning = settings.max_bytes, settings.tuning
        self.scaling = 0  # Which of the LP's `SCALINGS` to use.
        self.details: dict[str, Any] = {}
        self.start: list[Mixture] | None = None  # The strategies of a run to carry on from.
        self.oracles: list[Oracle | None] = [None, None]
        self.dags: list[Dag | None] = [None, None]
        self.executor = executor or Executor(budget, self.threads)
        self.ledger = Ledger(problem, self.threads, None if executor else self.executor.trace)
        tolerance = problem.units.scaled_gap(settings.tolerance)
        rounding = Rounding(self.ledger, self.dags, self.oracles, tolerance, budget, self.executor)
        self.monitor = Monitor(rounding, self.details)

    def nested(self, problem: TeamProblem, **settings: Any) -> Run:
        """Returns a run on an auxiliary problem, whose bounds say nothing about this one."""
        changed = dataclasses.replace(self.settings, **settings)
        return Run(problem, self.budget, changed, self.executor)

    def restart(self) -> None:
        """Makes the best strategies so far the start of another attempt."""
        self.monitor.rounding.round_flows()
        self.monitor.reopen()
        self.start = list(self.ledger.mixtures)

    def new_saddle(self, column_side: int = TEAM) -> SaddleLp:
        """Returns an LP with no strategies yet."""
        payoffs = [side.payoffs for side in self.problem.sides]
        return SaddleLp(payoffs, self.problem.units.span, self.threads, self.scaling, column_side)

    def oracle(self, side: int) -> Oracle:
        """Returns the side's exact best response."""
        return self.oracles[side] or self.use_oracle(side, "auto")

    def use_oracle(self, side: int, name: str, *, relaxation: bool = True) -> Oracle:
        """Chooses one of `ORACLES`. "auto" keeps the one that the side has."""
        tree, oracle = self.problem.sides[side].tree, self.oracles[side]
        if name == "dag":
            oracle = DagOracle(tree, self.full_dag(side))
        elif name != "auto" or oracle is None:
            limits = self.oracle_limits(side)
            with self.executor.running("oracle set-up"):
                oracle = make_oracle(tree, name, limits, self.budget, relaxation=relaxation)
        self.oracles[side] = oracle
        return oracle

    def oracle_limits(self, side: int) -> OracleLimits:
        """Returns what the side's best response may use."""
        gap = min(self.monitor.target / 20, 1e-8)
        return OracleLimits(self.bytes_for(side), self.threads, gap, self.tuning)

    def bytes_for(self, side: int) -> float:
        """Returns the memory that the other side's whole DAG leaves."""
        other = self.dags[1 - side]
        return self.max_bytes - (other.size * costs.DAG_BYTES if other else 0)

    def full_dag(self, side: int) -> Dag:
        """Returns the side's whole DAG, which then serves as its oracle too."""
        own, dag = self.problem.sides[side], self.dags[side]
        if dag is None:
            self.require_timed(side)
            limit, started = self.bytes_for(side), self.budget.elapsed
            try:
                with self.executor.running("DAG construction"):
                    dag = full_dag(own.tree, own.terminal, limit, self.budget, likely_dag_size)
            except DagTooLargeError as error:
                raise TooLargeError(
                    f"the belief DAG of {SIDE_NAMES[side]} has at least {error.size:,} edges "
                    "before its reduction, and is set to pass the memory limit of "
                    f"{self.max_bytes / 2**30:.3g} GiB; use method='dcg', which builds only the "
                    "part that it needs, or raise max_memory"
                ) from None
            self.use_dag(side, dag, self.budget.elapsed - started)
        return dag

    def use_dag(self, side: int, dag: Dag, seconds: float) -> None:
        """Takes in a side's whole DAG, which took so long to build."""
        tree, self.dags[side] = self.problem.sides[side].tree, dag
        self.details["dag_seconds"] = self.details.get("dag_seconds", 0.0) + seconds
        if not has_perfect_recall(tree):
            self.oracles[side] = DagOracle(tree, dag)

    def require_timed(self, side: int) -> None:
        """Refuses a side that has no belief DAG."""
        if not self.problem.sides[side].tree.timed:
            raise TeamSolverError(
                f"the game cannot be timed: the information states of {SIDE_NAMES[side]} come in "
                "different orders on different paths, so there is no belief DAG; use method='cg'"
            )

    def objective_against(
        self, side: int, mixture: Mixture, budget: Budget | None = None
    ) -> Floats:
        """Returns what the other side's joint sequences earn against this side's mixture."""
        realization = mixture.realization(self.problem.sides[side].tree, budget, self.threads)
        return self.problem.sides[1 - side].objective(realization)

    def prove(
        self, side: int, mixture: Mixture, start: Ints | None = None, quota: float = math.inf
    ) -> Response:
        """Returns the other side's best response to a mixture, and keeps the mixture if it is best.

        `start` and `quota` are as for `Oracle.respond`.
        """
        objective = self.objective_against(side, mixture, self.budget)
        oracle = self.oracle(1 - side)
        with self.executor.running("best response"):
            response = oracle.respond(objective, self.budget, start, quota)
        self.ledger.offer(side, mixture, -response.bound)
        return response


class LazyRun:
    """As `Run`, for a game of which no one problem is made. Its values are in the game's units."""

    def __init__(self, payoffs: tuple[float, float], budget: Budget, settings: Settings) -> None:
        """Any strategy guarantees the range of the team's `payoffs`."""
        self.budget, self.settings, self.tuning = budget, settings, settings.tuning
        self.tolerance = settings.tolerance
        self.details: dict[str, Any] = {}
        self.executor = Executor(budget, settings.threads)
        self.ledger = LazyLedger(payoffs, self.executor.trace)
        self.monitor = Reporter(self.ledger, budget, self.details)

    def stall_for_room(self) -> None:
        """Records that the part of the game to be read next would pass a limit."""
        self.monitor.stall("more of the game is needed than fits; raise max_nodes or max_memory")
