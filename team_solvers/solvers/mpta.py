"""CFR+ on the game that MPTA converts to, with bounds proven in the original game.

After Qiu et al., "Enhanced Equilibria-Solving via Private Information Pre-Branch Structure in
Adversarial Team Games". The coordinator's policy has no shared randomness beyond `signals`, so
the lower bound can stay below the TMECor's value however long the run.
"""

from __future__ import annotations

import contextlib

from team_solvers.base.budget import OutOfTime
from team_solvers.base.checks import check_count, check_switch
from team_solvers.base.status import Status
from team_solvers.errors import TooLargeError
from team_solvers.plans.caratheodory import reweighted
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.problem.turns import require_mpta_conditions
from team_solvers.regret.mpta import MptaCfr, bytes_needed
from team_solvers.solvers.run import Run

_WORK_PER_CALL = 2e7  # A unit of work takes a few nanoseconds.
_SHARE_FOR_PROOF = 0.25  # Of a time limit.


def solve(run: Run, *, iterations: int = 2000, signals: int = 1, published: bool = False) -> None:
    """Iterates, and keeps each side's best average policy.

    Args:
        run: Receives the policies.
        iterations: How many iterations of CFR+ to run.
        signals: How many values the random signal that the team shares at the root can take.
        published: Weigh regrets as two-player CFR+ does, without the teammates' probabilities.
    """
    check_count("iterations", iterations, 0)
    check_count("signals", signals, 1)
    check_switch("published", published)
    require_mpta_conditions(run.problem)
    if bytes_needed(run.problem, signals) > run.max_bytes:
        raise TooLargeError(
            f"{signals:,} signals would pass the memory limit of {run.max_bytes / 2**30:.3g} GiB; "
            "use fewer, or raise max_memory"
        )
    run.details.update(signals=int(signals), iteration_seconds=0.0, upper_bound_loose=False)
    cfr = MptaCfr(run.problem, int(signals), published, run.seed)
    with run.budget.at_most((1 - _SHARE_FOR_PROOF) * run.budget.remaining):
        _iterate(run, cfr, int(iterations))
    if signals > 1 and not published:
        # CFR+ can settle with too many signals on one plan, so an LP chooses their probabilities.
        run.prove(TEAM, reweighted(run.problem, TEAM, cfr.average(TEAM), run.budget))
    if run.monitor.try_to_finish():
        return
    run.monitor.status = (
        Status.ITERATION_LIMIT if cfr.iterations == iterations else Status.TIME_LIMIT
    )
    run.details["upper_bound_loose"] = True
    run.budget.check()
    _prove_upper_bound(run, cfr.average(OPPONENTS))
    run.budget.check()


def _iterate(run: Run, cfr: MptaCfr, iterations: int) -> None:
    batch = int(_WORK_PER_CALL / cfr.work) + 1
    _offer(run, cfr)
    while cfr.iterations < iterations and not run.budget.spent and not run.monitor.try_to_finish():
        # The intervals double until an offer is a small part of their time.
        due = min(cfr.iterations + min(cfr.iterations + 10, 20 * batch + 100), iterations)
        started = run.budget.elapsed
        while cfr.iterations < due and not run.budget.spent:
            count = min(batch, due - cfr.iterations)
            cfr.iterate(count)
            run.monitor.iterations += count
        run.details["iteration_seconds"] += run.budget.elapsed - started
        _offer(run, cfr)


def _prove_upper_bound(run: Run, last: Mixture) -> None:
    """Finds the team's best response, which is hard enough to need a limit in any run."""
    budget = run.budget
    with budget.for_a_last_proof(), contextlib.suppress(OutOfTime):
        run.prove(OPPONENTS, last)
        if (
            run.ledger.mixtures[OPPONENTS] is not last
        ):  # An earlier policy is better by its loose bound.
            run.prove(OPPONENTS, run.ledger.mixtures[OPPONENTS])
        run.details["upper_bound_loose"] = budget.spent


def _offer(run: Run, cfr: MptaCfr) -> None:
    """Proves the bounds that take one pass: the exact lower one, and a loose upper one."""
    run.prove(TEAM, cfr.average(TEAM))
    run.ledger.offer_loosely(OPPONENTS, cfr.average(OPPONENTS))
    run.monitor.checkpoint()
