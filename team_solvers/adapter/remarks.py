"""What belongs beside any answer for a game: its players' names, and how it was read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyspiel

from team_solvers.base.text import seat_list
from team_solvers.problem.index import GameIndex
from team_solvers_games.naming import notes_of, seat_names


def remarks(
    game: pyspiel.Game, index: GameIndex | None, max_plans: int | None = None
) -> dict[str, Any]:
    """Returns those keys of `Result.details` that have anything to say."""
    names, notes = seat_names(game), list(notes_of(game))
    forgetful = np.flatnonzero(index.selves > 1).tolist() if index else []
    if forgetful and max_plans:
        notes.append(
            f"The game has imperfect recall, for {seat_list(forgetful, names)}. A member who "
            "forgets plays a behaviour strategy in each plan, and an opponent a mixed one."
        )
    elif forgetful:
        notes.append(
            f"The game has imperfect recall, for {seat_list(forgetful, names)}. The value is that "
            "in mixed strategies: a player who forgets draws one plan before play, and follows it "
            "throughout. Choosing at random move by move may earn it less."
        )
    found = {"seat_names": list(names) * any(names), "imperfect_recall": forgetful, "notes": notes}
    return {key: value for key, value in found.items() if value}
