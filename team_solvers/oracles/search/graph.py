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
from team_solvers.base.compiled import lean_kernel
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
    payoff_start: Ints
    payoff: Floats
    payoff_slot: Ints  # [payoff, member]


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
    joints = ~child[is_paid]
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
        starts(np.bincount(parent[is_paid], minlength=nodes)),
        objective[joints],
        int32(2 * exact.tree.member_sequence[:, joints].T),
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
def payoff_holds(graph: Graph, holds: Ints, payoff: int, but: int) -> int:
    """Returns 1 if every member, except perhaps `but`, holds its slot of a payoff; else 0."""
    every = 1
    for member in range(graph.payoff_slot.shape[1]):
        every &= holds[graph.payoff_slot[payoff, member]] | (member == but)
    return every
