"""Loads a registered game from its string or its parameters."""

from __future__ import annotations

import contextlib
import difflib
import functools
import importlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import pyspiel

from team_solvers.adapter import load_limits
from team_solvers.adapter.failures import crash_of, first_line, game_errors
from team_solvers.adapter.guard import loaded_alike
from team_solvers.base.budget import OutOfTime
from team_solvers.errors import TeamSolverError
from team_solvers_games import wrapping

_HARMLESS: set[str] = set()  # The parameters that have been tried, and crashed nothing.


def parse(text: str) -> dict[str, Any]:
    """Returns a game string's name and parameters, checked, and each of its declared type."""
    if text.count("(") != text.count(")") or ("(" in text and not text.endswith(")")):
        raise TeamSolverError(
            f"the game string {text!r} has unmatched brackets or text after them; "
            "write it as in kuhn_poker(players=3)"
        )
    text = re.sub(r"\s*([(,=)])\s*", r"\1", text)  # OpenSpiel would make spaces part of a name.
    with game_errors(f"reading the game string '{text}'"):
        return _checked(pyspiel.game_parameters_from_string(text), text)


def load_registered(params: Mapping[str, Any], text: str = "") -> pyspiel.Game:
    """Returns the game. Errors call it by `text`."""
    kind, text = _kind(params["name"]), text or params["name"]
    load = functools.partial(wrapping.load_inner_game, params)
    with game_errors(f"loading '{text}'"):
        reason = _crash(params, load)
        try:
            if not reason:
                return loaded_alike(load, load_limits.current().budget)
        except (TeamSolverError, OutOfTime, MemoryError):
            raise
        except Exception as error:  # A Python game's constructor may raise anything.
            raise TeamSolverError(
                f"cannot load '{text}': {first_line(error)}; {_takes(kind)}"
            ) from error
    raise TeamSolverError(
        f"cannot load '{text}', on which OpenSpiel crashes: {reason}; {_takes(kind)}"
    )


def load_saved(params: Mapping[str, Any]) -> pyspiel.Game:
    """As `load_registered`, for parameters from JSON, which does not tell 1 from 1.0."""
    return load_registered(_with_floats(params))


def _with_floats(params: Mapping[str, Any]) -> dict[str, Any]:
    known, typed = _kind(params["name"]).parameter_specification, dict(params)
    for key, value in params.items():
        if isinstance(value, dict) and value:
            typed[key] = _with_floats(value)
        elif isinstance(known.get(key), float):
            typed[key] = float(value)
    return typed


def _crash(params: Mapping[str, Any], load: Callable[[], pyspiel.Game]) -> str | None:
    """OpenSpiel's C++ ends the process on some parameters. A Python game would only raise."""
    if repr(params) in _HARMLESS or not _runs_cpp(params):
        return None
    reason = crash_of(
        lambda: load().new_initial_state().legal_actions(), load_limits.current().budget
    )
    if not reason:
        _HARMLESS.add(repr(params))
    return reason


def _runs_cpp(params: Mapping[str, Any]) -> bool:
    inner = [value for value in params.values() if isinstance(value, dict) and value]
    if inner:
        return any(map(_runs_cpp, inner))
    return len(params) > 1 and not params["name"].startswith("python_")


def is_registered(name: str) -> bool:
    """Whether a game has this name."""
    if name not in pyspiel.registered_names():
        importlib.import_module("open_spiel.python.games")  # These register only on import.
    return name in pyspiel.registered_names()


def _kind(name: str) -> pyspiel.GameType:
    if not is_registered(name):
        close = difflib.get_close_matches(name, pyspiel.registered_names())
        hint = f"did you mean {' or '.join(close)}?" if close else "see pyspiel.registered_names()."
        raise TeamSolverError(
            f"unknown game '{name}'; {hint} For a game of your own, import its module first "
            "(--import on the command line), or give the path of an .efg or .nfg file"
        )
    return next(kind for kind in pyspiel.registered_games() if kind.short_name == name)


def _checked(params: dict[str, Any], text: str) -> dict[str, Any]:
    """Refuses an unknown game or parameter, also in a nested game."""
    name = params.get("name", "")
    kind = _kind(name)
    known, checked = kind.parameter_specification, {"name": name}
    for key, value in params.items():
        if key == "name":
            continue
        if key == "team" and key in known and isinstance(value, int):
            raise TeamSolverError(
                f"inside a game string, join seats with ';' as in team=0;1, and write a lone seat "
                f"as team={value};"
            )
        if key not in known:
            raise TeamSolverError(f"unknown parameter '{key}' for {name}; {_takes(kind)}")
        if isinstance(known[key], dict) and isinstance(value, str):
            raise TeamSolverError(f"write a nested game with its brackets, as in {key}={value}()")
        nested = isinstance(value, dict)
        checked[key] = (
            _checked(value, text) if nested else _as_declared(key, value, known[key], text)
        )
    return checked


def _as_declared(key: str, value: Any, default: Any, text: str) -> Any:
    """OpenSpiel types a value by its looks, and then refuses 2 for a string or for a float."""
    if isinstance(default, str) and not isinstance(value, str):
        written = re.findall(rf"[(,]{re.escape(key)}=([^,()]*)", text)
        return written[0] if len(written) == 1 else str(value)
    if isinstance(default, float) and type(value) in (int, str):
        with contextlib.suppress(ValueError):
            return float(value)
    return bool(value) if isinstance(default, bool) and value in (0, 1) else value


def _takes(kind: pyspiel.GameType) -> str:
    """Lists a game's parameters."""
    players = f"players ({kind.min_num_players} to {kind.max_num_players})"
    names = [players if name == "players" else name for name in kind.parameter_specification]
    return f"it takes {', '.join(names) or 'no parameters'}"
