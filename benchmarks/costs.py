"""Measures the estimates in `team_solvers/base/costs.py`, and prints the range of each."""

import collections
import math
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

from team_solvers import solve
from team_solvers.api.call import Call, Limits
from team_solvers.base import costs
from team_solvers.base.budget import Budget
from team_solvers.benchmark import isolation, jobs, rows
from team_solvers.dag.builder import DagBuilder, full_dag
from team_solvers.lp.saddle import SaddleLp
from team_solvers.oracles.branch_and_bound.belief_search import BeliefSearch
from team_solvers.oracles.branch_and_bound.relaxation import Relaxation, private_ranks
from team_solvers.oracles.dominance import Reduced, without_dominated
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.tables.dense import Tables, likely_dag_size
from team_solvers.regret.dag import RegretMinimizer
from team_solvers.regret.matching import RULES
from team_solvers.solvers import dcg
from team_solvers.solvers.run import Run

Figures = Iterator[tuple[str, float]]


def _seconds(work: Callable[[], Any]) -> float:
    return min(timeit.repeat(work, number=1, repeat=3))


def _start(row: rows.Row) -> tuple[Run, Any]:
    run = Call(row.game, row.team, "", Limits(threads=1)).start()
    team, opponents = run.problem.sides
    return run, team.objective(np.random.default_rng(0).random(opponents.tree.joints) ** 4)


def _on_whole_dags(row: rows.Row) -> Figures:
    run, objective = _start(row)
    (team, opponents), budget = run.problem.sides, Budget()
    tree, builder = team.tree, DagBuilder(team.tree, team.terminal)
    builder.add_everything(math.inf, budget)
    yield "dag_size", builder.size / likely_dag_size(tree, budget, math.inf)
    run.full_dag(0)
    tracemalloc.start()
    learner = RegretMinimizer(full_dag(tree, team.terminal, math.inf, budget), RULES["dcfr+"])
    yield "DAG_BYTES", tracemalloc.get_traced_memory()[1] / builder.size
    tracemalloc.stop()
    size, lone = learner.dag.size, np.ones(opponents.tree.joints)
    yield "CFR_STEP", _seconds(lambda: (learner.observe(objective), learner.play())) / size
    yield "DAG_PASS", _seconds(lambda: run.oracle(0).respond(objective, budget)) / size
    yield "TREE_PASS", _seconds(lambda: run.oracle(1).respond(lone, budget)) / len(lone)
    yield (
        "TABLE_LAYOUT",
        _seconds(
            lambda: Tables(Reduced.whole(tree, objective).only(np.ones(tree.sequences, bool)).tree)
        )
        / tree.joints,
    )
    reduce = _seconds(lambda: without_dominated(Reduced.whole(tree, objective), budget))
    yield "TABLE_SET_UP", reduce / tree.joints
    search = LocalSearch(tree, 0)
    yield (
        "climb",
        _seconds(lambda: search.search(objective, 20)) / 21 / search.seconds,
    )


def _on_wide_games(row: rows.Row) -> Figures:
    run, objective = _start(row)
    tree, budget = run.problem.sides[0].tree, Budget()
    tables = Tables(tree)
    yield "TABLE_WORK", _seconds(lambda: tables.solve(objective, budget, 1)) / tables.work
    relaxation = Relaxation(
        tables, np.ones(tree.sequences, bool), private_ranks(tables), [2, 2], budget
    )
    for _ in range(2):
        search = BeliefSearch(
            tables, relaxation.bounds(objective, budget, 1), objective, -np.inf, budget, 1e9
        )
        started = time.perf_counter()
        search.run(0.5)
    yield "SEARCH_WORK", (time.perf_counter() - started) / search.seconds * costs.SEARCH_WORK
    solve_lp, totals = SaddleLp.solve, np.zeros(2)

    def timed(*arguments: Any) -> Any:
        started, solved = time.perf_counter(), solve_lp(*arguments)
        totals[:] += time.perf_counter() - started, solved.seconds
        return solved

    with mock.patch.object(SaddleLp, "solve", timed):
        dcg.solve(run)
    yield "lp", totals[0] / totals[1]


def _with_highs(row: rows.Row) -> Figures:
    run, _ = _start(row)
    oracle = run.use_oracle(0, "semi_randomized")
    against = run.problem.sides[0].objective
    near = solve(row.game, row.team).opponent_policy.to_mixture(
        run.problem.index, run.problem.sides[1]
    )
    objective = against(near.realization(run.problem.sides[1].tree))  # The hard kind.
    seconds = timeit.timeit(lambda: oracle.respond(objective, Budget()), number=1)
    yield "MIP", seconds / oracle.seconds * costs.MIP
    record = isolation.run_job(jobs.solve_job(row, "", "dag_lp"), jobs.Limits(20))
    size = record["details"]["dag_arcs"] + record["details"]["opponent_dag_arcs"]
    yield "DAG_LP_BYTES", (record["peak_gib"] - record["start_gib"]) * 2**30 / size


if __name__ == "__main__":
    found = collections.defaultdict(list)
    for measure, labels in (
        (_on_whole_dags, ("3K6", "3K8", "3L153", "3D4")),
        (_on_wide_games, ("3K10", "3K8b2", "3K8b3")),
        (_with_highs, ("3K5", "3K6", "3L133{3}")),
    ):
        for row in rows.select(*labels):
            for name, figure in measure(row):
                found[name].append(figure)
    for name, figures in found.items():
        print(f"{name}: {min(figures):.2g} to {max(figures):.2g}")
