"""Holds the loading of a game to the caller's limits.

Loading may parse a file or convert another game, below OpenSpiel's own `load_game`, which passes no
limits on. So they are kept in a context variable.
"""

from __future__ import annotations

import contextlib
import contextvars
import sys
from collections.abc import Iterator
from typing import NamedTuple

from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers_games.gambit_text import PARSING_LISTENER

_GRACE_SECONDS = 1.0  # So that a small game loads under any limit.


class LoadLimits(NamedTuple):
    budget: Budget
    max_nodes: int | None

    def heed(self, source: str, nodes: int) -> None:
        """Stops the parsing of a file that has shown so many nodes."""
        if nodes > (self.max_nodes or sys.maxsize):
            raise TooLargeError(
                f"the game is too large: {source} has more than {self.max_nodes:,} nodes, which is "
                "the limit; raise max_nodes (--max_nodes)"
            )
        self.budget.check()


_CURRENT = contextvars.ContextVar[LoadLimits | None]("load_limits", default=None)


def current() -> LoadLimits:
    """Returns the limits of the innermost `applied`, or none."""
    return _CURRENT.get() or LoadLimits(Budget(), None)


@contextlib.contextmanager
def applied(budget: Budget, max_nodes: int | None) -> Iterator[None]:
    """Limits all loading in a block. Without a game there is no result, so a stop is an error."""
    limits = LoadLimits(budget, max_nodes)
    own, parsing = _CURRENT.set(limits), PARSING_LISTENER.set(limits.heed)
    try:
        with budget.grace(_GRACE_SECONDS):
            yield
    except OutOfTime:
        raise TeamSolverError(
            "time ran out before the game was loaded, so there is no result; raise time_limit "
            "(--time_limit)"
        ) from None
    finally:
        PARSING_LISTENER.reset(parsing)
        _CURRENT.reset(own)
