"""Plain data from which to build again a game that no game string names."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import pyspiel

from team_solvers_games import efg, wrapping
from team_solvers_games.base import PythonGame
from team_solvers_games.endgame import Endgame
from team_solvers_games.own_moves import forgetful_seats
from team_solvers_games.replay import state_after
from team_solvers_games.tables import build_table, is_table, table_recipe

Recipe = dict[str, Any]  # Fits JSON. docs/file-format.md describes it.
# By the kind of a conversion: what makes it from the inner game and the recipe.
BUILDERS: dict[str, Callable[[pyspiel.Game, Recipe], pyspiel.Game]] = {}
_FORGETS = (
    "In this saved ending a player forgets its own earlier moves, as the game's strings do. Make "
    "the ending again for one in which it remembers them."
)


def recipe_of(game: pyspiel.Game | None) -> Recipe | None:
    """Returns None for a game that its string names, as far as anything does, and for a file."""
    if game is None or isinstance(game, efg.EfgGame):
        return None
    if isinstance(game, Endgame):
        if not hasattr(game, "recipe"):  # Each checkpoint asks again.
            game.recipe = _endgame_recipe(game)
        return game.recipe
    if is_table(game):
        return table_recipe(game)
    if isinstance(game, PythonGame) and (conversion := game.conversion()):
        inner = _inner_recipe(game.inner)
        if inner["kind"] != "named" or not game.get_parameters():
            return conversion | {"game": inner}
    return _named(game) if _breaks_the_string(game.get_parameters()) else None


def _breaks_the_string(value: Any) -> bool:
    """OpenSpiel writes a parameter's commas and brackets as they are, and cannot read them back."""
    if isinstance(value, dict):
        return any(map(_breaks_the_string, value.values()))
    return isinstance(value, str) and bool(re.search("[,()=]", value))


def _endgame_recipe(game: Endgame) -> Recipe:
    states, weights, remarks = game.given
    inner = _inner_recipe(game.inner)
    others = {id(own): own for state in states if (own := state.get_game()) is not game.inner}
    if game.histories is None or any(_inner_recipe(own) != inner for own in others.values()):
        # Then the recipe only tells this ending from others.
        text = ascii([str(game), [*map(str, states)], [*map(float, weights)]])
        return {"kind": "digest", "sha256": hashlib.sha256(text.encode()).hexdigest()}
    lists = {"histories": game.histories, "weights": list(weights), "remarks": list(remarks)}
    reminded = {"reminded": list(game.reminded)} if game.reminded else {}
    return {"kind": "endgame", "game": inner, **lists, **reminded}


def _inner_recipe(game: pyspiel.Game) -> Recipe:
    if isinstance(game, efg.EfgGame):
        return {"kind": "file", "source": game.source, "text": game.text}
    return recipe_of(game) or _named(game)


def _named(game: pyspiel.Game) -> Recipe:
    return {"kind": "named", "parameters": wrapping.describe_game(game)}


def build(recipe: Recipe, load: Callable[[Mapping[str, Any]], pyspiel.Game]) -> pyspiel.Game:
    """Returns the game. `load` takes a registered game's name and parameters."""
    kind = recipe["kind"]
    if kind == "named":
        return load(recipe["parameters"])
    if kind == "file":
        return efg.EfgGame(recipe["text"], recipe["source"])
    if kind in ("matrix", "tensor"):
        return build_table(recipe)
    if kind == "endgame":
        return _build_endgame(build(recipe["game"], load), recipe)
    if kind in BUILDERS:
        return BUILDERS[kind](build(recipe["game"], load), recipe)
    if kind == "digest":
        raise ValueError(
            "its positions do not follow from their histories, so the file does not hold them; "
            "build the ending again, and pass it to load as game"
        )
    raise ValueError(f"its game is of the unknown kind {kind!r}")


def _build_endgame(inner: pyspiel.Game, recipe: Recipe) -> Endgame:
    states = [state_after(inner, history) for history in recipe["histories"]]
    game = Endgame(states, recipe["weights"], recipe["remarks"], recipe.get("reminded", ()))
    if not game.reminded and forgetful_seats(states):
        game.notes += (_FORGETS,)
    return game
