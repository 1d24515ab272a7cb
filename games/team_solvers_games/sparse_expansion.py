"""Unrolls `sparse` rules, by following each history with just the deals that can get there."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.expansion import Expansion
from team_solvers_games.rules import Deals, Floats, Rules, RulesError, extend_words
from team_solvers_games.situations import CountNodes, Ints, all_deals, spread
from team_solvers_games.user_rules import stuck

_HISTORIES_AT_ONCE = 2_000


class _Histories(NamedTuple):
    """Some histories after the deal. The arrays have a row for each deal of each, in that order."""

    situations: list[Any]
    words: list[tuple[str, ...]]  # What each seat has seen.
    sizes: Ints  # The numbers of rows.
    deal: Deals
    move: Ints
    reach: Floats


def expand_sparse(rules: Rules[Any], count_nodes: CountNodes) -> Expansion:
    """Returns the whole tree."""
    deals, reach = all_deals(rules, count_nodes)
    if not rules.private_values:
        deals = np.zeros((1, rules.players), np.int64)
    rows = np.array([len(deals)]), deals.astype(np.int64), np.zeros(len(deals), np.int64), reach
    tree = _Tree(rules, count_nodes)
    waiting = [iter([_Histories([rules.start()], [("",) * rules.players], *rows)])]
    while waiting:  # Depth first, so that few situations are held at a time.
        if (histories := next(waiting[-1], None)) is None:
            waiting.pop()
        else:
            waiting.append(tree.add(histories))
    return tree.finish()


class _Tree:
    def __init__(self, rules: Rules[Any], count_nodes: CountNodes) -> None:
        self._rules, self._count_nodes, self._moves = rules, count_nodes, 1
        self._views = dict[tuple[int, str], int]()  # By a seat and what it has seen.
        self._nodes = list[tuple[Ints, Ints, Ints, Ints]]()  # Last moves, codes, widths, actions.
        self._leaves = list[tuple[Ints, Floats, Floats]]()

    def _ask(self, situation: Any, actor: int, width: int, deals: Deals) -> Any:
        """Returns the payoffs, or what each action multiplies a deal's probability by."""
        rules = self._rules
        if actor < 0:
            return (rules.odds if actor == CHANCE else rules.payoffs)(situation, deals)
        allowed = rules.allowed(situation) if rules.private_values else None
        return np.ones((len(deals), width)) if allowed is None else allowed[deals[:, actor]]

    def add(self, now: _Histories) -> Iterator[_Histories]:
        """Records some histories' nodes and leaves, and yields the histories that follow."""
        rules, views = self._rules, self._views
        actors = list(map(rules.actor, now.situations))
        menus = [
            () if actor == TERMINAL else rules.actions(situation)
            for situation, actor in zip(now.situations, actors, strict=True)
        ]
        factors, returns, ends = [np.zeros(0)], [np.zeros(0)], now.sizes.cumsum().tolist()
        for number, (first, end) in enumerate(itertools.pairwise([0, *ends])):
            asked = now.situations[number], actors[number], len(menus[number])
            answer = self._ask(*asked, now.deal[first:end])
            (returns if asked[1] == TERMINAL else factors).append(answer.ravel())
        history, width = spread(now.sizes)[0], np.array(list(map(len, menus)))
        actor, (row, place) = np.array(actors)[history], spread(width[history])
        factor, leaves = np.concatenate(factors), np.flatnonzero(actor == TERMINAL)
        paid = np.concatenate(returns).reshape(-1, rules.players)
        choices = np.bincount(row[factor > 0], minlength=len(actor))
        faulty = (actor != TERMINAL) & (choices == 0)
        faulty[leaves] = np.isnan(paid).any(axis=1)
        for bad in np.flatnonzero(faulty)[:1]:
            self._refuse(now.situations[history[bad]], int(actor[bad]), now.deal[bad])
        self._leaves.append((now.move[leaves], now.reach[leaves], paid))

        row, place, factor = row[factor > 0], place[factor > 0], factor[factor > 0]
        self._count_nodes(len(row))
        actions = list(itertools.chain.from_iterable(menus))
        edge, chosen = (width.cumsum() - width)[history[row]] + place, actor[row] >= 0
        move = np.where(chosen, self._moves + chosen.cumsum() - 1, now.move[row])
        self._moves += int(chosen.sum())
        view = [
            views.setdefault((seat, words[seat]), len(views)) if seat >= 0 else -1
            for seat, words in zip(actors, now.words, strict=True)
        ]
        nodes, values = np.flatnonzero(actor >= 0), max(rules.private_values, 1)
        codes = np.array(view)[history[nodes]] * values + now.deal[nodes, actor[nodes]]
        taken = np.array(actions, np.int64)[edge[chosen]]
        self._nodes.append((now.move[nodes], codes, choices[nodes], taken))

        order = np.argsort(edge, kind="stable")
        edges, sizes = np.unique(edge, return_counts=True)
        sources, firsts = spread(width)[0], np.append(0, sizes.cumsum())
        for first in range(0, len(edges), _HISTORIES_AT_ONCE):
            end, situations, words = min(first + _HISTORIES_AT_ONCE, len(edges)), [], []
            for own in edges[first:end].tolist():
                self._count_nodes(0)
                asked_of = now.situations[source := sources[own]], actions[own]
                situations.append(rules.step(*asked_of))
                words.append(tuple(map(extend_words, now.words[source], rules.seen(*asked_of))))
            some = order[firsts[first] : firsts[end]]
            reach = now.reach[row[some]] * factor[some]
            yield _Histories(
                situations, words, sizes[first:end], now.deal[row[some]], move[some], reach
            )

    def _refuse(self, situation: Any, actor: int, deal: Deals) -> None:
        """Checked rules name their fault when they are asked about one deal."""
        if actor >= 0:
            raise stuck(self._rules, situation, deal[actor])
        self._ask(situation, actor, 0, deal[None])
        raise RulesError(f"the rules' answers for {situation!r:.150} change from call to call")

    def finish(self) -> Expansion:
        rules, views = self._rules, list(self._views)
        node_move, codes, widths, actions = map(np.concatenate, zip(*self._nodes, strict=True))
        codes, example, node_infoset = np.unique(codes, return_index=True, return_inverse=True)
        view, value = np.divmod(codes, max(rules.private_values, 1))

        def infoset_keys() -> Iterator[str]:
            for own, held in zip(view.tolist(), value.tolist(), strict=True):
                seat, words = views[own]
                yield rules.view(seat, held if rules.private_values else None, words)

        first, twin, (node, place) = widths.cumsum() - widths, example[node_infoset], spread(widths)
        differs = widths[node] != widths[twin[node]]
        differs |= actions != actions.take(first[twin[node]] + place, mode="clip")
        for infoset in node_infoset[node[differs][:1]].tolist():
            raise RulesError(
                f"the information state {list(infoset_keys())[infoset]!r:.150} has different "
                "actions in different situations; let seen show a seat all that decides its actions"
            )
        infoset, place = spread(widths[example])
        leaf_move, leaf_reach, leaf_returns = map(np.concatenate, zip(*self._leaves, strict=True))
        return Expansion(
            node_move,
            node_infoset,
            leaf_move,
            leaf_reach,
            leaf_returns,
            infoset_player=np.array([seat for seat, _ in views], np.int64)[view],
            infoset_width=widths[example],
            sequence_action=actions[first[example][infoset] + place],
            infoset_keys=infoset_keys,
        )
