"""Shows how large a game is for the solvers, without solving it.

  team-solvers info --game='python_team_kuhn(players=3,ranks=8,bets=3)' --team=0,1

Each side's belief DAG is built as far as --max_memory allows, 1 GiB by default. Past that, its
size is a lower bound on that before the reduction which shrinks a whole DAG.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import team_solvers
from team_solvers.base.text import counted, one_line, seat_list
from team_solvers.cli import common, naming, report
from team_solvers.reports import summary
from team_solvers.reports.progress import live_progress

if TYPE_CHECKING:
    from team_solvers.api.measuring import GameInfo, SideInfo

_FORMS = {
    "factored": "factored: a public tree crossed with private values",
    "streamed": "streamed: solve would walk it once, and hold no node",
    "markov": "markov: solve would go by backward induction over its states",
    "lazy": "lazy: solve would read only what the strategies reach",
    None: "none: solve would refuse it as too large",
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    common.define_game(flags)
    common.define_json(flags)
    common.define_limits(flags, ("max_nodes", "max_memory"))


def run(flags: common.Flags) -> None:
    """Measures and prints."""
    with common.stdout_guarded(), live_progress():
        game, team = naming.game_and_team(flags)
        sizes = team_solvers.info(game, team, **common.limits(flags))
    if flags.json:
        common.print_json(dataclasses.asdict(sizes))
    else:
        report.print_rows(_rows(sizes))


def _rows(sizes: GameInfo) -> Iterator[summary.Row]:
    yield "game", one_line(sizes.game)
    if sizes.decision_nodes is None or sizes.leaves is None:
        yield "tree", "too many nodes even to estimate"
    elif sizes.estimated:
        yield (
            "tree",
            f"an estimated {sizes.decision_nodes:.2g} decision nodes, {sizes.leaves:.2g} leaves",
        )
    else:
        yield "tree", f"{counted(sizes.decision_nodes, 'decision node')}, {sizes.leaves:,} leaves"
    if sizes.form != "tree":
        yield "form", _FORMS[sizes.form]
    declared = ", as the game declares" * sizes.estimated
    yield "payoffs", f"the team's best and worst are {sizes.payoff_range:g} apart{declared}"
    for seat, (infosets, sequences) in enumerate(zip(sizes.infosets, sizes.sequences, strict=True)):
        counts = counted(infosets, "information set"), counted(sequences, "sequence")
        named = [one_line(name, 30) for name in sizes.seat_names[seat : seat + 1] if name]
        yield f"seat {seat}", ", ".join([*named, *counts])
    yield "team", _side(sizes.team)
    yield "opponents", _side(sizes.opponents)
    yield from (("note", note) for note in sizes.notes)
    if sizes.general_sum:
        yield "note", summary.GENERAL_SUM


def _side(side: SideInfo) -> str:
    if not side.seats:
        return "none: it is a cooperative game"
    if side.joint_sequences is None:
        return seat_list(side.seats)
    if side.dag_edges is None:
        dag = "no belief DAG, since it cannot be timed"
    elif side.dag_complete:
        dag = f"a belief DAG of {counted(side.dag_edges, 'edge')}"
    else:
        dag = f"a belief DAG of at least {counted(side.dag_edges, 'edge')} before its reduction"
    return f"{seat_list(side.seats)}: {counted(side.joint_sequences, 'joint sequence')}, {dag}"
