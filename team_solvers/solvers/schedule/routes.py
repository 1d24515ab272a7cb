"""The stages of `auto`, and of `dcg` and `cg` unless published. docs/engine.md draws them."""

from __future__ import annotations

import contextlib
import functools

from team_solvers.base import costs
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.dag.builder import full_dag, has_perfect_recall
from team_solvers.dag.graph import Dag
from team_solvers.dag.steps import DagTooLargeError
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.oracles.tables.dense import likely_dag_size
from team_solvers.problem.mixture import pure_mixture
from team_solvers.problem.sides import SIDES, Side
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import DagSpace, GrowingDag, WholeDag
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr
from team_solvers.solvers.executor import Task
from team_solvers.solvers.reductions import symmetry
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import factored
from team_solvers.solvers.schedule.rounds import Rounds
from team_solvers.solvers.workers import self_play
from team_solvers.solvers.workers.annealing import AnnealedSearch
from team_solvers.solvers.workers.pricing import Optima

_DEFAULTS = setup.Options()


def auto(run: Run) -> None:
    """Takes the route that suits the game, and names it in `details["chosen"]`."""
    trees = [side.tree for side in run.problem.sides]
    if isinstance(run.problem, CrossedProblem) and not _on_factors(run, run.problem):
        return
    if not all(tree.timed for tree in trees):
        run.details["chosen"] = "cg"
        on_plans(run)
    elif not build_small_dags(run):
        run.details["chosen"] = "dcg"
        on_growing_dags(run)
    elif all(map(has_perfect_recall, trees)):
        symmetry.solve(run, _on_whole_dags)
    else:  # Plans cannot be read from the quotient of a team's whole DAG.
        _on_whole_dags(run)


def _on_factors(run: Run, problem: CrossedProblem) -> bool:
    """Plays the relaxed games, and says whether another route is to go on from their plans."""
    fits = factored.has_room_for_columns(run.problem, run.settings)
    if not (run.start and fits):
        run.details["chosen"] = "factored"
        factored.solve(run, problem, auto)
    if run.monitor.try_to_finish():
        return False
    if fits:
        run.restart()
    else:
        run.monitor.stall(factored.no_room(run))
    return fits


def on_plans(run: Run, options: setup.Options = _DEFAULTS, seeding: int | None = None) -> None:
    """Self-play, and then column generation over whole plans. It needs no timing."""
    setup.use_oracles(run, [options.oracle] * 2, relaxation=options.relaxation)
    spaces = [setup.plan_space(run, side, options.oracle) for side in SIDES]
    if seeding is None:
        trees = [side.tree for side in run.problem.sides]
        affordable = int(run.tuning.seeding_joints / sum(tree.joints for tree in trees))
        seeding = min(self_play.PAPER_SEEDING, affordable, 2 * max(tree.infosets for tree in trees))
    with (rounds := Rounds(run, spaces)).started():
        self_play.seed_columns(run, spaces, seeding)
        rounds.generate_columns(options.iterations)


def on_growing_dags(run: Run, options: setup.Options = _DEFAULTS) -> None:
    """Annealing if the game is cooperative, and then DCG on the quotient by any symmetries."""
    for side in _unopposed(run) if options.iterations != 0 else []:
        _anneal(run, side)
        if run.monitor.try_to_finish():
            return
    symmetry.solve(run, functools.partial(_grow_dags, options=options))


def _grow_dags(run: Run, options: setup.Options) -> None:
    """Self-play if the game is large, CFR on the active sets, and then column generation."""
    joints, iterates = sum(side.tree.joints for side in run.problem.sides), options.iterations != 0
    if iterates and not run.start and joints >= run.tuning.self_play_least_joints:
        self_play.find_start(run, run.tuning.self_play_iterations)
    setup.use_oracles(run, [options.oracle] * 2, relaxation=options.relaxation)
    spaces = [_dag_space(run, side, options.oracle) for side in SIDES]
    with (rounds := Rounds(run, spaces)).started():
        for side in _unopposed(run):
            rounds.pricing[side].widen()
        if iterates and not _unopposed(run):
            rounds.play_cfr(spaces)
        rounds.generate_columns(options.iterations)


