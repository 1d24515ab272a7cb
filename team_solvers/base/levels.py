"""Orders the nodes of a directed graph."""

from __future__ import annotations

import numpy as np

from team_solvers.base.arrays import Ints
from team_solvers.base.compiled import kernel


@kernel
def longest_path_levels(target_start: Ints, targets: Ints) -> Ints:
    """Returns the length of the longest path to each node, or -1 on and below a cycle.

    Targets past the last node are ignored.
    """
    nodes = len(target_start) - 1
    waiting = np.zeros(nodes, np.int32)
    for target in targets:
        if target < nodes:
            waiting[target] += 1
    level = np.zeros(nodes, np.int32)
    ready = np.empty(nodes, np.int32)
    count = 0
    for node in range(nodes):
        if waiting[node] == 0:
            ready[count] = node
            count += 1
    while count:
        count -= 1
        node = ready[count]
        for entry in range(target_start[node], target_start[node + 1]):
            target = targets[entry]
            if target < nodes:
                level[target] = max(level[target], level[node] + 1)
                waiting[target] -= 1
                if waiting[target] == 0:
                    ready[count] = target
                    count += 1
    for node in range(nodes):
        if waiting[node]:
            level[node] = -1
    return level
