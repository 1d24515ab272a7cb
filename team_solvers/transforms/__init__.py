"""Team games as two-player zero-sum OpenSpiel games. Importing this package registers them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from team_solvers.transforms import coin, registry  # noqa: F401  It registers the games.

if TYPE_CHECKING:
    from team_solvers.transforms.coordinator import CoordinatorGame
    from team_solvers.transforms.mpta import MptaGame
    from team_solvers.transforms.tpica import TpicaGame

__all__ = ["coordinator_game", "mpta_game"]


def coordinator_game(
    game: Any, team: Iterable[int | str], *, pruned: bool = True
) -> CoordinatorGame | TpicaGame:
    """Returns `python_team_coordinator` for a game string, an .efg path or a pyspiel.Game."""
    return registry.coordinator(game, team, pruned)


def mpta_game(game: Any, team: Iterable[int | str], signals: int = 1) -> MptaGame:
    """Returns `python_team_mpta` for a game string, an .efg path or a pyspiel.Game."""
    return registry.mpta(game, team, signals)
