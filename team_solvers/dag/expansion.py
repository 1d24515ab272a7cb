"""Grows a store from its root: into the whole DAG, along one plan, or into the public tree."""

from __future__ import annotations

from team_solvers.base.arrays import (
    Ints,
)
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.dag.beliefs import find_acting, observe, prescribe
from team_solvers.dag.steps import Steps
from team_solvers.dag.store import (
    BELIEF,
    EDGES,
    NEXT_NODE,
    NEXT_PRESCRIPTION,
    NODES,
    OBSERVATION,
    PENDING,
    PUBLIC_STATE,
    TAKEN,
    Scratch,
    Store,
    close_edge,
    has_room,
    intern,
)


@lean_kernel
def add_root(store: Store, scratch: Scratch) -> None:
    """Adds node 0, the observation of the empty joint sequence."""
    scratch.outcome[0] = 0
    intern(store, scratch, scratch.outcome, int64(1), int64(OBSERVATION))


@lean_kernel
def expand_all(steps: Steps, store: Store, scratch: Scratch, quota: int) -> int:
    """Adds every edge, node by node, until room or about `quota` items' worth of work runs out.

    Returns how many edges the node that it stopped at still needs. `store.counts` keeps the place.
    """
    counts = store.counts
    while counts[NEXT_NODE] < counts[NODES]:
        node = counts[NEXT_NODE]
        size = store.item_start[node + 1] - store.item_start[node]
        if store.node_kind[node] == OBSERVATION:
            if quota < 0 or not has_room(store, len(steps.last)):
                return 1
            observe(steps, store, scratch, node, int64(BELIEF))
            quota -= 4 * size
        else:
            acting, options, public = find_acting(steps, store, scratch, node)
            total = options if acting == 1 else 1 << min(acting, 48)
            for code in range(counts[NEXT_PRESCRIPTION], total):
                if quota < 0 or not has_room(store, len(steps.last)):
                    counts[NEXT_PRESCRIPTION] = code
                    return total - code
                for place in range(acting):
                    scratch.choice[place] = code if acting == 1 else (code >> min(place, 63)) & 1
                close_edge(store, node, prescribe(steps, store, scratch, node, acting, public))
                quota -= size
            counts[NEXT_PRESCRIPTION] = 0
        counts[NEXT_NODE] += 1
    return 0


@lean_kernel
def follow_plan(steps: Steps, store: Store, scratch: Scratch, plan: Ints, taken: Ints) -> None:
    """Adds and lists the edges that a plan takes below the pending nodes, until room runs out."""
    counts = store.counts
    while counts[PENDING] and counts[TAKEN] < len(taken) and has_room(store, len(steps.last)):
        counts[PENDING] -= 1
        frame, node = divmod(int64(scratch.pending[counts[PENDING]]), 1 << 32)
        if store.node_kind[node] == OBSERVATION:
            if store.node_edge[node] < 0:
                observe(steps, store, scratch, node, int64(BELIEF))
            edge = store.node_edge[node]
        else:
            acting, options, public = find_acting(steps, store, scratch, node)
            first = store.item_start[node]
            for place in range(store.item_start[node + 1] - first):
                if scratch.acting[place] >= 0:
                    joint = steps.image[store.item[first + place] >> 1, frame]
                    passed = plan[steps.infoset[joint]] - steps.sequence[joint]
                    scratch.choice[scratch.acting[place]] = min(passed, options - 1)
            children = prescribe(steps, store, scratch, node, acting, public)
            new, edge = store.child_start[counts[EDGES]], store.node_edge[node]
            while edge >= 0 and (  # An edge has one or two children, so its ends identify it.
                store.child[store.child_start[edge]] != store.child[new]
                or store.child[store.child_start[edge + 1] - 1] != store.child[new + children - 1]
            ):
                edge = store.edge_before[edge]
            if edge < 0:
                close_edge(store, node, children)
                edge = store.node_edge[node]
        taken[counts[TAKEN]] = edge
        counts[TAKEN] += 1
        counts[PENDING] = queue_children(steps, store, scratch, int64(edge), frame, counts[PENDING])


@lean_kernel
def queue_children(
    steps: Steps, store: Store, scratch: Scratch, edge: int, frame: int, waiting: int
) -> int:
    """Puts the nodes below an edge after the `waiting` pending ones, and returns how many wait."""
    for entry in range(store.child_start[edge], store.child_start[edge + 1]):
        if store.child[entry] >= 0:
            below = int64(steps.frame_below[frame, store.child_symmetry[entry]])
            scratch.pending[waiting] = below << 32 | store.child[entry]
            waiting += 1
    return waiting


@lean_kernel
def expand_public(steps: Steps, store: Store, scratch: Scratch, quota: int) -> None:
    """Builds the tree of public states: beliefs that say both yes and no at every step.

    Any belief is a subset of one of them. The place is kept as in `expand_all`.
    """
    counts = store.counts
    while counts[NEXT_NODE] < counts[NODES] and quota > 0 and has_room(store, len(steps.last)):
        node = counts[NEXT_NODE]
        quota -= 4 * (store.item_start[node + 1] - store.item_start[node]) + 20
        counts[NEXT_NODE] += 1
        if store.node_kind[node] == OBSERVATION:
            observe(steps, store, scratch, node, int64(PUBLIC_STATE))
            continue
        _, _, public = find_acting(steps, store, scratch, node)
        first, size = store.item_start[node], store.item_start[node + 1] - store.item_start[node]
        written, children = store.child_start[counts[EDGES]], 0
        for rest in range(0 if public else 1, 2):
            count = 0
            for place in range(size):
                item = store.item[first + place]
                joint, acts = item >> 1, scratch.acting[place] >= 0
                if acts and public != (rest == 1):
                    scratch.outcome[count] = 2 * joint
                    count += 1
                if rest:
                    declined = 2 * joint + (2 if joint + 1 == steps.last[joint] else 3)
                    scratch.outcome[count] = declined if acts else item
                    count += 1
            observation = intern(store, scratch, scratch.outcome, count, int64(OBSERVATION))
            store.child[written + children] = observation
            children += 1
        close_edge(store, node, children)
