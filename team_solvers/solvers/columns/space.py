"""One side's restricted strategy space: what the restricted master LP lets it play."""

from __future__ import annotations

import abc
import dataclasses

from team_solvers.base.arrays import Bools, Floats, Ints, Sparse, padded
from team_solvers.dag.graph import Dag
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.response import Response
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.solvers.proof import Proof
from team_solvers.solvers.run import Run


@dataclasses.dataclass(frozen=True)
class Point:
    """A strategy. Its `coordinates` are linear, and keep their meaning as its space grows."""

    coordinates: Floats
    realization: Floats  # Right at the joint sequences that carry payoffs.

    def towards(self, other: Point, share: float) -> Point:
        """Returns the strategy that plays `other` with probability `share`."""
        size = max(len(self.coordinates), len(other.coordinates))
        own, others = (padded(point.coordinates, size) for point in (self, other))
        realization = self.realization + share * (other.realization - self.realization)
        return Point(own + share * (others - own), realization)


class Space(abc.ABC):
    """One side's part of the master LP."""

    @abc.abstractmethod
    def update(self, saddle: SaddleLp, removable: Bools) -> bool:
        """Brings the LP up to date, and says whether it gained a variable.

        Only the `removable` variables may leave it, since the others are in the basis.
        """

    @abc.abstractmethod
    def solution(self, weights: Floats, realizations: Sparse) -> Point:
        """Returns the LP's `weights` as a strategy, given the realizations of its variables."""

    def weights_of(self, point: Point) -> Floats | None:
        """Returns a strategy as weights of the LP's variables, if they can stabilise the LP."""
        return None


class RestrictedSpace(Space):
    """A space of a run, which grows by whole plans."""

    grows = True

    def __init__(self, run: Run, side: int) -> None:
        self._run, self._side = run, side
        self._tree = run.problem.sides[side].tree

    def add(self, plan: Ints) -> None:
        """Lets the side use a pure plan."""
        self.add_mixture(pure_mixture(self._tree, [plan]))

    @abc.abstractmethod
    def add_mixture(self, mixture: Mixture) -> Point:
        """Lets the side use each plan of a mixture, and returns the mixture or one close to it."""

    def take(self, response: Response) -> None:
        """Lets the side use what an oracle found."""
        for plan in response.plans:
            self.add(plan)

    def built_dag(self) -> Dag | None:
        """Returns the part of the side's DAG that has been built, if there is one."""
        return None

    def continue_solution(self, objective: Floats) -> float:
        """Adds better ways to go on from where the LP's solution leads, if that is possible.

        Returns the estimated seconds that this took.
        """
        return 0.0

    @abc.abstractmethod
    def offer(self, point: Point, guarantee: float) -> None:
        """Offers the run a strategy whose guarantee is proven."""


class ListSpace(RestrictedSpace):
    """A space whose strategies are lists of plans as they stand."""

    @abc.abstractmethod
    def mixture(self, point: Point) -> Mixture:
        """Returns a strategy as plans."""

    def offer(self, point: Point, guarantee: float) -> None:
        if guarantee > self._run.ledger.guarantee(self._side):
            mixture, proof = self.mixture(point), Proof(self._side, point.realization, guarantee)
            carried = proof.carried_to(
                self._run.problem, mixture.realization(self._tree, self._run.budget)
            )
            self._run.ledger.offer(self._side, mixture, carried)
