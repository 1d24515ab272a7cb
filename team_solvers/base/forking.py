"""Runs a job in a copy of this process, for Python code that would hold up any other thread."""

from __future__ import annotations

import contextlib
import multiprocessing.connection
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Generic, TypeVar

CAN_FORK = sys.platform == "linux"  # Elsewhere the system's libraries do not survive it.
Answer = TypeVar("Answer")


class Forked(Generic[Answer]):
    """A job that may fail for any reason, and so must be one that the caller can do itself."""

    def __init__(self, job: Callable[[], Answer]) -> None:
        self.answer: Answer | None = None
        self._process = 0
        with contextlib.suppress(OSError), warnings.catch_warnings():
            # Another thread's lock could hang the copy, which is one more way to fail.
            warnings.simplefilter("ignore")
            self._pipe, writer = multiprocessing.connection.Pipe(duplex=False)
            with writer:
                self._process = os.fork()
                if not self._process:
                    try:
                        self._pipe.close()
                        writer.send(job())
                    finally:
                        os._exit(0)

    def has_ended(self, wait: float = 0.0) -> bool:
        """Waits for so many seconds at most. `answer` is None after a failure."""
        if self._process and self._pipe.poll(wait):
            with contextlib.suppress(EOFError, OSError):
                self.answer = self._pipe.recv()
            self.close()
        return not self._process

    def close(self) -> None:
        """Ends the job, if it has not ended."""
        if self._process:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._process, signal.SIGKILL)
                os.waitpid(self._process, 0)
            self._pipe.close()
            self._process = 0
