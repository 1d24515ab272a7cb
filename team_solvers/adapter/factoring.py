"""Reads a game of `Rules` as a public tree crossed with private values."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
from collections.abc import Callable, Iterator

import numpy as np
import pyspiel

from team_solvers.adapter import node_limit
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.identity import plays_by_its_rules
from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Ints, group_by, int32, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.errors import GameTooLargeError
from team_solvers.problem.factored import FactoredGame, Outcomes
from team_solvers.problem.index import GameIndex
from team_solvers.problem.recall import forgetful_seats
from team_solvers.problem.words import Words
from team_solvers_games.base import TERMINAL
from team_solvers_games.public_tree import PublicTree, public_tree
from team_solvers_games.replay import state_after
from team_solvers_games.rules import RulesGame
from team_solvers_games.situations import batches

FACTORED = "factored-"  # How the digest of a factored game starts.


def has_factors(game: pyspiel.Game) -> bool:
    """Whether the game's rules keep a deal apart from the play."""
    return plays_by_its_rules(game) and game.rules.private_values > 1 and not game.rules.sparse


def factor(game: RulesGame, max_nodes: int, max_bytes: float, budget: Budget) -> FactoredGame:
    """Returns a game that `has_factors`. `max_nodes` limits its situations and its public tree."""
    rules, held = game.rules, 0.0

    def count_bytes(more: float) -> None:
        nonlocal held
        if (held := held + more) > max_bytes:
            raise node_limit.too_much_memory(
                f"its {rules.private_values:,} private values a seat", max_bytes
            )

    count_bytes(costs.DEAL_BYTES * min(rules.private_values**rules.players, 10**30))
    with game_errors(f"playing {game.get_type().short_name}"):
        estimate = node_limit.refuse_hopeless_play(game, max_nodes, budget)
        count_nodes = node_limit.Counter(game, max_nodes, budget, estimate, "public nodes")
        tree = public_tree(rules, count_nodes, count_bytes)
        factored = _factored(game, tree, budget)
    if forgetful := forgetful_seats(factored.public):
        raise GameTooLargeError(
            f"the game is too large to multiply out, and seat {forgetful[0]} forgets its own "
            "moves; let seen show each seat what it does, or raise max_nodes (--max_nodes)"
        )
    return factored


