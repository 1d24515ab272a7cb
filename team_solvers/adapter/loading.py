"""Takes a game and a team as users give them, and refuses what no solver can handle."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable
from typing import Any

import pyspiel

from team_solvers.adapter import game_strings
from team_solvers.adapter.failures import first_line, game_errors
from team_solvers.adapter.observing import samples_chance
from team_solvers.errors import TeamSolverError, UnreadableError
from team_solvers_games import efg, wrapping
from team_solvers_games.base import PythonGame
from team_solvers_games.naming import (
    NoStringsError,
    is_native,
    is_written,
    key_reader,
    seat_names,
    takes,
)

GameLike = Any  # A game string, the path of a Gambit file, or a pyspiel.Game.
Team = Iterable[int | str]  # Seats, or the names that the game has for them.


def load_game(game: GameLike) -> pyspiel.Game:
    """Returns the game that the argument names, if it can be solved in principle."""
    check_readable(game := load_playable(game))
    return game


def check_readable(game: pyspiel.Game) -> None:
    """Refuses a playable game whose chance or information states cannot be read."""
    name = game.get_type().short_name
    if samples_chance(game):
        raise UnreadableError(
            f"{name} has sampled chance, so its probabilities cannot be read; "
            "use a game that lists its chance outcomes, and says so with EXPLICIT_STOCHASTIC"
        )
    with game_errors(f"playing {name}"):
        try:
            key_reader(game.inner if isinstance(game, wrapping.WrappingGame) else game)
        except NoStringsError as error:
            raise UnreadableError(str(error)) from None


def load_playable(game: GameLike) -> pyspiel.Game:
    """Returns the game that the argument names, if its episodes can be played."""
    if isinstance(game, os.PathLike):
        game = _load_file(os.fspath(game))
    elif isinstance(game, str):
        game = _load_text(game.strip())
    elif not isinstance(game, pyspiel.Game):
        raise TeamSolverError(
            "game must be a game string, the path of an .efg or .nfg file or a pyspiel.Game, "
            f"not {type(game).__name__}"
        )
    kind = game.get_type()
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise TeamSolverError(
            f"{kind.short_name} is a mean-field game; use a turn-based or simultaneous-move game"
        )
    if kind.action_structs_only:
        raise TeamSolverError(
            f"{kind.short_name} takes only action structs and lists no legal actions, so a policy "
            "cannot choose among them; use a game with numbered actions"
        )
    with game_errors(f"playing {kind.short_name}"):
        _check_hooks(game)
    return game


def _check_hooks(game: pyspiel.Game) -> None:
    if is_native(game) or isinstance(game, PythonGame):
        return
    state = game.new_initial_state()
    for method in ("apply_action", "apply_actions"):
        if is_written(state, method) and not is_written(state, f"_{method}"):
            raise TeamSolverError(
                f"{type(state).__name__} overrides {method}, which OpenSpiel's own child() and "
                f"history() pass by; name it _{method}, as with _legal_actions"
            )
    for method in ("legal_actions", "_legal_actions"):
        if is_written(state, method) and not takes(getattr(state, method), 1):
            raise TeamSolverError(
                f"{type(state).__name__}.{method} takes no player, but OpenSpiel's tools pass one; "
                "write it as _legal_actions(self, player)"
            )


def _load_text(text: str) -> pyspiel.Game:
    """A registered game's name goes before a file's."""
    name = text.partition("(")[0].strip()
    is_file = os.path.isfile(os.path.expanduser(text)) and not game_strings.is_registered(name)
    if is_file or text.lower().endswith((".efg", ".nfg", ".gbt")) or os.sep in name:
        return _load_file(text)
    params = game_strings.parse(text)
    # OpenSpiel's own reader misreads common .efg files, and does not say that it needs a file.
    if params["name"] == "efg_game" or params == {"name": "nfg_game"}:
        return _load_file(params.get("filename", ""))
    return game_strings.load_registered(params, text)


def _load_file(path: str) -> pyspiel.Game:
    try:
        return efg.EfgFile({"filename": path})
    except TeamSolverError:
        raise
    except ValueError as error:
        raise TeamSolverError(first_line(error)) from None


def check_team(team: Team, game: pyspiel.Game) -> tuple[int, ...]:
    """Returns the team's seats in rising order."""
    try:
        if isinstance(team, str):
            raise TypeError
        seats = [_seat(own, game) if isinstance(own, str) else operator.index(own) for own in team]
    except TypeError:
        raise TeamSolverError(f"team must be a list of seats, as in [0, 1], not {team!r}") from None
    try:
        return wrapping.check_team(seats, game.num_players())
    except ValueError as error:
        raise TeamSolverError(str(error)) from None


def _seat(name: str, game: pyspiel.Game) -> int:
    names, wanted = seat_names(game), " ".join(name.split())
    found = [seat for seat, own in enumerate(names) if own == wanted]
    found = found or [seat for seat, own in enumerate(names) if own.casefold() == wanted.casefold()]
    if len(found) == 1:
        return found[0]
    known = f"its players are {list(names)[:20]}" if any(names) else "its players have no names"
    raise TeamSolverError(
        f"the game has {'several players' if found else 'no player'} named {name[:100]!r}, and "
        f"{known}; team must be a list of seats, as in [0, 1], or of names that tell them apart"
    )
