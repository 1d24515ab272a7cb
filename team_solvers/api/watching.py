"""The arguments `progress` and `scheduler` of the public functions."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from team_solvers.base.status import Progress
from team_solvers.errors import TeamSolverError
from team_solvers.reports.progress import live_progress

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster

Listener = Callable[[Progress], None]


def watching(
    progress: Callable[[Any], None] | bool | None,
) -> contextlib.AbstractContextManager[Listener | None]:
    """Gives the listener for a block: the user's, or with True one that shows a line."""
    if progress is True:
        return live_progress(asked_for=True)
    if progress is not None and progress is not False and not callable(progress):
        raise TeamSolverError(f"progress must be a function or True, not {type(progress).__name__}")
    return contextlib.nullcontext(progress or None)


@contextlib.contextmanager
def cluster_of(scheduler: Any) -> Iterator[Cluster | None]:
    """Gives the cluster for a block, if there is a scheduler."""
    if scheduler is None:
        yield None
        return
    from team_solvers.base.cluster import Cluster, connected

    with connected(scheduler) as client, contextlib.closing(Cluster(client)) as cluster:
        yield cluster
