"""One side's coordinator in TPICA, which prescribes for a whole public state at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import group_by
from team_solvers.base.tuning import current
from team_solvers.errors import TooLargeError
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.subgame.tree import chain_to, find_subgames
from team_solvers.transforms.converted import SIDE_NAMES
from team_solvers.transforms.original import Original
from team_solvers.transforms.prescribing import too_large

_MOST_PRESCRIPTIONS = 2**16  # OpenSpiel's tables have a column for each.
Said = tuple[tuple[int, int], ...]  # The public states so far, each with its prescription.


class PublicTurn(NamedTuple):
    """An information state of the coordinator."""

    said: Said
    state: int
    actions: Sequence[int]


class PublicCoordinator:
    """A prescription is a number whose digits are actions, of which the last runs fastest.

    A lone player's public states are its own information states, and it keeps its actions.
    """

    def __init__(self, original: Original, side: int) -> None:
        self._original, self._name = original, SIDE_NAMES[side]
        self.tree = tree = original.problem.sides[side].tree
        self.is_lone = tree.members <= 1
        if self.is_lone:
            state = np.arange(1, tree.infosets + 1)
            parent = np.append(-1, 1 + tree.sequence_infoset[tree.infoset_parent])
        else:
            subgames = find_subgames(original.index, original.problem.sides[side].seats)
            state, parent = subgames.infoset_subgame[tree.infoset_origin], subgames.parent
        start, order = group_by(state, len(parent))
        self.state_of, self._parent = state.tolist(), parent.tolist()
        self.infosets = [own.tolist() for own in np.split(order, start[1:-1])]
        self._widths = [np.diff(tree.infoset_start)[own].tolist() for own in self.infosets]
        self.most_actions = max(map(math.prod, self._widths))
        if self.most_actions > _MOST_PRESCRIPTIONS and not self.is_lone:
            raise TooLargeError(
                f"a public state has about 2^{math.log2(self.most_actions):.0f} prescriptions, and "
                f"unpruned at most {_MOST_PRESCRIPTIONS:,} are listed; leave pruned on"
            )

    def chain(self, state: int) -> list[int]:
        """Returns the public states that lead to one, and then itself."""
        return chain_to(state, self._parent)

    def turn(self, said: Said, infoset: int) -> PublicTurn | None:
        """Returns the next turn on the way to an information set, unless that has its action."""
        chain = self.chain(self.state_of[infoset])
        return self.turn_at(said, chain[len(said)]) if len(said) < len(chain) else None

    def turn_at(self, said: Said, state: int) -> PublicTurn:
        if self.is_lone:
            origin = self.tree.infoset_origin[self.infosets[state][0]]
            return PublicTurn(said, state, tuple(self._original.index.actions_at(origin).tolist()))
        return PublicTurn(said, state, range(math.prod(self._widths[state])))

    def sequences(self, state: int, prescription: int) -> list[int]:
        """Returns what a prescription, by its place, plays at each of the state's `infosets`."""
        digits = np.unravel_index(prescription, self._widths[state])
        return (self.tree.infoset_start[self.infosets[state]] + digits).tolist()

    def action_at(self, said: Said, infoset: int) -> int:
        """Returns the action that the last prescription gives an information set."""
        place = self.infosets[said[-1][0]].index(infoset)
        return int(self.tree.sequence_action[self.sequences(*said[-1])[place]])

    def words(self, state: int, prescription: int) -> str:
        """Spells out a prescription."""
        names, origin = self._original.index.action_names, self.tree.sequence_origin
        pairs = zip(self.infosets[state], self.sequences(state, prescription), strict=True)
        return ", ".join(
            f"{self._describe(infoset)}: " * (not self.is_lone) + names[origin[sequence]]
            for infoset, sequence in pairs
        )

    def view(self, said: Said, turn: PublicTurn | None) -> str:
        """Names each public state by its first information state."""
        steps = [*said, *([(turn.state, "")] if turn else [])][-1 if self.is_lone else 0 :]
        lines = (f"{self._describe(self.infosets[state][0])}? {answer}" for state, answer in steps)
        return "\n".join([self._name, *lines])

    def marks(self, said: Said, turn: PublicTurn | None) -> list[int]:
        """Returns a tensor's ones: the sequences prescribed, then the information sets asked."""
        asked = [self.tree.sequences + own for own in self.infosets[turn.state]] if turn else []
        return [sequence for step in said for sequence in self.sequences(*step)] + asked

    def mixture(self, odds: Mapping[tuple[Said, int], Sequence[float]]) -> Mixture:
        """Returns plans that play as a coordinator with these odds, which list parents first.

        One number in [0, 1) draws them all: each prescription gets a share of its parent's span.
        No play meets two public states that follow the same prescription, so they may share it.
        """
        spans: dict[Said, tuple[float, float]] = {(): (0.0, 1.0)}
        for (said, state), own in odds.items():
            low, high = spans[said]
            cuts = np.minimum(low + (high - low) * np.cumsum([0.0, *own]), high)
            cuts[np.flatnonzero(own)[-1] + 1] = high
            for place in np.flatnonzero(own).tolist():
                spans[(*said, (state, place))] = cuts[place], cuts[place + 1]
        cuts = np.unique(list(spans.values()))
        if len(cuts) * self.tree.infosets > 10 * current().most_converted_moves:
            raise too_large(f"mixes {len(cuts) - 1:,} plans")
        plans = np.tile(self.tree.first_plan(), (len(cuts) - 1, 1))
        for said, span in spans.items():
            if said:
                rows = slice(*np.searchsorted(cuts, span))
                plans[rows, self.infosets[said[-1][0]]] = self.sequences(*said[-1])
        return pure_mixture(self.tree, list(plans), np.diff(cuts))

    def _describe(self, infoset: int) -> str:
        return self._original.describe(self.tree.infoset_origin[infoset])
