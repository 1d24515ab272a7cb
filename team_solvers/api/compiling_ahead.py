"""While a solve waits for the compiler, a second process compiles the kernels that come later.

numba compiles one kernel at a time in a process. The helper takes those of a typical solve in
reverse order and leaves them in the cache, so that the two processes meet in the middle.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator

from team_solvers.api.call import Call, Limits
from team_solvers.base import dispatch
from team_solvers.base.kernel_cache import cache_folder
from team_solvers.base.processes import Spawned
from team_solvers.solvers import methods


@contextlib.contextmanager
def compiling_ahead() -> Iterator[None]:
    """Starts the helper if a kernel must be compiled inside the block, and ends it with that."""
    helpers, first = list[Spawned[None]](), threading.Lock()

    def start() -> None:
        if first.acquire(blocking=False) and cache_folder():
            with contextlib.suppress(OSError):  # The solve compiles whatever it lacks.
                helpers.append(Spawned(_compile_in_reverse))
                helpers[0].start(())

    dispatch.BEFORE_COMPILING.append(start)
    try:
        yield
    finally:
        dispatch.BEFORE_COMPILING.remove(start)
        for helper in helpers:
            helper.close()


def _compile_in_reverse(job: object, should_stop: Callable[[], bool]) -> None:
    """Tiny solves, run uncompiled, show the kernels and their arguments' types."""
    for oracle in ("tables", "search"):
        with dispatch.recording_calls() as signatures:
            call = Call("python_team_kuhn(ranks=4)", [0, 1], "dcg", Limits(threads=1))
            call.execute(methods.bind("dcg", {"oracle": oracle}))
        for kernel, signature in reversed(signatures.items()):
            kernel.entry.compile(signature)
