"""The depth-first search itself."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.oracles.search.graph import Graph, answer, payoff_holds
from team_solvers.oracles.search.memo import Memo, find
from team_solvers.oracles.search.options import list_options, next_prescription
from team_solvers.oracles.search.relaxation import Bounds, relaxed_value
from team_solvers.oracles.search.stack import DEPTH, ENTRIES, TIE, VISITS, WORK, Stack

OPEN, SOLVED, FULL = range(3)
_WORK_PER_CALL = 30_000_000


@lean_kernel
def enter(graph: Graph, bounds: Bounds, memo: Memo, stack: Stack, node: int, need: float) -> None:
    """Starts to search the present belief of a state for a value above `need`."""
    stack.counts[DEPTH] += 1
    stack.counts[VISITS] += 1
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
    node, holds, total = int64(stack.node[frame]), stack.holds, 0.0
    answer(graph, holds, node, answers)
    for payoff in range(graph.payoff_start[node], graph.payoff_start[node + 1]):
        total += graph.payoff[payoff] * payoff_holds(graph, holds, payoff, int64(-1))
    for place in range(graph.child_start[node], graph.child_start[node + 1]):
        child = int64(graph.child[place])
        entry = find(graph, memo, holds, child)
        known = memo.node[entry] >= 0
        stack.counts[WORK] += 20 * len(bounds.part_group)
        stack.child_upper[place] = (
            memo.upper[entry] if known else relaxed_value(graph, bounds, holds, child)
        )
        total += stack.child_upper[place]
    stack.answers[frame], stack.total[frame] = answers, total
    stack.next_child[frame] = graph.child_start[node]


@lean_kernel
def search(graph: Graph, bounds: Bounds, memo: Memo, stack: Stack, visits: int) -> int:
    """Goes on until the root is `SOLVED`, the memo is `FULL`, or `visits` beliefs have been seen.

    It also pauses after a fraction of a second's work.
    A frame ends with its belief's exact value, or with a bound that is not above its need.
    """
    counts = stack.counts
    counts[WORK] = 0
    while counts[VISITS] < visits and counts[WORK] < _WORK_PER_CALL:
        counts[WORK] += 40
        if 2 * counts[ENTRIES] > len(memo.node):
            return FULL
        frame = counts[DEPTH] - 1
        node, place = stack.node[frame], stack.next_child[frame]
        if stack.total[frame] > stack.best[frame] + TIE:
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
def trace(graph: Graph, memo: Memo, holds: Ints, states: Ints) -> None:
    """Fills `holds` with the best plan of a solved search. `states` come parents first."""
    for place in range(len(states)):
        node = int64(states[place])
        answer(graph, holds, node, memo.answers[find(graph, memo, holds, node)])
