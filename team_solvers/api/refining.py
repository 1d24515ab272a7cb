"""`refine`: applies the resolver to the whole game, and proves what the outcome guarantees."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.api.blueprints import Blueprint, ResolvingCall, relaxes_opponents
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.api.earlier import is_same_problem, optimal_if_closed, with_policies_of
from team_solvers.api.watching import Listener, watching
from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.tuning import current
from team_solvers.dag.graph import Dag
from team_solvers.errors import TeamSolverError
from team_solvers.plans.caratheodory import same_play
from team_solvers.plans.flows import EXACT, flow_plans
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.result import Result, Status
from team_solvers.solvers.responding import Replies
from team_solvers.solvers.run import Run
from team_solvers.subgame.effort import DEFAULT_PRECISION, Effort
from team_solvers.subgame.factored.resolver import FactoredResolver
from team_solvers.subgame.nesting import Resolver
from team_solvers.subgame.resolver import DagResolver

_GRACE_SECONDS = 1.2  # For the proofs, after a stop.
_SHARE_FOR_MOVES = 0.9  # Of a time limit. The rest turns a large strategy into plans.


def refine(
    game: GameLike,
    team: Team,
    blueprint: Blueprint,
    *,
    iterations: int | None = None,
    seconds: float | None = None,
    gadget: str | None = None,
    precision: float = DEFAULT_PRECISION,
    published: bool = False,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    max_nodes: int = DEFAULT_MAX_NODES,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Listener | bool | None = None,
) -> Result:
    """Returns the strategy that resolving bots would play, which is no worse than the blueprint.

    `details["blueprint_value"]` is what the blueprint is proven to guarantee. Against several
    opponents in a factored game, that is a relaxation's bound, and it is this that never falls.

    Args:
        game: A game string, the path of an .efg file, or a `pyspiel.Game`.
        team: The members' seats, from 0.
        blueprint: A `Result`, a `CorrelatedPolicy`, an OpenSpiel policy, or a list of
            (weight, OpenSpiel policy).
        iterations: Rounds of improvement for each move; 20 if there is no other budget.
        seconds: The time for each move.
        gadget: "balanced", the default, or the paper's "maxmargin", "resolve" or "reach".
        precision: A move ends early once it can gain less than this share of the payoff range.
        published: Run the paper's Algorithm 1, with its integer program, by default on maxmargin.
        tolerance: The gap between the bounds that counts as optimal.
        time_limit: Seconds for the whole call. The subgames that are left keep their strategy.
        seed, max_nodes, max_memory, threads, progress: As for `solve`.
    """
    effort = Effort(iterations, seconds, gadget, precision, published)
    limits = Limits(tolerance, time_limit, seed, max_nodes, max_memory, threads)
    call, watch = ResolvingCall(game, team, blueprint, effort, limits), watching(progress)

    def work(run: Run) -> None:
        run.monitor.on_report = listener
        resolver = start_resolver(call, run)
        apply_resolver(run, resolver)
        with run.budget.grace(_GRACE_SECONDS):
            _prove_upper_bound(run, resolver, blueprint)

    with watch as listener:
        result = call.execute(work)
    if "blueprint_value" not in result.details:
        return optimal_if_closed(_unread(result, blueprint))
    return optimal_if_closed(_with_earlier_upper_bound(result, blueprint))


def start_resolver(call: ResolvingCall, run: Run) -> Resolver:
    """Proves what the blueprint guarantees, and returns a resolver that has solved nothing yet."""
    problem = run.problem
    mixture = call.blueprint_policy(problem).to_mixture(problem.index, problem.sides[TEAM])
    if not relaxes_opponents(problem):
        _prove_blueprint(run, mixture)
        return call.resolver(run, mixture)
    resolver = call.resolver(run, mixture)
    assert isinstance(resolver, FactoredResolver)
    run.ledger.replace(TEAM, mixture, resolver.blueprint_guarantee)
    _note_blueprint_value(run)
    return resolver


def apply_resolver(run: Run, resolver: Resolver) -> None:
    """Solves every subgame, and proves what the team then guarantees."""
    _resolve_everywhere(run, resolver)
    with run.budget.grace(_GRACE_SECONDS):
        _prove_team(run, resolver)
        run.monitor.checkpoint()


def _unread(result: Result, blueprint: Blueprint) -> Result:
    """Keeps the blueprint when the run was stopped before it had read the game."""
    if isinstance(blueprint, Result) and (blueprint.game, blueprint.team) == (
        result.game,
        result.team,
    ):
        if is_same_problem(blueprint, result.team_policy.load_game(), result.team, result.details):
            own = {
                name: vars(result)[name] for name in ("method", "status", "tolerance", "seconds")
            }
            result = dataclasses.replace(blueprint, **own, iterations=0, history=(), details={})
        else:
            result = with_policies_of(blueprint, result)
        return dataclasses.replace(
            result, details=result.details | {"blueprint_value": result.value}
        )
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    raise TeamSolverError("time ran out before the game was read; raise time_limit")


def _with_earlier_upper_bound(result: Result, blueprint: Blueprint) -> Result:
    """Keeps the blueprint's bound when the run was stopped before it had proven one as good."""
    if (
        result.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        and isinstance(blueprint, Result)
        and result.lower_bound <= blueprint.upper_bound < result.upper_bound
        and is_same_problem(blueprint, result.team_policy.load_game(), result.team, result.details)
    ):
        opponents, upper = blueprint.opponent_policy, blueprint.upper_bound
        history = *result.history, dataclasses.replace(result.history[-1], upper_bound=upper)
        return dataclasses.replace(
            result, opponent_policy=opponents, upper_bound=upper, history=history
        )
    return result


