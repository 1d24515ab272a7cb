"""The game tree that a Gambit file describes."""

from __future__ import annotations

import collections
import dataclasses
import functools

from team_solvers_games.base import TERMINAL, Shared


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


@dataclasses.dataclass(frozen=True, slots=True)
class Node:
    """A node of the tree. Children are numbers, so that a deep tree needs no recursion."""

    line: int
    choice: Choice
    payoffs: tuple[float, ...]  # The sum of the outcomes on the way here, its own included.
    depth: int
    children: list[int]


@dataclasses.dataclass(frozen=True)
class Tree(Shared):
    """A whole file. The root is node 0."""

    title: str
    names: tuple[str, ...]  # The players'.
    nodes: list[Node]
    notes: tuple[str, ...] = ()  # What a user should know of how it was read.
    # Why a file is refused that has a reading all the same, which a saved result may rest on.
    doubt: str | None = None

    @property
    def players(self) -> int:
        return len(self.names)
