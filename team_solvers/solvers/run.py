"""What every method reports to: the best strategy of each side so far, and what it guarantees."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.status import Progress, Status
from team_solvers.dag.builder import full_dag, has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.passes import DagOracle, RecallOracle, shared_information_bound
from team_solvers.oracles.response import Oracle, OracleLimits, Response
from team_solvers.oracles.tables.dense import likely_dag_size
from team_solvers.problem.mixture import Mixture, behaviour_mixture
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, TeamProblem
from team_solvers.solvers.proof import Proof, short_mixture

_ROUNDING = 1e-13  # Of the ordinary payoffs. No method can close a smaller gap.
_PATIENCE = 30  # Checks without progress, once the gap is down to the rounding of extreme payoffs.
_GRACE_SECONDS = (1.1, 0.7)  # By side: how long after a stop its flow may be turned into plans.
SIDE_NAMES = ("the team", "the opponents")


@dataclasses.dataclass(frozen=True)
class Settings:
    """What every method obeys."""

    tolerance: float = 1e-6  # In the game's units.
    seed: int = 0
    threads: int = 1
    max_bytes: float = 8.0 * 2**30


@dataclasses.dataclass(frozen=True)
class _Flow:
    make: Callable[[], tuple[Dag, Floats]]
    proof: Proof


class Run:
    """Values are in the problem's scaled units, and each side's are its own payoffs."""

    def __init__(self, problem: TeamProblem, budget: Budget, settings: Settings) -> None:
        self.problem, self.budget, self.settings = problem, budget, settings
        self._asked = settings.tolerance / problem.units.scale
        self.tolerance = self._asked  # What methods aim for. It falls if plans cannot match a flow.
        self.seed, self.threads = settings.seed, settings.threads
        self.max_bytes = settings.max_bytes
        self.iterations = 0
        self.scaling = 0  # Which of the LP's `SCALINGS` to use.
        self.details: dict[str, Any] = {}
        self.status = Status.FINISHED  # A method sets this if it knows a better reason.
        self.history: list[Progress] = []
        self.on_report: Callable[[Progress], None] | None = None
        self.start: list[Mixture] | None = None  # The strategies of a run to carry on from.
        self.oracles: list[Oracle | None] = [None, None]
        self.dags: list[Dag | None] = [None, None]
        self.mixtures = [
            behaviour_mixture(side.tree, np.ones(side.tree.sequences)) for side in problem.sides
        ]
        self._guarantees = [-math.inf, -math.inf]
        self._settled_in_time, self._reported_at = 0, math.inf
        self._narrowest, self._idle_checks = math.inf, 0
        self._flows: list[_Flow | None] = [None, None]
        for side in SIDES:
            self.replace(side, self.mixtures[side])

    def replace(self, side: int, mixture: Mixture, guarantee: float | None = None) -> None:
        """Makes a mixture the side's strategy, however poor; by default with a loose guarantee."""
        self._guarantees[side], self._flows[side] = -math.inf, None
        if guarantee is None:
            self.offer_loosely(side, mixture)
        else:
            self.offer(side, mixture, guarantee)

    def offer_loosely(self, side: int, mixture: Mixture) -> None:
        """As `offer`, with the guarantee against opponents who share all that they see."""
        objective, other = self.objective_against(side, mixture), self.problem.sides[1 - side]
        self.offer(side, mixture, -shared_information_bound(other.tree, objective))

    def guarantee(self, side: int) -> float:
        """Returns the least that a side's best strategy so far can earn."""
        flow = self._flows[side]
        return max(self._guarantees[side], flow.proof.guarantee if flow else -math.inf)

    @property
    def gap(self) -> float:
        return -self.guarantee(TEAM) - self.guarantee(OPPONENTS)

    def converged(self) -> bool:
        """Whether the very plans that would be returned close the gap, as far as rounding lets."""
        units = self.problem.units
        floor = _ROUNDING + 4 * units.rounding * units.strict
        if self.gap < 0.9 * self._narrowest:
            self._narrowest, self._idle_checks = self.gap, 0
        self._idle_checks += self.gap <= 10 * floor * units.span
        stuck = self._idle_checks > _PATIENCE
        before = self.gap
        if before > max(self.tolerance, floor) and not stuck:
            return False
        self.settle()
        done = self.gap <= max(self._asked, floor) or stuck
        if not done:  # Trying again can take seconds, so the next flow must have more slack.
            self.tolerance = max(0.7 * before, self._asked / 8)
        elif self.gap > self._asked:
            self.stall("the tolerance is finer than floating-point rounding")
        return done

    def stall(self, reason: str) -> None:
        """Records that the method cannot close the gap."""
        self.status, self.details["stalled"] = Status.STALLED, reason

    def restart(self) -> None:
        """Makes the best strategies so far the start of another attempt."""
        self.settle()
        self.start, self.status, self._idle_checks = list(self.mixtures), Status.FINISHED, 0
        self.details.pop("stalled", None)

    def new_saddle(self, column_side: int = TEAM) -> SaddleLp:
        """Returns an LP with no strategies yet."""
        return SaddleLp(self.problem, self.threads, self.scaling, column_side)

    def oracle(self, side: int) -> Oracle:
        """Returns the side's exact best response."""
        return self.oracles[side] or self.use_oracle(side, "auto")

    def use_oracle(self, side: int, name: str, *, relaxation: bool = True) -> Oracle:
        """Chooses one of `ORACLES`. "auto" keeps the one that the side has."""
        tree, oracle = self.problem.sides[side].tree, self.oracles[side]
        if name == "dag":
            oracle = DagOracle(tree, self.full_dag(side))
        elif name != "auto" or oracle is None:
            limits = OracleLimits(
                self.bytes_for(side), self.threads, min(self.tolerance / 20, 1e-8)
            )
            oracle = make_oracle(tree, name, limits, self.budget, relaxation=relaxation)
        self.oracles[side] = oracle
        return oracle

    def bytes_for(self, side: int) -> float:
        """Returns the memory that the other side's whole DAG leaves."""
        other = self.dags[1 - side]
        return self.max_bytes - (other.size * costs.DAG_BYTES if other else 0)

    def full_dag(self, side: int, max_bytes: float = math.inf) -> Dag:
        """Returns the side's whole DAG, which then serves as its oracle too."""
        own, dag = self.problem.sides[side], self.dags[side]
        if dag is None:
            self.require_timed(side)
            limit, started = min(max_bytes, self.bytes_for(side)), self.budget.elapsed
            try:
                dag = full_dag(own.tree, own.terminal, limit, self.budget, likely_dag_size)
            except DagTooLargeError as error:
                raise TooLargeError(
                    f"the belief DAG of {SIDE_NAMES[side]} has at least {error.size:,} edges "
                    "before its reduction, and is set to pass the memory limit of "
                    f"{self.max_bytes / 2**30:.3g} GiB; use method='dcg', which builds only the "
                    "part that it needs, or raise max_memory"
                ) from None
            self.dags[side], seconds = dag, self.budget.elapsed - started
            self.details["dag_seconds"] = self.details.get("dag_seconds", 0.0) + seconds
            if not has_perfect_recall(own.tree):
                self.oracles[side] = DagOracle(own.tree, dag)
        return dag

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
        self, side: int, mixture: Mixture, start: Ints | None = None, effort: float = math.inf
    ) -> Response:
        """Returns the other side's best response to a mixture, and keeps the mixture if it is best.

        `start` and `effort` are as for `Oracle.respond`.
        """
        objective = self.objective_against(side, mixture, self.budget)
        response = self.oracle(1 - side).respond(objective, self.budget, start, effort)
        self.offer(side, mixture, -response.bound)
        return response

    def offer(self, side: int, mixture: Mixture, guarantee: float) -> None:
        """Keeps a mixture if its proven guarantee is the best so far."""
        if guarantee >= self._guarantees[side]:
            self.mixtures[side], self._guarantees[side] = mixture, guarantee

    def offer_flow(self, proof: Proof, make: Callable[[], tuple[Dag, Floats]]) -> None:
        """As `offer`, for a flow on a DAG. Plans are made, and proven, only if they are kept."""
        if proof.guarantee > self.guarantee(proof.side):
            self._flows[proof.side] = _Flow(make, proof)

    def settle(self) -> None:
        """Turns the best flows into plans, giving up a little of the slack for a short list."""
        for side in (OPPONENTS, TEAM):
            self.offer(
                side, *self._as_plans(side, self._quick_oracle(1 - side) or self.oracles[1 - side])
            )
            self._flows[side] = None

    def strategies(self) -> list[tuple[Mixture, float]]:
        """Returns each side's plans with their guarantee, and leaves the run just as it was."""
        return [self._as_plans(side, self._quick_oracle(1 - side)) for side in SIDES]

    def _quick_oracle(self, side: int) -> Oracle | None:
        """Returns a best response of one pass, which remembers nothing, if the side has one."""
        tree, dag = self.problem.sides[side].tree, self.dags[side]
        if has_perfect_recall(tree):
            return RecallOracle(tree)
        return DagOracle(tree, dag) if dag else None

    def _as_plans(self, side: int, reply: Oracle | None) -> tuple[Mixture, float]:
        kept = self.mixtures[side], self._guarantees[side]
        best, gap = self._flows[side], max(self.gap, 0.0)
        if best is None or best.proof.guarantee <= kept[1]:
            return kept
        slack = ((self._asked - gap) / 2 if gap <= self._asked else gap / 50) + _ROUNDING / 4
        # The first side to be rounded must leave time for the second.
        left = self.budget.remaining
        share = self.budget.at_most(left / 2 if side == OPPONENTS and left > 0 else math.inf)
        with share, self.budget.grace(_GRACE_SECONDS[side]):
            dag, flow = best.make()
            short = short_mixture(
                self.problem, best.proof, dag, flow, slack, reply, self.budget, threads=self.threads
            )
        return short if short[1] >= kept[1] else kept

    def progress(self, guarantees: Sequence[float] = ()) -> Progress:
        """Returns the present bounds, or those of these guarantees, in the game's units."""
        units, (team, opponents) = self.problem.units, guarantees or map(self.guarantee, SIDES)
        if team + opponents > 2 * units.rounding * (1 if units.strict else units.span):
            raise RuntimeError(
                f"the bounds {units.in_game(team)!r} and {units.in_game(-opponents)!r} cross; "
                "please report this fault"
            )
        # Equal bounds can pass each other in the last digit. Each then gives way to the other.
        lower, upper = sorted((team, -opponents))
        bounds = units.in_game(lower, -1), units.in_game(upper, 1)
        return Progress(self.budget.elapsed, self.iterations, *bounds)

    def report(self) -> None:
        """Tells the listener how the run stands. The history keeps the changes."""
        # After the time limit, a large flow could only be rounded coarsely. So that is done in the
        # last tenth, and once before if the next report may come too late.
        elapsed, left = self.budget.elapsed, self.budget.remaining
        step, self._reported_at = max(elapsed - self._reported_at, 0), elapsed
        due = (0 < left < elapsed / 10 + step) + (0 < left < elapsed / 10)
        if due > self._settled_in_time:
            self._settled_in_time = due
            self.settle()
        now = self.progress()
        last = self.history[-1] if self.history else None
        if not last or (last.lower_bound, last.upper_bound) != (now.lower_bound, now.upper_bound):
            self.history.append(now)
        if self.on_report:
            self.on_report(now)
