"""Reads Gambit's .efg format, as people write it. docs/own-game.md lists what it accepts."""

from __future__ import annotations

import contextlib
import functools
import math
import operator
import re
from typing import NamedTuple

from team_solvers_games.base import CHANCE
from team_solvers_games.gambit_text import LABEL, Tokens, label_text, number_in, numbers_in
from team_solvers_games.gambit_tree import END, Choice, Nodes, Tree

_MOST_ROUNDED = 0.05  # A sum of probabilities that is further from 1 is a mistake.


# A node as programs write it: with no comment or escape inside, and another node after it. The
# groups are the player, the set with its name and actions, and the outcome with its payoffs.
_PLAIN_NODE = re.compile(
    rf"""(?: t\s*+{LABEL}\s*+
           | (?: c\s*+{LABEL} | p\s*+{LABEL}\s*+(\d{{1,18}}+)\s )\s*+
             (\d{{1,18}}+) (?!\S) \s*+ ({LABEL})?+\s*+
             (?: \{{ ((?:\s*+{LABEL}[^"{{}}]*+){{1,1000}}+) \}}\s*+ )?+
         )
         (\d{{1,18}}+) (?!\S) \s*+ (?:{LABEL})?+\s*+
         (?: \{{ ([^"{{}}]*+) \}}\s*+ )?+ (?=[cpt]\s)""",
    re.VERBOSE,
)


class _Actions(NamedTuple):
    """What stands between the braces of an information set or a chance set."""

    labels: tuple[str, ...]
    odds: tuple[str, ...]  # As written, since their digits show how they were rounded.


def read_efg(tokens: Tokens) -> Tree:
    """Reads on from the word EFG."""
    return _Parser(tokens).tree()


