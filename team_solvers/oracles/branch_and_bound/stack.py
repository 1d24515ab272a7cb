"""The present branch of the search, in arrays, so that it can pause at any belief."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import (
    Floats,
    Ints,
    owners,
)
from team_solvers.base.levels import longest_path_levels
from team_solvers.errors import TooLargeError
from team_solvers.oracles.branch_and_bound.graph import Graph
from team_solvers.oracles.branch_and_bound.relaxation import Bounds
from team_solvers.oracles.tables.dense import Tables
from team_solvers.oracles.tables.layout import ALWAYS

DEPTH, ENTRIES, WORK = range(3)  # The places in `Stack.counts`.
SHARED_STATE, BRANCH, BRANCHES = range(3)  # The places in `Stack.share`.
TIE = 1e-14  # A branch must beat the best by more than this, in an objective of size 1.


class Stack(NamedTuple):
    """One frame for each belief on the present branch. Indexed by frame unless noted."""

    counts: Ints
    share: Ints  # At one first state, the search takes only its own branch's prescriptions.
    holds: Ints  # By slot key.
    role: Ints  # By slot key: 1 + the bit of the live decision that fills it; negative for a no.
    gain: Floats  # By slot key: working space for `finish`.
    node: Ints
    entry: Ints  # In the memo.
    best: Floats  # The best value so far, or else the value that is needed.
    best_answers: Ints
    answers: Ints
    total: Floats  # An upper bound on the prescription that is being tried.
    paid: Floats  # What a yes to each live decision adds to the payoffs; last, those of all noes.
    next_child: Ints
    child_upper: Floats  # By place in `Graph.child`.
    option_value: Floats  # [frame, group, option]: what a group's answers may earn, best first.
    option_answers: Ints
    option_count: Ints  # [frame, group]
    option_at: Ints
    offsets: Ints  # Working space.
    steps: Ints
    live: Ints


def empty_stack(
    exact: Tables, graph: Graph, bounds: Bounds, max_bytes: float, branch: tuple[int, int]
) -> Stack:
    """Returns room for any branch, or raises TooLargeError."""
    frames = int(longest_path_levels(graph.child_start, graph.child).max()) + 1
    groups, decisions = int(bounds.subproblem_group.max()) + 1, graph.decision_start[-1]
    yes, no = graph.decision_yes[:decisions], graph.decision_no[:decisions]
    crowd = (owners(graph.decision_start) * groups + bounds.slot_group[yes])[yes != no]
    options = 2 ** int(np.bincount(crowd, minlength=1).max())
    if 16 * (frames * groups + 1) * options > max_bytes:
        raise TooLargeError("the search would pass the memory limit; raise max_memory")
    firsts = graph.child[: graph.child_start[1]]
    shared = max(firsts, key=exact.layout.choices.__getitem__, default=0)
    return Stack(
        counts=np.zeros(3, np.int64),
        share=np.array([shared, *branch], np.int64),
        holds=(exact.held == ALWAYS).astype(np.int64),
        role=np.zeros(len(exact.held), np.int64),
        gain=np.zeros(len(exact.held)),
        node=np.zeros(frames, np.int64),
        entry=np.zeros(frames, np.int64),
        best=np.zeros(frames),
        best_answers=np.zeros(frames, np.int64),
        answers=np.zeros(frames, np.int64),
        total=np.zeros(frames),
        paid=np.zeros((frames, 64)),
        next_child=np.zeros(frames, np.int64),
        child_upper=np.zeros(len(graph.child)),
        option_value=np.zeros((frames, groups, options + 1)),
        option_answers=np.zeros((frames, groups, options), np.int64),
        option_count=np.zeros((frames, groups), np.int64),
        option_at=np.zeros((frames, groups), np.int64),
        offsets=np.zeros(options, np.int64),
        steps=np.zeros(64, np.int64),
        live=np.zeros(64, np.int64),
    )
