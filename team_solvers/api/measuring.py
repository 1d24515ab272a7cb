"""`info`: how large a game is for the solvers, without solving it."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import Call, Limits
from team_solvers.base.arrays import add_up
from team_solvers.base.budget import Budget
from team_solvers.dag.builder import full_dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import Side


@dataclasses.dataclass(frozen=True)
class SideInfo:
    """The size of the team's problem, or of the opponents'."""

    seats: tuple[int, ...]
    joint_sequences: int
    timed: bool  # Whether the side has a belief DAG.
    dag_edges: int | None
    dag_complete: bool  # If not, building it passed the memory limit after `dag_edges`.


@dataclasses.dataclass(frozen=True)
class GameInfo:
    """The size of a game. Counts by seat include forced moves and the empty sequence."""

    game: str
    players: int
    decision_nodes: int
    leaves: int
    infosets: tuple[int, ...]
    sequences: tuple[int, ...]
    payoff_range: float  # The team's largest payoff less its smallest.
    general_sum: bool
    team: SideInfo
    opponents: SideInfo
    seat_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # As in a `Result`.


def info(
    game: GameLike,
    team: Team,
    *,
    max_nodes: int = DEFAULT_MAX_NODES,
    max_memory: float = 1.0,
) -> GameInfo:
    """Measures a game, and builds each side's belief DAG as far as `max_memory` GiB allow."""
    call = Call(game, team, "info", Limits(max_nodes=max_nodes, max_memory=max_memory))
    run = call.start()
    problem, index = run.problem, run.problem.index
    team_side, opponents = (_side_info(side, run.max_bytes) for side in problem.sides)
    said = remarks(call.game, index)
    return GameInfo(
        game=str(call.game),
        players=index.players,
        decision_nodes=len(index.node_move),
        leaves=len(index.leaf_move),
        infosets=_by_seat(index, np.ones(len(index.infoset_player)), 0),
        sequences=_by_seat(index, np.diff(index.infoset_start), 1),
        payoff_range=problem.units.payoff_range,
        general_sum=problem.general_sum,
        team=team_side,
        opponents=opponents,
        seat_names=tuple(said.get("seat_names", ())),
        notes=tuple(said.get("notes", ())),
    )


def _by_seat(index: GameIndex, counts: np.ndarray, extra: int) -> tuple[int, ...]:
    totals = add_up(index.infoset_player, counts, index.players)
    return tuple(int(total) + extra for total in totals)


def _side_info(side: Side, max_bytes: float) -> SideInfo:
    edges, complete = None, False
    if side.tree.timed:
        try:
            edges, complete = full_dag(side.tree, side.terminal, max_bytes, Budget()).size, True
        except DagTooLargeError as error:
            edges = error.size
    return SideInfo(side.seats, side.tree.joints, side.tree.timed, edges, complete)
