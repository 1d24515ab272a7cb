"""Solves a Markov game by backward induction, and lists each side's strategy as plans."""

from __future__ import annotations

from collections.abc import Callable

from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.base.status import Status
from team_solvers.errors import TooLargeError
from team_solvers.lp.model import HighsFailure
from team_solvers.markov import listing
from team_solvers.markov.induction import MarkovProblem
from team_solvers.problem.sides import SIDES
from team_solvers.solvers.run import LazyRun

CheckSize = Callable[[int], None]  # Hears how many histories are held, and may raise.
_GRIDS = [4**power for power in range(2, 25)]  # Their fractions add up without rounding.


def solve(run: LazyRun, problem: MarkovProblem, check_size: CheckSize) -> None:
    """A team's list starts short, and grows until the gap is within the tolerance."""
    for side in SIDES:
        prove_uniform(run, problem, side)
    run.monitor.checkpoint()
    try:
        with run.executor.running("backward induction"):
            strategies = problem.equilibrium(run.budget)
    except HighsFailure as failure:
        run.monitor.stall(str(failure))
        return
    going = sorted(SIDES, key=lambda side: -len(problem.seats[side]))  # More seats reach less.
    for grid in _GRIDS:
        for side in going.copy():
            if run.ledger.gap <= run.tolerance:
                return
            with run.executor.running("listing plans"):
                if not _offer_list(run, problem, side, strategies[side], grid, check_size):
                    going.remove(side)
            run.monitor.iterations += 1
            run.monitor.checkpoint()
    if run.ledger.gap > run.tolerance and run.monitor.status is Status.FINISHED:
        run.monitor.stall("the tolerance is finer than HiGHS and floating-point rounding allow")


def prove_uniform(run: LazyRun, problem: MarkovProblem, side: int) -> Floats:
    """Makes uniform play a side's strategy, and returns the best response to it."""
    with run.executor.running("best response"):
        earned, response = problem.respond(1 - side, problem.uniform(side))
        run.ledger.offer(side, None, -earned - problem.rounding)
    return response


def _offer_list(
    run: LazyRun, problem: MarkovProblem, side: int, strategy: Floats, grid: int, check: CheckSize
) -> bool:
    """Says whether a finer grid could do better."""
    is_team = len(problem.seats[side]) > 1
    try:
        histories = listing.followed(problem, side, strategy, grid * is_team, run.budget, check)
    except TooLargeError:
        run.stall_for_room()
        return False
    guarantee = -histories.respond(run.budget)[0] - problem.rounding
    if guarantee <= run.ledger.guarantee(side):
        return is_team
    if costs.HISTORY_LISTING * len(histories) > run.budget.remaining:  # It cannot be stopped.
        run.monitor.status = Status.TIME_LIMIT
        return False
    most = run.tuning.most_plan_entries
    listed = listing.as_pure_plans(histories, most) if is_team else listing.as_one_plan(histories)
    if listed:
        run.ledger.offer(side, listed, guarantee)
        return is_team
    run.monitor.stall(f"a smaller gap needs plans with over {most:,} moves; raise the tolerance")
    return False
