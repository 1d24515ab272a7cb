"""Games that are a table of payoffs, whose string says nothing of their contents."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pyspiel

from team_solvers_games import wrapping
from team_solvers_games.naming import is_written


def is_table(game: pyspiel.Game | None) -> bool:
    """Whether it is one of OpenSpiel's matrix or tensor games."""
    return isinstance(game, pyspiel.MatrixGame | pyspiel.TensorGame)


def table_recipe(game: pyspiel.Game) -> dict[str, Any]:
    """Returns the names and the payoffs as plain data."""
    if isinstance(game, pyspiel.MatrixGame):
        rows, columns = range(game.num_rows()), range(game.num_cols())
        actions = [[*map(game.row_action_name, rows)], [*map(game.col_action_name, columns)]]
    else:
        actions = [
            [game.action_name(seat, action) for action in range(count)]
            for seat, count in enumerate(game.shape())
        ]
    return {
        "kind": "matrix" if isinstance(game, pyspiel.MatrixGame) else "tensor",
        "names": [game.get_type().short_name, game.get_type().long_name],
        "actions": actions,
        "payoffs": [np.ravel(game.player_utilities(seat)).tolist() for seat in range(len(actions))],
    }


def build_table(recipe: dict[str, Any]) -> pyspiel.Game:
    """Undoes `table_recipe`."""
    actions = recipe["actions"]
    if recipe["kind"] == "tensor":
        return pyspiel.create_tensor_game(*recipe["names"], actions, recipe["payoffs"])
    payoffs = np.reshape(recipe["payoffs"], (len(actions), *map(len, actions)))
    return pyspiel.create_matrix_game(*recipe["names"], *actions, *payoffs.tolist())


def for_pickle(game: pyspiel.Game) -> Any:
    """Returns what unpickles as the game. OpenSpiel's way loses tables and Python attributes."""
    return game if is_written(game, "__reduce__") else _Rebuilt(game)


@dataclasses.dataclass(frozen=True)
class _Rebuilt:
    game: pyspiel.Game

    def __reduce__(self) -> tuple[Any, ...]:
        if is_table(self.game):
            return build_table, (table_recipe(self.game),)
        return wrapping.load_inner_game, (wrapping.describe_game(self.game),)
