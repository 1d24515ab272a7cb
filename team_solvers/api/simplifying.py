"""`simplify`: a strategy that people can read, at a small and proven loss."""

from __future__ import annotations

import dataclasses

from team_solvers.api.call import DEFAULT_MAX_MEMORY, Call, Limits
from team_solvers.api.coordination import Coordination
from team_solvers.api.earlier import is_same_problem, optimal_if_closed
from team_solvers.api.saved import as_result
from team_solvers.api.watching import Listener, watching
from team_solvers.base.checks import check_amount
from team_solvers.files.atomic import PathLike
from team_solvers.policies.correlated import game_as_named
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.result import Result
from team_solvers.solvers import simplification
from team_solvers.solvers.run import Run

_STOPPED = "A limit stopped the search, so a simpler strategy may yet be found."


def simplify(
    result: Result | PathLike,
    tolerance: float = 1e-6,
    *,
    time_limit: float | None = 60.0,
    seed: int = 0,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Listener | bool | None = None,
) -> Result:
    """Returns the fewest and plainest plans that it finds, with their proven guarantee.

    Pure plans stay pure. Of equally many, it prefers those that differ at few information states.

    Args:
        result: A `Result`, or the path of a saved one. Its opponents' strategy is kept.
        tolerance: How much less than the result's strategy the new one may guarantee.
        time_limit: Seconds after which to return the simplest so far.
        seed, max_nodes, max_memory, threads, progress: As for `solve`.
    """
    check_amount("tolerance", tolerance)
    given, watch = as_result(result), watching(progress)
    limits = Limits(given.tolerance, time_limit, seed, max_nodes, max_memory, threads)
    game, limit = game_as_named(given.team_policy), Coordination(max_plans=given.max_plans)
    call = Call(game, given.team, "simplify", limits, reuse=True, coordination=limit)
    call.takes(TEAM, "result", given.team_policy)
    call.takes(OPPONENTS, "result", given.opponent_policy)

    def work(run: Run) -> None:
        run.monitor.on_report = listener
        run.ledger.replace(OPPONENTS, call.given[OPPONENTS])
        simplification.simplify(run, call.given[TEAM], run.problem.units.scaled_gap(tolerance))

    with watch as listener:
        found = call.execute(work)
    details = dict(found.details)
    details["earlier_plans"] = len(given.team_policy.weights)
    if not found.iterations:  # It was stopped before it had proven anything.
        own = {name: vars(found)[name] for name in ("method", "status", "seconds")}
        found, details = dataclasses.replace(given, **own), dict(given.details)
    elif is_same_problem(given, game, given.team, details, given.max_plans):
        kept = given.details.keys() & {"correlated_upper_bound"}
        details |= {name: given.details[name] for name in kept} | {"earlier_value": given.value}
        upper = max(given.upper_bound, found.lower_bound)
        found = dataclasses.replace(found, upper_bound=upper, history=())
    if call.budget.spent:
        details["notes"] = [*details.get("notes", ()), _STOPPED]
    return optimal_if_closed(dataclasses.replace(found, details=details))
