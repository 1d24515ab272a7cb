"""Reads both forms of Gambit's .nfg format, as a tree in which nobody sees another's choice."""

from __future__ import annotations

import math

from team_solvers_games.gambit_text import Tokens
from team_solvers_games.gambit_tree import END, Choice, Node, Tree

# The line on which a profile's payoffs stand, and those payoffs.
_Cell = tuple[int, tuple[float, ...]]


def read_nfg(tokens: Tokens) -> Tree:
    """Reads on from the word NFG."""
    title, names = tokens.header("1")
    line, strategies = tokens.line, _strategies(tokens, len(names))
    tokens.optional_label()  # The game's comment.
    counts = [own if isinstance(own, int) else len(own) for own in strategies]
    cells = _cells(tokens, len(names), math.prod(counts))
    if tokens.ahead:
        tokens.expected(f"the end of the file, since all {len(cells):,} profiles have payoffs")

    nodes: list[Node] = []
    width = 1  # The nodes of a level are in the file's order: the first seat's choice runs fastest.
    for seat, (own, count) in enumerate(zip(strategies, counts, strict=True)):
        labels = ("",) * own if isinstance(own, int) else own
        choice, below = Choice(seat, f"seat {seat}", labels, ()), len(nodes) + width
        for place in range(width):
            children = list(range(below + place, below + width * count, width))
            nodes.append(Node(line, choice, (), seat, children))
        width *= count
    nodes += [Node(own_line, END, payoffs, len(names), []) for own_line, payoffs in cells]
    return Tree(title, names, nodes)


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


def _cells(tokens: Tokens, players: int, profiles: int) -> list[_Cell]:
    if not tokens.skip("{"):
        wanted = f"one of {players * profiles:,} payoffs"
        return [
            (tokens.line, tuple(tokens.number(wanted) for _ in range(players)))
            for _ in range(profiles)
        ]
    outcomes, cells = [(tokens.line, (0.0,) * players)], []
    while not tokens.skip("}"):
        line = tokens.line
        tokens.word(("{",), "'{' and an outcome, or '}'")
        tokens.optional_label()
        outcomes.append((line, tokens.payoffs(players, line)))
    for _ in range(profiles):
        line, number = tokens.line, tokens.integer(f"one of {profiles:,} outcomes' numbers")
        if not 0 <= number < len(outcomes):
            tokens.fail(f"there is no outcome {number}; use 1 to {len(outcomes) - 1}, or 0", line)
        cells.append(outcomes[number])
    return cells
