"""Keeps OpenSpiel from printing an error to standard error before it raises the same text.

Its C++ has no switch for that. So standard error goes to a temporary file while a game's code runs,
and all else that arrives there, such as the game's own messages, is passed on.
"""

from __future__ import annotations

import contextlib
import mmap
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from typing import IO

import pyspiel

_PREFIX = b"OpenSpiel exception: "
# Some of OpenSpiel's Python games log a warning whenever a state is cloned. Once is enough.
_LOGGED = re.compile(rb"^WARNING:absl:.*\n", re.MULTILINE)


class _Filter:
    """The stream belongs to the process: the first thread in diverts it, the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._process = threading.Lock(), 0, 0
        self._file: IO[bytes] | None = None
        self._original, self._passed = -1, 0
        self._raised, self._logged = set[bytes](), set[bytes]()

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Filters standard error for the length of a block."""
        with self._lock, contextlib.suppress(OSError):  # The stream may be closed.
            self._users += 1
            if self._users == 1:
                self._divert()
        try:
            yield
        except BaseException as error:
            self.expect(error)
            raise
        finally:
            with self._lock:
                self._users -= 1
                if self._file and not self._users:
                    self._restore()

    def expect(self, error: BaseException | None) -> None:
        """Notes a caught error, since only its text says on which line its echo ends."""
        while error is not None:
            if isinstance(error, pyspiel.SpielError):
                self._raised.add(str(error).encode(errors="replace"))
            error = error.__cause__ or error.__context__

    def flush(self) -> None:
        """Passes on what has arrived so far."""
        if self._process == os.getpid():  # A forked copy leaves that to its parent.
            with self._lock:
                self._pass_on()

    def _divert(self) -> None:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        self._original, self._file, self._passed = os.dup(2), file, 0
        self._process = os.getpid()
        os.dup2(file.fileno(), 2)

    def _restore(self) -> None:
        assert self._file
        os.dup2(self._original, 2)
        self._pass_on()
        os.close(self._original)
        self._file.close()
        self._file, self._raised, self._logged = None, set(), set()

    def _pass_on(self) -> None:
        size = os.fstat(self._file.fileno()).st_size if self._file else 0
        if not self._file or size == self._passed:
            return
        # Reading would move the offset at which other threads and processes are writing.
        with mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ) as whole:
            text, self._passed = whole[self._passed :], size
        known = [re.escape(own) for own in sorted(self._raised.copy(), key=len, reverse=True)]
        text = re.sub(_PREFIX + b"(?:" + b"|".join([*known, b".*"]) + b")\r?\n", b"", text)
        text = _LOGGED.sub(self._once, text)
        with contextlib.suppress(OSError), open(self._original, "wb", closefd=False) as stream:
            stream.write(text)

    def _once(self, line: re.Match[bytes]) -> bytes:
        is_new = line[0] not in self._logged
        self._logged.add(line[0])
        return line[0] * is_new


FILTER = _Filter()
