import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import cfr

import team_solvers
from support.problems import start_run
from support.random_games import random_game
from support.resolving import realization, resolver_for
from team_solvers import CorrelatedPolicy, Status, TeamSolverError, refine
from team_solvers.base.budget import OutOfTime
from team_solvers.benchmark.suites import subgame as suite
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.subgame import clock

KUHN, TEAM, VALUE = "kuhn_poker(players=3)", (0, 1), -1 / 24


@pytest.fixture(scope="module")
def rough():
    return team_solvers.solve(KUHN, TEAM, "dag_cfr", iterations=2)


def test_the_result_is_proven_and_can_be_saved(rough, tmp_path):
    seen = []
    result = refine(KUHN, TEAM, rough, iterations=30, precision=1e-9, progress=seen.append)
    assert (result.method, result.status) == ("refine", Status.OPTIMAL)
    assert result.value == pytest.approx(VALUE)
    assert result.details["blueprint_value"] == pytest.approx(rough.value)
    assert (seen[0].lower_bound, seen[-1].lower_bound) == pytest.approx((rough.value, VALUE))
    result.save(tmp_path / "refined.json")
    loaded = team_solvers.load(tmp_path / "refined.json")
    again = team_solvers.evaluate(KUHN, TEAM, loaded.team_policy, loaded.opponent_policy)
    assert (again.lower_bound, again.upper_bound) == pytest.approx((VALUE, VALUE))


def test_the_papers_blueprint_stops_at_a_tenth_of_the_payoff_range():
    blueprint = team_solvers.sparse_blueprint(KUHN, TEAM)
    assert (blueprint.method, blueprint.tolerance) == ("cg", pytest.approx(0.6))
    assert 0 < blueprint.gap <= 0.6
    assert refine(KUHN, TEAM, blueprint).value == pytest.approx(VALUE, abs=1e-3)


def test_a_run_that_was_stopped_at_once_is_a_blueprint():
    stopped = team_solvers.sparse_blueprint(KUHN, TEAM, time_limit=0)
    assert stopped.status is Status.TIME_LIMIT
    assert refine(KUHN, TEAM, stopped).value == pytest.approx(VALUE, abs=1e-3)


def test_an_openspiel_policy_is_a_blueprint():
    game = pyspiel.load_game(KUHN)
    solver = cfr.CFRSolver(game)
    for _ in range(3):
        solver.evaluate_and_update_policy()
    mixed = [(0.7, solver.average_policy()), (0.3, openspiel_policy.UniformRandomPolicy(game))]
    result = refine(game, TEAM, mixed, iterations=2)
    before = team_solvers.evaluate(game, TEAM, mixed).value
    assert result.details["blueprint_value"] == pytest.approx(before)
    assert result.value > before + 0.1


@pytest.mark.parametrize(
    ("game", "team"),
    [
        ("python_team_kuhn(ranks=20)", (0, 1)),
        ("python_team_leduc(ranks=2,bets=2)", (0, 2)),
        ("python_team_liars_dice(faces=2)", (1, 2)),
        ("python_team_goofspiel", (0, 1)),
    ],
)
def test_members_who_randomise_on_their_own_get_an_exact_and_sparse_flow(game, team):
    run = start_run(game, team)
    side = run.problem.sides[0]
    mixture = behaviour_mixture(side.tree, np.random.default_rng(0).random(side.tree.sequences))
    resolver = resolver_for(run, mixture)
    expected = mixture.realization(side.tree) * side.terminal
    assert realization(resolver) == pytest.approx(expected, abs=1e-12)
    assert resolver.sparse.edges < 2**18


def test_a_blueprint_that_reaches_too_many_beliefs_is_refused():
    game = pyspiel.load_game("python_team_leduc")
    with pytest.raises(TeamSolverError, match=r"not sparse.*sparse_blueprint"):
        team_solvers.ResolvingPolicy(
            game, TEAM, CorrelatedPolicy.uniform(game, TEAM), max_memory=1e-6
        )


