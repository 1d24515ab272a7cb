"""`details["trace"]`: which workers ran, and which found each better bound."""

import itertools

import pyspiel
import pytest
from open_spiel.python import policy

from support import brute_force
from support.random_games import random_game
from team_solvers import evaluate, load, solve
from team_solvers.solvers.trace import Trace

KUHN = "kuhn_poker(players=3)"


def values(result, bound):
    rows = result.details["trace"]["improvements"]
    return [row["value"] for row in rows if row["bound"] == bound]


def tasks(result):
    return {row["worker"]: row["tasks"] for row in result.details["trace"]["workers"]}


@pytest.mark.parametrize("method", ["auto", "dcg", "cg", "dag_lp", "dag_cfr"])
@pytest.mark.parametrize("seed", range(3))
def test_each_bound_in_the_trace_is_true_and_better_than_the_last(seed, method):
    game = random_game(seed, 3, hidden=0.6, max_plans=2000)
    result, value = solve(game, [0, 1], method, 1e-4), brute_force.value(game, [0, 1])
    lower, upper = values(result, "lower"), values(result, "upper")
    assert lower == sorted(lower) and upper == sorted(upper, reverse=True)
    assert result.lower_bound - 1e-12 <= lower[-1] <= value + 1e-9
    assert result.upper_bound + 1e-12 >= upper[-1] >= value - 1e-9


def test_the_workers_are_those_of_the_method():
    result = solve(KUHN, [0, 1], "cg", published=True)
    assert tasks(result)["master LP"] == result.iterations
    assert tasks(result)["best response"] >= result.details["proofs"]
    assert not {"local search", "CFR"} & set(tasks(result))
    rows = solve(KUHN, [0, 1], "dag_cfr", 1e-3).details["trace"]["improvements"]
    assert [worker for worker, _ in itertools.groupby(row["worker"] for row in rows)][:2] == [
        "start",
        "CFR",
    ]


def test_nested_tasks_and_waits_are_counted_once():
    class Clock:
        elapsed = 0.0

    trace = Trace(clock := Clock())
    with trace.running("outer"):
        clock.elapsed += 1
        for worker in ("inner", None, "inner"):
            with trace.running(worker):
                clock.elapsed += 2
    assert trace.as_details()["workers"] == [
        {"worker": "inner", "tasks": 2, "seconds": 4.0},
        {"worker": "outer", "tasks": 1, "seconds": 1.0},
    ]


def test_an_evaluation_has_the_bounds_of_its_own_policies_alone():
    game = pyspiel.load_game(KUHN)
    result = evaluate(game, [0, 1], policy.FirstActionPolicy(game))
    assert result.lower_bound < evaluate(game, [0, 1], None).lower_bound  # Every run starts so.
    assert max(values(result, "lower")) == pytest.approx(result.lower_bound, abs=1e-12)


def test_the_trace_is_saved_and_a_checkpoint_keeps_its_own(tmp_path):
    early = []
    result = solve(KUHN, [0, 1], "dag_cfr", 1e-3, checkpoint=early.append, checkpoint_seconds=0)
    assert 1 == len(values(early[0], "lower")) < len(values(result, "lower"))
    result.save(tmp_path / "run.json")
    assert load(tmp_path / "run.json").details["trace"] == result.details["trace"]
