"""Solves a game with huge penalties by way of one in which they are forbidden.

A joint sequence is *forbidden* to a side if the other side can answer it with a huge loss. Fining
it by more than the ordinary payoffs' range keeps every good strategy away, and gives a game of
ordinary numbers. Its strategies are carried back: what is forbidden is dropped, and each side gives
a tiny probability to *threats*, plans that collect the other's penalties, which is enough to deter.

This only finds strategies. They are proven in the true game, as any others are.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Bools, Floats, Ints, add_up, dot
from team_solvers.base.budget import OutOfTime
from team_solvers.base.status import Status
from team_solvers.lp.model import HighsFailure
from team_solvers.lp.saddle import SCALINGS
from team_solvers.oracles.passes import shared_information_values
from team_solvers.plans.flows import lone_mixture
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour, pure_mixture, sparse_row
from team_solvers.problem.payoffs import SparsePayoffs
from team_solvers.problem.sides import (
    SIDES,
    TEAM,
    TeamProblem,
    team_payoffs,
    with_payoffs,
)
from team_solvers.solvers.reductions.reduction import solve_reduced
from team_solvers.solvers.run import Run

Method = Callable[[Run], None]
_OWN_GAME = ("stalled", "support_upper_bound")  # Details that are true of the fined game alone.


def solve(run: Run, method: Method) -> None:
    """Runs a method with any huge penalties forbidden, and then on the true game if need be."""
    if find_start(run, method) and (
        run.monitor.try_to_finish() or run.monitor.status is Status.ITERATION_LIMIT
    ):
        return
    for scaling in range(len(SCALINGS) if run.problem.units.span > 1 else 1):
        if scaling:
            run.restart()
        run.scaling = scaling
        try:
            method(run)
        except HighsFailure as failure:
            run.monitor.stall(str(failure))
        if run.monitor.status is not Status.STALLED or run.monitor.try_to_finish():
            return


def find_start(run: Run, method: Method, deterring: tuple[int, ...] = SIDES) -> bool:
    """Gives the run a start, if the game has penalties that both sides can avoid.

    Only the `deterring` sides may gain plans for that purpose.
    """
    with contextlib.suppress(HighsFailure):
        if not solve_reduced(Forbidding(run, deterring), method):
            return False
    run.budget.check()
    return True


class Forbidding:
    """Carries strategies back now and then as the run goes, so that its progress shows."""

    def __init__(self, run: Run, deterring: tuple[int, ...]) -> None:
        self._run, self._deterring, self._reports = run, deterring, 0

    def apply(self) -> Run | None:
        run = self._run
        penalties = _Penalties.of(
            run.problem, run.settings.tolerance, run.tuning.penalty_least_ratio
        )
        if not (fined := penalties and _Fined.of(run, penalties)):
            return None
        self._fined, inner = fined, run.nested(fined.problem, tolerance=run.settings.tolerance / 2)
        inner.start, inner.monitor.iterations = run.start, run.monitor.iterations
        for side in SIDES:
            inner.ledger.replace(side, fined.threats[side])
        inner.monitor.on_report = lambda progress: self._report(inner)
        return inner

    def invert(self, reduced: Run) -> None:
        run, reduced.monitor.on_report = self._run, None
        reduced.monitor.rounding.round_flows()
        run.details |= {key: own for key, own in reduced.details.items() if key not in _OWN_GAME}
        with run.budget.grace(1.4), contextlib.suppress(OutOfTime):
            self._carry_back(reduced)
        run.restart()
        if reduced.monitor.status is Status.ITERATION_LIMIT:
            run.monitor.status = Status.ITERATION_LIMIT

    def _report(self, inner: Run) -> None:
        self._reports += 1
        if self._reports.bit_count() == 1 or not self._reports % 64:  # Proofs are costly.
            self._carry_back(inner)
        self._run.monitor.checkpoint()

    def _carry_back(self, inner: Run) -> None:
        self._run.monitor.iterations = inner.monitor.iterations
        for side, (mixture, guarantee) in enumerate(inner.monitor.rounding.strategies()):
            self._fined.carry_back(side, mixture, guarantee, side in self._deterring)


@dataclasses.dataclass(frozen=True)
class _Penalties:
    """The leaves at which a side loses far more than any ordinary play could win back."""

    leaves: tuple[Ints, Ints]  # By the side that loses.
    ordinary: Floats  # The team's payoffs, with those leaves' cut to the others' range.
    fine: float  # More than two strategies' ordinary payoffs can differ by.
    least: float  # The smallest penalty times its chance.

    @classmethod
    def of(cls, problem: TeamProblem, tolerance: float, least_ratio: float) -> _Penalties | None:
        floor, reach = 1e3 * tolerance, problem.index.leaf_reach
        if problem.units.payoff_range <= least_ratio * floor or not len(reach):
            return None
        payoffs = team_payoffs(problem.index, problem.sides[TEAM].seats)
        size = np.abs(payoffs - problem.units.offset)
        if size.max() <= least_ratio * size[size > 0].min():
            return None
        sizes = np.unique(size[size > 0])
        steps = sizes[1:] / np.maximum(sizes[:-1], max(floor, sizes[-1] * 1e-200))
        if steps.max() <= least_ratio:
            return None
        usual = size <= sizes[steps.argmax()]
        low, high = payoffs[usual].min(), payoffs[usual].max()
        huge = ~usual & (size * reach > 100 * sizes[steps.argmax()])  # Else it is rare enough.
        rare = 2 * dot(size * (~usual & ~huge), reach)
        if not huge.any():
            return None
        leaves = np.flatnonzero(huge & (payoffs < low)), np.flatnonzero(huge & (payoffs > high))
        ordinary = np.where(huge, np.clip(payoffs, low, high), payoffs)
        fine = 2 * max(high - low + rare, floor, sizes[0] * 1e-6)
        return cls(leaves, ordinary, float(fine), float((size * reach)[huge].min()))


@dataclasses.dataclass(frozen=True)
class _Fined:
    """The game with fines in place of penalties, and the way back to the true game of `run`."""

    run: Run
    problem: TeamProblem
    forbidden: list[Bools]  # By side and joint sequence.
    threats: list[Mixture]  # By side: allowed plans that collect the other side's penalties.
    deterrent: list[float]  # By side: a weight of those that outweighs any ordinary gain.

    @classmethod
    def of(cls, run: Run, penalties: _Penalties) -> _Fined | None:
        index, sides = run.problem.index, run.problem.sides
        # [loser][side]: the joint sequences at the loser's penalties.
        ends = [
            [side.move_joint[index.leaf_move[own]] for side in sides] for own in penalties.leaves
        ]

        def threats_of(side: int) -> Mixture | None:
            return _threats(run, side, ends[side][side], ends[1 - side][side])

        # A penalty that the other side can collect only at the price of its own forbids nothing.
        threats = [threats_of(side) for side in SIDES]
        for side, threat in enumerate(threats):
            if threat is not None:
                reached = threat.realization(sides[side].tree)[ends[1 - side][side]] > 0
                ends[1 - side] = [joints[reached] for joints in ends[1 - side]]
        team, opponents = (threats[side] or threats_of(side) for side in SIDES)
        if team is None or opponents is None:
            return None
        forbidden = [np.isin(np.arange(sides[s].tree.joints), ends[s][s]) for s in SIDES]
        problem = with_payoffs(
            index, sides, penalties.ordinary, run.settings.tolerance / 2, run.budget
        )
        deterrent = [
            bool(forbidden[1 - side].any()) * len(own.weights) * penalties.fine / penalties.least
            for side, own in enumerate((team, opponents))
        ]
        return cls(
            run,
            _with_fines(problem, forbidden, penalties.fine),
            forbidden,
            [team, opponents],
            deterrent,
        )

    def carry_back(self, side: int, mixture: Mixture, guarantee: float, deters: bool) -> None:
        """Offers the run a strategy of the fined game, with as little of the threats as will do."""
        run, tree = self.run, self.problem.sides[side].tree
        allowed = _without(tree, mixture, self.forbidden[side]) or self.threats[side]
        sign = 1 if side == TEAM else -1
        wanted = sign * self.problem.units.in_game(sign * guarantee) - run.settings.tolerance / 8
        for part in run.tuning.threat_shares if deters and self.deterrent[side] else (0.0,):
            share = min(part * self.deterrent[side], 0.5)
            run.prove(side, _blend(tree, allowed, self.threats[side], share))
            if sign * run.problem.units.in_game(sign * run.ledger.guarantee(side)) >= wanted:
                return


def _threats(run: Run, side: int, forbidden: Ints, targets: Ints) -> Mixture | None:
    """Returns plans that avoid `forbidden`, if any do, and reach what `targets` they can."""
    tree = run.problem.sides[side].tree
    plans: list[Ints] = []
    objective = np.zeros(tree.joints)
    objective[targets] = 1 / max(len(targets), 1)
    objective[forbidden] = -2.0
    while not plans or (objective.max() > 0 and len(plans) < run.tuning.most_threats):
        response = run.oracle(side).respond(objective, run.budget)
        run.budget.check()
        reached = pure_mixture(tree, response.plans[:1]).realization(tree) > 0
        if reached[forbidden].any() or (plans and not objective[reached].any()):
            break
        plans.append(response.plans[0])
        objective[reached] = 0.0
    if not plans:
        return None
    mixture = pure_mixture(tree, plans)
    return _blend(tree, mixture, mixture, 0.0)


def _with_fines(problem: TeamProblem, forbidden: list[Bools], fine: float) -> TeamProblem:
    """A fine is paid at the other side's empty joint sequence, which it always plays."""
    first = [sparse_row(1.0 * (np.arange(len(own)) == 0)) for own in forbidden]
    fines = [sparse_row(own * fine / problem.units.scale) for own in forbidden]
    team, opponents = (
        dataclasses.replace(
            own,
            terminal=own.terminal | (np.arange(own.tree.joints) == 0),
            payoffs=SparsePayoffs(
                own.payoffs.matrix
                - fines[side].T @ first[1 - side]
                + first[side].T @ fines[1 - side]
            ),
        )
        for side, own in enumerate(problem.sides)
    )
    total = fine * sum(map(np.count_nonzero, forbidden))
    units = dataclasses.replace(problem.units, payoff_range=problem.units.payoff_range + total)
    return TeamProblem(problem.index, (team, opponents), units)