def _on_whole_dags(run: Run) -> None:
    """CFR finds the supports, and column generation from there closes the gap."""
    cfr, tuning = DagCfr(run, DEFAULT_RULE), run.tuning
    size, run.details["chosen"] = sum(dag.size for dag in cfr.dags), "dag_cfr"
    iterations = tuning.cfr_iterations // (2 if size > tuning.large_dag_edges else 1)
    cfr.iterate_until(0.9 * run.monitor.target, run.monitor.iterations + iterations)
    if run.monitor.try_to_finish():
        return
    run.details["chosen"] = "dag_cfr+lp"
    run.budget.check()
    flows = supports(run.problem, cfr.dags, [own.average for own in cfr.learners], tuning)
    slow = lp_seconds(cfr.dags, flows) > tuning.slow_lp_seconds
    spaces = [WholeDag(run, side, grows=True) for side in SIDES]
    rounds = Rounds(run, spaces)
    for side, space in enumerate(spaces):
        space.use_only(flows[side])
    for side, space in enumerate(spaces):
        rounds.pricing[1 - side].respond(space.point(cfr.learners[side].average))
    del cfr, flows
    with rounds.started():
        if slow:
            rounds.play_cfr(spaces)
        # An LP reports nothing while it runs, and a large flow needs some time to become plans.
        share = 0.9 if size > tuning.slow_rounding_edges else 1
        with run.budget.at_most(share * run.budget.remaining):
            rounds.generate_columns(None)


def build_small_dags(run: Run) -> bool:
    """Builds each DAG that is quicker to work on whole than to grow, and says whether both are."""
    sides, tuning, started = run.problem.sides, run.tuning, run.budget.elapsed
    infosets = max(own.tree.infosets for own in sides)
    edges = min(
        tuning.whole_dag_edges + tuning.whole_dag_growth * infosets**2, tuning.most_dag_edges
    )
    teams = [side for side in SIDES if not (has_perfect_recall(sides[side].tree) or run.dags[side])]

    def take(side: int, dag: Dag | None) -> float:
        if dag:
            run.use_dag(side, dag, (run.budget.elapsed - started) / len(teams))
        return 0.0

    with run.budget.at_most(run.budget.remaining / 3):
        # The graph has about twice its final size before it is reduced.
        edges = min(2 * edges, max(run.budget.remaining, 1.0) / costs.DAG_BUILD)
        max_bytes = min(edges * costs.DAG_BYTES, run.max_bytes / 2)
        jobs = {s: functools.partial(_dag_within, sides[s], max_bytes, run.budget) for s in teams}
        run.executor.run(
            *(Task("DAG construction", jobs[s], functools.partial(take, s)) for s in teams)
        )
    return all(run.dags[side] for side in teams)


def _dag_within(own: Side, max_bytes: float, budget: Budget) -> Dag | None:
    with contextlib.suppress(DagTooLargeError, OutOfTime):
        return full_dag(own.tree, own.terminal, max_bytes, budget, likely_dag_size)
    return None


def _dag_space(run: Run, side: int, oracle: str) -> DagSpace:
    tree = run.problem.sides[side].tree
    if setup.is_lone(tree):
        return WholeDag(run, side, grows=tree.sequences > run.tuning.whole_player_sequences)
    if run.dags[side] and oracle == "auto":
        return WholeDag(run, side, grows=True)
    space = GrowingDag(run, side)
    space.add_mixture(setup.semi_randomized_start(tree, run.seed, -1))
    return space


def _unopposed(run: Run) -> list[int]:
    """Returns the side, if any, whose opponents have no choice, so that the game is cooperative."""
    return [side for side in SIDES if not run.problem.sides[1 - side].tree.infosets]


def _anneal(run: Run, side: int) -> None:
    """Looks for an unopposed side's conventions, for about as long as its oracle takes to set up.

    If the members can do as well as if they shared what they see, no oracle is needed at all.
    """
    tree, executor = run.problem.sides[side].tree, run.executor
    objective = run.objective_against(1 - side, run.ledger.mixtures[1 - side])
    search = AnnealedSearch(tree, run.seed, run.tuning, run.budget)
    end = executor.clock + run.tuning.opening_annealing_share * costs.TABLE_LAYOUT * tree.joints

    def offer(optima: Optima) -> None:
        run.ledger.offer_loosely(side, pure_mixture(tree, [optima[0][1]]))
        run.start = list(run.ledger.mixtures)
        run.monitor.checkpoint()

    while executor.clock < end and run.ledger.gap > run.monitor.target:
        executor.run(search.task(objective, 0.0, offer))
