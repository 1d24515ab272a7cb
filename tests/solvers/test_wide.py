"""Runs in which proofs give up, on games that are small enough to check."""

import contextlib
import math
import threading

import pytest

from support import brute_force, trials
from support.problems import start_run
from support.random_games import random_game
from team_solvers import Status, evaluate, solve
from team_solvers.base.budget import Budget
from team_solvers.oracles.branch_and_bound import prover
from team_solvers.oracles.branch_and_bound.belief_search import BeliefSearch
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.response import OracleLimits
from team_solvers.oracles.table_oracle import TableOracle

KUHN = "python_team_kuhn(players=3,ranks=9)"


@pytest.fixture(autouse=True)
def impatient(tune):
    tune(first_proof_seconds=1e-5, slice_seconds=0.01)


def test_the_plans_do_not_depend_on_the_threads_and_none_is_left_at_work():
    before = {thread for thread in threading.enumerate() if thread.daemon}
    one, two = (solve(KUHN, [0, 1], "dcg", threads=n, oracle="search") for n in (1, 2))
    assert one.status is two.status is Status.OPTIMAL
    assert one.value == pytest.approx(solve(KUHN, [0, 1], "dcg", oracle="tables").value, abs=1e-6)
    assert (one.team_policy.plans != two.team_policy.plans).nnz == 0
    assert (one.opponent_policy.plans != two.opponent_policy.plans).nnz == 0
    assert {thread for thread in threading.enumerate() if thread.daemon} <= before


def test_a_proof_that_has_paused_stops_at_the_tolerance(tune):
    tune(lagrangian_head_start=math.inf)
    game = "python_team_kuhn(players=3,ranks=15)"
    result = solve(game, [0, 1], "dcg", 1e-3, oracle="search")
    exact = evaluate(game, [0, 1], result.team_policy, result.opponent_policy)
    assert result.status is Status.OPTIMAL
    assert exact.upper_bound + 1e-4 < result.upper_bound


def test_the_relaxation_alone_can_close_a_loose_gap(tune):
    tune(first_proof_seconds=1e-300)  # No proof ever gets enough.
    result = solve(KUHN, [0, 1], "dcg", 5e-3, oracle="search")
    assert result.status is Status.OPTIMAL
    upper = [row for row in result.details["trace"]["improvements"] if row["bound"] == "upper"]
    assert upper[-1]["worker"] == "Lagrangian bound"
    proof = evaluate(KUHN, [0, 1], result.team_policy, result.opponent_policy)
    assert proof.upper_bound <= result.upper_bound


def test_the_relaxation_bounds_both_of_two_wide_teams(tune):
    tune(first_proof_seconds=1e-300, lagrangian_head_start=-1.0)
    game = "python_team_kuhn(players=4,ranks=5)"
    result = solve(game, [0, 2], "dcg", 2e-2, oracle="search")
    rows = result.details["trace"]["improvements"]
    assert result.status is Status.OPTIMAL
    assert {row["bound"] for row in rows if row["worker"] == "Lagrangian bound"} == {
        "lower",
        "upper",
    }
    exact = evaluate(game, [0, 2], result.team_policy, result.opponent_policy)
    assert result.lower_bound <= exact.lower_bound and exact.upper_bound <= result.upper_bound


