"""Runs jobs in other processes, which unlike threads can be killed when they are late.

`multiprocessing` and the pools built on it would import the user's main script again, and pass a
Ctrl-C on to the job. This file is also the program of a `Spawned` process. It imports nothing of
the package, so that such a process starts quickly.
"""

from __future__ import annotations

import contextlib
import importlib.util
import inspect
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from multiprocessing import connection
from typing import IO, Any, Generic, TypeVar

CAN_FORK = sys.platform == "linux"  # Elsewhere the system's libraries do not survive it.
Answer = TypeVar("Answer")
_STOP = "stop"


class Forked(Generic[Answer]):
    """One job in a copy of this process. It may fail, so the caller must be able to do without.

    The caller reads the answer itself: a thread would hardly get the GIL while the caller works.
    """

    answer: Answer | None = None  # Of the job that has ended, or None if its process died.

    def __init__(self, job: Callable[[], Answer]) -> None:
        self._pid = 0
        self._reader: IO[bytes] | None = None
        with contextlib.suppress(OSError), warnings.catch_warnings():
            # Another thread's lock could hang the copy, which is one more way to fail.
            warnings.simplefilter("ignore")
            self._reader, writer = map(os.fdopen, os.pipe(), ("rb", "wb"))
            with writer:
                self._pid = os.fork()
                if not self._pid:
                    try:
                        self._reader.close()
                        writer.write(pickle.dumps(job(), pickle.HIGHEST_PROTOCOL))
                        writer.flush()
                    finally:
                        os._exit(0)

    def has_ended(self, wait: float = 0.0) -> bool:
        """Waits for the job for so many seconds at most."""
        if self._reader and connection.wait([self._reader.fileno()], wait):
            reader, self._reader = self._reader, None
            with contextlib.suppress(Exception), reader:
                self.answer = pickle.load(reader)
        return self._reader is None

    def close(self) -> None:
        """Kills the copy. It must be called even if the job has ended."""
        if self._pid:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
        if self._reader:
            self._reader.close()
        self._pid, self._reader = 0, None


class Spawned(Generic[Answer]):
    """A new interpreter that answers one job after another, and ends with this process.

    It loads only the file of `function`, which gets a job and a test for whether it should stop.
    Threads write the jobs and read the answers, so that every wait can have a limit.
    """

    answer: Answer | None = None  # Of the job that has ended, or None if the process died.
    _ended = True

    def __init__(
        self,
        function: Callable[[Any, Callable[[], bool]], Answer],
        output: IO[bytes] | int = subprocess.DEVNULL,
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__, inspect.getfile(function), function.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=output,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # A Ctrl-C is for this process to act on.
        )
        # A SimpleQueue waits for ever if its timeout passes while a signal is being handled.
        self._answers, self._messages = queue.Queue[Answer | None](), queue.SimpleQueue[Any]()
        for loop in (self._read, self._write):
            threading.Thread(target=loop, daemon=True).start()

    def _read(self) -> None:
        assert self.process.stdout
        with contextlib.suppress(Exception), self.process.stdout as stream:
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(None)

    def _write(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError), self.process.stdin as stream:
            for message in iter(self._messages.get, None):
                _send(message, stream)
                del message

    def start(self, job: Any) -> None:
        """Starts a job, once the last one has ended."""
        self.answer, self._ended = None, False
        self._messages.put(job)

    def has_ended(self, wait: float = 0.0) -> bool:
        """Waits for the job for so many seconds at most."""
        with contextlib.suppress(queue.Empty):
            if not self._ended:
                self.answer, self._ended = self._answers.get(timeout=wait), True
        return self._ended

    def ask_to_stop(self) -> None:
        self._messages.put(_STOP)

    def close(self) -> None:
        """Kills the process, and any copies that it has made of itself."""
        if self.process.poll() is None and CAN_FORK:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self._messages.put(None)
        self.process.wait()


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _serve(path: str, name: str) -> None:
    """Answers the jobs that arrive on standard input, and ends at once when that closes."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a job prints must stay out of the answers.
    spec = importlib.util.spec_from_file_location("job", path)
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    jobs, stop = queue.SimpleQueue[Any](), threading.Event()

    def listen() -> None:
        try:
            while True:
                if (message := pickle.load(requests)) == _STOP:
                    stop.set()
                else:
                    stop.clear()
                    jobs.put(message)
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        _send(getattr(module, name)(jobs.get(), stop.is_set), answers)


if __name__ == "__main__":
    try:
        _serve(*sys.argv[1:])
    except BaseException:
        traceback.print_exc()
        os._exit(1)
