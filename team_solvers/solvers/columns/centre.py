"""The stability centre of column generation: the least exploitable opposing strategy so far."""

from __future__ import annotations

import math

from team_solvers.solvers.columns.space import Point, RestrictedSpace


class StabilityCentre:
    """Local search only estimates what a strategy loses, so the best proven one is kept too."""

    def __init__(self, space: RestrictedSpace) -> None:
        self._space = space
        self.point: Point | None = None
        self.estimate = math.inf  # The most that a plan is known to earn against the point.
        self._surest: Point | None = None
        self._least_exact = math.inf

    @property
    def proven(self) -> bool:
        """Whether no plan earns more than the estimate."""
        return self._surest is not None and self.point is self._surest

    def exceed(self, value: float) -> None:
        """Notes that a plan earns `value` against the point."""
        if not self.proven:
            self.estimate = max(self.estimate, value)
        if self._surest and self._least_exact <= self.estimate:  # The point only seemed better.
            self.point, self.estimate = self._surest, self._least_exact

    def weigh(self, point: Point, value: float, bound: float) -> None:
        """Notes that a reply to a strategy earns `value`, and that none earns over `bound`."""
        if bound < math.inf:
            self._space.offer(point, -bound)
        if bound <= value < self._least_exact:
            self._surest, self._least_exact = point, value
        if point is not self.point and value < self.estimate:
            self.point, self.estimate = point, value
        if self.proven:
            self.estimate = self._least_exact
        self.exceed(value if point is self.point else -math.inf)
