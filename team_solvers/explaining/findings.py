"""All that `explain` finds, as records. Each part is worked out when it is first wanted."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from team_solvers.base.arrays import Sparse
from team_solvers.explaining.beliefs import Beliefs
from team_solvers.explaining.public import PublicStates
from team_solvers.explaining.tree import PlayTree
from team_solvers.explaining.values import Values, action_values

Record = dict[str, Any]
_DUST = 1e-12


class Findings:
    """With a `node`, the beliefs are those in that history, and not the mean over its state's."""

    def __init__(self, tree: PlayTree, node: int | None = None) -> None:
        self.tree, self.node, self.beliefs = tree, node, Beliefs(tree)

    @functools.cached_property
    def values(self) -> list[Values]:
        return action_values(self.tree)

    @functools.cached_property
    def public(self) -> PublicStates:
        return PublicStates(self.tree, self.beliefs)

    @functools.cached_property
    def lines(self) -> list[Record]:
        return self.public.main_lines()

    @functools.cached_property
    def conventions(self) -> list[Record]:
        return self.public.conventions(self.values)

    def reach(self, number: int) -> float:
        """Returns the probability of an information state."""
        return float(self.values[number].reach.sum())

    def _about(self, number: int) -> Record:
        own = self.tree.infostates[number]
        return {"seat": own.seat, "information_state": own.key}

    def actions(self, number: int, plan: int | None = None) -> Iterator[Record]:
        """Yields a state's actions under one plan, counted from 0, or under all."""
        own, plans = self.tree.infostates[number], slice(None) if plan is None else [plan]
        reach, odds, earned = (array[..., plans] for array in self.values[number])
        total = float(reach.sum())
        for place, action in enumerate(own.actions):
            yield (
                self._about(number)
                | ({} if plan is None else {"plan": plan + 1})
                | {
                    "reach": total,
                    "action": action,
                    "action_name": own.names[place],
                    "probability": float(odds[place] @ reach / total) if total else None,
                    "value": float(earned[place].sum() / total) if total else None,
                }
            )

    def plans(self, number: int) -> Iterator[Record]:
        """Yields a state's actions under each plan that gets there."""
        for plan in np.flatnonzero(self.values[number].reach).tolist():
            yield from self.actions(number, plan)

    @functools.cached_property
    def _believed(self) -> list[tuple[Sparse, Sparse]]:
        """By seat: its beliefs at each information state of any mover, and after each choice."""
        tree, nodes = self.tree, np.arange(len(self.tree.parent))
        at, after = tree.infostate, tree.choice
        if self.node is not None:
            at, after = (
                np.where(nodes == self.node, at, -1),
                np.where(tree.parent == self.node, after, -1),
            )
        return [
            (
                self.beliefs.of(seat, at, len(tree.infostates), or_next=False),
                self.beliefs.of(seat, after, tree.first_choice[-1], or_next=True),
            )
            for seat in tree.seats
        ]

    def believed(self, number: int) -> Iterator[Record]:
        """Yields all players' beliefs at a state, and the others' after each of its actions."""
        own, outcomes = self.tree.infostates[number], self.beliefs.outcomes
        moments = list[tuple[str | None, int, Sparse, int]]()
        moments += [(None, seat, at, number) for seat, (at, _) in enumerate(self._believed)]
        for choice, name in enumerate(own.names, self.tree.first_choice[number]):
            others = (seat for seat in self.tree.seats if seat != own.seat)
            moments += [(name, seat, self._believed[seat][1], choice) for seat in others]
        so_far = self._chance_moves[number]
        for after, seat, table, row in moments:
            entries = slice(*table.indptr[row : row + 2])
            for outcome, chance in sorted(
                zip(table.indices[entries], table.data[entries], strict=True)
            ):
                move, word = outcomes[outcome]
                if chance > _DUST and move < so_far:
                    belief = {
                        "chance_move": move + 1,
                        "outcome": word,
                        "probability": float(chance),
                    }
                    yield self._about(number) | {"after": after, "believer": seat} | belief

    @functools.cached_property
    def _chance_moves(self) -> Any:
        """By information state: the most chance moves that come before it."""
        most = np.zeros(len(self.tree.infostates) + 1, int)
        np.maximum.at(most, self.tree.infostate, self.beliefs.chance_moves)
        return most
