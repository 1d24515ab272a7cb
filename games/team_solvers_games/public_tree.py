"""Unrolls `Rules` into the tree of play after the deal, with no array over deals and histories."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from team_solvers_games.base import CHANCE
from team_solvers_games.rules import Deals, Floats, Rules
from team_solvers_games.situations import CountNodes, Ints, SituationGraph, Views, all_deals, spread


@dataclasses.dataclass(frozen=True)
class PublicTree:
    """The histories that some deal can reach, depth first. They include moves that are hidden.

    A history's *weights* are the probability of each deal and of chance's moves along it. Many
    histories have the same.
    """

    graph: SituationGraph
    views: Views
    deals: Deals
    weights: list[Floats]
    # The rest are by history.
    parent: Ints  # -1 for the first.
    place: Ints  # Of its last move, among the parent's actions.
    situation: Ints
    weight: Ints
    view: Ints  # What the seat that is to move has seen.


def public_tree(
    rules: Rules[Any], count_nodes: CountNodes, count_bytes: Callable[[int], None]
) -> PublicTree:
    """`count_bytes` hears of each array over the deals that is kept, and may raise."""
    deals, reach = all_deals(rules, lambda _: count_nodes(0))
    graph = SituationGraph(rules, count_nodes)
    views, weights = Views(graph.words), _Weights(graph, deals, reach, count_bytes)
    situation, weight, parent, place = np.zeros((4, 1), np.int64)
    view, levels = np.zeros((1, rules.players), np.int64), []
    while len(situation):
        count_nodes(int(graph.width[situation].sum()))
        own_view = view[np.arange(len(view)), np.maximum(graph.actor[situation], 0)]
        levels.append((parent, place, situation, weight, own_view))
        parent, place = spread(graph.width[situation])
        weight = weights.after(weight[parent], situation[parent], place, count_nodes)
        parent, place, weight = parent[weight >= 0], place[weight >= 0], weight[weight >= 0]
        edge = graph.first_edge[situation[parent]] + place
        view = views.extend(view[parent], graph.word[edge], count_nodes)
        situation = graph.target[edge]
    parents, *columns = zip(*levels, strict=True)
    ranks = _depth_first_ranks(parents)
    above = np.concatenate([[-1], *map(np.take, ranks, parents[1:])])
    order = np.argsort(np.concatenate(ranks))
    by_history = (own[order].astype(np.int32) for own in (above, *map(np.concatenate, columns)))
    return PublicTree(graph, views, deals, weights.arrays, *by_history)


def _depth_first_ranks(parents: tuple[Ints, ...]) -> list[Ints]:
    """Returns each node's place in preorder, given the sorted parents of each level's nodes."""
    sizes = [np.ones(len(own), np.int64) for own in parents]
    for depth in range(len(parents) - 1, 0, -1):
        np.add.at(sizes[depth - 1], parents[depth], sizes[depth])
    ranks = [np.zeros(1, np.int64)]
    for parent, size in zip(parents[1:], sizes[1:], strict=True):
        before = np.cumsum(size) - size
        ranks.append(ranks[-1][parent] + 1 + before - before[np.searchsorted(parent, parent)])
    return ranks


class _Weights:
    """Numbers the distinct weights."""

    def __init__(
        self, graph: SituationGraph, deals: Deals, reach: Floats, count_bytes: Callable[[int], None]
    ) -> None:
        self._graph, self._deals, self._count_bytes = graph, deals, count_bytes
        self.arrays, self._numbers = [reach], dict[bytes, int]()
        self._has_factors = graph.actor == CHANCE
        self._has_factors[list(graph.allowed)] = True

    def after(self, weight: Ints, situation: Ints, place: Ints, count_nodes: CountNodes) -> Ints:
        """Returns the weights after some moves, or -1 where no deal can make the move."""
        some = np.flatnonzero(self._has_factors[situation])
        pairs, pair = np.unique(situation[some] * 2**32 + weight[some], return_inverse=True)
        numbers = []
        for code in pairs.tolist():
            count_nodes(0)
            numbers += self._children(*divmod(code, 2**32))
        width = self._graph.width[pairs // 2**32]
        weight[some] = np.array(numbers, np.int64)[(np.cumsum(width) - width)[pair] + place[some]]
        return weight

    def _children(self, situation: int, weight: int) -> list[int]:
        before, factors = self.arrays[weight], self._graph.factors(situation, self._deals)
        assert factors is not None
        after = np.where(before > 0, before * factors.T, 0.0)
        for _, deal in np.argwhere(np.isnan(after)):
            self._graph.refuse(situation, self._deals[deal])
        return [self._number(own.tobytes()) if own.any() else -1 for own in after]

    def _number(self, weights: bytes) -> int:
        if weights not in self._numbers:
            self._count_bytes(len(weights))
            self._numbers[weights] = len(self.arrays)
            self.arrays.append(np.frombuffer(weights))
        return self._numbers[weights]
