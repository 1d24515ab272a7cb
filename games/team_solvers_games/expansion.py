"""Unrolls `Rules` into flat arrays, for all deals at once, without making a pyspiel state."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from team_solvers_games.base import TERMINAL
from team_solvers_games.checked_rules import CheckedRules
from team_solvers_games.rules import Bools, Deals, Floats, Rules
from team_solvers_games.situations import CountNodes, Ints, SituationGraph, Views, all_deals, spread


@dataclasses.dataclass(frozen=True)
class Expansion:
    """A game tree without its chance nodes.

    The actions of the decision nodes are numbered from 1, node by node, and called *moves*. A
    node or a leaf names the last move on the way to it, or 0.
    """

    node_move: Ints
    node_infoset: Ints
    leaf_move: Ints
    leaf_reach: Floats  # The probability that chance plays to the leaf.
    leaf_returns: Floats  # [leaf, seat]
    infoset_player: Ints
    infoset_width: Ints
    sequence_action: Ints  # The legal actions, information set by information set.
    infoset_keys: Callable[[], Iterator[str]]  # Lazy, since solving needs no strings.


def expand(rules: Rules[Any], count_nodes: CountNodes) -> Expansion:
    """Returns the whole tree."""
    deals, deal_reach = all_deals(rules, count_nodes)
    graph = SituationGraph(rules, count_nodes)
    tables, views = _Tables(graph, deals, count_nodes), Views(graph.words)
    values = max(rules.private_values, 1)
    private = deals if rules.private_values else np.zeros((1, rules.players), np.int64)

    # One row for each history of the current depth, one column for each deal.
    situation = np.zeros(1, np.int64)
    view = np.zeros((1, rules.players), np.int64)
    move = np.zeros((1, len(deals)), np.int64)
    reach = deal_reach[None, :]
    nodes, leaves = [], []
    next_move = 1
    while len(situation):
        actor, width = graph.actor[situation], graph.width[situation]
        count_nodes(int(np.count_nonzero(reach, axis=1) @ width))
        row, deal = np.nonzero((actor == TERMINAL)[:, None] & (reach > 0))
        leaves.append((move[row, deal], reach[row, deal], tables.payoffs(situation[row], deal)))

        row, deal = np.nonzero((actor >= 0)[:, None] & (reach > 0))
        seat = actor[row]
        code = (view[row, seat] * values + private[deal, seat]) * rules.players + seat
        nodes.append((move[row, deal], code, situation[row]))
        widths = width[row]
        move[row, deal] = next_move + np.cumsum(widths) - widths
        next_move += int(widths.sum())

        count_nodes(0)
        parent, offset = spread(width)
        edge = graph.first_edge[situation[parent]] + offset
        move = move[parent] + (offset * (actor[parent] >= 0))[:, None]
        reach = tables.reach_after(reach[parent], situation[parent], edge)
        view = views.extend(view[parent], graph.word[edge], count_nodes)
        situation = graph.target[edge]

    node_move, code, node_situation = map(np.concatenate, zip(*nodes, strict=True))
    leaf_move, leaf_reach, leaf_returns = map(np.concatenate, zip(*leaves, strict=True))
    count_nodes(0)
    code_situation = np.full(code.max(initial=-1) + 1, -1)
    code_situation[code] = node_situation
    if isinstance(rules, CheckedRules):
        graph.check_menus(node_situation, code_situation[code])
    codes = np.flatnonzero(code_situation >= 0)
    infoset_width = graph.width[code_situation[codes]]
    infoset, offset = spread(infoset_width)

    def infoset_keys() -> Iterator[str]:
        text = views.texts()
        rest, seats = np.divmod(codes, rules.players)
        seen, held = np.divmod(rest, values)
        for seat, value, words in zip(seats.tolist(), held.tolist(), seen.tolist(), strict=True):
            yield rules.view(seat, value if rules.private_values else None, text(words))

    tree = Expansion(
        node_move=node_move,
        node_infoset=(np.cumsum(code_situation >= 0) - 1)[code],
        leaf_move=leaf_move,
        leaf_reach=leaf_reach,
        leaf_returns=leaf_returns,
        infoset_player=codes % rules.players,
        infoset_width=infoset_width,
        sequence_action=graph.action[graph.first_edge[code_situation[codes]][infoset] + offset],
        infoset_keys=infoset_keys,
    )
    if not graph.allowed:
        return tree
    held = (codes // rules.players % values).tolist()
    allowed = [
        graph.allowed[own][value] if own in graph.allowed else np.ones(graph.width[own], bool)
        for own, value in zip(code_situation[codes].tolist(), held, strict=True)
    ]
    return _with_only(tree, np.concatenate(allowed))


def _with_only(tree: Expansion, allowed: Bools) -> Expansion:
    """Drops the sequences that are not allowed. No node or leaf comes after them."""
    first = np.cumsum(tree.infoset_width) - tree.infoset_width
    node, place = spread(tree.infoset_width[tree.node_infoset])
    move = np.append(0, np.cumsum(allowed[first[tree.node_infoset[node]] + place]))
    return dataclasses.replace(
        tree,
        node_move=move[tree.node_move],
        leaf_move=move[tree.leaf_move],
        infoset_width=np.add.reduceat(allowed, first, dtype=int),
        sequence_action=tree.sequence_action[allowed],
    )


class _Tables:
    """The payoffs of each terminal situation and the factor of each edge, for all deals."""

    def __init__(self, graph: SituationGraph, deals: Deals, count_nodes: CountNodes) -> None:
        self._graph, self._deals = graph, deals
        self._payoff_row = np.cumsum(graph.actor == TERMINAL) - 1
        self._factor_row = np.zeros(len(graph.action), np.int64)
        payoffs, factors = [], [np.ones(len(deals))]
        for situation, actor in enumerate(graph.actor.tolist()):
            count_nodes(0)
            if actor == TERMINAL:
                payoffs.append(graph.payoffs(situation, deals))
            elif (own := graph.factors(situation, deals)) is not None:
                places = np.arange(own.shape[1])
                self._factor_row[graph.first_edge[situation] + places] = len(factors) + places
                factors.extend(own.T)
        self._payoffs, self._factors = np.array(payoffs), np.array(factors)
        self._has_faults = np.isnan(self._payoffs).any() or np.isnan(self._factors).any()

    def payoffs(self, situation: Ints, deal: Ints) -> Floats:
        """Returns the returns at some leaves, as [leaf, seat]."""
        returns = self._payoffs[self._payoff_row[situation], deal]
        for leaf, _ in np.argwhere(np.isnan(returns)) if self._has_faults else ():
            self._graph.refuse(situation[leaf], self._deals[deal[leaf]])
        return returns

    def reach_after(self, reach: Floats, situation: Ints, edge: Ints) -> Floats:
        """Takes some histories, with their reach by deal, along an edge each."""
        after = reach * self._factors[self._factor_row[edge]]
        if self._has_faults:
            after[reach == 0] = 0.0
            for history, deal in np.argwhere(np.isnan(after)):
                self._graph.refuse(situation[history], self._deals[deal])
        return after
