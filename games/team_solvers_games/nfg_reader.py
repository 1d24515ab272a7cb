"""Reads both forms of Gambit's .nfg format, as a tree in which nobody sees another's choice."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator

from team_solvers_games.gambit_text import LABEL, Tokens, numbers_in
from team_solvers_games.gambit_tree import END, Choice, Nodes, Tree

# The mark of a profile's payoffs, and those payoffs.
_Cell = tuple[int, tuple[float, ...]]
_PLAIN_OUTCOME = re.compile(rf'\{{\s*+{LABEL}([^"{{}}]*+)\}}\s*+')


def read_nfg(tokens: Tokens) -> Tree:
    """Reads on from the word NFG."""
    title, names = tokens.header("1")
    mark, strategies = tokens.mark, _strategies(tokens, len(names))
    tokens.optional_label()  # The game's comment.
    counts, leaves = [own if isinstance(own, int) else len(own) for own in strategies], Nodes({})
    for cell in _cells(tokens, len(names), math.prod(counts)):
        leaves.add(cell[0], END, cell[1])
        tokens.nodes += 1
    if tokens.ahead:
        tokens.expected(f"the end of the file, since all {tokens.nodes:,} profiles have payoffs")

    children: dict[int, range] = {}
    nodes = Nodes(children)
    width = 1  # The nodes of a level are in the file's order: the first seat's choice runs fastest.
    for seat, (own, count) in enumerate(zip(strategies, counts, strict=True)):
        labels = ("",) * own if isinstance(own, int) else own
        choice, below = Choice(seat, f"seat {seat}", labels, ()), len(nodes.marks) + width
        tokens.nodes += width
        for place in range(width):
            children[len(nodes.marks)] = range(below + place, below + width * count, width)
            nodes.add(mark, choice, ())
            if not place % 10_000:
                tokens.report()
        width *= count
    nodes.depth = len(names)
    nodes.marks += leaves.marks
    nodes.choices += leaves.choices
    nodes.payoffs += leaves.payoffs
    return Tree(title, names, nodes, tokens.lines)


def _strategies(tokens: Tokens, players: int) -> list[int | tuple[str, ...]]:
    """Returns each player's number of strategies, or their names."""
    tokens.word(("{",), "'{' and each player's strategies")
    strategies: list[int | tuple[str, ...]] = []
    for player in range(1, players + 1):
        if tokens.skip("{"):
            labels: list[str] = []
            while not (labels and tokens.skip("}")):
                labels.append(tokens.label("a strategy's name"))
            strategies.append(tuple(labels))
            continue
        strategies.append(count := tokens.integer(f"player {player}'s number of strategies"))
        if count < 1:
            tokens.fail(f"player {player} has {count} strategies; give it at least one")
    tokens.word(("}",), f"'}}', since all {players} players have their strategies")
    return strategies


def _cells(tokens: Tokens, players: int, profiles: int) -> Iterator[_Cell]:
    """Yields each profile's payoffs. The caller counts them in `tokens.nodes`."""
    if not tokens.skip("{"):
        wanted = f"one of {players * profiles:,} payoffs"
        while tokens.nodes < profiles:
            with contextlib.closing(tokens.runs(_words(players))) as runs:
                for run in runs:
                    if tokens.nodes == profiles or not (payoffs := numbers_in(run[0])):
                        break
                    yield run.start(), payoffs
            if tokens.nodes < profiles:
                yield tokens.mark, tuple(tokens.number(wanted) for _ in range(players))
        return
    outcomes, wanted = [(tokens.mark, (0.0,) * players)], f"one of {profiles:,} outcomes' numbers"
    while not tokens.skip("}"):
        mark = tokens.mark
        tokens.word(("{",), "'{' and an outcome, or '}'")
        tokens.optional_label()
        outcomes.append((mark, tokens.payoffs(players, mark)))
        with contextlib.closing(tokens.runs(_PLAIN_OUTCOME)) as runs:
            for run in runs:
                if len(payoffs := numbers_in(run[1])) != players:
                    break
                outcomes.append((run.start(), payoffs))
    for _ in range(profiles):
        mark, number = tokens.mark, tokens.integer(wanted)
        if not 0 <= number < len(outcomes):
            tokens.fail(f"there is no outcome {number}; use 1 to {len(outcomes) - 1}, or 0", mark)
        yield outcomes[number]


def _words(count: int) -> re.Pattern[str]:
    return re.compile(rf"(?:[-+./\w]++[\s,]++){{{count}}}")
