"""Compiles all kernels into the cache, so that no later run waits for one.

  team-solvers compile
  NUMBA_CACHE_DIR=/opt/kernels team-solvers compile

It takes a few minutes, and is meant for images and clusters. The cache holds
for this installation on this kind of processor.
"""

from __future__ import annotations

import time

from team_solvers.cli import common
from team_solvers.errors import TeamSolverError
from team_solvers.reports.progress import live_progress


def define_flags(flags: common.Flags) -> None:
    """It has none."""


def run(flags: common.Flags) -> None:
    """Goes on the tour, and says where its kernels are."""
    from team_solvers.api.tour import STOPS  # Too slow for --help.
    from team_solvers.base.dispatch import always_compiled
    from team_solvers.base.kernel_cache import WRITE_FAILURES, cache_folder

    folder, started = cache_folder(), time.monotonic()
    if folder is None:
        raise TeamSolverError(
            "no kernel can be cached; unset NUMBA_DISABLE_JIT, and let NUMBA_CACHE_DIR name a "
            "folder that you may write to"
        )
    with always_compiled(), live_progress(asked_for=True) as progress:
        for done, (name, stop) in enumerate(STOPS.items()):
            progress.show_bar(done, len(STOPS), name)
            stop()
            if WRITE_FAILURES:  # The cache has said why.
                raise SystemExit(1)
        progress.show_bar(len(STOPS), len(STOPS), "done")
    print(f"The kernels are cached under {folder}; that took {time.monotonic() - started:.0f} s.")
