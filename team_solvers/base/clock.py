"""The clock of all time limits. It stands still while a kernel is being compiled."""

from __future__ import annotations

import math
import threading
import time

_lock, _stops = threading.Lock(), 0
_state = math.inf, 0.0  # When it stopped, if it has, and the seconds that it had lost before.
_compilations, _compiled_at = 0, -math.inf


def now() -> float:
    """Returns seconds from some fixed moment."""
    stopped_at, lost = _state
    return min(time.monotonic(), stopped_at) - lost


def lost_seconds() -> float:
    """Returns for how long it has stood still in all."""
    stopped_at, lost = _state
    return lost + max(time.monotonic() - stopped_at, 0.0)


def stop() -> None:
    """Stops it until `resume` has been called as often, by any threads."""
    global _stops, _state
    with _lock:
        _stops += 1
        _state = min(_state[0], time.monotonic()), _state[1]


def resume() -> None:
    """Undoes one `stop`."""
    global _stops, _state
    with _lock:
        _stops = max(_stops - 1, 0)
        if not _stops:
            _state = math.inf, lost_seconds()


def discount(seconds: float) -> None:
    """Takes back the time that this process has waited for another's compiler."""
    global _state
    with _lock:
        _state = _state[0], _state[1] + seconds


def note_compilation(*, begun: bool) -> None:
    """Stops the clock as a compilation begins, and resumes it as one ends."""
    global _compilations, _compiled_at
    with _lock:
        _compilations, _compiled_at = _compilations + (1 if begun else -1), time.monotonic()
    (stop if begun else resume)()


def is_compiling() -> bool:
    """Whether a compilation is under way, or ended in the last second."""
    return _compilations > 0 or time.monotonic() < _compiled_at + 1
