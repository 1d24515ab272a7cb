"""The tables of one tree: what they cost, and the order in which they are filled."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Floats, Ints, add_up, bytes_of, dot, entries, int32
from team_solvers.base.budget import Budget
from team_solvers.base.threads import run_ranges
from team_solvers.base.tuning import current
from team_solvers.base.vectors import LANES
from team_solvers.oracles.tables import filling
from team_solvers.oracles.tables.gathering import Filling, Workspace
from team_solvers.oracles.tables.layout import NEVER, lay_out, slots_held
from team_solvers.oracles.tables.public_tree import public_tree
from team_solvers.problem.joint import JointTree

_MAX_BITS = 23  # Of a table's rows. A block of more could not be gathered between two checks.


class Tables:
    """The layout of the tables of one timed tree, with their cost known before any is filled."""

    def __init__(self, tree: JointTree, allowed: Bools | None = None) -> None:
        """Plans take only `allowed` sequences."""
        self.tree, self.public = tree, public_tree(tree)
        allowed = np.ones(tree.sequences, bool) if allowed is None else allowed
        self.held = slots_held(tree.infoset_start, tree.infoset_parent, allowed)
        self.layout = layout = lay_out(self.public, self.held)
        self._states = states = int32(np.flatnonzero(self.public.is_state))

        bits = np.minimum(np.diff(layout.slot_start), 200)
        column_bits = np.minimum(layout.column_bits, bits)
        rows = 2.0 ** (bits - column_bits)
        children = np.diff(self.public.child_start)
        observations = self.public.child[entries(self.public.child_start, states)]
        state_of = np.repeat(np.arange(len(states)), children[states])
        # Work counts steps of the inner loop. The numbers weigh the other loops against that one.
        gathering = ((rows * 2 + 20) * (children + 4))[observations]
        self._blocks = np.maximum(2.0 ** column_bits[states] / LANES, 1)
        self._block_work = layout.pairs[states] + 40 * rows[states]
        self._block_work += add_up(state_of, gathering, len(states))
        self._sizes = 2.0 ** bits[states]
        self._rows = max(rows.max(), 2.0 ** min(int(layout.choices.max()), 200), 64)

        fits = self._rows <= 2**_MAX_BITS
        self.work = dot(self._blocks, self._block_work) if fits else np.inf
        self.cells = float(self._sizes.sum())
        self.bytes = 8 * self.cells + 2 * bytes_of(layout) + costs.TABLE_ROW_BYTES * self._rows

    @functools.cached_property
    def table_start(self) -> Ints:
        """Where each public state's table begins, by node."""
        start = np.zeros(len(self.public.is_state), np.int64)
        start[self._states] = np.cumsum(self._sizes) - self._sizes
        return start

    def possible(self, objective: Floats) -> Floats:
        """Returns an objective without the joint sequences that no allowed plan plays."""
        return objective * (self.held[2 * self.tree.member_sequence] != NEVER).all(axis=0)

    def solve(self, objective: Floats, budget: Budget, threads: int) -> tuple[float, Ints]:
        """Returns the best value and a plan that earns it, or raises OutOfTime."""
        job = self.fill(objective, np.empty(int(self.cells)), budget, threads)
        holds = np.zeros(2 * self.tree.sequences, np.int64)
        holds[0] = 1
        work = self._workspace()
        for first, last in budget.checking(self._batches()[::-1]):
            filling.trace(self.public, self.layout, work, job, self._states[first:last], holds)
        top = self.public.child[: self.public.child_start[1]]
        top = top[top >= 0]
        value = objective[0] + job.tables[self.table_start[top[job.pays[top]]]].sum()
        return float(value), self.tree.plan_with(np.flatnonzero(holds[::2]))

    def fill(
        self,
        objective: Floats,
        tables: Floats,
        budget: Budget,
        threads: int,
        multipliers: Floats | None = None,
    ) -> Filling:
        """Writes every table that is not all zeros.

        A member earns the `multipliers` of its sequences that are not certain, whatever others do.
        """
        works, multiplier = (
            [self._workspace() for _ in range(threads)],
            np.zeros(len(self.layout.slot)),
        )
        if multipliers is not None:  # A slot first occurs just after the decision that fills it.
            keys, places = np.unique(self.layout.slot, return_index=True)
            multiplier[places] = np.where(keys % 2, 0.0, multipliers[keys // 2])
        pays = np.empty(len(self.table_start), bool)
        job = Filling(self.possible(objective), tables, self.table_start, multiplier, pays)
        filling.mark_paying(self.public, self.layout, job)
        quota, large = current().table_work_per_call, current().table_work_worth_a_thread

        def fill_part(some: Ints, cuts: list[int], part: int, _: int) -> None:
            shared, blocks = (self.public, self.layout, works[part], job), cuts[part : part + 2]
            if self.layout.pairs[some[0]] < 4 * quota:
                filling.fill(*shared, some, *blocks)
                return
            for block in range(*blocks):  # Even one takes too long for one call.
                state, row = int(some[0]), 0
                empty = filling.prepare(*shared, state, block * LANES)
                while row >= 0:
                    budget.check()
                    row = filling.fill_rows(*shared[1:], state, block * LANES, empty, row, quota)

        for first, last in self._batches():
            some = self._states[first:last][::-1].copy()
            if not pays[some].any():
                continue
            blocks = int(self._blocks[first:last].max())
            work = self._block_work[first] * blocks
            parts = threads if last - first == 1 and work > large else 1
            pieces = parts * int(min(work / parts / quota + 1, blocks))
            cuts = np.linspace(0, blocks, pieces + 1 if last - first == 1 else 2).astype(int)
            for at in range(0, len(cuts) - 1, parts):
                budget.check()
                run_ranges(functools.partial(fill_part, some, cuts[at:].tolist()), 0, parts, parts)
        return job

    def _batches(self) -> list[tuple[int, int]]:
        """Cuts the states, last first, into runs of small ones and single large ones."""
        work, tuning = self._blocks * self._block_work, current()
        alone = np.flatnonzero(work > tuning.table_work_worth_a_thread)
        full = np.flatnonzero(np.diff(np.cumsum(work) // tuning.table_work_per_call))
        cuts = np.unique(np.concatenate([[0, len(work)], alone, alone + 1, full])).tolist()
        return list(itertools.pairwise(cuts))[::-1]

    def _workspace(self) -> Workspace:
        rows = int(self._rows)
        sums = np.empty((2 * rows + 2) * LANES)
        aligned = sums[-sums.ctypes.data // 8 % LANES :]  # A row must not straddle cache lines.
        return Workspace(
            bit=np.zeros(2 * self.tree.sequences, np.int64),
            sums=aligned,
            sums_as_row=aligned[None],
            common=np.empty(rows),
            offsets=np.empty(rows, np.int64),
            pairs=np.empty(rows, np.int64),
            lanes=np.empty((1, LANES)),
            lane_offsets=np.empty(LANES, np.int64),
        )


def likely_dag_size(tree: JointTree, budget: Budget, max_bytes: float) -> float:
    """Guesses the unreduced DAG's size from the work of the tables."""
    public_tree(tree, budget, max_bytes)
    return costs.dag_size(Tables(tree).work, tree.joints, tree.members)
