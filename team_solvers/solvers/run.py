"""What every method reports to: the best strategy of each side so far, and what it guarantees."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from team_solvers.adapter.mixture import Mixture, behaviour_mixture
from team_solvers.adapter.problem import OPPONENTS, SIDES, TEAM, TeamProblem
from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.budget import Budget
from team_solvers.base.status import Progress, Status
from team_solvers.dag.builder import DagTooLargeError, full_dag, has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.passes import DagOracle, shared_information_bound
from team_solvers.oracles.response import Oracle, Response
from team_solvers.oracles.tables.dense import likely_dag_size
from team_solvers.solvers.proof import Proof, short_mixture

_ROUNDING = 1e-13  # Of the payoff range. No method can close a smaller gap.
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
        self.tolerance = settings.tolerance / problem.scale
        self.seed, self.threads = settings.seed, settings.threads
        self.max_bytes = settings.max_bytes
        self.iterations = 0
        self.details: dict[str, Any] = {}
        self.status = Status.FINISHED  # A method sets this if it knows a better reason.
        self.history: list[Progress] = []
        self.on_report: Callable[[Progress], None] = lambda progress: None
        self.start: list[Mixture] | None = None  # The strategies of a run to carry on from.
        self.oracles: list[Oracle | None] = [None, None]
        self.dags: list[Dag | None] = [None, None]
        self.mixtures = [
            behaviour_mixture(side.tree, np.ones(side.tree.sequences)) for side in problem.sides
        ]
        self._guarantees = [-math.inf, -math.inf]
        self._settled_in_time = False
        self._flows: list[_Flow | None] = [None, None]
        for side in SIDES:
            self.replace(side, self.mixtures[side])

    def replace(self, side: int, mixture: Mixture) -> None:
        """Makes a mixture the side's strategy, however poor, with a quick and loose guarantee."""
        objective = self.objective_against(side, mixture)
        bound = shared_information_bound(self.problem.sides[1 - side].tree, objective)
        self.mixtures[side], self._guarantees[side], self._flows[side] = mixture, -bound, None

    def guarantee(self, side: int) -> float:
        """Returns the least that a side's best strategy so far can earn."""
        flow = self._flows[side]
        return max(self._guarantees[side], flow.proof.guarantee if flow else -math.inf)

    @property
    def gap(self) -> float:
        return -self.guarantee(TEAM) - self.guarantee(OPPONENTS)

    def converged(self) -> bool:
        """Whether the gap is closed by the very plans that would be returned."""
        enough = max(self.tolerance, _ROUNDING)
        if self.gap <= enough:
            self.settle()
        if self.tolerance < self.gap <= enough:
            self.stall("the tolerance is finer than floating-point rounding")
        return self.gap <= enough

    def stall(self, reason: str) -> None:
        """Records that the method cannot close the gap."""
        self.status, self.details["stalled"] = Status.STALLED, reason

    def oracle(self, side: int) -> Oracle:
        """Returns the side's exact best response."""
        return self.oracles[side] or self.use_oracle(side, "auto")

    def use_oracle(self, side: int, name: str, *, relaxation: bool = True) -> Oracle:
        """Chooses one of `ORACLES`. "auto" keeps the one that the side has."""
        tree, oracle = self.problem.sides[side].tree, self.oracles[side]
        if name == "dag":
            oracle = DagOracle(tree, self.full_dag(side))
        elif name != "auto" or oracle is None:
            oracle = make_oracle(
                tree,
                name,
                max_bytes=self.max_bytes,
                threads=self.threads,
                gap=min(self.tolerance / 20, 1e-8),
                relaxation=relaxation,
            )
        self.oracles[side] = oracle
        return oracle

    def full_dag(self, side: int, max_bytes: float = math.inf) -> Dag:
        """Returns the side's whole DAG, which then serves as its oracle too."""
        own, dag = self.problem.sides[side], self.dags[side]
        if dag is None:
            self.require_timed(side)
            limit, started = min(max_bytes, self.max_bytes), self.budget.elapsed
            try:
                dag = full_dag(own.tree, own.terminal, limit, self.budget, likely_dag_size)
            except DagTooLargeError as error:
                raise TooLargeError(
                    f"the belief DAG of {SIDE_NAMES[side]} has at least {error.size:,} edges and "
                    f"is set to pass the memory limit of {limit / 2**30:.3g} GiB; use "
                    "method='dcg', which builds only the part that it needs, or raise max_memory"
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

    def objective_against(self, side: int, mixture: Mixture) -> Floats:
        """Returns what the other side's joint sequences earn against this side's mixture."""
        realization = mixture.realization(self.problem.sides[side].tree)
        return self.problem.sides[1 - side].objective(realization)

    def prove(self, side: int, mixture: Mixture, start: Ints | None = None) -> Response:
        """Returns the other side's best response to a mixture, and keeps the mixture if it is best.

        `start` is a good response, if one is known.
        """
        objective = self.objective_against(side, mixture)
        response = self.oracle(1 - side).respond(objective, self.budget, start)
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
            best, gap = self._flows[side], max(self.gap, 0.0)
            if best is not None and best.proof.guarantee > self._guarantees[side]:
                slack = (self.tolerance - gap) / 2 if gap <= self.tolerance else gap / 50
                with self.budget.grace(1.4):
                    short = short_mixture(
                        self.problem,
                        best.proof,
                        *best.make(),
                        slack + _ROUNDING / 4,
                        self.oracle(1 - side),
                        self.budget,
                    )
                self.offer(side, *short)
            self._flows[side] = None

    def progress(self) -> Progress:
        """Returns the present bounds in the game's units."""
        lower, upper = self.guarantee(TEAM), -self.guarantee(OPPONENTS)
        if lower > upper + 1e-7:
            raise RuntimeError(f"the bounds {lower} and {upper} cross; please report this fault")
        bounds = map(self.problem.in_game_units, (lower, max(lower, upper)))
        return Progress(self.budget.elapsed, self.iterations, *map(float, bounds))

    def report(self) -> None:
        """Tells the listener how the run stands. The history keeps the changes."""
        if not self._settled_in_time and 0 < self.budget.remaining < self.budget.elapsed / 20:
            self._settled_in_time = True
            self.settle()  # After the time limit, a large flow could only be rounded coarsely.
        now = self.progress()
        last = self.history[-1] if self.history else None
        if not last or (last.lower_bound, last.upper_bound) != (now.lower_bound, now.upper_bound):
            self.history.append(now)
        self.on_report(now)
