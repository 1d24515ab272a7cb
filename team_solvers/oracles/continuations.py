"""Local search below single beliefs of a growing DAG. It proves nothing.

A whole plan meets one belief in each public state, where a good strategy meets hundreds. So each
of those is improved on its own, last first, and the DAG puts the pieces together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, padded
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, lean_kernel, uint32
from team_solvers.base.hashing import scramble
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.expansion import follow_plan, queue_children
from team_solvers.dag.graph import Dag
from team_solvers.dag.steps import Steps
from team_solvers.dag.store import BELIEF, PENDING, TAKEN, Scratch, Store
from team_solvers.problem.joint import JointTree

_WORK_PER_CALL = 10_000_000
_MOST_CHANGES = 4  # Of one perturbation.
_TURN, _SWEEP, _WORK, _MEMBERS = range(4)  # The places in `_Climb.counts`.


class _Climb(NamedTuple):
    """A tree, and the working space of a climb."""

    below_start: Ints  # These three are `JointTree.choices_below`.
    below_infoset: Ints
    below_shift: Ints
    counts: Ints
    infoset_member: Ints
    infoset_start: Ints
    plan: Ints
    queue: Ints  # Joint sequences.
    queue_own: Ints  # For each: the climbing member's last sequence below the belief, or 0.
    gain: Floats  # By sequence.
    turn: Ints  # By information set: when it was last met.
    met: Ints  # [place, 3]: an information set, its first open sequence, and its parent.


class _Best(NamedTuple):
    """By node: the best edge that is known, if `sweep` is the present one."""

    sweep: Ints
    value: Floats
    edge: Ints


class Continuations:
    """Adds better ways to go on from chosen beliefs to a builder's DAG."""

    def __init__(self, builder: DagBuilder, seed: int) -> None:
        self._builder, self._climb = builder, _make_climb(builder.tree, seed)
        self._best = _Best(np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.int32))
        self._taken = np.empty(0, np.int32)

    @property
    def seconds(self) -> float:
        """An estimate for all climbs so far, and for growing the DAG to its present size."""
        visits = int(self._climb.counts[_WORK])
        return costs.CLIMB_VISIT * visits + costs.CLIMB_EDGE * self._builder.edges

    def improve(self, active: Dag, climbs: Ints, objective: Floats, budget: Budget) -> Ints:
        """Climbs so often below each node of an active set, and returns the edges that gain."""
        builder, place, gaining = self._builder, active.nodes - 1, np.zeros(0, bool)
        self._climb.counts[_SWEEP] += 1
        builder.store.counts[PENDING] = builder.store.counts[TAKEN] = 0
        while place >= 0:
            if not builder.store.counts[PENDING]:  # Or a stop would leave nodes without an edge.
                budget.check()
            builder.make_room()
            store = builder.store
            self._best = _Best(*(padded(own, len(store.node_kind)) for own in self._best))
            self._taken = padded(self._taken, int(store.counts[TAKEN]) + builder.tree.joints)
            gaining = padded(gaining, len(store.edge_node))
            shared = builder.steps, store, builder.scratch, self._climb, self._best
            nodes = active.node_origin, active.edge_start, active.edge_origin, climbs
            place = _sweep(*shared, *nodes, objective, self._taken, gaining, place)
        return np.flatnonzero(gaining)


def _make_climb(tree: JointTree, seed: int) -> _Climb:
    return _Climb(
        *tree.choices_below,
        counts=np.array([seed % 2**20 << 40, 0, 0, tree.members], np.int64),
        infoset_member=tree.infoset_member,
        infoset_start=tree.infoset_start,
        plan=tree.first_plan(),
        queue=np.zeros(tree.joints, np.int32),
        queue_own=np.zeros(tree.joints, np.int32),
        gain=np.zeros(tree.sequences),
        turn=np.full(tree.infosets, -1, np.int64),
        met=np.zeros((tree.infosets, 3), np.int32),
    )


@lean_kernel
def _sweep(
    steps: Steps,
    store: Store,
    scratch: Scratch,
    climb: _Climb,
    best: _Best,
    nodes: Ints,
    edge_start: Ints,
    edges: Ints,
    climbs: Ints,
    objective: Floats,
    taken: Ints,
    gaining: Bools,
    place: int,
) -> int:
    """Works back from `place`, and returns where to go on. All later nodes have their `best`.

    If room runs out, the nodes that are still pending belong to the plan of the node at `place`.
    """
    counts, sweep, end = store.counts, climb.counts[_SWEEP], climb.counts[_WORK] + _WORK_PER_CALL
    while place >= 0 and climb.counts[_WORK] < end:
        node = int64(nodes[place])
        if not counts[PENDING]:
            for at in range(edge_start[place], edge_start[place + 1]):
                _weigh(store, best, objective, int64(edges[at]), sweep)
            for _ in range(climbs[place] if store.node_kind[node] == BELIEF else 0):
                _write_plan(steps, store, scratch, best.edge, node, climb.plan)
                if _climb_below(steps, store, climb, objective, node) > best.value[node] + 1e-13:
                    scratch.pending[0], counts[PENDING], counts[TAKEN] = node, 1, 0
                    break
        if counts[PENDING]:
            follow_plan(steps, store, scratch, climb.plan, taken)
            if counts[PENDING]:
                break
            for at in range(counts[TAKEN] - 1, -1, -1):
                gaining[taken[at]] |= _weigh(store, best, objective, int64(taken[at]), sweep)
        place -= 1
    return place


