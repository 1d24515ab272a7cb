"""Declares kernels, and where their compiled code is kept."""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from team_solvers.base.dispatch import Kernel, Unsigned

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an integer inside a kernel, so that the kernels it is passed to are compiled only once.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint32, uint64 = Unsigned(np.uint32), Unsigned(np.uint64)
_DIGESTS: dict[str, tuple[str, ...]] = {}


def kernel(function: Function) -> Function:
    """Compiles a function once that is worth it, and caches the result if any folder allows."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, and so need not count references to any.

    Counting takes most of the time of a small function that is passed many arrays. The
    option is a private one of numba's, and without it the kernel is an ordinary one.
    """
    return _compile(function, lean=True)


def _lean_options() -> dict[str, bool]:
    options = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {"_nrt": False} if hasattr(options, "_nrt") else {}


def _compile(function: Function, *, lean: bool = False) -> Function:
    # A call copies seven words for each array in its tuples, which can cost more than its work.
    options = {"forceinline": True} | (_lean_options() if lean else {})
    # numba watches neither options nor other files, but it files the code under the kernel's name.
    function.__qualname__ += "_".join(["", *options, _digests_of(function.__module__)[0]])
    compile_with = functools.partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    # The wrapper that unpacks Python's arguments is much of the code, and a kernel needs none.
    inner = compile_with(no_cpython_wrapper=True)(function)
    return cast(Function, Kernel(function, _cached(compile_with, function), inner, lean))


def _cached(compile_with: Callable[..., Any], function: Callable[..., Any]) -> Any:
    try:
        return compile_with(cache=True)(function)
    except RuntimeError:  # Neither the install nor the home folder is writable.
        folder = _private_temporary_folder()
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)
    return compile_with(cache=folder is not None)(function)


def cache_folder() -> str | None:
    """Returns the folder below which compiled kernels are kept, if they are."""
    probe = _cached(numba.njit, _lean_options)
    path = getattr(getattr(probe, "stats", None), "cache_path", None)
    if path is None:
        return None
    return str(Path(path).parents[1 if Path(path).name == "__pycache__" else 0])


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
            if inspect.ismodule(value) or isinstance(value, Kernel) or hasattr(value, "_fields")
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
