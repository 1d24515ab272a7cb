"""Lists the prescriptions at a belief that its bound cannot rule out.

An *option* answers the live decisions of one of the actor's groups. No subproblem has two of those
groups, so a prescription's bound is the sum of its options' values.
"""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import (
    Floats,
    Ints,
)
from team_solvers.base.compiled import lean_kernel, uint32, uint64
from team_solvers.oracles.branch_and_bound.graph import Graph, paid_at
from team_solvers.oracles.branch_and_bound.relaxation import Bounds
from team_solvers.oracles.branch_and_bound.stack import TIE, WORK, Stack


@lean_kernel
def list_options(graph: Graph, bounds: Bounds, stack: Stack, frame: int, need: float) -> None:
    """Keeps each group's options that can be in a prescription worth over `need`, best first.

    If there is none, the frame's `best` is the belief's bound. All decisions must be answered no.
    """
    count, value = stack.option_count[frame], stack.option_value[frame]
    most, top = 0.0, value[:, -1]  # The last column is spare.
    stack.paid[frame, -1] = 0.0
    for group in range(len(count)):
        count[group], top[group] = _value_options(graph, bounds, stack, frame, group), -np.inf
        for option in range(count[group]):
            top[group] = max(top[group], value[group, option])
        most += top[group]
    stack.best[frame] = need if most > need + TIE else most
    for group in range(len(count)):
        least = top[group] - (most - need) if most > need + TIE else np.inf
        answers = stack.option_answers[frame, group]
        count[group] = _keep_sorted(value[group], answers, count[group], least)
        stack.option_at[frame, group] = -1 if group == 0 else 0


@lean_kernel
def next_prescription(stack: Stack, frame: int) -> int:
    """Turns the groups' options like an odometer, to the next that may beat the best or to -1."""
    at, count = stack.option_at[frame], stack.option_count[frame]
    for turning in range(len(at)):
        at[turning] += 1
        if at[turning] < count[turning]:
            bound, answers = 0.0, 0
            for group in range(len(at)):
                bound += stack.option_value[frame, group, at[group]]
                answers += stack.option_answers[frame, group, at[group]]
            if bound > stack.best[frame] + TIE:
                return answers
        at[turning] = 0
    return -1


@lean_kernel
def _value_options(graph: Graph, bounds: Bounds, stack: Stack, frame: int, group: int) -> int:
    """Bounds each way to answer one group's live decisions, and counts the ways.

    Bit k of an option says yes to `stack.live[k]`. Payoffs are linear in those bits; tables are
    looked up. `stack.role` is all zeros before and after.
    """
    node, holds, role = stack.node[frame], stack.holds, stack.role
    value, answers = stack.option_value[frame, group], stack.option_answers[frame, group]
    first, actor, bits = graph.decision_start[node], graph.actor[node], 0
    for decision in range(first, graph.decision_start[node + 1]):
        yes, no = graph.decision_yes[decision], graph.decision_no[decision]
        if holds[graph.decision_slot[decision]] and yes != no and bounds.slot_group[yes] == group:
            stack.live[bits], value[1 << bits] = decision, 0.0
            bits += 1
            role[yes], role[no] = bits, -bits

    value[0], answers[0] = 0.0, 0
    for place in range(graph.key_start[node], graph.key_start[node + 1]):
        key = graph.key[place]
        if bounds.slot_group[key] == group and (holds[key] or role[key]):
            gain = paid_at(graph, holds, place)
            stack.counts[WORK] += 2 * (graph.payoff_start[place + 1] - graph.payoff_start[place])
            value[0] += gain * holds[key]
            if role[key]:
                value[1 << (abs(role[key]) - 1)] += gain if role[key] > 0 else -gain
    stack.paid[frame, -1] += value[0]
    for bit in range(bits):
        half, gain, answer = 1 << bit, value[1 << bit], 1 << (stack.live[bit] - first)
        stack.paid[frame, stack.live[bit] - first] = gain
        for option in range(half):
            value[half + option], answers[half + option] = (
                value[option] + gain,
                answers[option] + answer,
            )

    for place in range(graph.child_start[node], graph.child_start[node + 1]):
        child = graph.child[place]
        for table in range(bounds.table_start[child], bounds.table_start[child + 1]):
            if bounds.subproblem_group[bounds.subproblem[table], actor] == group:
                _add_table(bounds, stack, table, bits, value)
    for bit in range(bits):
        role[graph.decision_yes[stack.live[bit]]] = role[graph.decision_no[stack.live[bit]]] = 0
    return 1 << bits


@lean_kernel
def _add_table(bounds: Bounds, stack: Stack, table: int, bits: int, value: Floats) -> None:
    """Adds to each option the cell that it leads to in one subproblem's table of a child."""
    offsets, steps = stack.offsets, stack.steps
    stack.counts[WORK] += (4 << bits) + 3 * bounds.bits[table] + 40
    offsets[0] = bounds.first_cell[table]
    for bit in range(bits):
        steps[bit] = 0
    for place in range(bounds.bits[table]):
        key = uint32(bounds.slot[uint64(bounds.first_slot[table] + place)])
        weight, role = 1 << place, stack.role[key]
        offsets[0] += weight * stack.holds[key]
        if role:
            steps[abs(role) - 1] += weight if role > 0 else -weight
    for bit in range(bits):
        half, step = uint64(1 << bit), steps[bit]
        for index in range(half):
            offsets[half + index] = offsets[index] + step
    for index in range(uint64(1 << bits)):
        value[index] += bounds.cells[uint64(offsets[index])]


@lean_kernel
def _keep_sorted(value: Floats, answers: Ints, count: int, least: float) -> int:
    """Shell-sorts the options above `least` to the front, best first, and counts them."""
    kept = 0
    for option in range(count):
        if value[option] > least:
            value[kept], answers[kept] = value[option], answers[option]
            kept += 1
    stride = kept
    while stride > 1:
        stride = max(stride * 5 // 11, 1)
        for option in range(stride, kept):
            moving, moved, place = value[option], answers[option], option
            while place >= stride and value[place - stride] < moving:
                value[place], answers[place] = value[place - stride], answers[place - stride]
                place -= stride
            value[place], answers[place] = moving, moved
    return kept
