"""Tells games apart by their trees, where nothing shorter does."""

from __future__ import annotations

import hashlib
import json
import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyspiel

from team_solvers.adapter import load_limits
from team_solvers.adapter.episodes import Simulator
from team_solvers.adapter.factoring import FACTORED, factor, has_factors
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.identity import editable_files, is_fixed_by_name
from team_solvers.adapter.indexing import index_whole
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.observing import Observer, samples_chance
from team_solvers.base.budget import Budget
from team_solvers.base.threads import default_threads
from team_solvers.errors import TooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers_games import efg, recipes
from team_solvers_games.naming import KeyOf
from team_solvers_games.tables import is_table

_SHA256, _NODES = "game_sha256", "game_nodes"  # Keys of `Result.details`.
_SAMPLED, _EPISODES, _REPEATED = "sampled-", 200, 20


class Digest(NamedTuple):
    sha256: str
    nodes: int | None  # None if the recipe holds the rules, and in some saved results.

    def describes(self, game: pyspiel.Game) -> bool:
        """Whether a game with the right string or recipe has this tree. It may read the game."""
        if self.nodes is None and _is_all_saved(game):
            return True
        budget = load_limits.current().budget
        if self.sha256.startswith(_SAMPLED):
            return _sampled(game, budget) == self.sha256
        limit = max(self.nodes or sys.maxsize // 4, DEFAULT_MAX_NODES)
        try:
            if not self.sha256.startswith(FACTORED):
                return index_whole(game, limit, budget, default_threads()).digest == self.sha256
            with game_errors(f"playing {game.get_type().short_name}"):
                return (
                    has_factors(game)
                    and factor(game, limit, math.inf, budget).digest() == self.sha256
                )
        except TooLargeError:
            return False


def digest_of(game: pyspiel.Game, index: GameIndex | None) -> Digest | None:
    """Returns the digest of a tree, unless the game's name or text says all about it.

    A game that is walked but not held, or has no index, is known by its files and some episodes.
    """
    if is_fixed_by_name(game) or isinstance(game, efg.EfgGame):
        return None
    if not index or not (index.is_whole or getattr(index, "make_digest", None)):
        return Digest(_sampled(game, Budget()), None if _is_all_saved(game) else 1)
    return Digest(index.digest, None if _is_all_saved(game) else index.states)


def as_details(digest: Digest | None) -> dict[str, Any]:
    """Returns the entries of `Result.details` that hold a digest."""
    return {key: own for key, own in zip((_SHA256, _NODES), digest or (), strict=False) if own}


def digest_in(details: Mapping[str, Any]) -> Digest | None:
    """Undoes `as_details`."""
    nodes = details.get(_NODES)
    return Digest(details[_SHA256], nodes and int(nodes)) if _SHA256 in details else None


def differ(details: Mapping[str, Any], others: Mapping[str, Any]) -> bool:
    """Whether the details of two results show them to be for different trees."""
    (kind, _, one), (other_kind, _, other) = (
        own.get(_SHA256, "").rpartition("-") for own in (details, others)
    )
    return bool(one and other) and kind == other_kind and one != other


def _sampled(game: pyspiel.Game, budget: Budget) -> str:
    with game_errors(f"playing {game.get_type().short_name}"):
        simulator = Simulator(game, budget, _key_of(game))
        episodes = simulator.samples(_EPISODES)
        if episodes[:_REPEATED] != simulator.samples(_REPEATED) or samples_chance(game):
            episodes = []  # It draws its own random numbers, so only its files can tell.
        digest = hashlib.sha256(json.dumps(episodes, default=float).encode())
    for path in editable_files(game):
        digest.update(path.read_bytes())
    return _SAMPLED + digest.hexdigest()


def _key_of(game: pyspiel.Game) -> KeyOf | None:
    observer = Observer(game)
    return None if observer.has_information_states else observer.string


def _is_all_saved(game: pyspiel.Game) -> bool:
    """Whether the game's string or recipe holds its rules."""
    if is_fixed_by_name(game) or isinstance(game, efg.EfgGame) or is_table(game):
        return True
    recipe = recipes.recipe_of(game)
    return recipe is not None and "game" in recipe and _is_all_saved(game.inner)
