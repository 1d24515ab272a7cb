"""The public states as the search reads them. `holds` says which slots the present branch holds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Floats,
    Ints,
    entries,
    int32,
    starts,
)
from team_solvers.base.compiled import lean_kernel, uint32
from team_solvers.oracles.tables.dense import Tables


class Graph(NamedTuple):
    """The public states. Node 0 stands above them all, and decides nothing."""

    slot_start: Ints
    slot: Ints
    decision_start: Ints
    decision_slot: Ints
    decision_yes: Ints
    decision_no: Ints
    actor: Ints
    child_start: Ints
    child: Ints  # The public states that follow.
    key_start: Ints
    key: Ints  # The actor's slots that payoffs need.
    payoff_start: Ints  # By place in `key`.
    payoff: Floats
    payoff_slot: Ints  # [payoff, teammate of the actor]


def search_graph(exact: Tables, objective: Floats) -> Graph:
    """Hangs what follows each observation on the state above it."""
    public, layout, nodes = exact.public, exact.layout, len(exact.public.is_state)
    states = np.flatnonzero(public.is_state)
    observations = np.append(0, public.child[entries(public.child_start, states)])
    above = np.append(0, np.repeat(states, np.diff(public.child_start)[states]))
    child = public.child[entries(public.child_start, observations)]
    parent = np.repeat(above, np.diff(public.child_start)[observations])
    is_state = child >= 0
    is_paid = ~is_state & (objective[np.where(is_state, 0, ~child)] != 0)
    joints, paid_at, members = ~child[is_paid], parent[is_paid], exact.tree.members
    actor_first = (layout.actor[paid_at, None] + np.arange(members)) % members
    slots = 2 * exact.tree.member_sequence[actor_first, joints[:, None]]
    codes = paid_at.astype(np.int64) * len(exact.held) + slots[:, 0]
    order, (codes, counts) = np.argsort(codes, kind="stable"), np.unique(codes, return_counts=True)
    return Graph(
        layout.slot_start,
        layout.slot,
        layout.decision_start,
        layout.decision_slot,
        layout.decision_yes,
        layout.decision_no,
        layout.actor,
        starts(np.bincount(parent[is_state], minlength=nodes)),
        child[is_state],
        starts(np.bincount(codes // len(exact.held), minlength=nodes)),
        int32(codes % len(exact.held)),
        starts(counts),
        objective[joints[order]],
        int32(slots[order, 1:]),
    )


@lean_kernel
def answer(graph: Graph, holds: Ints, node: int, answers: int) -> None:
    """Sets the slots after a state's decisions. Bit k of `answers` says yes to the k-th."""
    first = graph.decision_start[node]
    for decision in range(first, graph.decision_start[node + 1]):
        live, yes = holds[graph.decision_slot[decision]], answers >> (decision - first) & 1
        holds[graph.decision_yes[decision]] = live & yes
        forced = graph.decision_yes[decision] == graph.decision_no[decision]
        holds[graph.decision_no[decision]] = live if forced else live & ~yes


@lean_kernel
def paid_at(graph: Graph, holds: Ints, place: int) -> float:
    """Sums the payoffs of one place in `key` whose other slots the teammates hold."""
    total, slot = 0.0, graph.payoff_slot
    for payoff in range(uint32(graph.payoff_start[place]), uint32(graph.payoff_start[place + 1])):
        every = holds[uint32(slot[payoff, 0])]
        for teammate in range(1, slot.shape[1]):
            every &= holds[uint32(slot[payoff, teammate])]
        total += graph.payoff[payoff] * every
    return total


@lean_kernel
def is_last(graph: Graph, node: int) -> bool:
    """Whether no state follows a state, so that `finish` solves it without a search."""
    return graph.child_start[node] == graph.child_start[node + 1]


@lean_kernel
def finish(graph: Graph, holds: Ints, gain: Floats, node: int) -> float:
    """Gives the best answers at a last state, and returns its exact value.

    `gain`, by slot key, is all zeros before and after.
    """
    for place in range(graph.key_start[node], graph.key_start[node + 1]):
        gain[graph.key[place]] = paid_at(graph, holds, place)
    for decision in range(graph.decision_start[node], graph.decision_start[node + 1]):
        yes, no = graph.decision_yes[decision], graph.decision_no[decision]
        holds[yes] = holds[no] = 0
        holds[yes if gain[yes] > gain[no] else no] = holds[graph.decision_slot[decision]]
    total = 0.0
    for place in range(graph.key_start[node], graph.key_start[node + 1]):
        total += gain[graph.key[place]] * holds[graph.key[place]]
        gain[graph.key[place]] = 0.0
    return total
