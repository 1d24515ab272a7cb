"""A side's tree of public states, and the slots of their items.

A *slot* is one member's own position: key `2s` if it has played sequence s, `2s + 1` if it has
declined the actions before s at that information set. A belief holds an item if it holds each
member's slot of it. Key 0, the empty sequence, is always held.
"""

from __future__ import annotations

import math
import weakref
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Ints,
    starts,
)
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import lean_kernel
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.store import PUBLIC_STATE
from team_solvers.problem.joint import JointTree


class PublicTree(NamedTuple):
    """Public states and the observations between them, parents first."""

    is_state: Ints
    item_start: Ints
    item: Ints
    child_start: Ints  # By node.
    child: Ints
    time: Ints  # By joint sequence, as are the next three.
    last: Ints
    sequence: Ints
    member_sequence: Ints
    sequence_member: Ints
    sequence_parent: Ints  # The sequence before its information set, or -1 unless it is the first.


_MADE: weakref.WeakKeyDictionary[JointTree, PublicTree] = weakref.WeakKeyDictionary()


def public_tree(
    tree: JointTree, budget: Budget | None = None, max_bytes: float = math.inf
) -> PublicTree:
    """Returns the public tree. It is built once for each tree, within the limits of that call."""
    if tree not in _MADE:
        _MADE[tree] = _build(tree, budget or Budget(), max_bytes)
    return _MADE[tree]


def _build(tree: JointTree, budget: Budget, max_bytes: float) -> PublicTree:
    builder = DagBuilder(tree, np.ones(tree.joints, bool), max_bytes)
    builder.add_public_states(budget)
    store, steps, nodes = builder.store, builder.steps, builder.nodes
    parent = np.full(tree.sequences, -1, np.int32)
    parent[tree.infoset_start[:-1]] = tree.infoset_parent
    return PublicTree(
        is_state=store.node_kind[:nodes] == PUBLIC_STATE,
        item_start=store.item_start[: nodes + 1],
        item=store.item[: store.item_start[nodes]],
        child_start=starts(np.diff(store.child_start[: nodes + 1])),  # Node n has edge n alone.
        child=store.child,
        time=steps.time,
        last=steps.last,
        sequence=steps.sequence,
        member_sequence=tree.member_sequence,
        sequence_member=tree.sequence_member,
        sequence_parent=parent,
    )


@lean_kernel
def slot_of(tree: PublicTree, item: int, member: int) -> int:
    """Returns a member's slot in an item. Before its first action, that is the last sequence."""
    sequence = tree.member_sequence[member, item >> 1]
    if item & 1 and sequence == tree.sequence[item >> 1]:
        parent = tree.sequence_parent[sequence]
        return 2 * parent if parent >= 0 else 2 * sequence + 1
    return 2 * sequence