def _prove_blueprint(run: Run, mixture: Mixture) -> None:
    run.ledger.replace(TEAM, mixture)
    with run.budget.grace(_GRACE_SECONDS), contextlib.suppress(OutOfTime):
        run.prove(TEAM, mixture)
    _note_blueprint_value(run)


def _note_blueprint_value(run: Run) -> None:
    run.details["blueprint_value"] = run.monitor.progress().lower_bound
    run.monitor.checkpoint()


def _resolve_everywhere(run: Run, resolver: Resolver) -> None:
    started, tally = run.budget.elapsed, resolver.tally
    with run.budget.at_most(_SHARE_FOR_MOVES * run.budget.remaining):
        for subgame in resolver.agenda():
            if run.budget.spent:
                break
            resolver.reach(subgame, run.budget)
            if tally.iterations > run.monitor.iterations:
                run.monitor.iterations = tally.iterations
                run.monitor.checkpoint()
        if run.budget.spent:
            run.monitor.status = Status.INTERRUPTED if run.budget.interrupted else Status.TIME_LIMIT
    run.details |= {
        "gadget": resolver.effort.gadget,
        "subgames": tally.subgames,
        "improved_subgames": tally.improved,
        "resolve_seconds": run.budget.elapsed - started,
        "longest_move_seconds": tally.longest_move,
        "most_moves": resolver.subgames.depth,
    }
    if isinstance(resolver, DagResolver):
        run.details["dag_arcs"] = resolver.sparse.size


def _prove_team(run: Run, resolver: Resolver) -> None:
    """Offers the refined strategy as a list of plans."""
    run.details["bots_value"] = run.details["blueprint_value"]
    if not resolver.tally.improved:
        return
    if isinstance(resolver, FactoredResolver):
        guarantee = resolver.guarantee(mixture := resolver.mixture(), run.budget)
        _note_bots_value(run, guarantee)
        run.ledger.offer(TEAM, mixture, guarantee)
        return
    assert isinstance(resolver, DagResolver)
    team, (dag, flow) = run.problem.sides[TEAM], resolver.sparse.flow_part(resolver.sparse.flow)
    objective = run.problem.sides[OPPONENTS].objective(dag.push(flow)[1])
    _note_bots_value(run, -float(resolver.opponent_dag.best_edges(objective)[0][0]))
    plans = _as_plans(dag, team.tree, flow, run.budget)
    with contextlib.suppress(OutOfTime):
        plans = same_play(team.tree, team.terminal, plans, run.budget)
    run.prove(TEAM, plans)


def _note_bots_value(run: Run, guarantee: float) -> None:
    run.details["bots_value"] = run.problem.units.in_game(guarantee)
    if guarantee < run.ledger.guarantee(TEAM) - 1e-8 * run.problem.units.span:
        raise RuntimeError("resolving made the blueprint worse; please report this fault")


def _prove_upper_bound(run: Run, resolver: Resolver, blueprint: Blueprint) -> None:
    """The team's best response is hard enough to need a limit in any run."""
    index, opponents = run.problem.index, run.problem.sides[OPPONENTS]
    earlier = None
    if isinstance(blueprint, Result):
        earlier = blueprint.opponent_policy.to_mixture(index, opponents)
    if isinstance(resolver, DagResolver):
        if earlier:
            run.prove(OPPONENTS, earlier, quota=run.tuning.first_proof_seconds)
        mixture = _opponents_best(run, resolver)
    else:
        mixture = earlier or run.ledger.mixtures[OPPONENTS]
    with run.budget.for_a_last_proof(), contextlib.suppress(OutOfTime):
        Replies(run, {OPPONENTS: mixture}).prove()


def _opponents_best(run: Run, resolver: DagResolver) -> Mixture:
    """Returns their play from the first subgames' gadgets, and their best response elsewhere."""
    dag, weight = resolver.opponent_dag, resolver.opponent_play.copy()
    best = dag.best_edges(run.objective_against(TEAM, run.ledger.mixtures[TEAM]))[1]
    weight[best[np.add.reduceat(weight, dag.edge_start[:-1]) == 0]] = 1.0
    return _as_plans(dag, run.problem.sides[OPPONENTS].tree, dag.push(weight)[0], run.budget)


def _as_plans(dag: Dag, tree: JointTree, flow: Floats, budget: Budget) -> Mixture:
    """Each plan uses up an edge, so an exact list has about one for each edge that is a choice."""
    choices = np.count_nonzero(flow) - len(np.unique(dag.edge_node[flow > 0]))
    affordable = current().most_refined_entries / max(flow_plans(dag, tree, flow, 1.0).plans.nnz, 1)
    return flow_plans(dag, tree, flow, EXACT if choices < affordable else 1 / affordable, budget)
