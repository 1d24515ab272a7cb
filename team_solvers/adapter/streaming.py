"""Walks a whole game and keeps no node: only each side's joint sequences, and the payoffs."""

from __future__ import annotations

import array
import collections
import contextlib
import copy
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyspiel
import scipy.sparse

from team_solvers.adapter.declared import check_perfect_information
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.guard import check_leaves
from team_solvers.adapter.identity import is_fixed_by_name, survives_forking
from team_solvers.adapter.node_limit import Counter, too_much_memory
from team_solvers.adapter.records import Infoset, Records, Sample
from team_solvers.adapter.walk import Waiting, Walk
from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, Sparse, int32
from team_solvers.base.budget import Budget
from team_solvers.base.processes import CAN_FORK, Forked
from team_solvers.problem.index import GameIndex, IndexWithoutNodes
from team_solvers.problem.joint import JointTree, side_tree
from team_solvers.problem.payoffs import SparsePayoffs
from team_solvers.problem.recall import find_selves
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, Side, TeamProblem
from team_solvers.problem.units import Units

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster, RemoteTask

# The game is cut into the same parts for any number of cores, so that its sums have the same bits.
_PARTS, _STATES_PER_PART = 64, 16
_LEAVES_AT_ONCE = 200_000
# A move has three fields of so many bits: the side that made it, the other side's joint sequence,
# and its own. That comes last, so that a node's moves are consecutive numbers.
_SHIFT = 31
_LOW = (1 << _SHIFT) - 1


@dataclasses.dataclass(frozen=True)
class _Part:
    """What one part of the walk has found. It numbers the information sets for itself."""

    infosets: list[Infoset]
    points: tuple[
        Ints, Ints
    ]  # By side: [decision point] -> its joint sequence, shifted, plus its set.
    ends: Ints  # Where the game can end: the team's joint sequence, shifted, plus the other's.
    amounts: Floats  # [end] -> the team's payoffs there, and their sizes, weighted by chance.
    ranges: Floats  # The least and the most of the team's payoff, and of all seats' sum.
    counts: tuple[int, int, int]  # Of all nodes, of decision nodes and of leaves.
    samples: list[Sample]


class _Stream(Walk):
    """A decision node leads to joint sequences that other nodes may have led to before."""

    sampled = True

    def __init__(self, game: pyspiel.Game, team: Sequence[int], counter: Counter) -> None:
        self._team, self._decisions = list(team), 0
        self._points: list[dict[int, int]] = [{}, {}]  # By side: a point's first joint sequence.
        self._joints = [1, 1]
        super().__init__(game, counter)
        self._records.leaf_move = array.array("q", self._records.leaf_move)

    def _add_node(self, state: pyspiel.State, player: int, actions: list[int], move: int) -> int:
        self._decisions += 1
        records, key = self._records, self.key(state, player)
        infoset = records.numbers[player].get(key)
        if infoset is None or actions != records.infosets[infoset].actions:
            infoset = self._add_infoset(state, player, actions, key)
        if len(actions) == 1:
            return move
        side = TEAM if player in self._team else OPPONENTS
        own, other = move & _LOW, move >> _SHIFT & _LOW
        if side != move >> 2 * _SHIFT:
            own, other = other, own
        first = self._points[side].setdefault(own << _SHIFT | infoset, self._joints[side])
        if first == self._joints[side]:
            self._joints[side] += len(actions)
        return (side << _SHIFT | other) << _SHIFT | first

    def parts(self) -> list[Callable[[], _Part]]:
        """Walks the top of the tree, breadth first, and returns a job for each part below it.

        The parts have about equal shares of the tree, if each state's children share it equally.
        """
        waiting = collections.deque((state, 1.0) for state in self._stack)
        while 0 < len(waiting) < _PARTS * _STATES_PER_PART:
            state, share = waiting.popleft()
            self._stack = [state]
            self._visit_next(1)
            waiting.extend((child, share / len(self._stack)) for child in reversed(self._stack))
        self._count()
        top, states = self._part([]), [state for state, _ in waiting]
        before = np.cumsum([0.0, *(share for _, share in waiting)])
        cuts = [*np.searchsorted(before, before[-1] * np.arange(_PARTS) / _PARTS), len(states)]
        jobs = [
            functools.partial(self._part, states[a:b]) for a, b in itertools.pairwise(cuts) if a < b
        ]
        return [lambda: top, *jobs]

    def _part(self, states: list[Waiting]) -> _Part:
        """Leaves this walk with no leaves, and otherwise as it is."""
        own, self._nodes, self._decisions = copy.copy(self), 0, 0
        own._stack, own._points, own._joints = (
            states[::-1],
            list(map(dict, self._points)),
            self._joints[:],
        )
        own._records, self._records = self._records, self._records.without_leaves()
        sums = [own._added_up()]
        while own._stack:
            own._go_on()
            if len(own._records.leaf_move) >= _LEAVES_AT_ONCE or not own._stack:
                sums.append(own._added_up())
                if sum(len(each[0]) for each in sums) > 2 * len(sums[0][0]):
                    sums = [_together(sums)]
        ends, amounts, ranges, leaves = _together(sums)
        points = [np.fromiter(each, np.int64, len(each)) for each in own._points]
        counts = own._nodes, own._decisions, leaves
        return _Part(
            own._records.infosets,
            (points[0], points[1]),
            ends,
            amounts,
            ranges,
            counts,
            own._records.take_samples(),
        )

    def _added_up(self) -> _Sums:
        """Takes the leaves out of the records."""
        moves, reach, returns = self._records.take_leaves()
        own, other = moves & _LOW, moves >> _SHIFT & _LOW
        ends = np.where(moves >> 2 * _SHIFT == TEAM, own << _SHIFT | other, other << _SHIFT | own)
        payoffs = functools.reduce(np.add, returns.T[self._team])
        both = np.array([payoffs, returns.sum(axis=1)])
        ranges = np.array([both.min(axis=1, initial=math.inf), both.max(axis=1, initial=-math.inf)])
        amounts = np.column_stack([reach * payoffs, reach * abs(payoffs)])
        return _together([(ends, amounts, ranges, len(moves))])


