"""A correlated policy as a person reads it: what each plan does at the choices that it meets."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints, int32, owners
from team_solvers.base.compiled import kernel
from team_solvers.policies.correlated import CorrelatedPolicy

_NUMBER = re.compile(r"[0-9]+")


class Move(NamedTuple):
    """One action that a plan takes. Plans count from 1, heaviest first."""

    plan: int
    weight: float
    seat: int
    information_state: str
    action: int
    action_name: str
    probability: float


class Reading:
    """A plan *meets* the states that it has moves for, and that its earlier moves lead to."""

    def __init__(self, policy: CorrelatedPolicy) -> None:
        self.policy, self.table = policy, policy.table
        self.plans = np.argsort(-policy.weights, kind="stable").tolist()  # Heaviest first.
        self._sequence_state = owners(self.table.start)
        self._odds = plans = policy.plans.sorted_indices()
        self._depth = np.zeros(len(self.table.keys), np.int32)
        played = _follow_plans(
            int32(plans.indptr),
            int32(plans.indices),
            plans.data.astype(float),
            int32(self.table.parents),
            self._sequence_state,
            self._depth,
        )
        self._played = scipy.sparse.csr_array((played, plans.indices, plans.indptr), plans.shape)
        self.overall = self.behaviour(self.plans)
        self.met = np.flatnonzero(self.any_by_state(self.overall))  # By some plan.

    def behaviour(self, plans: Sequence[int]) -> Floats:
        """Returns action probabilities, averaged over those of `plans` that meet each state."""
        played = self.policy.weights[plans] @ self._played[plans]
        total = np.bincount(self._sequence_state, played)[self._sequence_state]
        return played / np.where(total > 0, total, 1)

    def span(self, state: int) -> slice:
        """Returns the sequences of a state."""
        return slice(self.table.start[state], self.table.start[state + 1])

    def any_by_state(self, by_sequence: Floats | Bools) -> Bools:
        """Returns whether any of each state's sequences is nonzero."""
        return np.bincount(self._sequence_state, by_sequence != 0, len(self.table.keys)) > 0

    def in_order(self, states: Ints, most: int | None = None) -> list[int]:
        """Sorts states seat by seat, early ones first, and keeps `most`, shared among the seats."""
        turns = []
        for seat in self.policy.seats:
            own = states[self.table.players[states] == seat]
            if most is not None and len(own) > most:  # Spares reading most of a large game's keys.
                own = own[self._depth[own] <= np.sort(self._depth[own])[most]]
            ordered = sorted(own.tolist(), key=self._sort_key)
            turns += [(turn, seat, state) for turn, state in enumerate(ordered)]
        kept = sorted(turns)[:most]
        return [state for _, _, state in sorted(kept, key=lambda entry: entry[1])]

    def _sort_key(self, state: int) -> tuple[Any, ...]:
        """States that differ only in their numbers, such as a card, stand together."""
        key = self.table.keys[state]
        shape = _NUMBER.sub("0", key)
        numbers = [(len(number), number) for number in _NUMBER.findall(key)]
        return self._depth[state], len(shape), shape, numbers

    @functools.cached_property
    def _rank(self) -> Ints:
        """The place in `in_order` of each sequence's state."""
        rank = np.zeros(len(self.table.keys), int)
        rank[self.in_order(self.met)] = np.arange(len(self.met))
        return rank[self._sequence_state]

    def moves(self) -> Iterator[Move]:
        """Yields all that each plan does."""
        table, odds = self.table, self._odds
        for number, plan in enumerate(self.plans, 1):
            entries = np.arange(odds.indptr[plan], odds.indptr[plan + 1])
            entries = entries[self._played.data[entries] > 0]
            for entry in entries[np.argsort(self._rank[odds.indices[entries]], kind="stable")]:
                sequence = odds.indices[entry]
                state = self._sequence_state[sequence]
                yield Move(
                    number,
                    float(self.policy.weights[plan]),
                    int(table.players[state]),
                    table.keys[state],
                    int(table.actions[sequence]),
                    table.action_names[sequence],
                    float(odds.data[entry]),
                )


def is_uniform(policy: CorrelatedPolicy) -> bool:
    """Whether every plan gives equal probabilities to the actions at each of its choices."""
    start = policy.table.start
    width = np.diff(start)[owners(start)]
    return all(
        np.allclose(policy.plan_odds(plan) * width, 1) for plan in range(len(policy.weights))
    )


@kernel
def _follow_plans(
    plan_start: Ints, sequence: Ints, odds: Floats, parent: Ints, sequence_state: Ints, depth: Ints
) -> Floats:
    """Returns the probability that a member's own moves play each entry, and fills `depth`.

    A state stands after its parent in the table, and each plan's entries are in rising order.
    """
    for state in range(len(parent)):
        if parent[state] >= 0:
            depth[state] = depth[sequence_state[parent[state]]] + 1
    played, reach = np.zeros(len(odds)), np.zeros(len(sequence_state))
    for plan in range(len(plan_start) - 1):
        for entry in range(plan_start[plan], plan_start[plan + 1]):
            before = parent[sequence_state[sequence[entry]]]
            played[entry] = odds[entry] * (reach[before] if before >= 0 else 1.0)
            reach[sequence[entry]] = played[entry]
        for entry in range(plan_start[plan], plan_start[plan + 1]):
            reach[sequence[entry]] = 0.0
    return played
