"""`bridge_ending`, `recorded_ending` and `solve_bridge`."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pyspiel

from team_solvers.adapter.loading import GameLike, load_game
from team_solvers.api.solving import solve
from team_solvers.base.budget import Budget
from team_solvers.base.checks import check_amount, check_count
from team_solvers.base.status import Status
from team_solvers.bridge import records
from team_solvers.bridge.answer import BridgeAnswer, Layout
from team_solvers.bridge.branches import Strategies
from team_solvers.bridge.deals import SMALLER
from team_solvers.bridge.games import BridgeGame, Ending
from team_solvers.bridge.lines import line_of_play
from team_solvers.bridge.notation import EAST, SOUTH, WEST
from team_solvers.bridge.signals import signals
from team_solvers.errors import GameTooLargeError, TeamSolverError, TooLargeError
from team_solvers.result import Result

# What a signal or a false card must gain each time, to be kept. A loose solve cannot see a small toll.
_LEAST_TOLL, _MOST_TOLL = 1e-4, 1e-2


def bridge_ending(
    north: str,
    south: str = "",
    west: str = "",
    east: str = "",
    *,
    unseen: str = "",
    trumps: str | None = None,
    leader: str = "south",
    tricks: int = 0,
    hidden: bool = False,
    limits: str = "",
    spots: str = "",
) -> pyspiel.Game:
    """Returns the game of an ending in which South declares. Seats 1 and 2 are West and East.

    Args:
        north: The dummy's cards, as in "AQ.T9..x", "♠AQ ♥109 ♣x" or "sAQ hT9 cx". An x is a spot
            card that carries no signal.
        south, west, east: Any of their cards that all players can place.
        unseen: The other cards, which fill those three hands at random.
        trumps: A suit, or None.
        leader: Who leads to the first trick.
        tricks: How many the declarer needs. With 0 it plays for their mean number.
        hidden: Whether the defenders cannot place the cards of `south` after all.
        limits: What the bidding has shown, as in "west: 2+ hearts, 0-3 points; east: 0 clubs".
        spots: A rank. It and all lower cards count as x.

    Raises:
        TeamSolverError: The diagram is impossible, or has too many deals.
    """
    check_count("tricks", tricks, 0)
    texts = {"north": north, "south": south, "west": west, "east": east, "unseen": unseen}
    texts |= {"trumps": trumps or "", "leader": leader, "limits": limits, "spots": spots}
    return Ending(texts | {"tricks": int(tricks), "hidden": bool(hidden)})


def recorded_ending(
    path: str | os.PathLike[str], trick: int, *, board: int | None = None, **changes: Any
) -> pyspiel.Game:
    """Returns the ending before a trick of a PBN or LIN record, turned so that South declares.

    The declarer needs what the contract lacks, and plays for the mean if that is already decided.
    `board` chooses by number among several. `changes` are keywords of `bridge_ending`; `limits`
    add to the voids that the play has shown.
    """
    check_count("trick", trick, 1)
    diagram = records.ending_in(path, int(trick), board)
    changes["limits"] = f"{changes.get('limits', '')};{diagram['limits']}"
    return bridge_ending(**diagram | changes)


def solve_bridge(
    game: GameLike,
    tolerance: float | None = None,
    time_limit: float | None = None,
    **keywords: Any,
) -> BridgeAnswer:
    """Solves an ending or a suit combination, and puts the answer in a player's words.

    Args:
        game: From `bridge_ending` or `recorded_ending`, or a string as in
            "python_team_suit(north=AQ2,south=543,tricks=2)".
        tolerance: The gap at which to stop: by default 1e-4, or 1e-7 for a suit combination.
        time_limit: Seconds for solving. Putting the answer in words takes a little more.
        **keywords: `seed`, `progress` and the limits, as for `solve`.
    """
    if time_limit is not None:
        check_amount("time_limit", time_limit)
    budget, game = Budget(time_limit), load_game(game)
    if not isinstance(game, BridgeGame):
        raise TeamSolverError(
            f"{game.get_type().short_name} is no ending or suit combination; make one with "
            "bridge_ending, or use solve"
        )
    play, is_suit = game.rules, not isinstance(game, Ending)
    tolerance = (1e-7 if is_suit else 1e-4) if tolerance is None else tolerance
    results = list[Result]()

    def solved(own: BridgeGame, share: float, start: Result | None = None) -> Result:
        seconds = None if time_limit is None else max(budget.remaining, 0) * share
        if any(result.status is Status.INTERRUPTED for result in results):
            seconds = 0
        # `dcg` ends at a vertex of an LP, and so mixes no lines of play that are just as good alone.
        method = "dcg" if is_suit else "auto"
        try:
            results.append(solve(own, [0], method, tolerance, seconds, start=start, **keywords))
        except GameTooLargeError as error:
            raise TooLargeError(f"{error.args[0].partition(';')[0]}; {SMALLER}") from None
        return results[-1]

    result = against_all = solved(game, 0.7)
    if play.players > 2:
        against_all = solved(Ending(game.get_parameters() | {"defenders_see_all": True}), 0.4)
    toll = min(max(100 * tolerance, _LEAST_TOLL), _MOST_TOLL)
    tolled = type(game)(game.get_parameters(), toll)
    frugal = solved(tolled, 1.0, None if is_suit else result)
    strategies, hands, deals = Strategies(play, result), play.deals.hands, game.deals_to_show()
    line, values = line_of_play(strategies, deals)
    odds, holding = play.deals.odds[deals] / play.deals.odds[deals].sum(), play.deals.holding
    layouts = (
        Layout(holding(hands[deal, WEST]), holding(hands[deal, EAST]), float(chance), float(value))
        for deal, chance, value in zip(deals, odds, np.round(values, 9), strict=True)
    )
    return BridgeAnswer(
        result=result,
        tricks=play.table.needed,
        diagram=game.diagram(),
        defenders_see_all=against_all,
        double_dummy=float(play.double_dummy() @ play.deals.odds),
        hand=holding(hands[deals[0], SOUTH]),
        line=line,
        layouts=tuple(sorted(layouts, key=lambda layout: -round(layout.chance, 12))),
        signals=tuple(signals(Strategies(tolled.rules, frugal), frugal.gap / toll)),
    )
