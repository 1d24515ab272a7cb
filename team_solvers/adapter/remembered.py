"""Keeps the games that were judged last, since a training loop asks about one again and again."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Hashable

import pyspiel

from team_solvers.adapter.episodes import Episode, Simulator
from team_solvers.adapter.failures import game_errors
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import TeamProblem

_MOST_GAMES, _MOST_SPLITS = 8, 8
_EPISODES = 2


@dataclasses.dataclass(frozen=True)
class Entry:
    """A game that has been read, which nobody changes."""

    game: pyspiel.Game  # While it exists, no other object has its `id`.
    index: GameIndex
    episodes: list[Episode]
    # By team and tolerance, the latest last.
    problems: dict[Hashable, TeamProblem] = dataclasses.field(default_factory=dict)


_entries: dict[Hashable, Entry] = {}  # The latest is last.
_lock = threading.Lock()


def look_up(key: Hashable, game: pyspiel.Game, budget: Budget) -> Entry | None:
    """Returns the entry for a key, if there is one and this object plays as its game did."""
    entry = _entries.get(key)
    return entry if entry and entry.episodes == _episodes(game, budget) else None


def new_entry(game: pyspiel.Game, index: GameIndex, budget: Budget) -> Entry:
    """Returns the entry for a game that has just been read."""
    return Entry(game, index, _episodes(game, budget))


def remember(key: Hashable, entry: Entry, split: Hashable, problem: TeamProblem) -> None:
    """Keeps a problem, and forgets the oldest that no longer fit."""
    with _lock:
        _entries.pop(key, None)
        entry.problems.pop(split, None)
        _entries[key], entry.problems[split] = entry, problem
        if len(entry.problems) > _MOST_SPLITS:
            del entry.problems[next(iter(entry.problems))]
        most = current().most_remembered_nodes  # The latest game stays in any case.
        while len(_entries) > _MOST_GAMES or (len(_entries) > 1 and _states() > most):
            del _entries[next(iter(_entries))]


def _states() -> int:
    return sum(entry.index.states * len(entry.problems) for entry in _entries.values())


def _episodes(game: pyspiel.Game, budget: Budget) -> list[Episode]:
    with game_errors(f"playing {game.get_type().short_name}"):
        return Simulator(game, budget).samples(_EPISODES)
