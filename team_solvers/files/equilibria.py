"""Saves a correlated equilibrium as a result whose team is all players, with a few more fields."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from team_solvers.adapter.loading import GameLike
from team_solvers.base.checks import field
from team_solvers.errors import TeamSolverError
from team_solvers.files import envelope, results
from team_solvers.files.atomic import PathLike
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.mediated import CONCEPTS

_SHARED = ("game", "status", "upper_bound", "tolerance", "seconds", "iterations", "details")
_BY_PLAYER = ("weights", "returns", "deviation_gains")


def save(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Writes the fields of a `CorrelatedEquilibrium`."""
    policy = fields["policy"]
    nobody = dataclasses.replace(CorrelatedPolicy.uniform(policy.game, ()), game_object=None)
    as_result = {name: fields[name] for name in _SHARED} | {
        "method": "auto",
        "team": policy.seats,
        "lower_bound": -math.inf,
        "general_sum": False,
        "team_policy": policy,
        "opponent_policy": nobody,
        "history": (),
    }
    own = {name: fields[name] for name in ("concept", "value", *_BY_PLAYER)}
    results.write(path, results.encode(as_result) | {results.EQUILIBRIUM: envelope.plain(own)})


def decode(path: PathLike, body: dict[str, Any], game: GameLike | None) -> dict[str, Any]:
    """Returns the fields that `save` was given, which must be for `game` if there is one."""
    as_result = results.decode(path, body, game)
    if as_result["upper_bound"] == math.inf:
        raise TeamSolverError(
            f"{path} is for the game as it was before it was edited; solve it again"
        )
    with results.refusing_damage(path):
        own, players = field(body, results.EQUILIBRIUM, dict), len(as_result["team"])
        lists = {name: tuple(map(float, field(own, name, list))) for name in _BY_PLAYER}
        lengths = {len(amounts) for amounts in lists.values()}
        if own["concept"] not in CONCEPTS or lengths != {players}:
            raise ValueError("its concept is unknown, or its figures are not by player")
        figures = lists | {"concept": own["concept"], "value": float(field(own, "value", float))}
    return (
        {name: as_result[name] for name in _SHARED} | figures | {"policy": as_result["team_policy"]}
    )
