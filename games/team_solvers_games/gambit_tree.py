"""The game tree that a Gambit file describes."""

from __future__ import annotations

import collections
import dataclasses
import functools
from collections.abc import Mapping, Sequence

from team_solvers_games.base import TERMINAL, Shared
from team_solvers_games.gambit_text import Lines


@dataclasses.dataclass(frozen=True)
class Choice:
    """An information set, or the outcomes of a chance node."""

    actor: int
    key: str
    labels: tuple[str, ...]  # As written, so perhaps empty or repeated.
    odds: tuple[float, ...]

    @functools.cached_property
    def action_names(self) -> list[str]:
        """Names that no other action here has."""
        counts = collections.Counter(self.labels)
        return [
            label if label and counts[label] == 1 else f"{label or 'action'} #{number}"
            for number, label in enumerate(self.labels, 1)
        ]


END = Choice(TERMINAL, "", (), ())


class Nodes:
    """The nodes of a tree, in parallel lists. The root is node 0."""

    def __init__(self, children: Mapping[int, Sequence[int]]) -> None:
        self.marks: list[int] = []  # Where each starts in the file.
        self.choices: list[Choice] = []
        self.payoffs: list[tuple[float, ...]] = []  # The sum of the outcomes up to each one.
        self.children = children  # Of all but the leaves.
        self.depth = 0

    def add(self, mark: int, choice: Choice, payoffs: tuple[float, ...]) -> None:
        self.marks.append(mark)
        self.choices.append(choice)
        self.payoffs.append(payoffs)


@dataclasses.dataclass(frozen=True)
class Tree(Shared):
    """A whole file."""

    title: str
    names: tuple[str, ...]  # The players'.
    nodes: Nodes
    lines: Lines
    notes: tuple[str, ...] = ()  # What a user should know of how it was read.
    # Why a file is refused that has a reading all the same, which a saved result may rest on.
    doubt: str | None = None

    @property
    def players(self) -> int:
        return len(self.names)
