"""Keeps the games that were judged last, since a training loop asks about one again and again."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Hashable

import pyspiel

from team_solvers.adapter.index import GameIndex
from team_solvers.adapter.problem import TeamProblem

_MOST_PROBLEMS = 8
_MOST_STATES = 4_000_000  # Over all problems: about 0.5 GiB. The latest game stays in any case.


@dataclasses.dataclass(frozen=True)
class _Entry:
    game: pyspiel.Game  # While it exists, no other object has its `id`.
    problem: TeamProblem


_entries: dict[tuple[Hashable, Hashable], _Entry] = {}  # The latest is last.
_lock = threading.Lock()


def problem_of(game: Hashable, split: Hashable) -> TeamProblem | None:
    """Returns the problem for these keys, if it is there."""
    with _lock:
        entry = _entries.get((game, split))
    return entry.problem if entry else None


def index_of(game: Hashable) -> GameIndex | None:
    """Returns the game's index, if it is there for any split."""
    with _lock:
        return next((own.problem.index for key, own in _entries.items() if key[0] == game), None)


def remember(game: Hashable, split: Hashable, loaded: pyspiel.Game, problem: TeamProblem) -> None:
    """Keeps a problem, which nobody changes, and forgets the oldest that no longer fit."""
    with _lock:
        _entries.pop((game, split), None)
        _entries[game, split] = _Entry(loaded, problem)
        while len(_entries) > _MOST_PROBLEMS or (
            sum(own.problem.index.states for own in _entries.values()) > _MOST_STATES
            and next(iter(_entries))[0] != game
        ):
            del _entries[next(iter(_entries))]
