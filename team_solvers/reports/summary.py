"""The few lines that say how a run ended and what it proved."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from team_solvers.base.text import counted, matchup, one_line
from team_solvers.errors import printable
from team_solvers.reports import estimates, numbers

Result = Any  # Its class is on the next floor.
Row = tuple[str, str]
INDEPENDENT, CORRELATED = "independent", "correlated"
_PROBLEMS = {
    INDEPENDENT: "independent play, with no shared draw (TME)",
    CORRELATED: "correlated play (TMECor)",
    "communicating": "members tell each other all that they knew and did at their turns (TMECom)",
    "pooled": "members see each other's information states",
}
GENERAL_SUM = (
    "This game is general-sum. The value is the team's security value: what it can guarantee if "
    "all other players join forces to hold it down, whatever that costs them."
)
GENERAL_SUM_ESTIMATE = (
    "This game is general-sum. The opponents' exploiter tries to hold the team down, whatever that "
    "costs its own members."
)
_LEARNED = "A plan lists the choices that it met often, and anywhere else follows a learned model."
_UNREAD = (
    "The run stopped before it had read the game. The strategy is uniform play, and the bounds "
    "rest on the payoff range that the game declares; they are infinite if its play leaves that."
)
_INCOMPLETE = "A plan lists the choices that it gets to, and anywhere else takes the first action."
_SEMI_RANDOMIZED = (  # The strategies that `fixed_support` searches, with one plan and with more.
    "in which only the first member randomises",
    "in each of which one member randomises: the first, then the second, and so on in turn",
)
_NOTICED_SECONDS = 2.0
_STATUSES = {
    "optimal": "the gap is within the tolerance of {tolerance:g}",
    "time_limit": "time ran out; this is the best so far",
    "interrupted": "this is the best so far",
    "iteration_limit": "the iterations ran out; this is the best so far",
    "finished": "done, with a gap left",
    "stalled": "{stalled}",
    "running": "a checkpoint of a run that had not ended",
}


def lines(rows: Iterable[Row]) -> Iterator[str]:
    """Yields names and values in two columns."""
    for name, text in rows:
        parts = (
            textwrap.wrap(printable(text), 68) if name in ("note", "support") else [printable(text)]
        )
        yield f"{name:<10} " + ("\n" + " " * 11).join(parts)


def sides(result: Result) -> str:
    """Says who plays against whom."""
    return matchup(result.team, result.opponent_policy.seats, result.details.get("seat_names", ()))


def status_row(result: Result) -> Row:
    """Says why the run ended."""
    stalled = result.details.get("stalled", "the gap will not close")
    reason = _STATUSES[result.status.value].format(tolerance=result.tolerance, stalled=stalled)
    return "status", f"{result.status.value}: {reason}"


def problem(result: Result) -> str:
    """Says how the members may coordinate."""
    if not result.max_plans or result.coordination == INDEPENDENT:
        return _PROBLEMS[result.coordination]
    limit = f"at most {counted(result.max_plans, 'plan')}"
    shared = result.coordination != CORRELATED
    return (
        f"{_PROBLEMS[result.coordination]}; {limit}" if shared else f"correlated play, with {limit}"
    )


def summary(result: Result) -> Iterator[Row]:
    """Yields the rows."""
    details, bounds = result.details, (result.lower_bound, result.upper_bound)
    chosen = f", which chose {details['chosen']}" if "chosen" in details else ""
    steps = f", {counted(result.iterations, 'iteration')}" if result.iterations else ""
    yield "game", one_line(result.game)
    yield "team", sides(result)
    if result.max_plans or result.coordination != CORRELATED:
        yield "problem", problem(result)
    if result.method != "evaluate":
        yield "method", result.method + chosen
    compiling = details.get("compile_seconds", 0.0)
    apart = f"; {compiling:.0f} s more went on compiling" if compiling >= _NOTICED_SECONDS else ""
    yield "time", f"{result.seconds:.2f} s{steps}{apart}"
    yield status_row(result)
    yield "value", f"{numbers.value(*bounds)}, which the team's strategy guarantees"
    yield "bounds", f"{numbers.interval(*bounds)}, proven; gap {numbers.gap(result.gap)}"
    if "earlier_value" in details:
        before, now = counted(details["earlier_plans"], "plan"), len(result.team_policy.weights)
        loss = numbers.gap(max(details["earlier_value"] - result.value, 0.0))
        yield "simplified", f"from {before} to {now:,}, at a loss of {loss}"
    if result.estimate:
        yield from estimates.findings(result.estimate)
    if "support_upper_bound" in details:
        most = numbers.at_most(details["support_upper_bound"])
        plans = counted(details["support"], "plan")
        yield "support", f"at most {most} with {plans} {_SEMI_RANDOMIZED[details['support'] > 1]}"
    if not details.get("indexed", True):
        yield "note", _UNREAD
    if result.team_policy.models or result.opponent_policy.models:
        yield "note", _LEARNED
    elif not (result.team_policy.table.complete and result.opponent_policy.table.complete):
        yield "note", _INCOMPLETE
    if "rounding" in details and result.status.value != "stalled":
        yield "note", details["rounding"]
    sampled = result.estimate.notes if result.estimate else ()
    notes = [own for own in dict.fromkeys((*result.notes, *sampled)) if own != GENERAL_SUM_ESTIMATE]
    yield from (("note", note) for note in notes)
    if result.general_sum:
        yield "note", GENERAL_SUM
