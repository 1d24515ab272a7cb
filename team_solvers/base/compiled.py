"""Compiles kernels, and runs them on several cores."""

from __future__ import annotations

import concurrent.futures
import functools
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
One = TypeVar("One")
Other = TypeVar("Other")

# Widens an integer inside a kernel, so that the kernels it is passed to are compiled only once.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
_DIGESTS: dict[str, tuple[str, ...]] = {}


def kernel(function: Function) -> Function:
    """Compiles a function on first use and caches the result on disk, if any folder allows."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, and so need not count references to any.

    Counting takes most of the time of a small function that is passed many arrays. The
    option is a private one of numba's, and without it the kernel is an ordinary one.
    """
    return _compile(function, **_lean_options())


def inlined_kernel(function: Function) -> Function:
    """A `lean_kernel` that is one step of a hot loop, where even passing the arrays would show."""
    return _compile(function, forceinline=True, **_lean_options())


def _lean_options() -> dict[str, bool]:
    options = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {"_nrt": False} if hasattr(options, "_nrt") else {}


def _compile(function: Function, **options: bool) -> Function:
    # numba watches neither options nor other files, but it files the code under the kernel's name.
    function.__qualname__ += "_".join(["", *options, _digests_of(function.__module__)[0]])
    compile_with = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return compile_with(cache=True)(function)
    except RuntimeError:  # Neither the install nor the home folder is writable.
        folder = _private_temporary_folder()
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)
    return compile_with(cache=folder is not None)(function)


def _digests_of(name: str) -> tuple[str, str]:
    """Returns digests of the kernel files that a module draws on: without its own, and with it.

    It draws on a file if it imports that module, or a kernel or a tuple from it. A kernel may take
    constants from such a file, and from no other.
    """
    if name not in _DIGESTS:
        module = sys.modules[name]
        sources = {
            value.__name__ if inspect.ismodule(value) else value.__module__
            for value in vars(module).values()
            if inspect.ismodule(value) or hasattr(value, "py_func") or hasattr(value, "_fields")
        }
        others = "".join(_DIGESTS[source][1] for source in sorted(sources & _DIGESTS.keys()))
        texts = others, others + inspect.getsource(module)
        _DIGESTS[name] = tuple(hashlib.sha256(text.encode()).hexdigest()[:8] for text in texts)
    return _DIGESTS[name][0], _DIGESTS[name][1]


def _private_temporary_folder() -> Path | None:
    """Returns a folder that only this user can write to, since cached code is run."""
    try:
        folder = Path(tempfile.gettempdir(), f"team-solvers-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (AttributeError, OSError):
        return None
    private = status.st_uid == os.getuid() and status.st_mode & 0o777 == 0o700
    return folder if private else None


def default_threads() -> int:
    """Returns the number of cores that this process may use, up to eight."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@functools.cache
def _pool(process: int) -> concurrent.futures.ThreadPoolExecutor:
    """Returns the worker threads. They are keyed by process, since threads do not survive fork."""
    return concurrent.futures.ThreadPoolExecutor(thread_name_prefix="team_solvers")


def run_ranges(work: Callable[[int, int], Any], first: int, last: int, threads: int) -> None:
    """Calls `work(low, high)` on `threads` even pieces of a range, side by side."""
    if threads == 1:
        work(first, last)
        return
    cuts = [first + (last - first) * part // threads for part in range(threads + 1)]
    others = [_pool(os.getpid()).submit(work, *cuts[part : part + 2]) for part in range(1, threads)]
    try:
        work(cuts[0], cuts[1])
    finally:
        for other in others:
            other.result()


def side_by_side(
    one: Callable[[], One], other: Callable[[], Other], threads: int
) -> tuple[One, Other]:
    """Returns the results of two jobs, neither of which changes what the other uses."""
    jobs, results = (one, other), dict[int, Any]()
    run_ranges(
        lambda *ends: results.update({at: jobs[at]() for at in range(*ends)}), 0, 2, min(threads, 2)
    )
    return results[0], results[1]
