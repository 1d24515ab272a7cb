"""What a belief is, and what follows a prescription. Every use of the DAG goes through here.

After Zhang, Farina and Sandholm, "Team Belief DAG Form" (2022), on joint sequences.

A node is a set of *items*. Item `2j` says that joint sequence j is complete. Item `2j + 1` says
that j's decision point is reached and the actions before j's are ruled out. A *belief* holds
only items of the second kind, linked by the information sets that they share, now or below. Its
earliest information sets act. If there are several, a *prescription* says yes or no to one action
at each of them, which is the paper's branching-factor reduction. What results is one or two
*observations*. An observation pays out its complete joint sequences and splits the rest into
beliefs. Equal sets are one node, whatever led to them. So are beliefs that a symmetry of the game
turns into each other, if the tree comes with any.
"""

from __future__ import annotations

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import scramble
from team_solvers.dag.steps import Steps
from team_solvers.dag.store import (
    EDGES,
    OBSERVATION,
    STAMP,
    Scratch,
    Store,
    close_edge,
    intern,
)


@lean_kernel
def _leader(group: Ints, place: int) -> int:
    """Returns the first item of an item's group. Every link points to an earlier item."""
    while group[place] != place:
        group[place] = group[group[place]]
        place = group[place]
    return place


@lean_kernel
def _link(steps: Steps, scratch: Scratch, count: int, stamp: int) -> None:
    """Groups the opened items. Two that can meet one information set end with the same leader."""
    opened, group = scratch.opened, scratch.group
    for place in range(count):
        group[place], scratch.chain[place] = place, -1
        joint = opened[place] >> 1
        end = steps.link_start[steps.last[joint] + 1]
        for entry in range(steps.link_start[joint], end + 1):
            infoset = steps.link[entry] if entry < end else steps.infoset[joint]
            if scratch.infoset_mark[infoset] != stamp:
                scratch.infoset_mark[infoset], scratch.infoset_value[infoset] = stamp, place
                continue
            one, other = (
                _leader(group, place),
                _leader(group, int64(scratch.infoset_value[infoset])),
            )
            group[max(one, other)] = min(one, other)


@lean_kernel
def _standardize(steps: Steps, items: Ints, count: int) -> int:
    """Renames a belief by the symmetry that gives it the least hash, and returns that symmetry."""
    best, least = 0, int64(0)
    for symmetry in range(len(steps.frame_below)):
        code = int64(0)
        for place in range(count):
            code += scramble(int64(steps.image[items[place] >> 1, symmetry]))
        if symmetry == 0 or code < least:
            best, least = symmetry, code
    for place in range(count):
        items[place] = 2 * steps.image[items[place] >> 1, best] + 1
    return best


@lean_kernel
def observe(steps: Steps, store: Store, scratch: Scratch, node: int, kind: int) -> None:
    """Gives an observation its one edge: to its payoffs, and to each linked group of items."""
    opened, group, chain = scratch.opened, scratch.group, scratch.chain
    written = first_child = store.child_start[store.counts[EDGES]]
    count = 0
    for place in range(store.item_start[node], store.item_start[node + 1]):
        item = store.item[place]
        joint = item >> 1
        if item & 1:
            opened[count] = item
            count += 1
            continue
        if steps.terminal[joint]:
            store.child[written] = ~joint
            written += 1
        for below in range(steps.below_start[joint], steps.below_start[joint + 1]):
            opened[count] = 2 * steps.below_first[below] + 1
            count += 1

    store.counts[STAMP] += 1
    _link(steps, scratch, count, store.counts[STAMP])
    for place in range(count - 1, -1, -1):  # A group's leader is its first item, so comes last.
        leader = _leader(group, place)
        if leader != place:
            chain[place], chain[leader] = chain[leader], place
            continue
        size, member = 0, place
        while member >= 0:
            scratch.part[size] = opened[member]
            size, member = size + 1, chain[member]
        if len(steps.frame_below) > 1:
            store.child_symmetry[written] = _standardize(steps, scratch.part, size)
        store.child[written] = intern(store, scratch, scratch.part, size, kind)
        written += 1
    close_edge(store, node, written - first_child)


@lean_kernel
def find_acting(steps: Steps, store: Store, scratch: Scratch, node: int) -> tuple[int, int, bool]:
    """Fills `scratch.acting` for a belief, with -1 for the items that wait.

    Returns the number of acting information sets, the options at each, and whether the action is
    public: whether the items that take it share nothing below with the others.
    """
    first, size = store.item_start[node], store.item_start[node + 1] - store.item_start[node]
    now = steps.time[store.item[first] >> 1]
    for place in range(size):
        now = min(now, steps.time[store.item[first + place] >> 1])
    store.counts[STAMP] += 2
    stamp, acting, options = store.counts[STAMP] - 1, 0, 2
    for place in range(size):
        joint = store.item[first + place] >> 1
        scratch.acting[place] = -1
        if steps.time[joint] == now:
            infoset = steps.infoset[joint]
            if scratch.infoset_mark[infoset] != stamp:
                scratch.infoset_mark[infoset], scratch.infoset_value[infoset] = stamp, acting
                acting += 1
            scratch.acting[place] = scratch.infoset_value[infoset]
            options = steps.last[joint] - joint + 1
    if acting == 1:
        return acting, options, False
    return acting, 2, _is_public(steps, store, scratch, node, stamp + 1)


@lean_kernel
def _is_public(steps: Steps, store: Store, scratch: Scratch, node: int, stamp: int) -> bool:
    """Whether no information set can follow both a yes and anything else in the belief."""
    first, size = store.item_start[node], store.item_start[node + 1] - store.item_start[node]
    for place in range(size):
        joint = store.item[first + place] >> 1
        if scratch.acting[place] >= 0:
            for entry in range(steps.link_start[joint], steps.link_start[joint + 1]):
                scratch.infoset_mark[steps.link[entry]] = stamp
    shared = 0
    for place in range(size):
        joint = store.item[first + place] >> 1
        shared += scratch.infoset_mark[steps.infoset[joint]] == stamp
        start = steps.link_start[joint + (scratch.acting[place] >= 0)]
        for entry in range(start, steps.link_start[steps.last[joint] + 1]):
            shared += scratch.infoset_mark[steps.link[entry]] == stamp
    return shared == 0


@lean_kernel
def prescribe(
    steps: Steps, store: Store, scratch: Scratch, node: int, acting: int, public: bool
) -> int:
    """Writes the observations that follow `scratch.choice` after the last edge; counts them.

    Each item moves on by its choice, or waits as it is. After a public action, the items that took
    it are an observation of their own. `scratch.acting` must be this belief's.
    """
    first, size = store.item_start[node], store.item_start[node + 1] - store.item_start[node]
    written, children = store.child_start[store.counts[EDGES]], 0
    for rest in range(2):
        count = 0
        for place in range(size):
            item = int64(store.item[first + place])
            taken = False
            if scratch.acting[place] >= 0:
                passed = scratch.choice[scratch.acting[place]]
                joint = (item >> 1) + passed
                taken = passed == 0
                complete = taken or acting == 1 or joint == steps.last[joint]
                item = 2 * joint + (0 if complete else 1)
            if (public and taken) != (rest == 1):
                scratch.outcome[count] = item
                count += 1
        if count:
            observation = intern(store, scratch, scratch.outcome, count, int64(OBSERVATION))
            store.child[written + children] = observation
            children += 1
    return children
