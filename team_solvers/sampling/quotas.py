"""How much sampling a task may do, and how much of that it has done."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable

from team_solvers.base import clock
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.tuning import current

_POLL_SECONDS = 0.02


@dataclasses.dataclass(frozen=True)
class Quota:
    """No episode begins once either of the first two is used up. Either may be infinite."""

    seconds: float
    episodes: float
    cutoff: float = math.inf  # Seconds after which an episode under way has only a short grace.

    def part(self, share: float) -> Quota:
        """Returns a share of the time and of the episodes."""
        return dataclasses.replace(
            self, seconds=share * self.seconds, episodes=share * self.episodes
        )


class Allowance(Budget):
    """The clock of one task. `is_stopped` tells it of a Ctrl-C in another process."""

    def __init__(self, quota: Quota, is_stopped: Callable[[], bool]) -> None:
        super().__init__(quota.cutoff)
        self.quota, self._is_stopped = quota, is_stopped
        self.episodes = 0
        self.next_poll = 0.0  # A reading of `time.monotonic`, which is cheap enough for each move.
        self._grace_seconds = current().episode_grace_seconds

    @property
    def remaining(self) -> float:
        if not self.interrupted and self._is_stopped():
            self._interrupted_at = clock.now()
        return super().remaining

    @property
    def used(self) -> float:
        """The share of the quota that is gone. It is 1 after a stop."""
        quota = self.quota
        if self.spent or not (quota.seconds > 0 and quota.episodes > 0):
            return 1.0
        return min(max(self.elapsed / quota.seconds, self.episodes / quota.episodes), 1.0)

    def poll(self) -> None:
        """Raises OutOfTime if even an episode under way must end."""
        if self.remaining < -self._grace_seconds:
            raise OutOfTime
        self.next_poll = time.monotonic() + _POLL_SECONDS