@lean_kernel
def _weigh(store: Store, best: _Best, objective: Floats, edge: int, sweep: int) -> bool:
    """Values an edge whose children have their `best`, and says whether it is its node's best."""
    total, node = 0.0, store.edge_node[edge]
    for entry in range(store.child_start[edge], store.child_start[edge + 1]):
        below = store.child[entry]
        total += objective[~below] if below < 0 else best.value[below]
    if best.sweep[node] != sweep or total > best.value[node]:
        best.sweep[node], best.value[node], best.edge[node] = sweep, total, edge
    return best.edge[node] == edge


@lean_kernel
def _climb_below(steps: Steps, store: Store, climb: _Climb, objective: Floats, node: int) -> float:
    """Perturbs the plan at a belief, lets the members best respond in turn below it, and returns
    what the plan then earns there.
    """
    members, value, settled = climb.counts[_MEMBERS], -np.inf, 0
    member = _perturb(steps, store, climb, node)
    while settled < members:
        member = (member + 1) % members
        earned = _respond_below(steps, store, climb, objective, node, member)
        settled = 1 if earned > value + 1e-13 else settled + 1
        value = max(value, earned)
    return value


@lean_kernel
def _perturb(steps: Steps, store: Store, climb: _Climb, node: int) -> int:
    """Changes a few of the choices at a belief, as iterated local search does, and returns the
    member who owns the last. Its teammates then respond first, or it would undo the change.

    Later choices stay, since the beliefs below have perturbations of their own.
    """
    first, size = store.item_start[node], store.item_start[node + 1] - store.item_start[node]
    luck, infoset = scramble(climb.counts[_TURN]) & 0xFFFFFFFFFFFF, 0
    for _ in range(1 + luck % _MOST_CHANGES):
        luck = scramble(int64(luck)) & 0xFFFFFFFFFFFF
        joint = store.item[first + luck % size] >> 1
        infoset, low = steps.infoset[joint], steps.sequence[joint]
        width = climb.infoset_start[infoset + 1] - low
        step = 1 + (luck >> 24) % max(width - 1, 1)
        climb.plan[infoset] = low + (climb.plan[infoset] - low + step) % width
    return int64(climb.infoset_member[infoset])


@lean_kernel
def _respond_below(
    steps: Steps, store: Store, climb: _Climb, objective: Floats, node: int, member: int
) -> float:
    """One member's best response below a belief.

    The belief's own items come first, as they may have passed over some of their actions.
    """
    plan, queue, queue_own, gain, met = (
        climb.plan,
        climb.queue,
        climb.queue_own,
        climb.gain,
        climb.met,
    )
    climb.counts[_TURN] += 1
    turn, done, count, own_count, gain[0] = climb.counts[_TURN], 0, 0, 0, 0.0
    top, own, below, end = store.item_start[node], 0, 0, 0
    while True:
        if below < end:
            infoset, shift = uint32(climb.below_infoset[below]), climb.below_shift[below]
            first = climb.infoset_start[infoset]
            below += 1
        elif top < store.item_start[node + 1]:
            joint = store.item[top] >> 1
            infoset, first = uint32(steps.infoset[joint]), steps.sequence[joint]
            shift = joint - first
            top += 1
        elif done < count:
            joint, own = uint32(queue[done]), queue_own[done]
            gain[uint32(own)] += objective[joint]
            below, end = climb.below_start[joint], climb.below_start[joint + 1]
            done += 1
            continue
        else:
            break
        last = climb.infoset_start[infoset + 1]
        if climb.infoset_member[infoset] != member:
            queue[count], queue_own[count] = shift + plan[infoset], own
            count += 1
            continue
        if climb.turn[infoset] != turn:
            climb.turn[infoset] = turn
            met[own_count, 0], met[own_count, 1], met[own_count, 2] = infoset, first, own
            own_count += 1
            for sequence in range(first, last):
                gain[sequence] = 0.0
        for sequence in range(first, last):
            queue[count], queue_own[count] = shift + sequence, sequence
            count += 1
    for place in range(own_count - 1, -1, -1):
        infoset, choice = met[place, 0], plan[met[place, 0]]
        for sequence in range(met[place, 1], climb.infoset_start[infoset + 1]):
            if gain[sequence] > gain[choice] + 1e-15:
                choice = sequence
        plan[infoset] = choice
        gain[met[place, 2]] += gain[choice]
    climb.counts[_WORK] += count
    return gain[0]


@lean_kernel
def _write_plan(
    steps: Steps, store: Store, scratch: Scratch, best: Ints, top: int, plan: Ints
) -> None:
    """Makes a plan take the `best` edge of each node from `top` on."""
    scratch.pending[0], waiting = top, int64(1)
    while waiting:
        frame, node = divmod(int64(scratch.pending[waiting - 1]), 1 << 32)
        if store.node_kind[node] != BELIEF:
            for place in range(store.item_start[node], store.item_start[node + 1]):
                item = store.item[place]
                if item and not item & 1:
                    joint = steps.image[item >> 1, frame]
                    plan[steps.infoset[joint]] = steps.sequence[joint]
        waiting = queue_children(steps, store, scratch, int64(best[node]), frame, waiting - 1)
