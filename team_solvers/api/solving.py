"""`solve`: runs a method, afresh or from an earlier result."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import pyspiel

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.api.compiling_ahead import compiling_ahead
from team_solvers.api.coordination import Coordination
from team_solvers.api.earlier import is_same_problem, with_policies_of
from team_solvers.api.forms import ReadInPart
from team_solvers.api.lazy_call import LazyCall
from team_solvers.api.markov_judging import MarkovJudge
from team_solvers.api.watching import Listener, cluster_of, watching
from team_solvers.base.checks import check_amount
from team_solvers.base.status import Progress, Status
from team_solvers.errors import TeamSolverError
from team_solvers.policies.correlated import actions_played
from team_solvers.policies.foreign import PolicyReader, read_mixture
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM
from team_solvers.result import Result
from team_solvers.solvers import double_oracle, methods, shapley
from team_solvers.solvers.run import LazyRun, Run
from team_solvers.solvers.schedule.factored import has_room_for_columns


def solve(
    game: GameLike,
    team: Team,
    method: str = "auto",
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    coordination: str = "correlated",
    max_plans: int | None = None,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Listener | bool | None = None,
    start: Result | None = None,
    checkpoint: Callable[[Result], None] | None = None,
    checkpoint_seconds: float = 60.0,
    scheduler: Any = None,
    **options: Any,
) -> Result:
    """Finds the team's best correlated strategy against all other players.

    Args:
        game: A game string, the path of an .efg file, or a `pyspiel.Game`.
        team: The members' seats, from 0.
        method: How to solve; "auto" chooses from the game's structure. Only "psro" samples.
        tolerance: The gap between the bounds at which to stop, in the game's units.
        time_limit: Seconds after which to return the best so far, as Ctrl-C does too.
        seed: Seeds the search for plans.
        coordination: What the members share. "correlated": a secret draw before play (TMECor).
            "independent": nothing (TME). "communicating": what they knew and did at their turns
            (TMECom). "pooled": also their present information states.
        max_plans: The most outcomes that the shared draw may have. One is independent play.
        max_nodes: The most nodes to read. By default ten million may be held, and ten times as many
            walked without holding them.
        max_memory: GiB that a belief DAG or an oracle's tables may take.
        threads: Cores to use; by default all, up to eight.
        progress: Is called with the bounds as the run goes. True shows them in one line.
        start: An earlier result for this game and team, to carry on from.
        checkpoint: Is called with the best result so far, about every `checkpoint_seconds`.
        checkpoint_seconds: See `checkpoint`.
        scheduler: A Dask client, or a scheduler's address, whose workers join in.
        **options: The method's own options.

    Raises:
        TeamSolverError: The game, the team or an option is unusable, or passes a limit.
    """
    method = methods.spelled(method)
    methods.check_options(method, options)
    allowed = Coordination.of(coordination, max_plans, method)
    limits = Limits(tolerance, time_limit, seed, max_nodes, max_memory, threads)
    check_amount("checkpoint_seconds", checkpoint_seconds)
    if checkpoint is not None and not callable(checkpoint):
        raise TeamSolverError(f"checkpoint must be a function, not {type(checkpoint).__name__}")
    watch = watching(progress)
    if start is not None and not isinstance(start, Result):
        raise TeamSolverError(f"start must be a Result, not {type(start).__name__}")
    if method == methods.PSRO:
        from team_solvers.api.psro_call import PsroCall  # Most runs have no use for it.

        sampled = PsroCall(game, team, limits, **options)
        with watch as listener:
            return sampled.execute(start, scheduler, listener, checkpoint, checkpoint_seconds)
    work = methods.bind(method, options)
    call = LazyCall(game, team, method, limits, coordination=allowed)
    if max_plans := allowed.max_plans:
        from team_solvers.solvers import few_plans  # Most runs have no use for it.

        work = functools.partial(few_plans.solve, max_plans=max_plans)
    next_checkpoint = checkpoint_seconds

    def follow(run: Run | LazyRun) -> None:
        earlier = (
            start.iterations
            if start and is_same_problem(start, call.game, call.team, run.details, max_plans)
            else 0
        )

        def listen(now: Progress) -> None:
            nonlocal next_checkpoint
            if listener:
                listener(dataclasses.replace(now, iterations=earlier + now.iterations))
            if checkpoint and now.seconds >= next_checkpoint:
                checkpoint(_after(start, call.result(run, Status.RUNNING)))
                next_checkpoint = run.budget.elapsed + checkpoint_seconds

        run.monitor.on_report = listen
        run.monitor.checkpoint()

    def whole(run: Run) -> None:
        if start is not None:
            with run.executor.running("start"):
                _resume(run, start, call.game, max_plans or math.inf)
        follow(run)
        work(run)

    def lazily(run: LazyRun, form: ReadInPart) -> None:
        run.details["chosen"] = "backward_induction" if form.markov else "double_oracle"
        follow(run)
        forms, policies = call.forms, (start.team_policy, start.opponent_policy) if start else ()
        if form.markov:
            readers = {
                side: PolicyReader("start", policy, forms.seats[side], call.game)
                for side, policy in enumerate(policies)
            }
            MarkovJudge(run, form.markov, readers, forms.check_histories).resume()
            shapley.solve(run, form.markov, forms.check_histories)
            return
        first = min(SIDES, key=form.walks.against.__getitem__)
        played = list(map(actions_played, policies)) or [{}, {}]
        may_refuse = max_nodes is None and start is None and "streamed" not in form.walks.forms
        double_oracle.solve(
            run, forms.lazy_tree(), forms.seats, work, first, played, may_refuse=may_refuse
        )

    ahead = compiling_ahead() if limits.cores > 1 else contextlib.nullcontext()
    with cluster_of(scheduler) as call.cluster, ahead, watch as listener:
        takes_any_form = method == "auto" and not max_plans
        result = call.execute_either(whole, lazily) if takes_any_form else call.execute(whole)
        return _after(start, result)


def _resume(run: Run, start: Result, game: pyspiel.Game, max_plans: float) -> None:
    """Takes over an earlier result's policies, and proves their bounds again if that is quick."""
    problem, policies = run.problem, (start.team_policy, start.opponent_policy)
    if problem.index.is_whole:
        problem.index.infoset_keys.read(run.budget)
    run.start = [
        read_mixture("start", policies[side], game, problem, side, run.budget) for side in SIDES
    ]
    sides = SIDES if len(run.start[TEAM].weights) <= max_plans else (OPPONENTS,)
    for side in sides:  # First with quick bounds, so that a stop in the first proof loses neither.
        run.ledger.offer_loosely(side, run.start[side])
    for side in sides if has_room_for_columns(run.problem, run.settings) else ():
        run.prove(side, run.start[side], quota=run.tuning.first_proof_seconds)


