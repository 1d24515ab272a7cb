"""Gives each slot a bit in its public state's table.

A table has a row for each subset of the acting member's slots, and a column for each subset of the
teammates'. A slot that the allowed actions always hold, or never, needs no bit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Bools,
    Floats,
    Ints,
)
from team_solvers.base.compiled import int64, kernel
from team_solvers.oracles.tables.public_tree import PublicTree, slot_of

NEVER, SOMETIMES, ALWAYS = range(3)


class Layout(NamedTuple):
    """The bits of each node's index: the teammates' slots, then the acting member's."""

    slot_start: Ints
    slot: Ints
    column_bits: Ints
    actor: Ints
    decision_start: Ints
    decision_slot: Ints  # The slot that makes a yes-or-no decision live.
    decision_yes: Ints  # The slots that its answers hold; the same one if it has no choice.
    decision_no: Ints
    choices: Ints  # How many of its decisions have a choice.
    pairs: Floats  # How many pairs of rows one block of columns combines.


@kernel
def slots_held(infoset_start: Ints, infoset_parent: Ints, allowed: Bools) -> Ints:
    """Says for each slot whether plans of allowed sequences hold it. Parents come first."""
    held = np.full(2 * infoset_start[-1], NEVER, np.int8)
    held[0] = ALWAYS
    for infoset in range(len(infoset_parent)):
        first, end = infoset_start[infoset], infoset_start[infoset + 1]
        reached, choices = held[2 * infoset_parent[infoset]], allowed[first:end].sum()
        left = choices
        for sequence in range(first, end):
            for key, count in (
                (2 * sequence + 1, left),
                (2 * sequence, int64(allowed[sequence])),
            ):
                if count:
                    held[key] = reached if count == choices else min(reached, SOMETIMES)
            left -= allowed[sequence]
    return held


def lay_out(tree: PublicTree, held: Ints) -> Layout:
    """Finds each node's slots and each state's decisions."""
    actor, decision_start, decisions = _find_decisions(tree, held)
    slot_start, slot, column_bits = _find_slots(tree, held, actor)
    choices, pairs = _count_pairs(slot_start, slot, column_bits, decision_start, decisions)
    live, yes, no = decisions
    return Layout(
        slot_start, slot, column_bits, actor, decision_start, live, yes, no, choices, pairs
    )


@kernel
def _find_decisions(tree: PublicTree, held: Ints) -> tuple[Ints, Ints, Ints]:
    """Returns each node's actor, and the live, yes and no slots of the states' decisions.

    A state decides on the sequences of its earliest items, and no other state does. An observation
    has its state's actor.
    """
    nodes, sequences, count = len(tree.is_state), len(tree.sequence_member), 0
    actor, decision_start = np.zeros(nodes, np.int32), np.zeros(nodes + 1, np.int32)
    decision, decided = np.empty((3, sequences + 1), np.int32), np.zeros(sequences, np.bool_)
    for node in range(nodes):
        if tree.is_state[node]:
            first, end = tree.item_start[node], tree.item_start[node + 1]
            now = tree.time[tree.item[first] >> 1]
            for place in range(first, end):
                now = min(now, tree.time[tree.item[place] >> 1])
            for place in range(first, end):
                item = int64(tree.item[place])
                sequence = tree.sequence[item >> 1]
                if tree.time[item >> 1] == now and not decided[sequence]:
                    decided[sequence], actor[node] = True, tree.sequence_member[sequence]
                    live, yes = slot_of(tree, item, int64(actor[node])), 2 * sequence
                    no = yes + 2 + ((item >> 1) + 1 < tree.last[item >> 1])
                    decision[0, count] = 0 if held[live] == ALWAYS else live
                    decision[1, count] = no if held[yes] == NEVER else yes
                    decision[2, count] = yes if held[no] == NEVER else no
                    count += held[yes] != NEVER or held[no] != NEVER
            for entry in range(tree.child_start[node], tree.child_start[node + 1]):
                actor[tree.child[entry]] = actor[node]
        decision_start[node + 1] = count
    return actor, decision_start, decision


@kernel
def _find_slots(tree: PublicTree, held: Ints, actor: Ints) -> tuple[Ints, Ints, Ints]:
    """Lists the slots that each node holds only sometimes, once each and with the actor's last."""
    nodes, members, count = len(tree.is_state), len(tree.member_sequence), 0
    slot_start, column_bits = np.zeros(nodes + 1, np.int32), np.zeros(nodes, np.int32)
    slot, seen = np.empty(members * len(tree.item), np.int32), np.full(len(held), -1, np.int32)
    for node in range(nodes):
        for turn in range(1, members + 1):
            column_bits[node] = count - slot_start[node]
            for place in range(tree.item_start[node], tree.item_start[node + 1]):
                key = slot_of(tree, int64(tree.item[place]), (actor[node] + turn) % members)
                if seen[key] != node and held[key] == SOMETIMES:
                    seen[key], slot[count] = node, key
                    count += 1
        slot_start[node + 1] = count
    return slot_start, slot[:count].copy(), column_bits


@kernel
def _count_pairs(
    slot_start: Ints, slot: Ints, column_bits: Ints, decision_start: Ints, decision: Ints
) -> tuple[Ints, Floats]:
    """Counts each node's decisions with a choice, and the prescriptions of all its rows together.

    A row slot that makes k such decisions live is either not held, or held with 2^k answers.
    """
    choices, pairs = np.zeros(len(column_bits), np.int32), np.ones(len(column_bits))
    for node in range(len(column_bits)):
        end = slot_start[node + 1]
        for place in range(slot_start[node] + column_bits[node], end + 1):
            key, answers = slot[place] if place < end else 0, 1.0  # Key 0 is always held.
            for index in range(decision_start[node], decision_start[node + 1]):
                if decision[0, index] == key and decision[1, index] != decision[2, index]:
                    choices[node] += 1
                    answers *= 2
            pairs[node] *= answers + (place < end)
    return choices, pairs