class _Parser:
    """Nodes come in depth-first order. Sets and outcomes need describing only once."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._children = tokens, dict[int, list[int]]()
        self._nodes = Nodes(self._children)
        self._title, self._names = tokens.header("2")
        self._players, self._rescaled = len(self._names), list[int]()
        self._doubt: str | None = None
        self._choices: dict[tuple[int, int], Choice] = {}
        self._outcomes: dict[int, tuple[float, ...]] = {}
        # For each node that is yet to come, with the next one last: its parent and its depth.
        self._expected = [(-1, 0)]

    def tree(self) -> Tree:
        tokens, nodes = self._tokens, self._nodes
        while self._expected:
            if not tokens.ahead and (parent := self._expected[-1][0]) >= 0:
                tokens.fail(
                    f"the file ends before this node has its {len(nodes.choices[parent].labels)} "
                    "children; add the missing nodes",
                    nodes.marks[parent],
                )
            self._read_node()
            self._read_plain_nodes()
        if tokens.ahead:
            tokens.expected("the end of the file, since the tree is complete")
        first = tokens.lines.of(self._rescaled[0]) if self._rescaled else None
        note = (
            "The file's chance probabilities are rounded, and were rescaled to sum to 1 in "
            f"{len(self._rescaled):,} of its nodes, first on line {first}."
        )
        notes = (note,) if first else ()
        return Tree(self._title, self._names, nodes, tokens.lines, notes, self._doubt)

    def _read_node(self) -> None:
        """Reads one node token by token, however it is written, or says what is wrong with it."""
        tokens, choice = self._tokens, END
        mark = tokens.mark
        kind = tokens.word(("c", "p", "t"), "a node, which starts with c, p or t")
        tokens.optional_label()
        if kind != "t":
            actor = (
                CHANCE if kind == "c" else self._seat(tokens.integer("the player's number"), mark)
            )
            number, name = tokens.integer("the information set's number"), tokens.optional_label()
            if tokens.skip("{"):
                choice = self._choice(actor, number, name, self._read_actions(actor), mark)
            else:
                wanted = f"'{{' and the actions of information set {number}"
                choice = self._choices.get((actor, number)) or tokens.expected(wanted)
        outcome = tokens.integer("the outcome's number, or 0 for none")
        tokens.optional_label()
        gains = tokens.payoffs(self._players, mark) if tokens.skip("{") else ()
        self._add(mark, choice, outcome, gains)

    def _read_actions(self, actor: int) -> _Actions:
        tokens, labels, odds = self._tokens, list[str](), list[str]()
        while not (labels and tokens.skip("}")):
            labels.append(tokens.label("an action's name"))
            if actor == CHANCE:
                odds.append(tokens.ahead)
                tokens.number("a probability")
        return _Actions(tuple(labels), tuple(odds))

    def _read_plain_nodes(self) -> None:
        """Reads a node at a time, and stops before one that needs `_read_node`."""
        with contextlib.closing(self._tokens.runs(_PLAIN_NODE)) as runs:
            for run in runs:
                player, number, name, listed, outcome, payoffs = run.groups()
                mark, gains = run.start(), () if payoffs is None else numbers_in(payoffs)
                if not self._expected or (payoffs is not None and len(gains) != self._players):
                    return
                choice: Choice | None = END
                if number:
                    actor = self._seat(int(player), mark) if player else CHANCE
                    choice = None if listed else self._choices.get((actor, int(number)))
                    if listed and (actions := _plain_actions(listed, actor == CHANCE)):
                        name = label_text(name or "")
                        choice = self._choice(actor, int(number), name, actions, mark)
                if choice is None:
                    return
                self._add(mark, choice, int(outcome), gains)

    def _seat(self, player: int, mark: int) -> int:
        if not 1 <= player <= self._players:
            self._tokens.fail(f"there is no player {player}; use 1 to {self._players}", mark)
        return player - 1

    def _choice(self, actor: int, number: int, name: str, actions: _Actions, mark: int) -> Choice:
        known, labels = self._choices.get((actor, number)), actions.labels
        if known and actor != CHANCE:
            # Actions match by position, which is wrong if the writer meant them to match by name.
            if labels != known.labels and (
                len(labels) != len(known.labels)
                or any(
                    label and label != first and label in known.labels
                    for label, first in zip(labels, known.labels, strict=True)
                )
            ):
                self._tokens.fail(
                    f"information set {number} of player {actor + 1} had the actions "
                    f"{list(known.labels)}, but here has {list(labels)}; list the same actions in "
                    "the same order, or give this set its own number",
                    mark,
                )
            return known
        odds = self._odds(actions.odds, mark) if actor == CHANCE else ()
        if known and not self._doubt and not _same_odds(known.odds, odds):
            self._doubt = self._tokens.placed(
                f"chance set {number} had the probabilities {list(known.odds[:20])}, but here has "
                f"{list(odds[:20])}; list the same ones, or give this set its own number",
                mark,
            )
        key = f"seat {actor}, set {number}" + (f": {name}" if name else "")
        self._choices[actor, number] = choice = Choice(actor, key, labels, odds)
        return choice

    def _odds(self, words: tuple[str, ...], mark: int) -> tuple[float, ...]:
        odds = numbers_in(" ".join(words))
        if 1e-9 < abs((total := math.fsum(odds)) - 1) < _rounding_in(words):
            self._rescaled.append(mark)
            return tuple(chance / total for chance in odds)
        return odds

    def _add(self, mark: int, choice: Choice, outcome: int, gains: tuple[float, ...]) -> None:
        """Adds the next node of the tree. Without `gains`, its outcome has been described."""
        tokens, nodes = self._tokens, self._nodes
        if outcome:
            known = self._outcomes.setdefault(outcome, gains)
            if not known:
                tokens.fail(
                    f"outcome {outcome} has no payoffs yet; list them as in {{ 1, -1 }}", mark
                )
            if gains and gains != known:
                tokens.fail(
                    f"outcome {outcome} had the payoffs {list(known)}, but here has "
                    f"{list(gains)}; give this outcome its own number",
                    mark,
                )
            gains = known
        node, (parent, depth) = tokens.nodes, self._expected.pop()
        before = nodes.payoffs[parent] if node else (0.0,) * self._players
        nodes.add(mark, choice, tuple(map(operator.add, before, gains)) if gains else before)
        tokens.nodes += 1
        if node:
            self._children[parent].append(node)
        if choice is not END:
            self._children[node] = []
            self._expected += [(node, depth + 1)] * len(choice.labels)
            nodes.depth = max(nodes.depth, depth + 1)


@functools.lru_cache(1024)
def _plain_actions(listed: str, is_chance: bool) -> _Actions | None:
    """Returns None unless each label is followed by one number for chance, and else by nothing."""
    _, *parts = listed.split('"')
    after = [part.replace(",", " ").split() for part in parts[1::2]]
    odds = tuple(word for words in after for word in words)
    if any(len(words) != is_chance for words in after) or None in map(number_in, odds):
        return None
    return _Actions(tuple(" ".join(label.split()) for label in parts[::2]), odds)


def _rounding_in(words: tuple[str, ...]) -> float:
    """Returns how far a sum can be off, if those with the most decimals were rounded or cut."""
    places = [len(decimals) for word in words if (decimals := word.partition(".")[2]).isdecimal()]
    most = max(places, default=0)
    return min(max(0.999 * places.count(most) * 10.0**-most, 1e-6), _MOST_ROUNDED)


def _same_odds(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    pairs = zip(one, other, strict=False)
    return len(one) == len(other) and all(math.isclose(*pair, rel_tol=1e-5) for pair in pairs)
