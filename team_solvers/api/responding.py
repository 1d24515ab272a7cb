"""`best_response`: a team's best joint plan against anybody's policy."""

from __future__ import annotations

import dataclasses

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.api.forms import ReadInPart
from team_solvers.api.lazy_call import LazyCall
from team_solvers.api.markov_judging import MarkovJudge
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import PolicyLike
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.result import Status
from team_solvers.solvers.responding import Replies
from team_solvers.solvers.run import LazyRun, Run


@dataclasses.dataclass(frozen=True, eq=False)
class BestResponse:
    """The best plan that was found, and how much better any could be."""

    policy: CorrelatedPolicy  # Of one plan, so it is an OpenSpiel policy for the team's seats too.
    value: float  # The sum of the members' returns when it meets the opponents' policy.
    upper_bound: float  # No strategy of the team earns more.
    status: Status  # OPTIMAL if the two are within the tolerance.
    seconds: float


def best_response(
    game: GameLike,
    team: Team,
    opponent_policy: PolicyLike,
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
) -> BestResponse:
    """Finds the plan with which the members together earn most against all other seats' policy.

    That policy is in any form that `evaluate` takes. The other arguments are those of `solve`, and
    as there, a limit or Ctrl-C returns the best so far.
    """
    limits = Limits(tolerance, time_limit, seed, max_nodes, max_memory, threads)
    call = LazyCall(game, team, "best_response", limits, reuse=True)
    call.takes(OPPONENTS, "opponent_policy", opponent_policy)

    def work(run: Run) -> None:
        run.ledger.replace(OPPONENTS, call.given[OPPONENTS])
        replies = Replies(run, call.given)
        try:
            replies.prove()
        finally:  # The opponents have no choice, so what a plan earns is what it guarantees.
            run.ledger.replace(TEAM, *replies.best(OPPONENTS))

    def in_markov_game(run: LazyRun, form: ReadInPart) -> None:
        assert form.markov
        MarkovJudge(run, form.markov, call.readers, call.forms.check_histories).respond()

    found = call.execute_either(work, in_markov_game)
    return BestResponse(
        found.team_policy, found.lower_bound, found.upper_bound, found.status, found.seconds
    )
