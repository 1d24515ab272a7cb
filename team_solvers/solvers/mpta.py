"""CFR+ on the game that MPTA converts to, with bounds proven in the original game.

After Qiu et al., "Enhanced Equilibria-Solving via Private Information Pre-Branch Structure in
Adversarial Team Games". Its Algorithm 1, the conversion, is in `transforms/mpta.py`; this method
gets the same iterates without generating that game. The coordinator's policy has no shared
randomness beyond `signals`, so the lower bound can stay below the TMECor's value.
"""

from __future__ import annotations

import contextlib

from team_solvers.base import costs
from team_solvers.base.budget import OutOfTime
from team_solvers.base.checks import check_count, check_switch
from team_solvers.base.status import Status
from team_solvers.errors import TooLargeError
from team_solvers.plans.caratheodory import reweighted
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.problem.turns import require_mpta_conditions
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.members import Coordinator, Members
from team_solvers.solvers.run import Run

_MOST_BETWEEN_OFFERS = 500  # Iterations.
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
    team, opponents = (side.tree for side in run.problem.sides)
    if costs.MPTA_BYTES * int(signals) * team.sequences > run.max_bytes:
        raise TooLargeError(
            f"{signals:,} signals would pass the memory limit of {run.max_bytes / 2**30:.3g} GiB; "
            "use fewer, or raise max_memory"
        )
    run.details.update(signals=int(signals), iteration_seconds=0.0, upper_bound_loose=False)
    learners = [
        (Coordinator if published else Members)(team, int(signals), run.seed),
        Members(opponents),
    ]
    with run.budget.at_most((1 - _SHARE_FOR_PROOF) * run.budget.remaining):
        done = _iterate(run, learners, int(iterations))
    if signals > 1 and not published:
        # CFR+ can settle with too many signals on one plan, so an LP chooses their probabilities.
        run.prove(TEAM, reweighted(run.problem, TEAM, learners[TEAM].average(), run.budget))
    if run.monitor.try_to_finish():
        return
    run.monitor.status = Status.ITERATION_LIMIT if done == iterations else Status.TIME_LIMIT
    run.details["upper_bound_loose"] = True
    run.budget.check()
    _prove_upper_bound(run, learners[OPPONENTS].average())
    run.budget.check()


def _iterate(run: Run, learners: list[Members], iterations: int) -> int:
    """Returns the number of iterations that were run."""
    cfr, done = Cfr(learners, [side.objective for side in run.problem.sides]), 0
    _offer(run, learners)
    while done < iterations and not run.budget.spent and not run.monitor.try_to_finish():
        started = run.budget.elapsed
        # The intervals double until an offer is a small part of their time.
        count = cfr.iterate(min(done + 10, _MOST_BETWEEN_OFFERS, iterations - done), run.budget)
        done, run.monitor.iterations = done + count, run.monitor.iterations + count
        run.details["iteration_seconds"] += run.budget.elapsed - started
        _offer(run, learners)
    return done


def _prove_upper_bound(run: Run, last: Mixture) -> None:
    """Finds the team's best response, which is hard enough to need a limit in any run."""
    budget = run.budget
    with budget.for_a_last_proof(), contextlib.suppress(OutOfTime):
        run.prove(OPPONENTS, last)
        # An earlier policy may be better by its loose bound.
        if run.ledger.mixtures[OPPONENTS] is not last:
            run.prove(OPPONENTS, run.ledger.mixtures[OPPONENTS])
        run.details["upper_bound_loose"] = budget.spent


def _offer(run: Run, learners: list[Members]) -> None:
    """Proves the bounds that take one pass: the exact lower one, and a loose upper one."""
    run.prove(TEAM, learners[TEAM].average())
    run.ledger.offer_loosely(OPPONENTS, learners[OPPONENTS].average())
    run.monitor.checkpoint()
