"""`info`: how large a game is for the solvers, without solving it."""

from __future__ import annotations

import dataclasses

import numpy as np

from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import estimate_size
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Call, Limits
from team_solvers.api.forms import form_of
from team_solvers.base.arrays import add_up
from team_solvers.base.budget import Budget
from team_solvers.base.checks import check_amount
from team_solvers.dag.builder import full_dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.errors import TooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import Side


@dataclasses.dataclass(frozen=True)
class SideInfo:
    """The size of the team's problem, or of the opponents'."""

    seats: tuple[int, ...]
    joint_sequences: int | None  # These three are None in a game that is only estimated.
    timed: bool | None  # Whether the side has a belief DAG.
    dag_edges: int | None
    dag_complete: bool  # If not, building it passed the memory limit after `dag_edges`.


@dataclasses.dataclass(frozen=True)
class GameInfo:
    """The size of a game. Counts by seat include forced moves and the empty sequence."""

    game: str
    players: int
    decision_nodes: int | None  # These two are None in a game that is too large even to estimate.
    leaves: int | None
    infosets: tuple[int, ...]
    sequences: tuple[int, ...]
    payoff_range: float  # The team's largest payoff less its smallest.
    general_sum: bool
    team: SideInfo
    opponents: SideInfo
    seat_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # As in a `Result`.
    form: str | None = "tree"  # In which `solve` would read it. None if it would refuse.
    # If so, nodes and leaves are estimates, the payoffs are as declared, and no seat is counted.
    estimated: bool = False


def info(
    game: GameLike,
    team: Team,
    *,
    max_nodes: int | None = None,
    max_memory: float = 1.0,
) -> GameInfo:
    """Measures a game, and builds each side's belief DAG as far as `max_memory` GiB allow.

    A game that can be neither held nor factored is not read, and its size is estimated.
    """
    check_amount("max_memory", max_memory, zero=False)
    limits = Limits(max_nodes=max_nodes, max_memory=max(max_memory, DEFAULT_MAX_MEMORY))
    call = Call(game, team, "info", limits)
    try:
        problem = call.forms.tree_or_factors(call.read_tree, rough=False)
    except TooLargeError:
        return _estimated(call)
    index = problem.index
    team_side, opponents = (_side_info(side, max_memory * 2**30) for side in problem.sides)
    said = remarks(call.game, index)
    return GameInfo(
        game=str(call.game),
        players=index.players,
        decision_nodes=index.size[0],
        leaves=index.size[1],
        infosets=_by_seat(index, np.ones(len(index.infoset_player)), 0),
        sequences=_by_seat(index, np.diff(index.infoset_start), 1),
        payoff_range=problem.units.payoff_range,
        general_sum=problem.general_sum,
        team=team_side,
        opponents=opponents,
        seat_names=tuple(said.get("seat_names", ())),
        notes=tuple(said.get("notes", ())),
        form=form_of(problem),
    )


def _estimated(call: Call) -> GameInfo:
    with game_errors(f"playing {call.game.get_type().short_name}"):
        size = estimate_size(call.game, call.budget)
    decision_nodes, leaves = (round(float(f"{own:.2g}")) for own in size) if size else (None, None)
    walks, said, (low, high) = call.forms.walks(), remarks(call.game, None), call.declared_range()
    return GameInfo(
        game=str(call.game),
        players=call.game.num_players(),
        decision_nodes=decision_nodes,
        leaves=leaves,
        infosets=(),
        sequences=(),
        payoff_range=high - low,
        general_sum=call.is_declared_general_sum(),
        team=SideInfo(call.team, None, None, None, False),
        opponents=SideInfo(call.opponents, None, None, None, False),
        seat_names=tuple(said.get("seat_names", ())),
        notes=tuple(said.get("notes", ())),
        form=next(iter(walks.forms), None),
        estimated=True,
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
