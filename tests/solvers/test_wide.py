"""Runs in which proofs give up, on games that are small enough to check."""

import contextlib
import threading

import pytest

from support import brute_force, trials
from support.random_games import random_game
from team_solvers import Status, evaluate, solve
from team_solvers.solvers.columns import pricing

KUHN = "python_team_kuhn(players=3,ranks=9)"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(pricing, "_FIRST_EFFORT", 1e-5)
    monkeypatch.setattr(pricing, "_LONGEST_SEARCH", 0.01)


def test_the_plans_do_not_depend_on_the_threads_and_none_is_left_at_work():
    before = {thread for thread in threading.enumerate() if thread.daemon}
    one, two = (solve(KUHN, [0, 1], "dcg", threads=n, oracle="search") for n in (1, 2))
    assert one.status is two.status is Status.OPTIMAL
    assert one.value == pytest.approx(solve(KUHN, [0, 1], "dcg", oracle="tables").value, abs=1e-6)
    assert (one.team_policy.plans != two.team_policy.plans).nnz == 0
    assert (one.opponent_policy.plans != two.opponent_policy.plans).nnz == 0
    assert {thread for thread in threading.enumerate() if thread.daemon} <= before


def test_the_relaxation_alone_can_close_a_loose_gap(monkeypatch):
    monkeypatch.setattr(pricing, "_FIRST_EFFORT", 1e-300)  # No proof ever gets enough.
    result = solve(KUHN, [0, 1], "dcg", 5e-3, oracle="search")
    assert result.status is Status.OPTIMAL
    proof = evaluate(KUHN, [0, 1], result.team_policy, result.opponent_policy)
    assert proof.upper_bound <= result.upper_bound


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_at_any_stop(seed):
    game, team = (
        random_game(seed, 3 + seed % 2, hidden=0.6, max_plans=3000),
        [0, 1, 2][: 2 + seed % 3 // 2],
    )
    with trials.stopping_after(15 * 2 ** (seed % 6)) if seed else contextlib.nullcontext():
        result = solve(game, team, ("dcg", "cg")[seed // 6], time_limit=1e9, oracle="search")
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    assert result.lower_bound <= lower + 1e-12 and result.upper_bound >= upper - 1e-12