def test_self_play_gives_a_large_game_fair_bounds_before_any_best_response(tune):
    tune(self_play_least_joints=0)
    result = solve("python_team_liars_dice(players=3,faces=2)", [0, 1], "dcg")
    uniform, opened = result.history[:2]
    assert opened.upper_bound - opened.lower_bound < (uniform.upper_bound - uniform.lower_bound) / 4
    assert opened.lower_bound <= result.lower_bound and result.status is Status.OPTIMAL


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_hold_at_any_stop(seed, tune):
    tune(self_play_least_joints=0 if seed % 4 < 2 else math.inf)
    game, team = (
        random_game(seed, 3 + seed % 2, hidden=0.6, max_plans=3000),
        [0, 1, 2][: 2 + seed % 3 // 2],
    )
    with trials.stopping_after(15 * 2 ** (seed % 6)) if seed else contextlib.nullcontext():
        result = solve(game, team, ("dcg", "cg")[seed // 6 % 2], time_limit=1e9, oracle="search")
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    assert result.lower_bound <= lower + 1e-12 and result.upper_bound >= upper - 1e-12


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("orders", [0, 12])
def test_a_slow_evaluation_is_true_at_any_stop_and_exact_without(orders, seed, tune):
    tune(small_table_work_per_joint=-math.inf)
    game, team = random_game(seed, 4, hidden=0.6, orders=orders, max_plans=3000), [0, 1]
    rough = solve(game, team, "dag_cfr", iterations=3)
    policies = rough.team_policy, rough.opponent_policy
    lower, upper = brute_force.exact_bounds(game, team, *(own.components for own in policies))
    with trials.stopping_after(20 * seed) if seed % 2 else contextlib.nullcontext():
        result = evaluate(game, team, *policies, time_limit=1e9)
    assert result.lower_bound <= lower + 1e-12 and result.upper_bound >= upper - 1e-12
    assert seed % 2 or orders or result.gap <= upper - lower + 1e-6


def test_an_evaluation_ends_within_its_tolerance_though_no_proof_does(tune):
    policies = (rough := solve(KUHN, [0, 1], tolerance=0.01)).team_policy, rough.opponent_policy
    exact = evaluate(KUHN, [0, 1], *policies)
    tune(small_table_work_per_joint=-math.inf)
    tune(first_proof_seconds=1e-300)
    loose = evaluate(KUHN, [0, 1], *policies, tolerance=0.02)
    assert exact.upper_bound < loose.upper_bound <= exact.upper_bound + 0.01


def test_a_resumed_run_does_not_wait_for_a_proof_of_its_start(monkeypatch, tune):
    start = solve(KUHN, [0, 1], tolerance=0.05)
    tune(small_table_work_per_joint=-math.inf)
    tune(first_proof_seconds=1e-300)
    monkeypatch.setattr(TableOracle, "_from_tables", None)
    monkeypatch.setattr(BeliefSearch, "run", None)
    assert solve(KUHN, [0, 1], "dcg", 5e-3, start=start).status is Status.OPTIMAL


def test_rounds_that_overlap_give_the_same_plans_on_any_threads(tune):
    tune(seconds_worth_a_thread=0.0)
    game = "python_team_leduc(players=3,bets=1,ranks=3,suits=3)"
    one, two = (solve(game, [0, 1], "dcg", threads=n) for n in (1, 2))
    assert one.value == pytest.approx(0.2148433, abs=1e-6)
    assert (one.team_policy.plans != two.team_policy.plans).nnz == 0


def test_more_cfr_comes_first_where_the_lp_would_be_slow(tune):
    tune(slow_lp_seconds=0.0)
    result = solve("python_team_leduc(players=3,bets=1,ranks=3,suits=3)", [0, 1])
    assert result.details["chosen"] == "dag_cfr+lp" and result.status is Status.OPTIMAL
    assert "active-set CFR" in [row["worker"] for row in result.details["trace"]["workers"]]
    assert result.value == pytest.approx(0.2148433, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_master_finds_the_value_with_the_tables_as_its_oracle(seed):
    game, team = random_game(seed, 4, hidden=0.6, max_plans=3000), [0, 1]
    result = solve(game, team, ("dcg", "cg")[seed % 2], published=seed > 3, oracle="tables")
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    assert result.status is Status.OPTIMAL and upper - lower <= 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_on_whole_dags_hold_at_any_stop(seed, tune):
    tune(cfr_iterations=2, slow_lp_seconds=-1.0 if seed % 3 else math.inf)
    game, team = random_game(seed, 3 + seed % 2, hidden=0.6, max_plans=3000), [0, 1]
    with trials.stopping_after(20 * seed) if seed % 4 else contextlib.nullcontext():
        result = solve(game, team, time_limit=1e9)
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    assert result.lower_bound <= lower + 1e-12 and result.upper_bound >= upper - 1e-12
    assert seed % 4 or result.status is Status.OPTIMAL


def test_a_cooperative_game_that_annealing_solves_needs_no_oracle():
    result = solve("trade_comm(num_items=4)", [0, 1])
    assert result.status is Status.OPTIMAL and result.value == pytest.approx(2)
    assert "oracle" not in result.details
    assert result.details["trace"]["improvements"][-1]["worker"] == "annealing"


def test_a_builders_spare_room_does_not_count_as_what_the_plans_reach(tune):
    tune(opening_annealing_share=0.0)
    result = solve("trade_comm(num_items=4)", [0, 1], "dcg", max_memory=0.08, iterations=2)
    assert "stalled" not in result.details and result.iterations


def test_a_proof_pauses_before_it_lays_out_its_subproblems(monkeypatch):
    run = start_run(KUHN, [0, 1])
    oracle = BranchAndBoundOracle(
        run.problem.sides[0].tree, OracleLimits(1e9, 1, 0), Budget(), None, 2
    )
    monkeypatch.setattr(prover, "Relaxation", None)
    assert oracle.respond(
        run.objective_against(1, run.ledger.mixtures[1]), Budget(), quota=1e-9
    ).paused
