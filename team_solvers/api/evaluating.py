"""`evaluate` and `exploitability`: what anybody's policies guarantee."""

from __future__ import annotations

import math

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.api.forms import ReadInPart
from team_solvers.api.lazy_call import LazyCall
from team_solvers.api.markov_judging import MarkovJudge
from team_solvers.base.arrays import dot
from team_solvers.errors import TeamSolverError
from team_solvers.policies.foreign import PolicyLike, lasting
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.reports.numbers import at_most
from team_solvers.result import Result, Status
from team_solvers.solvers.responding import Replies
from team_solvers.solvers.run import LazyRun, Run


def evaluate(
    game: GameLike,
    team: Team,
    team_policy: PolicyLike,
    opponent_policy: PolicyLike = None,
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
) -> Result:
    """Proves what each policy guarantees against the other side's best joint response.

    A policy is an OpenSpiel policy, a `CorrelatedPolicy`, a `Result`, a dict from seat to policy,
    a list of (weight, policy), or None for uniform play. `details["expected_value"]` is the team's
    payoff when the two meet, and `details["exploitability"]` is there if it is proven. The other
    arguments are those of `solve`.
    """
    limits = Limits(tolerance, time_limit, 0, max_nodes, max_memory, threads)
    call = LazyCall(game, team, "evaluate", limits, reuse=True)
    call.takes(TEAM, "team_policy", team_policy)
    call.takes(OPPONENTS, "opponent_policy", opponent_policy)
    return _judge(call)


def exploitability(
    game: GameLike,
    team: Team,
    policy: PolicyLike,
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
) -> float:
    """Returns the mean of what the two sides gain by their best joint deviations.

    `policy` is for all seats, in any form that `evaluate` takes. The number is never too low, and
    too high by less than `tolerance`. The other arguments are those of `solve`.

    Raises:
        TeamSolverError: The input is unusable, or a limit left the number unproved.
    """
    limits = Limits(tolerance, time_limit, 0, max_nodes, max_memory, threads)
    call, policy = LazyCall(game, team, "evaluate", limits, reuse=True), lasting(policy)
    for side in SIDES:
        call.takes(side, "policy", policy)
    result = _judge(call)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if "exploitability" in result.details:
        return float(result.details["exploitability"])
    reason = result.details.get("stalled") or result.details.get("rounding")
    if result.status is Status.TIME_LIMIT or not reason:
        reason = "raise time_limit or the tolerance"
    raise TeamSolverError(
        f"the exploitability is not proved, only that it is at most {at_most(result.gap / 2)}; "
        f"{reason}, or call evaluate, which returns bounds"
    )


def _judge(call: LazyCall) -> Result:
    proven = []

    def work(run: Run) -> None:
        problem, mixtures = run.problem, call.given
        for side in SIDES:
            if side in mixtures:
                run.ledger.replace(side, mixtures[side])
            else:
                call.leave_unproved(run, side)
        replies = Replies(run, mixtures)
        if has_both := len(mixtures) == len(SIDES):
            objective = problem.sides[TEAM].objective(replies.realization(OPPONENTS))
            expected = dot(replies.realization(TEAM), objective)
            run.details["expected_value"] = problem.units.in_game(expected)
        replies.prove()
        if replies.doubt > run.monitor.target / 1000 and math.isfinite(replies.doubt):
            run.details["response_gap"] = problem.units.scale * float(replies.doubt)
        proven.append(has_both and replies.are_best())

    def in_markov_game(run: LazyRun, form: ReadInPart) -> None:
        assert form.markov
        MarkovJudge(run, form.markov, call.readers, call.forms.check_histories).evaluate()
        proven.append(4 * form.markov.rounding <= run.tolerance)

    result = call.execute_either(work, in_markov_game)
    if any(proven) or result.status is Status.OPTIMAL:
        result.details["exploitability"] = result.gap / 2
    return result
