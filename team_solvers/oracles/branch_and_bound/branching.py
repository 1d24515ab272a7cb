"""The depth-first search itself."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.base.hashing import scramble
from team_solvers.oracles.branch_and_bound.graph import Graph, answer, finish, is_last
from team_solvers.oracles.branch_and_bound.memo import Memo, find
from team_solvers.oracles.branch_and_bound.options import list_options, next_prescription
from team_solvers.oracles.branch_and_bound.relaxation import Bounds, relaxed_value
from team_solvers.oracles.branch_and_bound.stack import (
    BRANCH,
    BRANCHES,
    DEPTH,
    ENTRIES,
    SHARED_STATE,
    TIE,
    WORK,
    Stack,
)

OPEN, SOLVED, FULL = range(3)


@lean_kernel
def enter(graph: Graph, bounds: Bounds, memo: Memo, stack: Stack, node: int, need: float) -> None:
    """Starts to search the present belief of a state for a value above `need`."""
    stack.counts[DEPTH] += 1
    stack.counts[WORK] += 500
    frame, entry = stack.counts[DEPTH] - 1, find(graph, memo, stack.holds, node)
    stack.counts[ENTRIES] += memo.node[entry] < 0
    memo.node[entry] = node
    stack.node[frame], stack.entry[frame], stack.next_child[frame] = node, entry, -1
    stack.best[frame], stack.best_answers[frame], stack.total[frame] = need, -1, -np.inf
    answer(graph, stack.holds, node, int64(0))
    list_options(graph, bounds, stack, frame, need)


@lean_kernel
def _try(graph: Graph, bounds: Bounds, memo: Memo, stack: Stack, frame: int, answers: int) -> None:
    """Takes a prescription. `total` is then its payoffs and the best known bound on each child.

    As the children are searched in turn, their exact values take the place of those bounds.
    """
    node, holds, total = int64(stack.node[frame]), stack.holds, stack.paid[frame, -1]
    answer(graph, holds, node, answers)
    decisions = graph.decision_start[node + 1] - graph.decision_start[node]
    for decision in range(decisions):
        total += stack.paid[frame, decision] * (answers >> decision & 1)
    stack.counts[WORK] += 4 * decisions
    for place in range(graph.child_start[node], graph.child_start[node + 1]):
        child = int64(graph.child[place])
        if is_last(graph, child):
            total += finish(graph, holds, stack.gain, child)
            first, end = graph.key_start[child], graph.key_start[child + 1]
            stack.counts[WORK] += 20 + 2 * (graph.payoff_start[end] - graph.payoff_start[first])
            continue
        entry = find(graph, memo, holds, child)
        known = memo.node[entry] >= 0
        slots = graph.slot_start[child + 1] - graph.slot_start[child]
        tables = (not known) * (bounds.table_start[child + 1] - bounds.table_start[child])
        stack.counts[WORK] += 150 + slots + tables * (50 + slots // 4)
        stack.child_upper[place] = (
            memo.upper[entry] if known else relaxed_value(bounds, holds, child)
        )
        total += stack.child_upper[place]
    stack.answers[frame], stack.total[frame] = answers, total
    stack.next_child[frame] = graph.child_start[node]


@lean_kernel
def _is_own(share: Ints, node: int, answers: int) -> bool:
    """Whether a prescription is this search's to try. A hash deals them evenly to the branches."""
    if node != share[SHARED_STATE]:
        return True
    return (scramble(int64(answers)) >> 16 & 0xFFFFFFFF) % share[BRANCHES] == share[BRANCH]


@lean_kernel
def search(graph: Graph, bounds: Bounds, memo: Memo, stack: Stack, work: int) -> int:
    """Goes on until the root is `SOLVED`, the memo is `FULL`, or so much `work` is done.

    A frame ends with its belief's exact value, or with a bound that is not above its need.
    """
    counts = stack.counts
    counts[WORK] = 0
    while counts[WORK] < work:
        counts[WORK] += 40
        if 2 * counts[ENTRIES] > len(memo.node):
            return FULL
        frame = counts[DEPTH] - 1
        node, place = stack.node[frame], stack.next_child[frame]
        if stack.total[frame] > stack.best[frame] + TIE:
            while place < graph.child_start[node + 1] and is_last(graph, graph.child[place]):
                place += 1
            stack.next_child[frame] = place
            if place < graph.child_start[node + 1]:
                child = int64(graph.child[place])
                entry = find(graph, memo, stack.holds, child)
                if memo.node[entry] >= 0 and memo.answers[entry] >= 0:
                    stack.next_child[frame] += 1
                else:
                    need = stack.best[frame] - (stack.total[frame] - stack.child_upper[place])
                    enter(graph, bounds, memo, stack, child, need)
                continue
            stack.best[frame], stack.best_answers[frame] = stack.total[frame], stack.answers[frame]
        answers = next_prescription(stack, frame)
        if answers >= 0:
            if _is_own(stack.share, int64(node), answers):
                _try(graph, bounds, memo, stack, frame, answers)
            continue
        entry, exact = stack.entry[frame], stack.best_answers[frame] >= 0
        memo.upper[entry], memo.answers[entry] = stack.best[frame], stack.best_answers[frame]
        counts[DEPTH] -= 1
        if not frame:
            return SOLVED
        lost = stack.child_upper[stack.next_child[frame - 1]] - stack.best[frame]
        stack.total[frame - 1] = stack.total[frame - 1] - lost if exact else -np.inf
        stack.next_child[frame - 1] += 1
    return OPEN


@lean_kernel
def trace(graph: Graph, memo: Memo, stack: Stack, holds: Ints, states: Ints) -> None:
    """Fills `holds` with the best plan of a solved search. `states` come parents first."""
    for place in range(len(states)):
        node = int64(states[place])
        if is_last(graph, node):
            finish(graph, holds, stack.gain, node)
        else:
            answer(graph, holds, node, memo.answers[find(graph, memo, holds, node)])
