"""A factored side's response, relaxed by Lagrangian decomposition as in `oracles/lagrangian/`.

For any multipliers, one pass over the subproblems bounds what the side can earn. The bound is
exact for a lone player, and for a team whose groups hold all of its values.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from team_solvers.base import costs, vectors
from team_solvers.base.compiled import int64, lean_kernel, uint32
from team_solvers.base.threads import Cores
from team_solvers.base.tuning import Tuning
from team_solvers.base.vectors import LANES, Matrix
from team_solvers.factored.groups import Shape, SharedDag
from team_solvers.factored.matching import FORBIDDEN, RULE, match
from team_solvers.factored.multipliers import Multipliers
from team_solvers.factored.problem import FactoredSide
from team_solvers.regret.matching import Factors


class Relaxation:
    """A learner that plays the subproblems' strategies, while the multipliers move against them."""

    def __init__(
        self, side: FactoredSide, dag: SharedDag, other: Matrix, tuning: Tuning, cores: Cores
    ) -> None:
        """The payoffs against `other`, a realization of the other side, scale the first steps."""
        self._side, self._dag, self._cores, self._joints = side, dag, cores, side.tree.joints
        self._earned, self._played = (side.zeros(rows=_rows(side)) for _ in range(2))
        self.objective = self._earned[: self._joints]  # For the caller to write to.
        self._penalties, self._multipliers, self._iteration = _penalties(side), None, 0
        if len(side.values) > 1:
            stakes = side.payoffs.sizes().against(other, side.zeros(), cores)
            self._multipliers = Multipliers(
                side, self._earned[self._joints :], stakes, tuning, cores
            )
        rows = dag.shape.vectors * dag.shape.edges
        self._regret, self._strategy = np.zeros((2, rows, LANES), np.float32)
        self._widest = int(np.diff(dag.edge_start).max())
        self._for_all_vectors(_start, self._penalties, self._strategy, self._played)

    def _for_all_vectors(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Gives a kernel room for the DAG's values and for those of one node's edges."""
        dag, precision = self._dag, arguments[0].dtype

        def work(first: int, last: int) -> None:
            room = (np.empty((rows, LANES), precision) for rows in (dag.size, self._widest))
            kernel(dag, first, last, *room, *arguments)

        self._cores.share(work, dag.shape.vectors, relaxation_seconds(self._side, dag.shape))

    def observe(self, objective: Matrix) -> None:
        self._iteration += 1
        tables = self._earned, self._penalties, self._regret, self._strategy, self._played
        self._for_all_vectors(_iterate, *tables, RULE.factors(self._iteration))

    def play(self) -> Matrix:
        if self._multipliers and self._iteration:
            self._multipliers.move(self._played[self._joints :], self._iteration)
        return self._played[: self._joints]

    def own_reach(self) -> Matrix:
        """Returns a team's present play as [sequence, value], in the mean over the teammates'."""
        side = self._side
        reach = np.ones((side.tree.sequences, side.most_values), np.float32)
        by_values = self._played[self._joints :, : side.types].reshape(-1, *side.values)
        for member, values in enumerate(side.values):
            own = np.flatnonzero(side.tree.sequence_member[1:] == member)
            teammates = tuple(1 + other for other in range(len(side.values)) if other != member)
            reach[1 + own, :values] = by_values[own].mean(axis=teammates)
        return reach

    def mean_multipliers(self) -> Matrix:
        """Returns those that `bound` uses, as [a member's own sequence, type]."""
        mean = self._side.zeros(np.float64, self._side.tree.sequences)
        if self._multipliers:
            self._multipliers.write_mean(mean[1:])
        return mean

    def bound(self, other: Matrix, rounding: float) -> float:
        """Returns a proven bound on what the side earns against a realization in double precision.

        `rounding` is that of the problem's `Units`, in which no payoff is larger than 1.
        """
        earned, sizes = self._side.zeros(np.float64, len(self._earned)), 1.0
        self._side.payoffs.against(other, earned[: self._joints], self._cores)
        if self._multipliers:
            self._multipliers.write_mean(multipliers := earned[self._joints :])
            sizes += float(np.abs(multipliers).sum())
        best = np.zeros((self._dag.shape.vectors, LANES))
        self._for_all_vectors(_best_values, earned, self._penalties.astype(float), best)
        return float(best.sum()) + rounding * sizes


def _rows(side: FactoredSide) -> int:
    return side.tree.joints + (side.tree.sequences - 1) * (len(side.values) > 1)


def relaxation_seconds(side: FactoredSide, shape: Shape) -> float:
    """Estimates an iteration."""
    passes = costs.TYPE_PASSES[len(side.values) > 1] * _rows(side) * side.types
    return costs.VECTOR_LINK * shape.vectors * (shape.edges + shape.links) + passes


def relaxation_bytes(side: FactoredSide, shape: Shape) -> float:
    """Estimates the memory, while the DAG is built or in a proof. It has fewer nodes than edges."""
    by_type = vectors.padded_width(side.types) * _rows(side) * (3 * 4 + 1.5 * 8)
    by_vector = 4 * LANES * shape.edges * (2 * shape.vectors + 2 * min(shape.vectors, 2))
    return by_type + max(by_vector, costs.DAG_BYTES * (shape.edges + shape.links))


def _penalties(side: FactoredSide) -> Matrix:
    """Returns `FORBIDDEN` at the illegal actions, by row and type; no rows if all are legal."""
    if side.allowed is None or side.allowed.all():
        return side.zeros(rows=0)
    penalties, member = side.zeros(rows=_rows(side)), side.tree.sequence_member[1:]
    legal = np.take_along_axis(side.allowed[1:], side.type_values[member], axis=1)
    penalties[len(penalties) - len(legal) :, : side.types] = FORBIDDEN * ~legal
    return penalties


@lean_kernel
def _gather(dag: SharedDag, vector: int, earned: Matrix, value: Matrix) -> None:
    """Adds what the types of one vector of subproblems earn to the children that pay."""
    places = dag.payoff_node.shape[1]
    for row in range(len(earned)):
        if places == 1:
            vectors.add(
                value, dag.payoff_node[row, 0], 0, vectors.load(earned, row, vector * LANES)
            )
            continue
        for place in range(places):
            node = dag.payoff_node[row, place]
            for lane in range(LANES):
                kind = dag.lane_type[vector * places + place, lane]
                if kind >= 0:
                    value[node, lane] += earned[row, uint32(kind)]


@lean_kernel
def _clear(value: Matrix, first: int) -> None:
    for row in range(first, len(value)):
        vectors.store(value, row, 0, vectors.filled(value, 0.0))


@lean_kernel
def _edge_value(dag: SharedDag, edge: int, value: Matrix) -> vectors.Vector:
    total = vectors.filled(value, 0.0)
    for link in range(dag.child_start[edge], dag.child_start[edge + 1]):
        total = total + vectors.load(value, dag.child[link], 0)
    return total


@lean_kernel
def _maximise(dag: SharedDag, value: Matrix) -> None:
    for node in range(len(dag.edge_start) - 2, -1, -1):
        most = vectors.filled(value, -np.inf)
        for edge in range(dag.edge_start[node], dag.edge_start[node + 1]):
            most = vectors.maximum(_edge_value(dag, edge, value), most)
        vectors.store(value, node, 0, most)


@lean_kernel
def _push(dag: SharedDag, vector: int, strategy: Matrix, reach: Matrix, played: Matrix) -> None:
    """Writes what one vector of subproblems plays to their types' columns of `played`."""
    first_edge, places = vector * (len(dag.child_start) - 1), dag.payoff_node.shape[1]
    _clear(reach, 1)
    vectors.store(reach, 0, 0, vectors.filled(reach, 1.0))
    for node in range(len(dag.edge_start) - 1):
        arrived = vectors.load(reach, node, 0)
        if not vectors.is_zero(arrived):
            for edge in range(dag.edge_start[node], dag.edge_start[node + 1]):
                flow = arrived * vectors.load(strategy, first_edge + int64(edge), 0)
                if not vectors.is_zero(flow):
                    for link in range(dag.child_start[edge], dag.child_start[edge + 1]):
                        vectors.add(reach, dag.child[link], 0, flow)
    is_whole = places == 1 and dag.lane_type[vector, LANES - 1] >= 0
    for row in range(len(played)):
        if is_whole:
            vectors.store(
                played, row, vector * LANES, vectors.load(reach, dag.payoff_node[row, 0], 0)
            )
            continue
        for place in range(places):
            node = dag.payoff_node[row, place]
            for lane in range(LANES):
                kind = dag.lane_type[vector * places + place, lane]
                if kind >= 0:
                    played[row, uint32(kind)] = reach[node, lane]


@lean_kernel
def _start(
    dag: SharedDag,
    first: int,
    last: int,
    value: Matrix,
    legal: Matrix,
    penalties: Matrix,
    strategy: Matrix,
    played: Matrix,
) -> None:
    """Plays uniformly among the edges that can go on without an illegal action."""
    zero, one = vectors.filled(value, 0.0), vectors.filled(value, 1.0)
    for vector in range(first, last):
        first_edge = vector * (len(dag.child_start) - 1)
        _clear(value, 0)
        _gather(dag, vector, penalties, value)
        _maximise(dag, value)
        for node in range(len(dag.edge_start) - 1):
            low, high, count = int64(dag.edge_start[node]), int64(dag.edge_start[node + 1]), zero
            for edge in range(low, high):
                most, own = vectors.load(value, node, 0), _edge_value(dag, edge, value)
                vectors.store(legal, edge - low, 0, vectors.where_greater(most, own, zero, one))
                count = count + vectors.load(legal, edge - low, 0)
            for edge in range(low, high):
                vectors.store(
                    strategy, first_edge + edge, 0, vectors.load(legal, edge - low, 0) / count
                )
        _push(dag, vector, strategy, value, played)


@lean_kernel
def _iterate(
    dag: SharedDag,
    first: int,
    last: int,
    value: Matrix,
    values: Matrix,
    earned: Matrix,
    penalties: Matrix,
    regret: Matrix,
    strategy: Matrix,
    played: Matrix,
    rule: Factors,
) -> None:
    """An iteration of CFR for a range of vectors, each of which stays in the cache meanwhile."""
    nodes = len(dag.edge_start) - 1
    for vector in range(first, last):
        first_edge = vector * (len(dag.child_start) - 1)
        _clear(value, nodes)
        _gather(dag, vector, earned, value)
        _gather(dag, vector, penalties, value)
        for node in range(nodes - 1, -1, -1):
            low, high, idle = int64(dag.edge_start[node]), int64(dag.edge_start[node + 1]), True
            for edge in range(low, high):
                mean = _edge_value(dag, edge, value)
                vectors.store(values, edge - low, 0, mean)
                idle &= vectors.is_zero(mean)
            if not idle and high - low > 1:
                mean = match(values, regret, strategy, first_edge + low, first_edge + high, 0, rule)
            vectors.store(value, node, 0, mean)
        _push(dag, vector, strategy, value, played)


@lean_kernel
def _best_values(
    dag: SharedDag,
    first: int,
    last: int,
    value: Matrix,
    _: Matrix,
    earned: Matrix,
    penalties: Matrix,
    best: Matrix,
) -> None:
    for vector in range(first, last):
        _clear(value, len(dag.edge_start) - 1)
        _gather(dag, vector, earned, value)
        _gather(dag, vector, penalties, value)
        _maximise(dag, value)
        vectors.store(best, vector, 0, vectors.load(value, 0, 0))