def test_a_strategy_too_long_to_list_is_rounded_and_proven_anew(tune, rough):
    tune(most_refined_entries=30)
    result = refine(KUHN, TEAM, rough)
    assert rough.value - 1e-12 <= result.value
    assert result.value == pytest.approx(
        team_solvers.evaluate(KUHN, TEAM, result.team_policy).value
    )


def test_the_time_limit_returns_the_blueprint(rough):
    result = refine(KUHN, TEAM, rough, time_limit=0)
    assert result.status is Status.TIME_LIMIT
    assert result.value == result.details["blueprint_value"] == pytest.approx(rough.value)


def test_a_stop_before_the_game_is_read_loses_nothing(monkeypatch, rough):
    def stop(*_):
        raise OutOfTime

    monkeypatch.setattr("team_solvers.api.call.index_whole", stop)
    assert refine(KUHN, TEAM, rough, time_limit=1).team_policy is rough.team_policy
    with pytest.raises(TeamSolverError, match="raise time_limit"):
        refine(KUHN, TEAM, rough.team_policy, time_limit=1)


def test_a_move_keeps_time_for_its_longest_steps(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("team_solvers.base.budget.time.monotonic", lambda: now[0])
    move = clock.MoveClock(1.0, stretch=0.0)
    with pytest.raises(OutOfTime):
        while True:
            move.check()
            now[0] += 0.125
    assert 0.5 <= now[0] <= 0.75
    assert clock.MoveClock(0.1, stretch=0.2).spent


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": -1}, "iterations must be"),
        ({"iterations": 1.5}, "iterations must be"),
        ({"seconds": float("nan")}, "seconds must be"),
        ({"seconds": float("inf")}, "seconds must be finite"),
        ({"gadget": "balanced", "published": True}, "not in the paper"),
        ({"gadget": "unsafe"}, "choose from maxmargin, resolve, reach"),
        ({"precision": 0}, "precision must be"),
        ({"progress": 1}, "progress must be"),
        ({"blueprint": "rough.json"}, "blueprint must be"),
        ({"team": (0, 2)}, r"is for seats \[0, 1\]"),
        ({"game": "python_team_kuhn"}, "was made for kuhn_poker"),
    ],
)
def test_bad_arguments_are_named(rough, options, message):
    with pytest.raises(TeamSolverError, match=message):
        refine(**{"game": KUHN, "team": TEAM, "blueprint": rough} | options)


def test_a_game_that_cannot_be_timed_is_refused():
    game = random_game(0, timed=False)
    with pytest.raises(TeamSolverError, match="cannot be timed"):
        refine(game, TEAM, CorrelatedPolicy.uniform(game, TEAM))


@pytest.mark.parametrize("seed", range(4))
def test_each_side_needs_a_clock_but_not_the_same_one(seed):
    game = random_game(seed, players=2, timed=False)
    result = refine(game, [0], CorrelatedPolicy.uniform(game, (0,)), precision=1e-9)
    assert result.value == pytest.approx(team_solvers.solve(game, [0]).value, abs=1e-6)


def test_an_opposing_team_whose_dag_is_too_large_is_refused():
    game = pyspiel.load_game("python_team_kuhn(ranks=6)")
    with pytest.raises(TeamSolverError, match="raise max_memory"):
        team_solvers.ResolvingPolicy(
            game, [0], CorrelatedPolicy.uniform(game, (0,)), max_memory=1e-5
        )


def test_the_benchmark_reports_the_share_of_the_gap_that_is_closed():
    row = suite.ROWS[0]
    record = suite.measure(row.game, row.team, 60, seconds=10.0, precision=1e-6)
    before = record["blueprint_value"]
    assert before <= record["later_value"] < record["refined_value"] == pytest.approx(VALUE)
    halfway = {"refined_value": (before + VALUE) / 2, "later_value": before, "seconds": 1.0}
    report = suite.report([(row, {"refine": record | halfway | {"longest_move_seconds": 12}})])
    assert "is 50%, and 0% from the later subgames alone. A move overran" in report
