"""The `progress` argument of the public functions."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from team_solvers.base.status import Progress
from team_solvers.errors import TeamSolverError
from team_solvers.reports.progress import live_progress

Listener = Callable[[Progress], None]


def watching(
    progress: Listener | bool | None,
) -> contextlib.AbstractContextManager[Listener | None]:
    """Gives the listener for a block: the user's, or with True one that shows a line."""
    if progress is True:
        return live_progress(asked_for=True)
    if progress is not None and progress is not False and not callable(progress):
        raise TeamSolverError(f"progress must be a function or True, not {type(progress).__name__}")
    return contextlib.nullcontext(progress or None)
