"""Plain data from which to build again a game that no game string names."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyspiel

from team_solvers_games import efg, wrapping
from team_solvers_games.endgame import Endgame
from team_solvers_games.replay import state_after

Recipe = dict[str, Any]  # Fits JSON. docs/file-format.md describes it.


def recipe_of(game: pyspiel.Game | None) -> Recipe | None:
    """Returns None for any game but a table of payoffs or an ending."""
    if isinstance(game, Endgame):
        if not hasattr(game, "recipe"):  # Each checkpoint asks again.
            game.recipe = _endgame_recipe(game)
        return game.recipe
    if isinstance(game, pyspiel.MatrixGame):
        rows, columns = range(game.num_rows()), range(game.num_cols())
        actions = [[*map(game.row_action_name, rows)], [*map(game.col_action_name, columns)]]
    elif isinstance(game, pyspiel.TensorGame):
        actions = [
            [game.action_name(seat, action) for action in range(count)]
            for seat, count in enumerate(game.shape())
        ]
    else:
        return None
    return {
        "kind": "matrix" if isinstance(game, pyspiel.MatrixGame) else "tensor",
        "names": [game.get_type().short_name, game.get_type().long_name],
        "actions": actions,
        "payoffs": [np.ravel(game.player_utilities(seat)).tolist() for seat in range(len(actions))],
    }


def _endgame_recipe(game: Endgame) -> Recipe:
    states, weights, remarks = game.given
    if not all(map(_replays, states)):  # Then the recipe only tells this ending from others.
        text = ascii([str(game), [*map(str, states)], [*map(float, weights)]])
        return {"kind": "digest", "sha256": hashlib.sha256(text.encode()).hexdigest()}
    histories = [state.history() for state in states]
    lists = {"histories": histories, "weights": list(weights), "remarks": list(remarks)}
    return {"kind": "endgame", "game": _inner_recipe(game.inner), **lists}


def _replays(state: pyspiel.State) -> bool:
    try:
        return str(state_after(state.get_game(), state.history())) == str(state)
    except ValueError:
        return False


def _inner_recipe(game: pyspiel.Game) -> Recipe:
    if isinstance(game, efg.EfgGame):
        return {"kind": "file", "source": game.source, "text": game.text}
    return recipe_of(game) or {"kind": "named", "parameters": wrapping.describe_game(game)}


def build(recipe: Recipe, load: Callable[[Mapping[str, Any]], pyspiel.Game]) -> pyspiel.Game:
    """Returns the game. `load` takes a registered game's name and parameters."""
    kind = recipe["kind"]
    if kind == "named":
        return load(recipe["parameters"])
    if kind == "file":
        return efg.EfgGame(recipe["text"], recipe["source"])
    if kind == "endgame":
        inner = build(recipe["game"], load)
        states = [state_after(inner, history) for history in recipe["histories"]]
        return Endgame(states, recipe["weights"], recipe["remarks"])
    if kind == "digest":
        raise ValueError(
            "its positions do not follow from their histories, so the file does not hold them; "
            "build the ending again, and pass it to load as game"
        )
    actions = recipe["actions"]
    payoffs = np.reshape(recipe["payoffs"], (len(actions), *map(len, actions)))
    if kind == "matrix":
        return pyspiel.create_matrix_game(*recipe["names"], *actions, *payoffs.tolist())
    if kind == "tensor":
        return pyspiel.create_tensor_game(*recipe["names"], actions, recipe["payoffs"])
    raise ValueError(f"its game is of the unknown kind {kind!r}")
