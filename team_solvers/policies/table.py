"""The information states and actions that a policy's plans refer to."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Ints, entries, starts
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import Side
from team_solvers.problem.words import Words
from team_solvers_games import own_moves


@dataclasses.dataclass(frozen=True, eq=False)
class InfostateTable:
    """A side's information states, each with one *sequence* for each legal action."""

    players: Ints
    keys: Sequence[str]  # The information-state strings.
    start: Ints  # Offsets of the sequences, from 0.
    parents: Ints  # The player's last unforced sequence before a choice; otherwise -1.
    actions: Ints  # By sequence.
    action_names: Sequence[str]
    # If not, it lists only the states that some plan gets to and chooses at.
    complete: bool = True

    @property
    def is_uniform(self) -> bool:
        """Whether it stands for uniform play in a game that has not been read."""
        return self.complete and not self.keys

    @classmethod
    def of(cls, index: GameIndex, side: Side) -> tuple[InfostateTable, Ints]:
        """Returns a side's table, and the place in it of each sequence of the side's tree."""
        infosets, tree = np.flatnonzero(np.isin(index.infoset_player, side.seats)), side.tree
        sequences = entries(index.infoset_start, infosets)
        place = np.searchsorted(sequences, tree.sequence_origin).astype(np.int32)
        place[0] = -1
        parents = np.full(len(infosets), -1, np.int32)
        parents[np.searchsorted(infosets, tree.infoset_origin)] = place[tree.infoset_parent]
        table = cls(
            index.infoset_player[infosets],
            index.infoset_keys.picked(infosets),
            starts(np.diff(index.infoset_start)[infosets]),
            parents,
            index.sequence_action[sequences].astype(np.int64),
            index.action_names.picked(sequences),
        )
        return table, place

    def only(self, states: Ints) -> tuple[InfostateTable, Ints]:
        """Returns some states of a table `of` an index, and each sequence's place among theirs."""
        assert isinstance(self.keys, Words) and isinstance(self.action_names, Words)
        sequences, place = entries(self.start, states), np.full(len(self.actions) + 1, -1, np.int32)
        place[sequences] = np.arange(len(sequences))
        part = InfostateTable(
            self.players[states],
            self.keys.picked(states),
            starts(np.diff(self.start)[states]),
            place[self.parents[states]],
            self.actions[sequences],
            self.action_names.picked(sequences),
            complete=False,
        )
        return part, place

    def choices_of(self, seats: Sequence[int]) -> Ints:
        """Returns the states at which one of these seats has several actions."""
        return np.flatnonzero(np.isin(self.players, seats) & (np.diff(self.start) > 1))

    @functools.cached_property
    def reminded(self) -> frozenset[int]:
        """The seats whose strings an ending has extended by their own moves."""
        return frozenset(seat for seat, key in self.rows if own_moves.MARK in key)

    @functools.cached_property
    def rows(self) -> dict[tuple[int, str], int]:
        """The number of each player's information state."""
        pairs = zip(self.players.tolist(), self.keys, strict=True)
        return {pair: row for row, pair in enumerate(pairs)}
