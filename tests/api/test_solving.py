import math
import signal

import numpy as np
import pytest

from support.random_games import random_game
from team_solvers import Status, TeamSolverError, evaluate, solve
from team_solvers.base.budget import Budget

KUHN, VALUE = "kuhn_poker(players=3)", 7 / 264
WIDE = "python_team_kuhn(players=3,ranks=10,bets=2)"
METHODS = [
    ("auto", {}),
    ("dcg", {}),
    ("dcg", {"published": True}),
    ("cg", {}),
    ("dag_cfr", {}),
    ("dag_lp", {}),
    ("fixed_support", {"support": 1}),
]


def assert_true_bounds(result):
    proof = evaluate(result.game, result.team, result.team_policy, result.opponent_policy)
    assert result.lower_bound <= proof.lower_bound + 1e-9
    assert result.upper_bound >= proof.upper_bound - 1e-9


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_no_time_at_all_still_gives_true_bounds(method, options):
    result = solve(KUHN, [0, 2], method, time_limit=0, **options)
    assert result.status is Status.TIME_LIMIT
    assert_true_bounds(result)


@pytest.mark.parametrize(("method", "options"), METHODS[:5])
@pytest.mark.parametrize("checks", [3, 30, 100])
def test_a_stop_at_any_point_gives_true_bounds(monkeypatch, method, options, checks):
    asked = []

    def remaining(budget):
        if budget._deadline == math.inf:
            return math.inf
        asked.append(budget)
        return 1e9 if len(asked) < checks else budget._grace - 1e-3

    with monkeypatch.context() as patch:
        patch.setattr(Budget, "remaining", property(remaining))
        result = solve("python_team_kuhn(players=4,ranks=5)", [0, 2], method, 1e-9, 1e9, **options)
    assert result.status is (Status.OPTIMAL if result.gap <= 1e-9 else Status.TIME_LIMIT)
    assert_true_bounds(result)


def test_ctrl_c_returns_the_best_so_far():
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)

    result = solve(WIDE, [0, 1], progress=interrupt)
    assert result.status is Status.INTERRUPTED
    assert result.gap < seen[0].upper_bound - seen[0].lower_bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert_true_bounds(result)


@pytest.mark.parametrize("method", ["dcg", "cg", "dag_cfr"])
def test_an_iteration_limit_is_reported(method):
    result = solve("python_team_leduc(players=3,ranks=3)", [0, 1], method, iterations=2)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, 2)
    assert_true_bounds(result)


@pytest.mark.parametrize("method", ["auto", "dcg", "cg", "dag_lp"])
def test_a_tolerance_of_zero_ends_at_rounding(method):
    result = solve(KUHN, [0, 2], method, tolerance=0)
    assert result.status in (Status.OPTIMAL, Status.STALLED)
    assert result.gap < 1e-10


@pytest.mark.parametrize("method", ["auto", "dcg", "cg", "dag_cfr"])
def test_a_run_carries_on_from_a_checkpoint(method):
    checkpoints = []
    solve(
        KUHN, [0, 2], "dag_cfr", iterations=20, checkpoint=checkpoints.append, checkpoint_seconds=0
    )
    start = checkpoints[-1]
    assert start.status is Status.RUNNING
    assert_true_bounds(start)
    result = solve(KUHN, [0, 2], method, 1e-4, start=start)
    assert result.status is Status.OPTIMAL
    assert result.history[: len(start.history)] == start.history
    assert solve(KUHN, [0, 2], method, time_limit=0, start=start).gap <= start.gap + 1e-12


def test_resumed_cfr_gains_where_a_new_run_would_not():
    game = "python_team_liars_dice(players=3,faces=3)"
    start = solve(game, [0, 1], "dag_cfr", iterations=400)
    assert solve(game, [0, 1], "dag_cfr", iterations=150, start=start).gap < start.gap / 2


def test_the_same_seed_gives_the_same_policy_on_any_number_of_threads():
    one, two = (solve(WIDE, [0, 1], "dcg", 1e-3, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.team_policy.weights, two.team_policy.weights)
    assert (one.team_policy.plans != two.team_policy.plans).nnz == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "dgc"}, "unknown method 'dgc'; choose from auto"),
        ({"rule": "cfr+"}, "belongs to method dag_cfr"),
        ({"method": "dag_cfr", "rule": "cfr"}, "unknown rule"),
        ({"method": "dcg", "oracle": "mip"}, "unknown oracle"),
        ({"method": "fixed_support"}, "needs support=n"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"seed": 0.5}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"max_memory": 0}, "max_memory must be"),
        ({"start": "result.json"}, "start must be a Result"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(TeamSolverError, match=message):
        solve(KUHN, [0, 1], **arguments)


def test_a_general_sum_result_says_so():
    assert solve("matrix_pd", [0]).general_sum
    assert not solve(KUHN, [0, 1]).general_sum


@pytest.mark.parametrize("method", ["auto", "dcg", "cg", "dag_cfr", "mpta"])
@pytest.mark.parametrize(
    ("game", "team"),
    [
        ("python_team_kuhn(players=3,ranks=6,bets=2)", [0, 1]),
        (random_game(5, 4, hidden=0.5, max_plans=1e9), [0, 1, 2]),
        (random_game(2, penalties=0.02, max_plans=1e6), [0, 1]),
    ],
    ids=["kuhn", "trio", "penalties"],
)
def test_watching_a_run_does_not_change_it(game, team, method):
    def fingerprint(result):
        policies = result.team_policy, result.opponent_policy
        arrays = [array for one in policies for array in (one.weights, one.plans.toarray())]
        history = [(now.iterations, now.lower_bound, now.upper_bound) for now in result.history]
        return result.status, history, [array.tobytes() for array in arrays]

    seen, options = [], {"iterations": 30} if method in ("dag_cfr", "mpta", "cg") else {}
    watching = {"checkpoint": seen.append, "checkpoint_seconds": 0, "progress": lambda now: None}
    watched = solve(game, team, method, **options, **watching)
    assert fingerprint(watched) == fingerprint(solve(game, team, method, **options))
    proof = evaluate(game, team, seen[-1].team_policy, seen[-1].opponent_policy)
    assert seen[-1].lower_bound <= proof.lower_bound + 1e-9


def test_a_growing_dag_that_passes_the_memory_limit_returns_the_best_so_far():
    result = solve("python_team_leduc(players=3,ranks=6,suits=1)", [0, 1], "dcg", max_memory=1e-3)
    assert result.status is Status.STALLED
    assert "max_memory" in result.details["stalled"]
    assert_true_bounds(result)
