"""Declares kernels."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from team_solvers.base.dispatch import Kernel, Unsigned
from team_solvers.base.kernel_cache import cached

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
    return cast(Function, Kernel(function, cached(compile_with()(function)), inner, lean))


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
