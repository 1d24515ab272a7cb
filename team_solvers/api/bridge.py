"""`bridge_ending`, `recorded_ending` and `solve_bridge`."""

from __future__ import annotations

import contextlib
import os
from typing import Any

import numpy as np
import pyspiel

from team_solvers.adapter import load_limits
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

# What a signal or a false card must gain each time. A loose solve cannot see a small toll.
_LEAST_TOLL, _MOST_TOLL = 1e-4, 0.1
# The gap leaves room for gap / toll of useless high cards, which are spread over many histories.
_SPREAD = 100
_FEW_DEALS = 5_000  # An ending with more gets a looser tolerance by default.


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
    time_limit: float | None = 120.0,
    **keywords: Any,
) -> BridgeAnswer:
    """Solves an ending or a suit combination, and puts the answer in a player's words.

    Args:
        game: From `bridge_ending` or `recorded_ending`, or a string as in
            "python_team_suit(north=AQ2,south=543,tricks=2)".
        tolerance: The gap at which to stop: by default 1e-10 for a suit combination, 1e-4 for an
            ending of up to 5,000 deals, and 1e-3 for a larger one.
        time_limit: Seconds for the value, and with what is left, for the comparisons and signals.
            Putting a large answer in words takes a few more.
        **keywords: `seed`, `progress` and the limits, as for `solve`.
    """
    if time_limit is not None:
        check_amount("time_limit", time_limit)
    with load_limits.applied(budget := Budget(time_limit), None):
        game = load_game(game)
    if not isinstance(game, BridgeGame):
        raise TeamSolverError(
            f"{game.get_type().short_name} is no ending or suit combination; make one with "
            "bridge_ending, or use solve"
        )
    play, is_suit = game.rules, not isinstance(game, Ending)
    if tolerance is None and is_suit:
        tolerance = 1e-10
    elif tolerance is None:
        tolerance = 1e-4 if len(play.values) <= _FEW_DEALS else 1e-3
    toll = min(max(100 * tolerance, _LEAST_TOLL), _MOST_TOLL)

    def solved(own: BridgeGame, share: float = 1.0, start: Result | None = None) -> Result:
        seconds = None if time_limit is None else max(budget.remaining, 0) * share
        # The LP ends at a vertex, and so mixes no lines that are as good alone.
        method = "dag_lp" if is_suit and own is game else "auto"
        try:
            return solve(own, [0], method, tolerance, seconds, start=start, **keywords)
        except GameTooLargeError as error:
            raise TooLargeError(f"{error.args[0].partition(';')[0]}; {SMALLER}") from None

    result = solved(game, 0.7)
    open_result, double_dummy, found = result if play.players == 2 else None, None, None
    # The value is the answer, and must not be lost to a limit or a Ctrl-C on what comes with it.
    with contextlib.suppress(TeamSolverError, KeyboardInterrupt), load_limits.applied(budget, None):
        _stop_if_interrupted(result)
        double_dummy = float(play.double_dummy() @ play.deals.odds)
        if open_result is None:
            open_result = solved(Ending(game.get_parameters() | {"defenders_see_all": True}), 0.5)
            _stop_if_interrupted(open_result)
        tolled = type(game)(game.get_parameters(), toll, play)
        frugal = solved(tolled, start=None if is_suit else result)
        if frugal.gap < toll / 10:
            found = tuple(signals(Strategies(tolled.rules, frugal), frugal.gap / toll / _SPREAD))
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
        defenders_see_all=open_result,
        double_dummy=double_dummy,
        hand=holding(hands[deals[0], SOUTH]),
        line=line,
        layouts=tuple(sorted(layouts, key=lambda layout: -round(layout.chance, 12))),
        signals=found,
    )


def _stop_if_interrupted(result: Result) -> None:
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
