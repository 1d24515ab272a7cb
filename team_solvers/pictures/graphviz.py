"""Writes a small team belief DAG in Graphviz's DOT language."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from team_solvers.adapter import load_limits
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import GameLike, Team, check_team, load_game
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.base.budget import Budget
from team_solvers.base.text import distinct_labels, one_line, seat_list
from team_solvers.dag import beliefs
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.dag.store import (
    BELIEF,
    EDGES,
    NODES,
)
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import TEAM, Side, team_problem
from team_solvers_games.naming import seat_names

DEFAULT_MAX_BELIEFS = 500
_BYTES_PER_BELIEF = 10_000  # Also stops a few beliefs with a flood of prescriptions.
_LINES = 12
_FILLS = ("#d6e8f5", "#fde7c4", "#d3efe3", "#f3dcea", "#f7f3c4", "#e4e4e4")


def dag_to_dot(
    game: GameLike,
    team: Team,
    *,
    max_beliefs: int = DEFAULT_MAX_BELIEFS,
    max_nodes: int = DEFAULT_MAX_NODES,
) -> str:
    """Returns the team's belief DAG as DOT text: boxes for beliefs, ovals for prescriptions.

    It is the graph before the splicing that shrinks it for the solvers, which would hide steps.
    """
    with load_limits.applied(Budget(), max_nodes):
        game = load_game(game)
    seats = check_team(team, game)
    index = index_game(game, max_nodes)
    side = team_problem(index, seats).sides[TEAM]
    drawing = _Drawing(index, side, _build(side, max_beliefs))
    title = f"Team belief DAG of {seat_list(seats, seat_names(game))} in {one_line(str(game))}"
    legend = "A box is a belief, and lists where the team may be. An oval is a prescription."
    return "\n".join(
        [
            "digraph team_belief_dag {",
            f"  graph [rankdir=LR, labelloc=t, label={_label([title, legend, ' '])},",
            '         fontname="Helvetica", nodesep=0.12, ranksep=1.2, splines=line];',
            '  node [fontname="Helvetica", fontsize=10, height=0.25, margin="0.08,0.04"];',
            '  edge [color="#777777", arrowsize=0.6, tailport=e, headport=w];',
            *(f"  {line};" for line in drawing.statements()),
            "}\n",
        ]
    )


def _build(side: Side, max_beliefs: int) -> beliefs.Store:
    if not side.tree.timed:
        raise TeamSolverError(
            "the team's information sets cannot be timed, so it has no belief DAG to draw"
        )
    too_large = TooLargeError(
        f"the DAG is too large to draw, with a limit of {max_beliefs:,} beliefs; choose a smaller "
        "game, or raise max_beliefs (--max_beliefs)"
    )
    builder = DagBuilder(side.tree, side.terminal)
    try:
        builder.add_everything(max(max_beliefs, 1) * _BYTES_PER_BELIEF, Budget())
    except DagTooLargeError:
        raise too_large from None
    if np.count_nonzero(builder.store.node_kind[: builder.nodes] == BELIEF) > max_beliefs:
        raise too_large
    return builder.store


class _Drawing:
    """Reads the items of `dag.beliefs` back into the game's words."""

    def __init__(self, index: GameIndex, side: Side, store: beliefs.Store) -> None:
        self._index, self._tree, self._store = index, side.tree, store
        self._seats = np.repeat(side.seats, index.selves[list(side.seats)])  # By member.

    def statements(self) -> Iterator[str]:
        store = self._store
        yield 'start [shape=oval, label="start"]'
        yield from self._arrows("start", [0])
        kinds = store.node_kind[: store.counts[NODES]]
        for belief in np.flatnonzero(kinds == BELIEF).tolist():
            yield from self._belief(belief)

    def _belief(self, belief: int) -> Iterator[str]:
        store, tree = self._store, self._tree
        items = self._items(belief)
        edges = np.flatnonzero(store.edge_node[: store.counts[EDGES]] == belief).tolist()
        orders = [
            sorted({item for node in self._children(edge) for item in self._items(node)} - items)
            for edge in edges
        ]
        member = tree.infoset_member[self._infoset(orders[0][0] >> 1)]
        arrows = [list(self._arrows(f"p{edge}", self._children(edge))) for edge in edges]
        heading = f"seat {self._seats[member]} acts"
        if not any(arrows):  # Ovals that lead nowhere would be most of the picture.
            actions = {self._action(item >> 1): None for order in orders for item in order}
            heading += f" last: {one_line(' or '.join(actions), 60)}"
        label = _label([heading, *sorted(self._point(item >> 1) for item in items)], left=True)
        fill = _FILLS[member % len(_FILLS)]
        yield f'b{belief} [shape=box, style=filled, fillcolor="{fill}", label={label}]'
        if not any(arrows):
            return
        for edge, order, onward in zip(edges, orders, arrows, strict=True):
            yield f"p{edge} [shape=box, style=rounded, label={_label(self._prescription(order))}]"
            yield f"b{belief} -> p{edge}"
            yield from onward

    def _arrows(self, source: str, observations: list[int]) -> Iterator[str]:
        for observation in observations:
            for child in self._children(self._store.node_edge[observation]):
                if child >= 0:
                    yield f"{source} -> b{child}"

    def _prescription(self, items: list[int]) -> list[str]:
        """Lists, action by action, the information states that are told to take it."""
        told: dict[str, dict[str, None]] = {}
        for item in items:
            joint, declined = item >> 1, item & 1
            action = f"not {self._action(joint - 1)}" if declined else self._action(joint)
            told.setdefault(action, {})[self._key(joint)] = None
        return [f"{action} at {' '.join(sorted(keys))}" for action, keys in told.items()]

    def _point(self, joint: int) -> str:
        """Names a decision point by who is to act there, and by each teammate's last move."""
        tree = self._tree
        seen, moves, above = {tree.infoset_member[self._infoset(joint)]}, [], joint
        while above := tree.point_joint[tree.joint_point[above]]:
            if (member := tree.infoset_member[self._infoset(above)]) not in seen:
                seen.add(member)
                moves.append(f"{self._action(above)} at {self._key(above)}")
        return self._key(joint) + (f" after {', '.join(moves[::-1])}" if moves else "")

    def _items(self, node: int) -> set[int]:
        start = self._store.item_start
        return set(self._store.item[start[node] : start[node + 1]].tolist())

    def _children(self, edge: int) -> list[int]:
        start = self._store.child_start
        return self._store.child[start[edge] : start[edge + 1]].tolist()

    def _infoset(self, joint: int) -> int:
        return self._tree.point_infoset[self._tree.joint_point[joint]]

    def _key(self, joint: int) -> str:
        origin = self._tree.infoset_origin[self._infoset(joint)]
        return f"[{self._labels[0][self._index.infoset_keys[origin]]}]"

    def _action(self, joint: int) -> str:
        origin = self._tree.sequence_origin[self._tree.joint_sequence[joint]]
        return self._labels[1][self._index.action_names[origin]]

    @functools.cached_property
    def _labels(self) -> tuple[dict[str, str], dict[str, str]]:
        """Those of the information states, and of the actions."""
        keys, names = self._index.infoset_keys, self._index.action_names
        return distinct_labels(keys, 60), distinct_labels(names, 30)


def _label(lines: list[str], left: bool = False) -> str:
    """Quotes lines for DOT, which gives backslashes and ampersands meanings of its own."""
    if len(lines) > _LINES:
        lines = [*lines[: _LINES - 1], f"... and {len(lines) - _LINES + 1} more"]
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    end = "\\l" if left else "\\n"
    return '"' + "".join(line.translate(escapes) + end for line in lines) + '"'