def _after(start: Result | None, result: Result) -> Result:
    """Joins a resumed run to its start. For an edited game, only the start's policies count."""
    if start is None:
        return result
    # Bounds that exclude each other are about other rules, whatever else says that they are not.
    overlap = max(start.lower_bound, result.lower_bound) - min(
        start.upper_bound, result.upper_bound
    )
    game = result.team_policy.load_game()
    if (
        not is_same_problem(start, game, result.team, result.details, result.max_plans)
        or overlap > result.tolerance
    ):
        return result if result.details.get("indexed", True) else with_policies_of(start, result)
    later = [
        dataclasses.replace(
            now, seconds=start.seconds + now.seconds, iterations=start.iterations + now.iterations
        )
        for now in result.history
    ]
    iterations = start.iterations + result.iterations
    stopped = result.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
    lacks_room = result.status is Status.STALLED and "form" in result.details
    if result.max_plans and result.lower_bound <= start.upper_bound < result.upper_bound:
        result = _with_upper_bound(result, start.upper_bound)
        later = [
            dataclasses.replace(now, upper_bound=min(now.upper_bound, start.upper_bound))
            for now in later
        ]
    if (stopped or lacks_room) and result.gap > start.gap:
        # The run ended before it had proven its start again, which must not be lost.
        reason = {"stalled": result.details["stalled"]} if lacks_room else {}
        result = dataclasses.replace(
            start, status=result.status, seconds=result.seconds, details=start.details | reason
        )
        later = []
    seconds, history = start.seconds + result.seconds, (*start.history, *later)
    return dataclasses.replace(result, seconds=seconds, iterations=iterations, history=history)


def _with_upper_bound(result: Result, bound: float) -> Result:
    """No strategy carries the bound of a branch and bound, so a resumed run must be given it."""
    status = Status.OPTIMAL if bound - result.lower_bound <= result.tolerance else result.status
    return dataclasses.replace(result, upper_bound=bound, status=status)
