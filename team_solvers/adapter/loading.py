"""Loads a game by name, and refuses what no solver can handle."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import operator
import os
import re
import threading
import traceback
from collections.abc import Iterable, Iterator
from typing import Any

import pyspiel

from team_solvers.base.budget import OutOfTime
from team_solvers.errors import TeamSolverError
from team_solvers_games import efg, wrapping

GameLike = Any  # A game string, the path of an .efg file, or a pyspiel.Game.


def first_line(error: BaseException) -> str:
    """Returns the start of an error's message. OpenSpiel's run to many lines."""
    lines = str(error).strip().splitlines()
    return lines[0][:300] if lines else type(error).__name__


class _QuietStderr:
    """Hides what OpenSpiel's C++ prints before it raises the same text.

    The stream belongs to the process, so the first thread in hides it and the last out restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._saved: int | None = None

    def __enter__(self) -> None:
        with self._lock, contextlib.suppress(OSError):  # The stream may be closed.
            self._users += 1
            if self._users == 1:
                self._saved = os.dup(2)
                with open(os.devnull, "w") as nowhere:
                    os.dup2(nowhere.fileno(), 2)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and self._saved is not None:
                os.dup2(self._saved, 2)
                os.close(self._saved)
                self._saved = None


_QUIET_STDERR = _QuietStderr()


@contextlib.contextmanager
def game_errors(doing: str) -> Iterator[None]:
    """Reports a failure inside OpenSpiel, or inside a Python game, as one line."""
    try:
        with _QUIET_STDERR:
            yield
    except (TeamSolverError, OutOfTime, MemoryError):
        raise
    except pyspiel.SpielError as error:
        raise TeamSolverError(f"OpenSpiel failed while {doing}: {first_line(error)}") from error
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise TeamSolverError(
            f"{type(error).__name__} while {doing}, at {place.filename} line {place.lineno}: "
            f"{first_line(error)}"
        ) from error


def load_game(game: GameLike) -> pyspiel.Game:
    """Returns the game that the argument names, if it can be solved in principle."""
    if isinstance(game, os.PathLike):
        game = _load_file(os.fspath(game))
    elif isinstance(game, str):
        text = game.strip()
        game = _load_file(text) if text.lower().endswith(".efg") else _load_by_name(text)
    elif not isinstance(game, pyspiel.Game):
        raise TeamSolverError(
            "game must be a game string, the path of an .efg file or a pyspiel.Game, "
            f"not {type(game).__name__}"
        )
    kind = game.get_type()
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise TeamSolverError(
            f"{kind.short_name} is a mean-field game; use a turn-based or simultaneous-move game"
        )
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise TeamSolverError(
            f"{kind.short_name} has sampled chance, so its probabilities cannot be read; "
            "use a game that lists its chance outcomes"
        )
    if not kind.provides_information_state_string:
        raise TeamSolverError(
            f"{kind.short_name} has no information-state strings, so what each player knows "
            "cannot be read; use a game that provides them"
        )
    return game


def _load_file(path: str) -> pyspiel.Game:
    try:
        return efg.EfgFile({"filename": path})
    except ValueError as error:
        raise TeamSolverError(first_line(error)) from None


def _load_by_name(text: str) -> pyspiel.Game:
    if text.count("(") != text.count(")") or ("(" in text and not text.endswith(")")):
        raise TeamSolverError(
            f"the game string {text!r} has unmatched brackets or text after them; "
            "write it as in kuhn_poker(players=3)"
        )
    text = re.sub(r"\s*([(,=)])\s*", r"\1", text)  # OpenSpiel would make spaces part of a name.
    with game_errors(f"reading the game string '{text}'"):
        params = pyspiel.game_parameters_from_string(text)
        kind = _check_names(params)
        if params["name"] == "efg_game":  # OpenSpiel's own reader misreads common files.
            return _load_file(str(params.get("filename", "")))
        try:
            return pyspiel.load_game(text)
        except Exception as error:  # A Python game's constructor may raise anything.
            raise TeamSolverError(
                f"cannot load '{text}': {first_line(error)}; {_takes(kind)}"
            ) from error


def _check_names(params: dict[str, Any]) -> pyspiel.GameType:
    """Refuses an unknown game or parameter, also in a nested game. Returns the game's type."""
    name = params.get("name", "")
    if name not in pyspiel.registered_names():
        importlib.import_module("open_spiel.python.games")  # These register only on import.
    kinds = {kind.short_name: kind for kind in pyspiel.registered_games()}
    if name not in kinds:
        close = difflib.get_close_matches(name, kinds)
        hint = f"did you mean {' or '.join(close)}?" if close else "see pyspiel.registered_names()."
        raise TeamSolverError(
            f"unknown game '{name}'; {hint} For a game of your own, import its module first "
            "(--import on the command line), or give a path that ends in .efg"
        )
    known = kinds[name].parameter_specification
    for key, value in params.items():
        if key == "name":
            continue
        if key == "team" and key in known and isinstance(value, int):
            raise TeamSolverError(
                f"inside a game string, join seats with ';' as in team=0;1, and write a lone seat "
                f"as team={value};"
            )
        if key not in known:
            raise TeamSolverError(f"unknown parameter '{key}' for {name}; {_takes(kinds[name])}")
        if isinstance(known[key], dict) and isinstance(value, str):
            raise TeamSolverError(f"write a nested game with its brackets, as in {key}={value}()")
        if isinstance(value, dict):
            _check_names(value)
    return kinds[name]


def _takes(kind: pyspiel.GameType) -> str:
    """Lists a game's parameters."""
    players = f"players ({kind.min_num_players} to {kind.max_num_players})"
    names = [players if name == "players" else name for name in kind.parameter_specification]
    return f"it takes {', '.join(names) or 'no parameters'}"


def check_team(team: Iterable[int], players: int) -> tuple[int, ...]:
    """Returns the team's seats in rising order."""
    try:
        seats = [operator.index(seat) for seat in team]
    except TypeError:
        raise TeamSolverError(f"team must be a list of seats, as in [0, 1], not {team!r}") from None
    try:
        return wrapping.check_team(seats, players)
    except ValueError as error:
        raise TeamSolverError(str(error)) from None
