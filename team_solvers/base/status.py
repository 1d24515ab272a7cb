"""How a run stands, and why it ended."""

from __future__ import annotations

import contextvars
import dataclasses
import enum
from collections.abc import Callable

# Hears the nodes of a game that have been read, and the estimated total or at the end None.
READING_LISTENER = contextvars.ContextVar[Callable[[int, float | None], None]](
    "reading_listener", default=lambda nodes, estimate: None
)
# Hears what a run that samples is doing.
SAMPLING_LISTENER = contextvars.ContextVar[Callable[[str], None]](
    "sampling_listener", default=lambda doing: None
)


class Status(enum.Enum):
    """Why a run ended. The bounds are proven in every case."""

    OPTIMAL = "optimal"  # The gap is within the tolerance.
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    ITERATION_LIMIT = "iteration_limit"
    FINISHED = "finished"  # The method did all that it does, and that leaves a gap.
    STALLED = "stalled"  # Rounding, HiGHS or memory; `details["stalled"]` says which.
    RUNNING = "running"  # The result is a checkpoint.


@dataclasses.dataclass(frozen=True)
class Progress:
    """The bounds on the team's value at one moment."""

    seconds: float
    iterations: int
    lower_bound: float
    upper_bound: float
