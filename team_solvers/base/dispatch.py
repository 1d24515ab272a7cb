"""Chooses, call by call, between a kernel's compiled code and its Python.

Compiling what a small game needs takes a hundred times as long as running it uncompiled. Both ways
must give the same bits: docs/architecture.md says what that asks of a kernel.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import event

from team_solvers.base import clock
from team_solvers.base.kernel_cache import is_cached

# A kernel takes some seconds to compile. Uncompiled, it takes about ten microseconds for each entry
# of its arrays. So one that is compiled after all has lost no more than that time again.
_MOST_ENTRIES = 100_000
_MOST_SECONDS = 2.5
# Once one kernel has been worth compiling, the game is large enough for most of the others to be.
_MOST_SECONDS_LATER = 0.1


class _Mode(threading.local):
    uncompiled = False  # Whether this thread is inside a kernel that runs as Python.


_mode = _Mode()
_demands: list[None] = []  # One for each open `always_compiled`.
_recordings: list[dict[Kernel, tuple[Any, ...]]] = []  # Likewise for `recording_calls`.
BEFORE_COMPILING: list[Callable[[], None]] = []  # Called when a kernel proves worth compiling.


class Kernel:
    """`entry` is its compiled form for Python's calls, and `inner` that for other kernels'."""

    _most_seconds = _MOST_SECONDS  # That any one may run uncompiled.

    def __init__(self, function: Callable[..., Any], entry: Any, inner: Any, lean: bool) -> None:
        functools.update_wrapper(self, function)
        self.function, self.entry, self.inner = function, entry, inner
        self._lean, self._compiled, self._seconds = lean, False, 0.0

    def __call__(self, *arguments: Any) -> Any:
        if _mode.uncompiled:
            return self.function(*arguments)
        if _recordings:
            if self not in _recordings[-1]:
                _recordings[-1][self] = tuple(map(numba.typeof, arguments))
            return self._as_python(arguments)
        if not self._compiled and not self._worth_compiling(arguments):
            return self._stand_in(arguments)
        if numba.config.DISABLE_JIT:
            return self._as_python(arguments)
        self._compiled = True
        return self.entry(*arguments)

    def _worth_compiling(self, arguments: tuple[Any, ...]) -> bool:
        if _demands or numba.config.DISABLE_JIT or self._is_cached:
            return True
        if self._seconds <= Kernel._most_seconds and _entries(arguments) <= _MOST_ENTRIES:
            return False
        Kernel._most_seconds = _MOST_SECONDS_LATER
        for listener in BEFORE_COMPILING[:]:
            listener()
        return True

    @functools.cached_property
    def _is_cached(self) -> bool:
        return is_cached(self.entry)

    def _stand_in(self, arguments: tuple[Any, ...]) -> Any:
        """This takes the place of compiling, so it does not count against a limit either."""
        started = time.monotonic()
        clock.stop()
        try:
            return self._as_python(arguments)
        finally:
            clock.resume()
            self._seconds += time.monotonic() - started

    def _as_python(self, arguments: tuple[Any, ...]) -> Any:
        _mode.uncompiled = True
        try:
            with np.errstate(all="ignore"):  # Hashes wrap, and compiled code is silent too.
                return self.function(*(_as_views(arguments) if self._lean else arguments))
        finally:
            _mode.uncompiled = False


class Unsigned:
    """A cast that spares compiled code the test for a negative index.

    Uncompiled it gives Python's integer, since numpy's would keep later sums to its own width.
    """

    def __init__(self, kind: type) -> None:
        self.kind = kind

    def __call__(self, number: Any) -> int:
        return int(number)


@contextlib.contextmanager
def always_compiled() -> Iterator[None]:
    """Compiles every kernel that is called inside, on any thread, however small its work."""
    _demands.append(None)
    try:
        yield
    finally:
        _demands.pop()


@contextlib.contextmanager
def recording_calls() -> Iterator[dict[Kernel, tuple[Any, ...]]]:
    """Runs all kernels uncompiled, and gives their arguments' types, in order of first use."""
    _recordings.append({})
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()


def _as_views(value: Any) -> Any:
    """A memoryview gives Python's own numbers, which are thrice as quick as numpy's."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_views, value))
    return value.data if isinstance(value, np.ndarray) and value.ndim == 1 else value


def _entries(value: Any) -> int:
    return sum(map(_entries, value)) if isinstance(value, tuple) else getattr(value, "size", 1)


@numba.extending.typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, context: Any) -> Any:
    return numba.typeof(kernel.inner)


@numba.extending.typeof_impl.register(Unsigned)
def _type_of_cast(cast: Unsigned, context: Any) -> Any:
    return numba.typeof(cast.kind)


class _WhileCompiling(event.Listener):
    """Stops the clock, and the garbage collector, which would take a seventh of the time.

    Compilations nest, but numba's lock keeps those of different threads apart.
    """

    def __init__(self) -> None:
        self._collected: list[bool] = []

    def on_start(self, _: object) -> None:
        clock.note_compilation(begun=True)
        self._collected.append(gc.isenabled())
        gc.disable()

    def on_end(self, _: object) -> None:
        if self._collected.pop():
            gc.enable()
        clock.note_compilation(begun=False)


event.register("numba:compile", _WhileCompiling())
