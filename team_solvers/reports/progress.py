"""One line that shows how far a run has come."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator

from team_solvers.base import clock
from team_solvers.base.status import READING_LISTENER, SAMPLING_LISTENER, Progress
from team_solvers.reports import numbers

_TICK, _TICK_IN_A_LOG = 0.2, 5.0


class _Screen:
    """Standard error: a terminal, a notebook's cell, or a log, in which no line can be redrawn."""

    def __init__(self) -> None:
        self._stream, self._width, self._copy = sys.stderr, 0, None
        self.is_terminal = self._stream.isatty() and os.environ.get("TERM") != "dumb"
        in_notebook = type(self._stream).__module__.startswith(("ipykernel", "google.colab"))
        self.redraws = self.is_terminal or in_notebook
        with contextlib.suppress(OSError, ValueError):
            if not in_notebook:  # The original is muted while a game is read.
                self._copy = os.dup(self._stream.fileno())

    def show(self, line: str) -> None:
        """Replaces the line. An empty one wipes it."""
        with contextlib.suppress(OSError, ValueError):  # A closed terminal must not end the run.
            if self.is_terminal and self._copy is not None:
                columns = os.get_terminal_size(self._copy).columns or 80
                self._write("\r\x1b[K" + line[: columns - 1])
            elif self.redraws:
                self._write("\r" + line.ljust(self._width))
            elif line:
                self._write(line + "\n")
        self._width = len(line)

    def close(self, last_line: str) -> None:
        self.show(last_line)
        with contextlib.suppress(OSError, ValueError):
            self._write("\n" * (self.redraws and bool(last_line)))
        if self._copy is not None:
            os.close(self._copy)

    def _write(self, text: str) -> None:
        if self._copy is None:
            print(text, end="", file=self._stream, flush=True)
        else:
            os.write(self._copy, text.encode())


class LiveProgress:
    """The `progress` callback of a run."""

    def __init__(self, screen: _Screen | None) -> None:
        self._screen, self._started, self._lock = screen, time.monotonic(), threading.Lock()
        self._latest: Progress | None = None
        self._doing, self._bar, self._sampling = "starting", "", ""

    def __call__(self, progress: Progress) -> None:
        self._latest, self._doing = progress, f"iteration {progress.iterations:,}"

    def reading(self, nodes: int, estimate: float | None) -> None:
        """Hears how far the game has been read. There is no `estimate` once it all has."""
        total = (
            f" of about {float(f'{estimate:.2g}'):,.0f}"
            if estimate and estimate > 1.05 * nodes
            else ""
        )
        self._doing = f"reading: {nodes:,}{total} nodes" if estimate else f"read {nodes:,} nodes"

    def sampling(self, doing: str) -> None:
        """Hears from a run that samples. Its bounds say little, so they are left out."""
        self._sampling = doing

    def show_bar(self, done: int, total: int, doing: str) -> None:
        """Shows how many steps are done, from now on in place of all else."""
        self._bar = f"[{'#' * (2 * done):<{2 * total}}] {done}/{total} {doing}"

    @contextlib.contextmanager
    def wiped(self) -> Iterator[None]:
        """Makes room for a message, which the progress will not overwrite."""
        with self._lock:
            if self._screen:
                self._screen.show("")
            yield

    def draw_until(self, done: threading.Event) -> None:
        """Keeps the clock running through the long steps that report nothing."""
        assert self._screen
        while not done.wait(_TICK if self._screen.redraws else _TICK_IN_A_LOG):
            with self._lock:
                doing = "compiling, for later runs too" if clock.is_compiling() else ""
                self._screen.show(self.line(doing))

    def line(self, doing: str = "") -> str:
        latest, parts = self._latest, [f"{time.monotonic() - self._started:5.1f} s"]
        if self._sampling:
            parts += [self._doing] * (latest is not None)
            return "  ".join([*parts, doing or self._sampling])
        if latest is not None:
            parts.append(numbers.interval(latest.lower_bound, latest.upper_bound))
            parts.append(f"gap {numbers.gap(latest.upper_bound - latest.lower_bound)}")
        return "  ".join([*parts, self._bar or doing or self._doing])


@contextlib.contextmanager
def live_progress(*, asked_for: bool = False) -> Iterator[LiveProgress]:
    """Shows progress while the block runs: on a terminal, where it is wiped in the end.

    If it is `asked_for`, it shows anywhere, and its last line stays.
    """
    screen = _Screen() if sys.stderr and (asked_for or sys.stderr.isatty()) else None
    if screen is None or not (asked_for or screen.is_terminal):
        if screen:
            screen.close("")
        yield LiveProgress(None)
        return
    progress, done = LiveProgress(screen), threading.Event()
    thread = threading.Thread(target=progress.draw_until, args=(done,), daemon=True)
    thread.start()
    reading = READING_LISTENER.set(progress.reading)
    sampling = SAMPLING_LISTENER.set(progress.sampling)
    try:
        yield progress
    finally:
        READING_LISTENER.reset(reading)
        SAMPLING_LISTENER.reset(sampling)
        done.set()
        thread.join()
        screen.close(progress.line() if asked_for else "")
