"""Turns a randomised plan into a flow that reaches few beliefs.

One play of the game meets at most one of the information sets that act at a belief. So they may all
share one random number without changing the play, and m of them then need only m + 1 of the 2^m
prescriptions.
"""

from __future__ import annotations

import heapq

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.base.compiled import int64, kernel
from team_solvers.dag.expansion import follow_plan
from team_solvers.dag.steps import Steps
from team_solvers.dag.store import (
    BELIEF,
    NODES,
    PENDING,
    TAKEN,
    Scratch,
    Store,
)


@kernel
def _time(steps: Steps, store: Store, node: int) -> int:
    """Returns when a belief acts. An observation is passed on at once."""
    if store.node_kind[node] != BELIEF:
        return -1
    items = store.item[store.item_start[node] : store.item_start[node + 1]]
    return steps.time[items >> 1].min()


@kernel
def _choose(steps: Steps, odds: Floats, joints: Ints, number: float, plan: Ints) -> float:
    """Sets the actions that a number in [0, 1) selects; returns where the next one would change.

    Each choice is among the actions that are left, from that of the joint sequence on.
    """
    change = 1.0
    for joint in joints:
        first = steps.sequence[joint]
        left = np.cumsum(odds[first : first + steps.last[joint] - joint + 1])
        place = 0
        if left[-1] > 0:
            while left[place] / left[-1] <= number:
                place += 1
            change = min(change, left[place] / left[-1])
        plan[steps.infoset[joint]] = first + place
    return change


@kernel
def spread(
    steps: Steps, store: Store, scratch: Scratch, odds: Floats, mass: Floats, flow: Floats
) -> bool:
    """Passes each node's `mass` on, earliest first. Returns False if the store needs room."""
    plan, taken = np.empty(len(scratch.infoset_mark), np.int32), np.empty(1, np.int32)
    heap = [(-1, int64(node)) for node in np.flatnonzero(mass[: store.counts[NODES]])]
    while heap:
        node = heapq.heappop(heap)[1]
        now, joints = _time(steps, store, node), store.item[:0] >> 1
        if now >= 0:
            joints = store.item[store.item_start[node] : store.item_start[node + 1]] >> 1
            joints = joints[steps.time[joints] == now]
        number, shares = 0.0, []
        while number < 1:
            change = _choose(steps, odds, joints, number, plan)
            scratch.pending[0], store.counts[PENDING], store.counts[TAKEN] = node, 1, 0
            follow_plan(steps, store, scratch, plan, taken)
            if not store.counts[TAKEN]:
                return False
            shares.append((taken[0], mass[node] * (change - number)))
            number = change
        mass[node] = 0.0
        for edge, share in shares:
            flow[edge] += share
            for child in store.child[store.child_start[edge] : store.child_start[edge + 1]]:
                if child >= 0:
                    if not mass[child]:
                        heapq.heappush(heap, (_time(steps, store, int64(child)), int64(child)))
                    mass[child] += share
    return True
