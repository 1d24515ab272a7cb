"""The best team strategy that mixes a few plans, in each of which members act independently.

With one plan this is the team-maxmin equilibrium (TME) of von Stengel and Koller, "Team-Maxmin
Equilibria" (1997). The problem is not convex. Local search gives the strategies, and the upper
bound is the TMECor value until a global solver proves a better one.
"""

from __future__ import annotations

import contextlib
import math

from team_solvers.base.budget import OutOfTime
from team_solvers.errors import TooLargeError
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.regret.members import self_play
from team_solvers.solvers import auto
from team_solvers.solvers.adversary import Adversary
from team_solvers.solvers.reductions import penalties
from team_solvers.solvers.run import Run
from team_solvers.solvers.workers import global_bound
from team_solvers.solvers.workers.sequential_lp import LocalSearch

_ONLY_TMECOR = (
    "Local search found the strategy, and the upper bound is only that of correlated play: {}."
)
_NO_SCIP = "a better one needs SCIP, which pip install pyscipopt gives"
_GAVE_UP = "Branch and bound gained too slowly to close the gap. Given a time_limit, it goes on."


def solve(run: Run, max_plans: int) -> None:
    """`details["correlated_upper_bound"]` is what the opponents' strategy proves by itself."""
    with run.executor.running("self-play"):
        cfr, learners = self_play(run.problem)
        cfr.iterate(run.tuning.self_play_iterations, run.budget)
        run.ledger.offer_loosely(TEAM, learners[TEAM].average())
    correlated = bound_by_tmecor(run).ledger
    run.details["correlated_upper_bound"] = run.monitor.progress().upper_bound
    if len(correlated.mixtures[TEAM].weights) <= max_plans:
        run.ledger.offer(TEAM, correlated.mixtures[TEAM], correlated.guarantee(TEAM))
        if correlated.gap <= run.monitor.rounding.tolerance or math.isinf(run.budget.remaining):
            _is_solved(run)
            return
    adversary = Adversary(run)
    search = LocalSearch(run, adversary, max_plans)
    for start in (run.ledger.mixtures[TEAM], correlated.mixtures[TEAM], *(run.start or ())[:1]):
        search.suggest(start)
    if _search(run, search, run.tuning.first_search_patience):
        return
    try:
        if not global_bound.is_installed():
            raise TooLargeError(_NO_SCIP)
        if run.problem.units.span > 1:
            raise TooLargeError("SCIP's tolerances would not hold beside this game's huge payoffs")
        bound = global_bound.GlobalBound(run, adversary, search, max_plans)
    except TooLargeError as reason:
        _note(run, _ONLY_TMECOR.format(reason))
        _search(run, search, run.tuning.search_patience)
        return
    with contextlib.closing(bound):
        _branch(run, search, bound)


def bound_by_tmecor(run: Run) -> Run:
    """Solves the unrestricted game, which is far easier, and takes the opponents' strategy."""
    free = run.nested(run.problem)
    free.start = run.start
    for side, start in enumerate(run.start or ()):
        free.ledger.offer_loosely(side, start)
    with run.budget.at_most(run.budget.remaining / 3), contextlib.suppress(OutOfTime):
        penalties.solve(free, auto.solve)
    free.monitor.rounding.round_flows()
    run.ledger.offer(OPPONENTS, free.ledger.mixtures[OPPONENTS], free.ledger.guarantee(OPPONENTS))
    run.dags[OPPONENTS] = run.dags[OPPONENTS] or free.dags[OPPONENTS]
    run.oracles[OPPONENTS] = run.oracles[OPPONENTS] or free.oracles[OPPONENTS]
    run.monitor.checkpoint()
    return free


def _is_solved(run: Run) -> bool:
    run.monitor.checkpoint()
    return run.monitor.try_to_finish()


def _search(run: Run, search: LocalSearch, patience: int) -> bool:
    """Ends when so many starts in a row have gained nothing, and says whether the gap is closed."""
    while not _is_solved(run):
        run.budget.check()
        if search.failures >= patience:
            return False
        run.executor.run(*search.tasks())
    return True


def _branch(run: Run, search: LocalSearch, bound: global_bound.GlobalBound) -> None:
    """Without a time limit, it gives up when the gap narrows too slowly to close."""
    tuning, earlier_gap, due = run.tuning, math.inf, run.tuning.least_branching_seconds / 2
    while not _is_solved(run):
        run.budget.check()
        if not bound.has_work:
            run.monitor.stall("SCIP has failed, or is not accurate to this tolerance")
            return
        if bound.seconds >= due and math.isinf(run.budget.remaining):
            share_left = (run.ledger.gap / earlier_gap) ** tuning.most_branching_doublings
            if share_left * run.ledger.gap > run.monitor.target:
                _note(run, _GAVE_UP)
                return
            earlier_gap, due = run.ledger.gap, 2 * bound.seconds
        ascents = search.tasks() if search.failures < tuning.search_patience else []
        run.executor.run(bound.task(), *ascents)


def _note(run: Run, note: str) -> None:
    run.details["notes"] = [*run.details.get("notes", ()), note]
