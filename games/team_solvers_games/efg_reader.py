"""Reads Gambit's .efg format, as people write it. docs/own-game.md lists what it accepts."""

from __future__ import annotations

import math

from team_solvers_games.base import CHANCE
from team_solvers_games.gambit_text import Tokens
from team_solvers_games.gambit_tree import END, Choice, Node, Tree

_MOST_ROUNDED = 0.05  # A sum of probabilities that is further from 1 is a mistake.


def read_efg(tokens: Tokens) -> Tree:
    """Reads on from the word EFG."""
    return _Parser(tokens).tree()


class _Parser:
    """Nodes come in depth-first order. Sets and outcomes need describing only once."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._players, self._rescaled = 0, list[int]()
        self._doubt: str | None = None
        self._choices: dict[tuple[int, int], Choice] = {}
        self._outcomes: dict[int, tuple[float, ...]] = {}

    def tree(self) -> Tree:
        tokens = self._tokens
        title, names = tokens.header("2")
        self._players = len(names)
        nodes = [self._node((0.0,) * self._players, 0)]
        unfinished = nodes.copy()
        while unfinished:
            parent = unfinished[-1]
            if len(parent.children) == len(parent.choice.labels):
                unfinished.pop()
                continue
            if not tokens.ahead:
                tokens.fail(
                    f"the file ends before this node has its {len(parent.choice.labels)} "
                    "children; add the missing nodes",
                    parent.line,
                )
            parent.children.append(len(nodes))
            nodes.append(self._node(parent.payoffs, parent.depth + 1))
            unfinished.append(nodes[-1])
        if tokens.ahead:
            tokens.expected("the end of the file, since the tree is complete")
        note = (
            "The file's chance probabilities are rounded, and were rescaled to sum to 1 in "
            f"{len(self._rescaled):,} of its nodes, first on line {min(self._rescaled, default=0)}."
        )
        return Tree(title, names, nodes, (note,) if self._rescaled else (), self._doubt)

    def _node(self, before: tuple[float, ...], depth: int) -> Node:
        tokens = self._tokens
        line = tokens.line
        kind = tokens.word(("c", "p", "t"), "a node, which starts with c, p or t")
        tokens.optional_label()
        if kind == "t":
            choice = END
        elif kind == "c":
            choice = self._choice(CHANCE, line)
        else:
            player = tokens.integer("the player's number")
            if not 1 <= player <= self._players:
                tokens.fail(f"there is no player {player}; use 1 to {self._players}", line)
            choice = self._choice(player - 1, line)
        gains = self._outcome(line)
        payoffs = tuple(map(float.__add__, before, gains)) if gains else before
        return Node(line, choice, payoffs, depth, [])

    def _choice(self, actor: int, line: int) -> Choice:
        tokens = self._tokens
        number = tokens.integer("the information set's number")
        name = tokens.optional_label()
        known = self._choices.get((actor, number))
        if not tokens.skip("{"):
            return known or tokens.expected(f"'{{' and the actions of information set {number}")
        labels: list[str] = []
        odds, words = [], []
        while not (labels and tokens.skip("}")):
            labels.append(tokens.label("an action's name"))
            if actor == CHANCE:
                words.append(tokens.ahead)
                odds.append(tokens.number("a probability"))
        if odds and 1e-9 < abs((total := math.fsum(odds)) - 1) < _rounding_in(words):
            odds = [chance / total for chance in odds]
            self._rescaled.append(line)
        if known and actor == CHANCE and not self._doubt and not _same_odds(known.odds, odds):
            self._doubt = tokens.placed(
                f"chance set {number} had the probabilities {list(known.odds)[:20]}, but here has "
                f"{odds[:20]}; list the same ones, or give this set its own number",
                line,
            )
        if known and actor != CHANCE:
            # Actions match by position, which is wrong if the writer meant them to match by name.
            if len(labels) != len(known.labels) or any(
                label and label != first and label in known.labels
                for label, first in zip(labels, known.labels, strict=True)
            ):
                tokens.fail(
                    f"information set {number} of player {actor + 1} had the actions "
                    f"{list(known.labels)}, but here has {labels}; list the same actions in the "
                    "same order, or give this set its own number",
                    line,
                )
            return known
        key = f"seat {actor}, set {number}" + (f": {name}" if name else "")
        self._choices[actor, number] = Choice(actor, key, tuple(labels), tuple(odds))
        return self._choices[actor, number]

    def _outcome(self, line: int) -> tuple[float, ...]:
        tokens = self._tokens
        number = tokens.integer("the outcome's number, or 0 for none")
        tokens.optional_label()
        if not tokens.skip("{"):
            if number and number not in self._outcomes:
                tokens.fail(
                    f"outcome {number} has no payoffs yet; list them as in {{ 1, -1 }}", line
                )
            return self._outcomes.get(number, ())
        gains = tokens.payoffs(self._players, line)
        if number and self._outcomes.setdefault(number, gains) != gains:
            tokens.fail(
                f"outcome {number} had the payoffs {list(self._outcomes[number])}, but here has "
                f"{list(gains)}; give this outcome its own number",
                line,
            )
        return gains


def _rounding_in(words: list[str]) -> float:
    """Returns how far a sum can be off, if those with the most decimals were rounded or cut."""
    places = [len(decimals) for word in words if (decimals := word.partition(".")[2]).isdecimal()]
    most = max(places, default=0)
    return min(max(0.999 * places.count(most) * 10.0**-most, 1e-6), _MOST_ROUNDED)


def _same_odds(one: tuple[float, ...], other: list[float]) -> bool:
    pairs = zip(one, other, strict=False)
    return len(one) == len(other) and all(math.isclose(*pair, rel_tol=1e-5) for pair in pairs)
