"""The game that is being converted, played one move at a time beside its index."""

from __future__ import annotations

import dataclasses
import functools

import pyspiel

from team_solvers.adapter import load_limits
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import GameLike, Team, check_team, load_game
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.problem.sides import OPPONENTS, TEAM, team_problem
from team_solvers_games.base import CHANCE, SIMULTANEOUS, TERMINAL
from team_solvers_games.naming import key_reader

CACHED_STEPS = 100_000  # A converted game comes back to each original state many times.
NONE = -1


@dataclasses.dataclass(frozen=True, eq=False)
class Node:
    """A state of the original game. A simultaneous move is one node for each player."""

    state: pyspiel.State  # Never changed.
    chosen: tuple[int, ...]  # The actions so far in a simultaneous move.
    trail: tuple[int, ...]  # The action at each node on the way here.
    joints: tuple[int, ...]  # Each side's joint sequence.
    seat: int  # Or CHANCE, or TERMINAL.
    actions: tuple[int, ...] = ()
    side: int = NONE
    infoset: int = NONE  # As the index numbers it.
    point: int = NONE  # The acting side's decision point; NONE if the move is forced.

    @functools.cached_property
    def outcomes(self) -> list[tuple[int, float]]:
        """Chance's possible moves."""
        return [(action, odds) for action, odds in self.state.chance_outcomes() if odds > 0]


class Original:
    """A checked game, a team, and the game's nodes on demand."""

    def __init__(self, game: GameLike, team: Team) -> None:
        self.game = load_game(game)
        self.team = check_team(team, self.game)
        budget, max_nodes = load_limits.current()
        self.index = index_game(self.game, max_nodes or DEFAULT_MAX_NODES, budget)
        self.problem = team_problem(self.index, self.team, budget=budget)
        payoffs = self.index.leaf_returns[:, self.team].sum(axis=1)
        self.payoff_limit = float(abs(payoffs).max()) or 1.0  # OpenSpiel refuses an empty range.
        names = zip(self.index.infoset_player.tolist(), self.index.infoset_keys, strict=True)
        self._infosets = {name: infoset for infoset, name in enumerate(names)}
        self._key_of = key_reader(self.game)
        self.child = functools.lru_cache(CACHED_STEPS)(self._child)
        self.root = self._node(self.game.new_initial_state(), (), (), (0, 0))

    def team_payoff(self, node: Node) -> float:
        """Returns the sum of the members' returns, which rounding may not take past the limit."""
        returns = node.state.returns()
        total = sum(returns[seat] for seat in self.team)
        return max(-self.payoff_limit, min(total, self.payoff_limit))

    def describe(self, infoset: int) -> str:
        """Names an information set of the index, distinctly from those of all other seats."""
        return f"seat {self.index.infoset_player[infoset]} at {self.index.infoset_keys[infoset]!r}"

    @functools.cached_property
    def trails(self) -> tuple[dict[int, tuple[int, ...]], ...]:
        """For each side, one way to reach each of its decision points."""
        trails: tuple[dict[int, tuple[int, ...]], ...] = ({}, {})
        stack = [self.root]
        while stack:
            node = stack.pop()
            if node.point != NONE:
                trails[node.side].setdefault(node.point, node.trail)
            chance = node.seat == CHANCE
            actions = [action for action, _ in node.outcomes] if chance else node.actions
            stack.extend(self.child(node, action) for action in actions)
        return trails

    def _child(self, node: Node, action: int) -> Node:
        joints, trail = list(node.joints), (*node.trail, action)
        if node.point != NONE:
            first = self.problem.sides[node.side].tree.point_start[node.point]
            joints[node.side] = int(first) + node.actions.index(action)
        if node.state.is_simultaneous_node():
            return self._node(node.state, (*node.chosen, action), trail, tuple(joints))
        return self._node(node.state.child(action), (), trail, tuple(joints))

    def _node(
        self,
        state: pyspiel.State,
        chosen: tuple[int, ...],
        trail: tuple[int, ...],
        joints: tuple[int, ...],
    ) -> Node:
        seat = TERMINAL if state.is_terminal() else int(state.current_player())
        if seat in (TERMINAL, CHANCE):
            return Node(state, chosen, trail, joints, seat)
        if seat == SIMULTANEOUS:
            seat = len(chosen)
            if seat == self.index.players:
                state = state.clone()
                state.apply_actions(list(chosen))
                return self._node(state, (), trail, joints)
            if not state.legal_actions(seat):  # It sits out, and the game ignores its entry.
                return self._node(state, (*chosen, 0), trail, joints)
        side = TEAM if seat in self.team else OPPONENTS
        infoset = self._infosets[seat, self._key_of(state, seat)]
        point = self._point(side, joints[side], infoset)
        actions = tuple(state.legal_actions(seat))
        return Node(state, chosen, trail, joints, seat, actions, side, infoset, point)

    def _point(self, side: int, joint: int, infoset: int) -> int:
        tree = self.problem.sides[side].tree
        start, below = tree.below
        points = below[start[joint] : start[joint + 1]]
        found = points[tree.infoset_origin[tree.point_infoset[points]] == infoset]
        return int(found[0]) if len(found) else NONE
