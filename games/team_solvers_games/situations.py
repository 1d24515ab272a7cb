"""What both ways to unroll `Rules` need: the deals, the graph of situations, and seats' views."""

from __future__ import annotations

import graphlib
import random
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.checked_rules import CheckedRules
from team_solvers_games.rules import Bools, Deals, Floats, Rules, RulesError
from team_solvers_games.user_rules import stuck

Ints = NDArray[np.signedinteger]
CountNodes = Callable[[int], None]  # Hears of each batch of nodes, and may raise to stop the work.
_DEALS_AT_ONCE = 50_000  # The rules' temporary arrays then stay in the processor's cache.
_EDGES_ASKED_AGAIN = 500


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Returns the owner of each of `sum(counts)` children, and its place among its siblings."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def all_deals(rules: Rules[Any], count_nodes: CountNodes) -> tuple[Deals, Floats]:
    """Returns the deals that can occur, in the narrowest integers, and their probabilities."""
    kind = np.min_scalar_type(rules.private_values)
    deals, reach = np.zeros((1, 0), kind), np.ones(1)
    count_nodes(1)
    for _ in range(rules.players if rules.private_values else 0):
        parts, at_once = [], max(_DEALS_AT_ONCE // rules.private_values, 1)
        for first in range(0, len(deals), at_once):
            some = deals[first : first + at_once]
            odds = rules.deal_odds(some.astype(np.int64))
            deal, value = np.nonzero(odds)
            count_nodes(len(deal))
            dealt = np.column_stack([some[deal], value.astype(kind)])
            parts.append((dealt, reach[first + deal] * odds[deal, value]))
        deals, reach = map(np.concatenate, zip(*parts, strict=True))
    return deals, reach


def batches(deals: Deals) -> Iterator[slice]:
    """Cuts the deals into as many as the rules are asked about at once."""
    return (slice(at, at + _DEALS_AT_ONCE) for at in range(0, len(deals), _DEALS_AT_ONCE))


class SituationGraph:
    """Every situation of some rules, from the start on, and an edge for each of its actions."""

    def __init__(self, rules: Rules[Any], count_nodes: CountNodes) -> None:
        self.rules, self.situations = rules, [rules.start()]
        self.allowed: dict[int, Bools] = {}  # By situation, where the rules restrict the actor.
        numbers, menus, words = {self.situations[0]: 0}, dict[Any, int](), {"": 0}
        states, edges, edge_words = [], list[tuple[int, int]](), []
        for number, situation in enumerate(self.situations):  # The list grows in the loop.
            count_nodes(0)
            actor = rules.actor(situation)
            actions = menu = () if actor == TERMINAL else tuple(rules.actions(situation))
            if (
                actor >= 0
                and rules.private_values
                and (own := rules.allowed(situation)) is not None
            ):
                self.allowed[number] = own
                menu = (*actions, *own.ravel().tolist()) if not own.all() else menu
            states.append((actor, len(actions), len(edges), menus.setdefault(menu, len(menus))))
            for action in actions:
                following = rules.step(situation, action)
                edges.append((action, numbers.setdefault(following, len(numbers))))
                if len(numbers) > len(self.situations):
                    self.situations.append(following)
                seen = rules.seen(situation, action)
                edge_words.append([words.setdefault(word, len(words)) for word in seen])
        # Situations with one menu give each private value the same legal actions.
        self.actor, self.width, self.first_edge, self.menu = np.array(states).T
        count_nodes(0)
        self.action, self.target = np.array(edges, np.int64).reshape(-1, 2).T
        count_nodes(0)
        self.word = np.array(edge_words, np.int64).reshape(-1, rules.players)  # [edge, seat]
        self.words = list(words)
        if isinstance(rules, CheckedRules):
            self._check_steps(rules)

    def _check_steps(self, rules: CheckedRules) -> None:
        """Refuses rules that answer otherwise when asked again, or whose play can go round."""
        source, edges = spread(self.width)[0], range(len(self.action))
        for edge in random.Random(0).sample(edges, min(len(edges), _EDGES_ASKED_AGAIN)):
            asked = self.situations[source[edge]], int(self.action[edge])
            same = "the same each time; make every random event a move of chance"
            if (following := rules.step(*asked)) != self.situations[self.target[edge]]:
                raise rules.fault("step", following, same, *asked)
            if list(seen := rules.seen(*asked)) != [self.words[own] for own in self.word[edge]]:
                raise rules.fault("seen", seen, same, *asked)
        targets = np.split(self.target, self.first_edge[1:])
        try:
            graphlib.TopologicalSorter(dict(enumerate(own.tolist() for own in targets))).prepare()
        except graphlib.CycleError as error:
            raise RulesError(
                f"play can come back to the situation {self.situations[error.args[1][0]]!r:.150}, "
                "and so need never end; count the moves in the situation, and limit them"
            ) from None

    def factors(self, situation: int, deals: Deals) -> Floats | None:
        """Returns what each edge multiplies a deal's probability by, as [deal, edge], unless 1.

        That is chance's odds, or 0 for an action that the actor's value does not allow. A row is
        NaN where the rules are at fault.
        """
        own, actor = self.situations[situation], self.actor[situation]
        if actor == CHANCE:
            parts = [self.rules.odds(own, deals[some].astype(np.int64)) for some in batches(deals)]
            return np.concatenate(parts)
        if (allowed := self.allowed.get(situation)) is None:
            return None
        return np.where(allowed.any(axis=1, keepdims=True), allowed, np.nan)[deals[:, actor]]

    def payoffs(self, situation: int, deals: Deals) -> Floats:
        """Returns the returns, as [deal, seat]. A row is NaN where the rules are at fault."""
        return self.rules.payoffs(self.situations[situation], deals.astype(np.int64))

    def refuse(self, situation: int, deal: Deals) -> NoReturn:
        """Raises the error behind a NaN that play has reached."""
        own, actor = self.situations[situation], self.actor[situation]
        if actor >= 0:
            raise stuck(self.rules, own, deal[actor])
        (self.factors if actor == CHANCE else self.payoffs)(situation, deal[None])
        raise RulesError(f"the rules' answers for {own!r:.150} change from one call to the next")

    def check_menus(self, situations: Ints, twins: Ints) -> None:
        """Refuses unequal actions in pairs of situations that their actor cannot tell apart."""
        for place in np.flatnonzero(self.menu[situations] != self.menu[twins])[:1]:
            one, other = self.situations[situations[place]], self.situations[twins[place]]
            raise RulesError(
                f"seat {self.actor[twins[place]]} cannot tell the situations {one!r:.150} and "
                f"{other!r:.150} apart, but has different actions in them; let seen show it all "
                "that decides its actions"
            )


class Views:
    """Numbers the texts that a seat may have seen. The empty one is 0.

    It goes by the pieces between spaces, so that equal texts get one number however they came.
    """

    def __init__(self, words: list[str]) -> None:
        self._pieces = pieces = dict[str | None, int]({None: 0})
        split = [word.split(" ") if word else [] for word in words]
        self._spelling = np.zeros((max(map(len, split)), len(words)), np.int64)
        for word, own in enumerate(split):
            self._spelling[: len(own), word] = [pieces.setdefault(p, len(pieces)) for p in own]
        self._numbers: dict[int, int] = {}  # earlier view * len(pieces) + piece -> view

    def extend(self, view: Ints, word: Ints, count_nodes: CountNodes) -> Ints:
        """Returns the views after each has seen its word."""
        for piece in self._spelling[:, word]:
            seen = piece > 0
            codes, inverse = np.unique(
                (view * len(self._pieces) + piece)[seen], return_inverse=True
            )
            count_nodes(0)
            view[seen] = np.fromiter(self._number(codes), np.int64, len(codes))[inverse]
        return view

    def _number(self, codes: Ints) -> Iterator[int]:
        for code in codes.tolist():
            yield self._numbers.setdefault(code, len(self._numbers) + 1)

    def find(self, text: str) -> int | None:
        """Returns the number of a text, if any seat sees it."""
        view, *pieces = 0, *text.split(" ")
        for piece in pieces[1:]:
            if not (
                view := self._numbers.get(view * len(self._pieces) + self._pieces.get(piece, 0), 0)
            ):
                return None
        return None if pieces[0] else view

    def texts(self) -> Callable[[int], str]:
        """Returns the function that gives a view as text."""
        codes, pieces, texts = [0, *self._numbers], list(self._pieces), {0: ""}

        def text(view: int) -> str:
            unknown = []
            while view not in texts:
                unknown.append(view)
                view = codes[view] // len(pieces)
            known = texts[view]
            for later in reversed(unknown):
                known = texts[later] = f"{known} {pieces[codes[later] % len(pieces)]}"
            return known

        return text
