"""Decides whether an earlier result's bounds are about the game at hand."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import pyspiel

from team_solvers.adapter.digests import digest_in
from team_solvers.adapter.identity import is_fixed_by_name
from team_solvers.files.results import is_for_game
from team_solvers.result import Result, Status
from team_solvers_games import efg


def is_same_problem(
    earlier: Result,
    game: pyspiel.Game,
    team: tuple[int, ...],
    details: Mapping[str, Any],
    max_plans: int | None = None,
) -> bool:
    """Whether a result is known to be for the team and the rules of a run with these details."""
    before = earlier.team_policy.game_object
    if (earlier.team, earlier.max_plans) != (team, max_plans):
        return False
    if isinstance(game, efg.EfgGame):
        return isinstance(before, efg.EfgGame) and is_for_game(earlier.team_policy, game)
    if is_fixed_by_name(game):
        # A game that only borrowed this name has left a digest.
        return digest_in(earlier.details) is None and is_for_game(earlier.team_policy, game)
    own, saved = digest_in(details), digest_in(earlier.details)
    return own is not None and saved is not None and own.sha256 == saved.sha256


def optimal_if_closed(result: Result) -> Result:
    """Corrects the status of a stopped run whose gap an earlier result's bound has closed."""
    is_closed = result.gap <= result.tolerance
    return dataclasses.replace(result, status=Status.OPTIMAL) if is_closed else result


def with_policies_of(earlier: Result, unread: Result) -> Result:
    """Keeps the earlier policies in a result whose bounds, the payoff range, hold for any."""
    too_many = len(earlier.team_policy.weights) > (unread.max_plans or math.inf)
    if (earlier.game, earlier.team) != (unread.game, unread.team) or too_many:
        return unread
    game = unread.team_policy.game_object
    team, opponents = (
        dataclasses.replace(policy, game_object=game, digest=None)
        for policy in (earlier.team_policy, earlier.opponent_policy)
    )
    return dataclasses.replace(unread, team_policy=team, opponent_policy=opponents)
