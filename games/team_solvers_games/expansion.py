"""Unrolls `Rules` into flat arrays, for all deals at once, without making a pyspiel state."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.rules import Deals, Floats, Rules, extend_words

Ints = NDArray[np.signedinteger]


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


def expand(rules: Rules[Any], count_nodes: Callable[[int], None]) -> Expansion:
    """Returns the whole tree. `count_nodes` hears of each batch of nodes and may raise."""
    deals, deal_reach = _all_deals(rules, count_nodes)
    machine = _Machine(rules, deals, count_nodes)
    views = _Views(machine.words)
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
        actor, width = machine.actor[situation], machine.width[situation]
        count_nodes(int(np.count_nonzero(reach, axis=1) @ width))
        row, deal = np.nonzero((actor == TERMINAL)[:, None] & (reach > 0))
        payoffs = machine.payoffs[machine.payoff_row[situation[row]], deal]
        leaves.append((move[row, deal], reach[row, deal], payoffs))

        row, deal = np.nonzero((actor >= 0)[:, None] & (reach > 0))
        seat = actor[row]
        code = (view[row, seat] * values + private[deal, seat]) * rules.players + seat
        nodes.append((move[row, deal], code, situation[row]))
        widths = width[row]
        move[row, deal] = next_move + np.cumsum(widths) - widths
        next_move += int(widths.sum())

        count_nodes(0)
        parent, offset = spread(width)
        edge = machine.first_edge[situation[parent]] + offset
        move = move[parent] + (offset * (actor[parent] >= 0))[:, None]
        reach = reach[parent] * machine.odds[machine.odds_row[edge]]
        view = views.extend(view[parent], machine.word[edge], count_nodes)
        situation = machine.target[edge]

    node_move, code, node_situation = map(np.concatenate, zip(*nodes, strict=True))
    leaf_move, leaf_reach, leaf_returns = map(np.concatenate, zip(*leaves, strict=True))
    count_nodes(0)
    code_situation = np.full(code.max() + 1, -1)
    code_situation[code] = node_situation
    codes = np.flatnonzero(code_situation >= 0)
    infoset_width = machine.width[code_situation[codes]]
    infoset, offset = spread(infoset_width)

    def infoset_keys() -> Iterator[str]:
        text = views.texts()
        rest, seats = np.divmod(codes, rules.players)
        seen, held = np.divmod(rest, values)
        for seat, value, words in zip(seats.tolist(), held.tolist(), seen.tolist(), strict=True):
            yield rules.view(seat, value if rules.private_values else None, text(words))

    return Expansion(
        node_move=node_move,
        node_infoset=(np.cumsum(code_situation >= 0) - 1)[code],
        leaf_move=leaf_move,
        leaf_reach=leaf_reach,
        leaf_returns=leaf_returns,
        infoset_player=codes % rules.players,
        infoset_width=infoset_width,
        sequence_action=machine.action[machine.first_edge[code_situation[codes]][infoset] + offset],
        infoset_keys=infoset_keys,
    )


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Returns the owner of each of `sum(counts)` children, and its place among its siblings."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _all_deals(rules: Rules[Any], count_nodes: Callable[[int], None]) -> tuple[Deals, Floats]:
    deals, reach = np.zeros((1, 0), np.int64), np.ones(1)
    count_nodes(1)
    for _ in range(rules.players if rules.private_values else 0):
        odds = rules.deal_odds(deals)
        deal, value = np.nonzero(odds)
        count_nodes(len(deal))
        deals, reach = np.column_stack([deals[deal], value]), reach[deal] * odds[deal, value]
    return deals, reach


class _Machine:
    """Every situation of the rules, and every edge between two, as arrays."""

    def __init__(self, rules: Rules[Any], deals: Deals, count_nodes: Callable[[int], None]) -> None:
        situations = [rules.start()]
        numbers = {situations[0]: 0}
        words = {"": 0}
        odds = [np.ones(len(deals))]
        payoffs: list[Floats] = []
        edges: list[tuple[int, int, int]] = []
        states, edge_words = [], []
        for situation in situations:  # The list grows as the loop finds more.
            count_nodes(0)  # Lets the caller stop a long search.
            actor = rules.actor(situation)
            actions = () if actor == TERMINAL else rules.actions(situation)
            states.append((actor, len(actions), len(edges), len(payoffs)))
            if actor == TERMINAL:
                payoffs.append(rules.payoffs(situation, deals))
            first_odds = len(odds)
            if actor == CHANCE:
                odds.extend(rules.odds(situation, deals).T)
            for place, action in enumerate(actions):
                following = rules.step(situation, action)
                target = numbers.setdefault(following, len(numbers))
                if target == len(situations):
                    situations.append(following)
                edges.append((action, target, first_odds + place if actor == CHANCE else 0))
                seen = rules.seen(situation, action)
                edge_words.append([words.setdefault(word, len(words)) for word in seen])
        self.actor, self.width, self.first_edge, self.payoff_row = np.array(states).T
        count_nodes(0)
        self.action, self.target, self.odds_row = np.array(edges).T
        count_nodes(0)
        self.word = np.array(edge_words)  # [edge, seat]
        self.words = list(words)
        self.odds = np.array(odds)
        self.payoffs = np.array(payoffs)


class _Views:
    """Numbers the lists of words that a seat may have seen. The empty list is 0."""

    def __init__(self, words: list[str]) -> None:
        self._words = words
        self._numbers: dict[int, int] = {}  # earlier view * len(words) + word -> view

    def extend(self, view: Ints, word: Ints, count_nodes: Callable[[int], None]) -> Ints:
        """Returns the views after each has seen its word. Word 0 is nothing."""
        seen = word > 0
        codes, inverse = np.unique((view * len(self._words) + word)[seen], return_inverse=True)
        count_nodes(0)
        view[seen] = np.fromiter(self._number(codes), np.int64, len(codes))[inverse]
        return view

    def _number(self, codes: Ints) -> Iterator[int]:
        for code in codes.tolist():
            yield self._numbers.setdefault(code, len(self._numbers) + 1)

    def texts(self) -> Callable[[int], str]:
        """Returns the function that gives a view as text."""
        codes, texts = [0, *self._numbers], {0: ""}

        def text(view: int) -> str:
            unknown = []
            while view not in texts:
                unknown.append(view)
                view = codes[view] // len(self._words)
            known = texts[view]
            for later in reversed(unknown):
                known = texts[later] = extend_words(
                    known, self._words[codes[later] % len(self._words)]
                )
            return known

        return text