def _without(tree: JointTree, mixture: Mixture, forbidden: Bools) -> Mixture | None:
    """Drops the actions that are sure to lead to something forbidden, then the plans that do."""
    if not forbidden.any():
        return mixture
    if (mixture.plans.data < 1).any():
        escapes = shared_information_values(tree, -forbidden.astype(float)) == 0
        allowed = add_up(tree.joint_sequence, escapes, tree.sequences) > 0
        rows = [behaviour(tree, row.toarray().ravel() * allowed) for row in mixture.plans]
        mixture = Mixture(
            mixture.weights, scipy.sparse.vstack(list(map(sparse_row, rows)), format="csr")
        )
    risk = [batch.plan_realizations(tree) @ (1.0 * forbidden) for batch in mixture.batches()]
    weights = mixture.weights * (np.concatenate(risk) == 0)
    return mixture.select(weights) if weights.any() else None


def _blend(tree: JointTree, one: Mixture, other: Mixture, share: float) -> Mixture:
    """Returns the strategy that plays `other` with probability `share`."""
    weights = np.append((1 - share) * one.weights, share * other.weights)
    both = Mixture(weights, scipy.sparse.vstack([one.plans, other.plans], format="csr")).select(
        weights
    )
    return lone_mixture(tree, both.realization(tree)) if tree.members <= 1 else both