_Sums = tuple[
    Ints, Floats, Floats, int
]  # As a part's `ends`, `amounts` and `ranges`; and the leaves.


def _together(sums: list[_Sums]) -> _Sums:
    ends, amounts, ranges, leaves = zip(*sums, strict=True)
    distinct, end = np.unique(np.concatenate(ends), return_inverse=True)
    added = [np.bincount(end, column, len(distinct)) for column in np.concatenate(amounts).T]
    extremes = np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])
    return distinct, np.column_stack(added), extremes, sum(leaves)


def streamed_problem(
    game: pyspiel.Game,
    team: tuple[int, ...],
    tolerance: float,
    counter: Counter,
    cores: int,
    max_bytes: float,
    cluster: Cluster | None = None,
) -> TeamProblem:
    """Returns the problem that `team_problem` would make of the game's index."""
    records, parts, held = Records(game.num_players()), list[_Part](), 0
    with game_errors(f"playing {game.get_type().short_name}"):
        check_perfect_information(game, counter.budget)
        jobs = _Stream(game, team, counter).parts()
        remote = {}
        if cluster and is_fixed_by_name(game):  # A worker's copy of any other game may differ.
            walk = game.get_type().short_name, game.get_parameters(), team, counter.max_nodes
            remote = {own: cluster.submit(_read_part, *walk, own) for own in range(1, len(jobs))}
        forks = cores if cores > 1 and CAN_FORK and survives_forking(game) else 0
        for part in _answers(jobs, forks, remote, counter):
            known = len(records.infosets)
            numbers = np.array([records.number(own) for own in part.infosets], np.int64)
            points = [own >> _SHIFT << _SHIFT | numbers[own & _LOW] for own in part.points]
            parts.append(dataclasses.replace(part, infosets=[], points=(points[0], points[1])))
            held += costs.PAYOFF_BYTES * (len(part.ends) + sum(map(len, points)))
            held += sum(costs.INFOSET_BYTES + len(own.key) for own in records.infosets[known:])
            # Later parts share information sets with these, so the projection gets some slack.
            share = sum(own.counts[0] for own in parts) / counter.estimate
            if held > max_bytes * (min(2 * share, 1) if share > 0.5 / _PARTS else 1):
                raise too_much_memory("its information states and payoffs", max_bytes)
        infosets = records.index()
        check_leaves(
            game, infosets, [own for part in parts for own in part.samples], counter.budget
        )
    counter.finish()
    return _problem(infosets, parts, team, tolerance, counter)


def _read_part(
    name: str, params: dict[str, Any], team: Sequence[int], most: int, number: int, budget: Budget
) -> _Part:
    """A cluster's task. Walking the top again is quicker than shipping its states."""
    game = pyspiel.load_game(name, params)
    return _Stream(game, team, Counter(game, most, budget, 0.0)).parts()[number]()


