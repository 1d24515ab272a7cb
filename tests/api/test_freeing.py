"""Large things go as soon as they are done with, and do not wait for the cycle collector."""

import contextlib
import gc

import pytest

from support import trials
from team_solvers import evaluate, solve
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.threads import run_ranges
from team_solvers.dag.builder import DagBuilder
from team_solvers.oracles.tables.dense import Tables
from team_solvers.problem.joint import JointTree
from team_solvers.solvers.run import Run

KUHN = "python_team_kuhn(players=3,ranks={})"


@contextlib.contextmanager
def leaving_none_of(*kinds):
    def alive():
        return sorted(type(own).__name__ for own in gc.get_objects() if type(own) in kinds)

    gc.collect()
    gc.disable()
    try:
        before = alive()
        yield
        assert alive() == before
    finally:
        gc.enable()


def test_a_dag_that_is_given_up_is_freed(tune):
    tune(whole_dag_edges=1e5, whole_dag_growth=0)
    solve(KUHN.format(12), [0, 1], tolerance=0.05)  # Compiling leaves cycles of its own.
    with leaving_none_of(Run, JointTree, DagBuilder, Tables):
        assert solve(KUHN.format(12), [0, 1], tolerance=0.05).details["chosen"] == "dcg"


def test_a_paused_proof_is_freed(tune):
    tune(first_proof_seconds=1e-300)
    solve(KUHN.format(6), [0, 1], "dcg", 0.02, oracle="search")
    with leaving_none_of(Run, JointTree, DagBuilder, Tables):
        solve(KUHN.format(6), [0, 1], "dcg", 0.02, oracle="search")


@pytest.mark.parametrize("method", ["auto", "dcg", "cg", "dag_cfr"])
def test_a_stopped_run_is_freed(method):
    def stopped():
        with trials.stopping_after(100):
            result = solve(KUHN.format(5), [0, 1], method, time_limit=1e9)
        evaluate(KUHN.format(5), [0, 1], result.team_policy)

    stopped()
    with leaving_none_of(Run, JointTree, DagBuilder, Tables):
        stopped()


def test_an_error_on_another_thread_keeps_nothing():
    with leaving_none_of(Budget), contextlib.suppress(OutOfTime):
        run_ranges(lambda first, _: first and Budget(0).check(), 0, 2, 2)
