"""The best strategy that each side has so far, with the guarantee that is proven for it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.dag.graph import Dag
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.problem.mixture import Mixture, behaviour_mixture
from team_solvers.problem.partial import PartialStrategy
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, TeamProblem, sign
from team_solvers.problem.units import Units
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.trace import Trace

_CROSSING = 1e-11  # Of a payoff: how far rounding may let the bounds of two problems cross.
MakeFlow = Callable[[], tuple[Dag, Floats]]


@dataclasses.dataclass(frozen=True)
class Flow:
    """A proven strategy on a DAG that has not yet been rounded to plans."""

    proof: Proof
    make: MakeFlow  # Most flows are beaten before they are rounded, so this is seldom called.


class Bounds:
    """Every bound of a run comes from here, and reading it changes nothing.

    A side's guarantee is the least that its strategy earns, as its own payoff in the problem's
    scaled units. So the team's is the lower bound, and minus the opponents' is the upper bound.
    """

    def __init__(self, units: Units, trace: Trace | None) -> None:
        self.units, self._trace, self._best = units, trace, [-math.inf, -math.inf]
        # Is called with this ledger and a side whose strategy has just been improved.
        self.on_improvement: Callable[[Any, int], None] = lambda ledger, side: None

    def guarantee(self, side: int) -> float:
        """Returns the least that a side's best strategy so far can earn."""
        return self._best[side]

    @property
    def gap(self) -> float:
        return -self.guarantee(TEAM) - self.guarantee(OPPONENTS)

    def bounds(self, guarantees: Sequence[float] = ()) -> tuple[float, float]:
        """Returns the present bounds, or those of the given guarantees, in the game's units."""
        units, (team, opponents) = self.units, guarantees or map(self.guarantee, SIDES)
        if team + opponents > 2 * units.rounding * (1 if units.strict else units.span):
            raise RuntimeError(
                f"the bounds {units.in_game(team)!r} and {units.in_game(-opponents)!r} cross; "
                "please report this fault"
            )
        # Equal bounds can pass each other in the last digit. Each then gives way to the other.
        lower, upper = sorted((team, -opponents))
        return units.in_game(lower, -1), units.in_game(upper, 1)

    def _announce(self, side: int, guarantee: float) -> None:
        if guarantee <= self._best[side]:
            return
        self._best[side], outwards = guarantee, -sign(side)
        if self._trace:
            self._trace.improved(side, self.units.in_game(-outwards * guarantee, outwards))
        self.on_improvement(self, side)


class LazyLedger(Bounds):
    """For a game that is not held as one tree. A side whose strategy is None plays uniformly."""

    def __init__(self, payoffs: tuple[float, float], trace: Trace) -> None:
        """Its units are the game's, in which any strategy guarantees the range of `payoffs`."""
        size = max((abs(own) for own in payoffs if math.isfinite(own)), default=1.0)
        super().__init__(Units(0.0, 1.0, size, size, _CROSSING * size, strict=False), trace)
        self.strategies: list[PartialStrategy | None] = [None, None]
        self.is_proven = [False, False]  # If not, the side's bound is the game's own word.
        self._announce(TEAM, payoffs[0])
        self._announce(OPPONENTS, -payoffs[1])

    def offer(self, side: int, strategy: PartialStrategy | None, guarantee: float) -> None:
        """Keeps a strategy if its guarantee is the side's first proven one, or the best so far."""
        if not self.is_proven[side]:
            self.is_proven[side], self._best[side] = True, -math.inf
        if guarantee > self.guarantee(side):
            self.strategies[side] = strategy
            self._announce(side, guarantee)


class Ledger(Bounds):
    """Each side has a list of plans, which starts as uniform play, and may have a better flow."""

    def __init__(self, problem: TeamProblem, threads: int, trace: Trace | None = None) -> None:
        super().__init__(problem.units, trace)
        self.problem, self._threads = problem, threads
        self.mixtures = [
            behaviour_mixture(side.tree, np.ones(side.tree.sequences)) for side in problem.sides
        ]
        self.mixture_guarantees = [-math.inf, -math.inf]
        self.flows: list[Flow | None] = [None, None]
        for side in SIDES:
            self.offer_loosely(side, self.mixtures[side])

    def guarantee(self, side: int) -> float:
        flow = self.flows[side]
        return max(self.mixture_guarantees[side], flow.proof.guarantee if flow else -math.inf)

    def realization(self, side: int) -> Floats:
        """Returns that of a side's best strategy, at least where the game can end."""
        flow = self.flows[side]
        if flow and flow.proof.guarantee > self.mixture_guarantees[side]:
            return flow.proof.realization
        return self.mixtures[side].realization(self.problem.sides[side].tree, None, self._threads)

    def offer(self, side: int, mixture: Mixture, guarantee: float) -> None:
        """Keeps a mixture if its proven guarantee is the best of any mixture so far."""
        if guarantee >= self.mixture_guarantees[side]:
            self.mixtures[side], self.mixture_guarantees[side] = mixture, guarantee
            self._announce(side, guarantee)

    def offer_flow(self, proof: Proof, make: MakeFlow) -> None:
        """Keeps a flow if its proven guarantee is the best so far."""
        if proof.guarantee > self.guarantee(proof.side):
            self.flows[proof.side] = Flow(proof, make)
            self._announce(proof.side, proof.guarantee)

    def offer_loosely(self, side: int, mixture: Mixture) -> None:
        """Offers a mixture with what it earns if the other side's members share all they see.

        That relaxation takes one pass, and is exact against a side with perfect recall.
        """
        own, other = self.problem.sides[side], self.problem.sides[1 - side]
        objective = other.objective(mixture.realization(own.tree, None, self._threads))
        self.offer(side, mixture, -shared_information_bound(other.tree, objective))

    def replace_flow(self, side: int, mixture: Mixture, guarantee: float) -> None:
        """Gives up a side's flow for the plans that it was rounded to, which may guarantee less."""
        self.offer(side, mixture, guarantee)
        self.flows[side] = None

    def replace(self, side: int, mixture: Mixture, guarantee: float | None = None) -> None:
        """Makes a mixture the side's strategy, however poor; by default with a loose guarantee."""
        self.mixture_guarantees[side] = self._best[side] = -math.inf
        self.flows[side] = None
        if self._trace:
            self._trace.forget(side)
        if guarantee is None:
            self.offer_loosely(side, mixture)
        else:
            self.offer(side, mixture, guarantee)