def _answers(
    jobs: list[Callable[[], _Part]],
    forks: int,
    remote: dict[int, RemoteTask[_Part]],
    counter: Counter,
) -> Iterator[_Part]:
    """Yields them in order. A job whose process fails is done here, which shows what is wrong.

    While a cluster starts from the first job, this machine starts from the last. So it never waits
    for the cluster, and whichever ends a job first has done it.
    """
    waiting = collections.deque(range(1, len(jobs))[:: -1 if remote else 1])
    running: dict[int, Forked[_Part]] = {}
    done: dict[int, _Part | None] = {0: None}

    def end(number: int, part: _Part | None) -> None:
        for twin in (running.pop(number, None), remote.pop(number, None)):
            if twin:
                twin.close()
        with contextlib.suppress(ValueError):
            waiting.remove(number)
        done[number] = part

    try:
        for number, job in enumerate(jobs):
            while number not in done:
                while len(running) < forks and waiting:
                    own = waiting.popleft()
                    running[own] = Forked(jobs[own])
                if not forks:
                    end(waiting[0], jobs[waiting[0]]())
                ended = {own: one.answer for own, one in running.items() if one.has_ended(0.005)}
                ended |= {
                    own: one.answer for own, one in remote.items() if one.has_ended() and one.answer
                }
                for own, part in ended.items():
                    end(own, part)
                    counter(part.counts[0] if part else 0)
                counter(0)
            yield done.pop(number) or job()
    finally:
        for number in (*running, *remote):
            end(number, None)


def _problem(
    index: GameIndex, parts: list[_Part], team: tuple[int, ...], tolerance: float, counter: Counter
) -> TeamProblem:
    """`index` has the information sets alone."""
    seats = team, tuple(seat for seat in range(index.players) if seat not in team)
    merged = [_merged(index, parts, side, seats[side], counter.budget) for side in SIDES]
    trees, ends, selves = zip(*merged, strict=True)
    ranges = np.array([part.ranges for part in parts])
    (low, least), (high, most) = (
        ranges[:, 0].min(axis=0).tolist(),
        ranges[:, 1].max(axis=0).tolist(),
    )
    _, decision_nodes, leaves = np.sum([part.counts for part in parts], axis=0).tolist()
    units = Units.of_range(low, high, math.sqrt(leaves), tolerance)

    def matrix(column: int, factor: float) -> Sparse:
        counter.budget.check()
        amounts = np.concatenate([part.amounts[:, column] for part in parts])
        amounts *= factor / units.scale
        made = scipy.sparse.csr_array((amounts, ends), tuple(tree.joints for tree in trees))
        made.eliminate_zeros()
        return made

    earned = matrix(0, 1.0)
    error = matrix(1, units.rounding) if units.strict else None  # As in `with_payoffs`.
    payoffs = (earned, -earned.T) if error is None else (earned + error, (error - earned).T)
    team_side, opponents = (
        Side(
            own, tree, int32([0]), np.bincount(last, minlength=tree.joints) > 0, SparsePayoffs(paid)
        )
        for own, tree, last, paid in zip(seats, trees, ends, payoffs, strict=True)
    )
    known = IndexWithoutNodes(
        **index.fields(states=counter.nodes, infoset_self=sum(selves) if np.any(selves) else None),
        decision_nodes=decision_nodes,
        leaves=leaves,
        constant_sum=most - least <= 1e-9 * abs(units.extreme),
    )
    return TeamProblem(known, (team_side, opponents), units)


def _merged(
    index: GameIndex, parts: list[_Part], side: int, seats: tuple[int, ...], budget: Budget
) -> tuple[JointTree, Ints, Ints]:
    """Returns a side's tree, its joint sequence at each of the parts' ends, and its selves.

    Each part's decision points count as nodes, so that equal ones merge as nodes do.
    """
    width, offset, moves, infosets, ends = np.diff(index.infoset_start), 0, [], [], []
    for part in budget.checking(parts):
        joint, infoset = np.divmod(part.points[side], 1 << _SHIFT)
        last = np.divmod(part.ends, 1 << _SHIFT)[side]
        moves.append(int32(joint + offset * (joint > 0)))
        ends.append(int32(last + offset * (last > 0)))
        infosets.append(int32(infoset))
        offset += int(width[infoset].sum())
    own = dataclasses.replace(
        index, node_move=np.concatenate(moves), node_infoset=np.concatenate(infosets)
    )
    selves = find_selves(own, budget)
    tree, move_joint = side_tree(dataclasses.replace(own, infoset_self=selves), seats)
    return tree, move_joint[np.concatenate(ends)], 0 * width if selves is None else selves
