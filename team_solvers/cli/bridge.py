"""Solves a bridge ending or a suit combination, and answers in a player's words.

  team-solvers bridge --north=AQ2 --south=543 --tricks=2
  team-solvers bridge --north='SAJ HK' --south='S2 H2 DA' --unseen='SKQ3 HA43' --tricks=3
  team-solvers bridge board.pbn --trick=10 --hidden --spots=8

South declares, and North is the dummy. Hands are written as in AQ.T9..x or
'SAQ HT9 Cx', where x is a spot card that carries no signal. Two holdings with
no suit are a suit combination.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.bridge.games import SuitCombination
from team_solvers.bridge.notation import names_suits
from team_solvers.cli import common, output
from team_solvers.cli.usage import UsageError
from team_solvers.reports.progress import live_progress

POSITIONAL = "record"
_TEXTS = {
    "north": "The dummy's cards.",
    "south": "The declarer's cards, or those that all can place.",
    "west": "West's cards that all can place.",
    "east": "East's cards that all can place.",
    "unseen": "The other cards.",
    "trumps": "A suit. By default there is none.",
    "leader": "Who leads. By default South.",
    "limits": "What the bidding has shown, as in 'west: 2+ hearts, 0-3 points; east: 0 clubs'.",
    "spots": "A rank. It and all lower cards count as x.",
}
_NUMBERS = {
    "tricks": "How many the declarer needs. With 0 it plays for their mean number.",
    "trick": "For a record: the trick before which the ending starts, from 1.",
    "board": "For a record of several boards: the number of one.",
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("record", None, "A .pbn or .lin file.", flag_values=flags)
    for name, text in _TEXTS.items():
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    for name, text in _NUMBERS.items():
        absl_flags.DEFINE_integer(name, None, text, flag_values=flags)
    absl_flags.DEFINE_bool("hidden", False, "Hide --south from the defenders.", flag_values=flags)
    common.define_stops(flags, tolerance=None, time_limit=120.0)
    output.define_file_flags(flags, None)
    common.define_json(flags)
    common.define_seed(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Solves, prints and saves."""
    output.check_file_flags(flags)
    with common.stdout_guarded(), live_progress() as progress, common.terminate_as_interrupt():
        with common.loading(flags, None):
            game = _game(flags)
        options = common.given(flags, "tolerance", "seed") | common.limits(flags)
        answer = team_solvers.solve_bridge(
            game, time_limit=flags.time_limit, progress=progress, **options
        )
    try:
        common.print_json(_as_json(answer)) if flags.json else print(answer)
    finally:
        output.save_or_rescue(answer.result, flags.output)
    if answer.result.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt


def _game(flags: common.Flags) -> Any:
    given = common.given(flags, *_TEXTS, *_NUMBERS, "hidden")
    if flags.record is not None:
        if "trick" not in given:
            raise UsageError("--trick is missing; give the ending's first trick, as in --trick=10")
        return team_solvers.recorded_ending(flags.record, **given)
    if given.keys() & {"trick", "board"}:
        raise UsageError("--trick and --board are for a record; --tricks is the number needed")
    if "north" not in given:
        raise UsageError("--north is missing; give the dummy's cards, or a .pbn or .lin file")
    holdings = given["north"] + given.get("south", "")
    if given.keys() <= {"north", "south", "tricks"} and not names_suits(holdings):
        return SuitCombination({"south": "", "tricks": 0} | given)
    return team_solvers.bridge_ending(**given)


def _as_json(answer: team_solvers.BridgeAnswer) -> dict[str, Any]:
    def proven(result: team_solvers.Result) -> dict[str, Any]:
        figures = ("value", "lower_bound", "upper_bound", "seconds")
        return {name: getattr(result, name) for name in figures} | {"status": result.status.value}

    return proven(answer.result) | {
        "game": answer.result.game,
        "tricks": answer.tricks,
        "defenders_see_all": answer.defenders_see_all and proven(answer.defenders_see_all),
        "double_dummy": answer.double_dummy,
        "hand": answer.hand,
        "line": list(map(dataclasses.asdict, answer.line)),
        "layouts": [layout._asdict() for layout in answer.layouts],
        "signals": answer.signals and list(map(dataclasses.asdict, answer.signals)),
    }
