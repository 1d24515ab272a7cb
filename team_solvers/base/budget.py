"""Tells long computations when to stop: at a time limit, or on Ctrl-C."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from team_solvers.base import clock

Item = TypeVar("Item")
_LAST_PROOF_SECONDS = 30.0


class OutOfTime(Exception):
    """Unwinds a computation that has no partial answer to give."""


class Budget:
    """A clock that started when it was made, a deadline, and whether Ctrl-C was pressed."""

    def __init__(self, seconds: float | None = None) -> None:
        self._started, self._lost_before = clock.now(), clock.lost_seconds()
        self._deadline = math.inf if seconds is None else self._started + seconds
        self._interrupted_at = math.inf
        self._grace = 0.0

    @property
    def elapsed(self) -> float:
        return clock.now() - self._started

    @property
    def compile_seconds(self) -> float:
        """The time since the start that `elapsed` leaves out."""
        return clock.lost_seconds() - self._lost_before

    @property
    def remaining(self) -> float:
        return min(self._deadline, self._interrupted_at) + self._grace - clock.now()

    @property
    def spent(self) -> bool:
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        return self._interrupted_at < math.inf

    def check(self) -> None:
        """Raises OutOfTime if the budget is spent."""
        if self.spent:
            raise OutOfTime

    def checking(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yields the items, with a `check` before each."""
        for item in items:
            self.check()
            yield item

    @contextlib.contextmanager
    def grace(self, seconds: float) -> Iterator[None]:
        """Lets the work inside run on for `seconds` after the stop."""
        before, self._grace = self._grace, seconds
        try:
            yield
        finally:
            self._grace = before

    @contextlib.contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Stops the work inside after `seconds`, if nothing stops it sooner."""
        before, self._deadline = self._deadline, min(self._deadline, clock.now() + seconds)
        try:
            yield
        finally:
            self._deadline = before

    def for_a_last_proof(self) -> contextlib.AbstractContextManager[None]:
        """With no deadline, stops the work inside after as long again, or half a minute."""
        endless = math.isinf(self.remaining)
        return self.at_most(max(_LAST_PROOF_SECONDS, self.elapsed) if endless else math.inf)

    @contextlib.contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turns the first Ctrl-C into a stop. A second raises KeyboardInterrupt as usual."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        first = math.inf  # By the wall's clock, which runs while a kernel is compiled.

        def stop(number: int, frame: Any) -> None:
            nonlocal first
            # `timeout` and `uv run` deliver one Ctrl-C twice in quick succession.
            if time.monotonic() > (first := min(first, time.monotonic())) + 0.2:
                raise KeyboardInterrupt
            self._interrupted_at = min(self._interrupted_at, clock.now())

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
