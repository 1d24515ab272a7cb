"""A budget that stops early enough for the move to end on time."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator

from team_solvers.base.budget import Budget

_STRETCHES_TO_FINISH = 3  # One more step, and then adopting the best strategy.
_LEEWAY = 0.015  # Seconds by which small steps may run over.


class MoveClock(Budget):
    """Work cannot be stopped between two checks, so the longest such stretch is held in reserve."""

    def __init__(self, seconds: float, stretch: float, outer: Budget | None = None) -> None:
        super().__init__(seconds)
        self._stretch, self._checked, self._outer = stretch, 0.0, outer or Budget()

    @property
    def remaining(self) -> float:
        reserve = max(_STRETCHES_TO_FINISH * self._stretch - _LEEWAY, 0.0)
        return min(super().remaining - reserve, self._outer.remaining)

    def check(self) -> None:
        now = self.elapsed
        self._stretch, self._checked = max(self._stretch, now - self._checked), now
        super().check()


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Puts off Python's collector, whose full pass can take longer than a move may."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