def _factored(game: RulesGame, tree: PublicTree, budget: Budget) -> FactoredGame:
    graph, players = tree.graph, game.rules.players
    actor = graph.actor[tree.situation]
    nodes, leaves = np.flatnonzero(actor >= 0), np.flatnonzero(actor == TERMINAL)
    codes, first, infoset = _in_order_met(
        tree.view[nodes].astype(np.int64) * players + actor[nodes]
    )
    situation = tree.situation[nodes[first]]
    graph.check_menus(tree.situation[nodes], situation[infoset])
    budget.check()
    move, infoset_start = _last_moves(tree, nodes), starts(graph.width[situation], 1)
    owner = owners(infoset_start)
    edge = (
        graph.first_edge[situation[owner]] + np.arange(1, infoset_start[-1]) - infoset_start[owner]
    )
    public = GameIndex(
        players=players,
        node_move=move[nodes],
        node_infoset=int32(infoset),
        leaf_move=move[leaves],
        leaf_reach=np.zeros(0),
        leaf_returns=np.zeros((0, players)),
        infoset_player=int32(codes % players),
        infoset_start=infoset_start,
        sequence_action=np.append(-1, graph.action[edge]),
        infoset_keys=Words(
            len(codes), lambda: map(tree.views.texts(), (codes // players).tolist())
        ),
        action_names=Words(0, list),
        states=len(tree.parent),
    )
    budget.check()
    held = [np.flatnonzero(np.bincount(column)) for column in tree.deals.T]
    occurs = np.zeros((len(codes), max(map(len, held))), bool)
    np.logical_or.at(occurs, infoset, _possible(tree, held)[tree.weight[nodes], actor[nodes]])
    kinds = tree.weight[leaves].astype(np.int64) * len(graph.actor) + tree.situation[leaves]
    _, first_leaf, leaf_table = _in_order_met(kinds)
    deals = np.array(list(map(np.count_nonzero, tree.weights)))[tree.weight]
    return _RulesFactors(
        public=public,
        values=tuple(map(len, held)),
        occurs=occurs,
        allowed=_allowed(tree, situation, infoset_start, held) if graph.allowed else None,
        leaf_table=leaf_table,
        decision_nodes=int(deals[nodes].sum()),
        leaves=int(deals[leaves].sum()),
        game=game,
        tree=tree,
        held=held,
        node_history=nodes,
        infoset_code=codes,
        table_history=leaves[first_leaf],
    )


def _in_order_met(codes: Ints) -> tuple[Ints, Ints, Ints]:
    """As `np.unique` with the first places and the inverse, in the order of those places."""
    unique, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return unique[order], first[order], np.argsort(order)[inverse]


def _last_moves(tree: PublicTree, nodes: Ints) -> Ints:
    """Returns the last move of a player on the way to each history, as `GameIndex` numbers it."""
    first = np.zeros(len(tree.parent), np.int32)
    first[nodes] = starts(tree.graph.width[tree.situation[nodes]], 1)[:-1]
    move = np.where(first[tree.parent] > 0, first[tree.parent] + tree.place, -1)
    move[0] = 0
    while len(after_chance := np.flatnonzero(move < 0)):
        move[after_chance] = move[tree.parent[after_chance]]
    return int32(move)


def _possible(tree: PublicTree, held: list[Ints]) -> Bools:
    """Returns whether a seat can hold a value, as [weights, seat, value]."""
    possible = np.zeros((len(tree.weights), len(held), max(map(len, held))), bool)
    for number, weights in enumerate(tree.weights):
        for seat, (own, column) in enumerate(zip(held, tree.deals.T, strict=True)):
            possible[number, seat, : len(own)] = np.bincount(column, weights)[own] > 0
    return possible


def _allowed(tree: PublicTree, situation: Ints, infoset_start: Ints, held: list[Ints]) -> Bools:
    """A value that can take no action never gets there, and is allowed the first."""
    allowed, graph = np.ones((infoset_start[-1], max(map(len, held))), bool), tree.graph
    for first, own in zip(infoset_start.tolist(), situation.tolist(), strict=False):
        if own in graph.allowed:
            rows = graph.allowed[own][held[graph.actor[own]]]
            rows[:, 0] |= ~rows.any(axis=1)
            allowed[first : first + rows.shape[1], : len(rows)] = rows.T
    return allowed


@dataclasses.dataclass(frozen=True, eq=False)
class _RulesFactors(FactoredGame):
    game: RulesGame
    tree: PublicTree
    held: list[Ints]  # By seat: the rules' own number for each of its values.
    node_history: Ints
    infoset_code: Ints  # The view times the number of players, plus the seat.
    table_history: Ints  # One of its leaves.

    @functools.cached_property
    def _deals(self) -> Ints:
        """The deals, with each value as its place among those that its seat can hold."""
        deals = self.tree.deals
        if all(own[-1] < len(own) for own in self.held):
            return deals
        return np.column_stack(list(map(np.searchsorted, self.held, deals.T))).astype(deals.dtype)

    def outcomes(self, table: int) -> Iterator[Outcomes]:
        tree, history = self.tree, self.table_history[table]
        weights, situation = tree.weights[tree.weight[history]], tree.situation[history]
        for some in batches(tree.deals):
            possible = some if weights[some].all() else some.start + np.flatnonzero(weights[some])
            if len(deals := tree.deals[possible]):
                returns = tree.graph.payoffs(situation, deals)
                if np.isnan(returns).any():
                    tree.graph.refuse(situation, deals[np.isnan(returns).any(axis=1)][0])
                yield Outcomes(self._deals[possible], weights[possible], returns)

    @functools.cached_property
    def _text(self) -> Callable[[int], str]:
        return self.tree.views.texts()

    def key(self, infoset: int, value: int) -> str:
        view, seat = divmod(int(self.infoset_code[infoset]), self.public.players)
        return self.game.rules.view(seat, int(self.held[seat][value]), self._text(view))

    @functools.cached_property
    def _sequence_player(self) -> Ints:
        return np.append(-1, self.public.infoset_player[owners(self.public.infoset_start)])

    def action_name(self, sequence: int) -> str:
        seat, action = self._sequence_player[sequence], self.public.sequence_action[sequence]
        return self.game.rules.action_name(int(seat), int(action))

    @functools.cached_property
    def _openings(self) -> dict[str, tuple[int, int]]:
        """The seat and the value for each string before any move."""
        return {
            self.game.rules.view(seat, own, ""): (seat, value)
            for seat, held in enumerate(self.held)
            for value, own in enumerate(held.tolist())
        }

    @functools.cached_property
    def _infosets(self) -> dict[int, int]:
        return {code: infoset for infoset, code in enumerate(self.infoset_code.tolist())}

    def find(self, seat: int, key: str) -> tuple[int, int] | None:
        end = 0
        while end := key.find(":", end) + 1:  # The name of a value may have a colon too.
            owner, value = self._openings.get(key[:end], (-1, 0))
            if owner == seat and (view := self.tree.views.find(key[end:])) is not None:
                infoset = self._infosets.get(view * self.public.players + seat)
                if infoset is not None and self.occurs[infoset, value]:
                    return infoset, value
        return None

    @functools.cached_property
    def _infoset_nodes(self) -> tuple[Ints, Ints]:
        return group_by(self.public.node_infoset, len(self.infoset_code))

    def state(self, infoset: int, value: int) -> pyspiel.State:
        tree, holding = self.tree, self._deals[:, self.public.infoset_player[infoset]] == value
        start, nodes = self._infoset_nodes
        for history in self.node_history[nodes[start[infoset] : start[infoset + 1]]]:
            if (fits := holding & (tree.weights[tree.weight[history]] > 0)).any():
                break
        moves = []
        while (parent := tree.parent[history]) >= 0:
            edge = tree.graph.first_edge[tree.situation[parent]] + tree.place[history]
            moves.append(int(tree.graph.action[edge]))
            history = parent
        return state_after(self.game, tree.deals[fits.argmax()].tolist() + moves[::-1])

    def digest(self) -> str:
        public, words = self.public, [list(self._openings), self.tree.graph.words]
        digest = hashlib.sha256(json.dumps(words).encode())
        shape = public.node_move, public.node_infoset, public.leaf_move, public.sequence_action
        for part in (*shape, self.tree.graph.word, self.infoset_code, self.leaf_table):
            digest.update(np.ascontiguousarray(part).data)
        for table in range(self.tables):
            for part in (own for outcomes in self.outcomes(table) for own in outcomes):
                digest.update(np.ascontiguousarray(part).data)
        return FACTORED + digest.hexdigest()
