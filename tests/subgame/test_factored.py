"""Subgame solving on the factored form, forced on small games and checked on their trees."""

import pickle

import numpy as np
import pyspiel
import pytest

import team_solvers
from support.problems import start_run
from support.random_rules import draw_rules
from support.resolving import random_mixture
from team_solvers import CorrelatedPolicy, ResolvingPolicy, TeamSolverError, refine
from team_solvers.api import refining
from team_solvers.api.blueprints import ResolvingCall
from team_solvers.api.call import Limits
from team_solvers.api.refining import start_resolver
from team_solvers.base import costs, tuning
from team_solvers.base.budget import OutOfTime
from team_solvers.benchmark.suites import large_online
from team_solvers.problem.sides import TEAM
from team_solvers.subgame.clock import MoveClock
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.factored.cutting import Cutter
from team_solvers.subgame.factored.opponent import Opponent

KUHN = "python_team_kuhn(ranks=4)"


def random_blueprint(game, team, seed):
    run = start_run(game, team)
    side, mixture = run.problem.sides[TEAM], random_mixture(run, seed)
    return CorrelatedPolicy.from_mixture(
        pyspiel.load_game(str(game)), run.problem.index, side, mixture
    )


def started(game, team, blueprint, **effort):
    with tuning.overridden(holds_trees=False):
        call = ResolvingCall(game, team, blueprint, Effort(**effort), Limits())
        run = call.start()
        return run, start_resolver(call, run)


def guarantee(run, resolver):
    return run.problem.units.in_game(-run.prove(TEAM, resolver.mixture()).bound)


def on_the_tree(game, team, policy):
    return team_solvers.evaluate(game, team, policy).lower_bound


def check_every_move_is_safe(seed):
    game, _ = draw_rules(seed)
    team = [seat for seat in range(game.num_players()) if seat != seed // 2 % game.num_players()]
    blueprint = random_blueprint(game, team, seed)
    run, resolver = started(game, team, blueprint, iterations=1 + seed % 4)
    values = [on_the_tree(game, team, blueprint), guarantee(run, resolver)]
    assert values[1] == pytest.approx(values[0], abs=1e-9)
    if seed % 3:  # That keeps the strategy poor, so that later gadgets have work.
        resolver.skip_first_subgames()
    for subgame in resolver.agenda():
        resolver.reach(subgame)
        values.append(guarantee(run, resolver))
    assert np.diff(values).min() >= -1e-9
    side = run.problem.sides[TEAM]
    policy = CorrelatedPolicy.from_mixture(game, run.problem.index, side, resolver.mixture())
    assert on_the_tree(game, team, policy) == pytest.approx(values[-1], abs=1e-9)
    return values[-1] - values[0]


def test_no_move_lowers_the_guarantee_in_random_games():
    assert sum(check_every_move_is_safe(seed) > 1e-4 for seed in range(18)) >= 8


@pytest.mark.slow
def test_no_move_lowers_the_guarantee_in_many_random_games():
    assert sum(check_every_move_is_safe(seed) > 1e-4 for seed in range(18, 400)) >= 150


def check_every_move_keeps_the_relaxations_bound(seed):
    game, team = draw_rules(seed)
    if game.num_players() - len(team) < 2:
        return 0.0
    run, resolver = started(game, team, random_blueprint(game, team, seed), iterations=1 + seed % 4)
    bounds = [run.details["blueprint_value"]]
    if seed % 2:
        resolver.skip_first_subgames()
    for subgame in [0, *resolver.agenda()]:
        resolver.reach(subgame)
        bounds.append(run.problem.units.in_game(resolver.guarantee(resolver.mixture(), run.budget)))
        assert bounds[-1] <= guarantee(run, resolver) + 1e-9
    assert np.diff(bounds).min() >= -1e-9
    return bounds[-1] - bounds[0]


def test_against_several_opponents_the_bound_holds_and_never_falls():
    assert sum(check_every_move_keeps_the_relaxations_bound(seed) > 1e-4 for seed in range(30)) >= 4


@pytest.mark.slow
def test_against_several_opponents_the_bound_holds_in_many_random_games():
    gains = map(check_every_move_keeps_the_relaxations_bound, range(30, 600))
    assert sum(gain > 1e-4 for gain in gains) >= 60


@pytest.mark.parametrize("team", [(0, 2), (2, 3)])
def test_refining_against_two_opponents_gains_against_their_exact_best_response(team):
    game = "python_team_kuhn(players=4,ranks=5)"
    blueprint = team_solvers.solve(game, team, "dag_cfr", iterations=3)
    with tuning.overridden(holds_trees=False):
        result = refine(game, team, blueprint.team_policy, tolerance=1e-2)
    assert result.details["form"] == "factored"
    # The multipliers keep the relaxation's bound near the blueprint's true guarantee.
    assert blueprint.value - 0.02 < result.details["blueprint_value"] <= blueprint.value + 1e-9
    assert blueprint.value + 0.02 < result.value <= on_the_tree(game, team, result) + 1e-9


def test_a_blueprint_whose_proven_value_would_be_at_risk_is_refused(tune):
    game, team = "python_team_kuhn(players=4,ranks=5)", (0, 2)
    blueprint = team_solvers.solve(game, team)
    tune(holds_trees=False)
    for start in (refine, ResolvingPolicy):
        with pytest.raises(TeamSolverError, match="play the blueprint as it is"):
            start(game, team, blueprint)


@pytest.mark.parametrize("team", [(0, 1), (1, 2), (0, 2)])
def test_refining_closes_most_of_the_gap_and_can_be_saved(team, tmp_path):
    blueprint, value = team_solvers.evaluate(KUHN, team, None), team_solvers.solve(KUHN, team).value
    with tuning.overridden(holds_trees=False):
        result = refine(KUHN, team, blueprint, tolerance=1e-3)
    assert result.details["form"] == "factored"
    assert result.details["blueprint_value"] == pytest.approx(blueprint.value)
    assert result.details["bots_value"] == result.value > value - 0.2 * (value - blueprint.value)
    assert result.upper_bound >= value
    result.save(tmp_path / "refined.json")
    saved = team_solvers.load(tmp_path / "refined.json")
    assert on_the_tree(KUHN, team, saved) == pytest.approx(result.value, abs=1e-9)


def test_a_cut_has_the_subgames_leaves_and_no_other():
    game, team = "python_team_liars_dice(faces=2)", (0, 2)
    run, resolver = started(game, team, random_blueprint(game, team, 0))
    members, opponent = run.problem.factors.sides
    cutter = Cutter(members, Opponent(opponent), resolver.subgames)
    for subgame in range(len(resolver.subgames.end)):
        assert len(cutter.cut(subgame).stakes.ends[0]) == cutter.size(subgame)


def test_aiming_above_zero_makes_more_candidates_safe(tune):
    game, team, gains = "python_team_leduc(ranks=4,suits=3,bets=1)", (1, 2), []
    with tuning.overridden(holds_trees=False):
        blueprint = team_solvers.solve(game, team, tolerance=0.1)
    tune(whole_game_view_share=1)  # Merged, the first subgames would have only one margin.
    for _ in range(2):
        run, resolver = started(game, team, blueprint, iterations=10)
        for subgame in resolver.agenda():
            resolver.reach(subgame)
        gains.append(guarantee(run, resolver) - blueprint.value)
        tune(gadget_margin_share=0)
    assert gains[0] > 1.5 * gains[1]


def test_the_outcome_does_not_depend_on_the_order_of_the_moves():
    game, team = "python_team_kuhn(ranks=5,bets=2)", (1, 2)
    plans = []
    for order in (1, -1):
        _, resolver = started(game, team, random_blueprint(game, team, 3), iterations=2)
        for subgame in range(len(resolver.subgames.end))[::order]:
            resolver.reach(subgame)
        plans.append(resolver.mixture().plans.toarray())
    assert resolver.tally.improved > 3
    assert np.array_equal(*plans)


def test_running_out_of_time_at_any_point_is_safe(monkeypatch):
    blueprint, gains = team_solvers.evaluate(KUHN, (0, 1), None), []
    for allowed in (0, 1, 2, 3, 4, 5, 7, 10, 20, 40):

        def check(clock, allowed=allowed):
            clock.calls = getattr(clock, "calls", 0) + 1
            if clock.calls > allowed:
                raise OutOfTime

        monkeypatch.setattr(MoveClock, "check", check)
        run, resolver = started(KUHN, (0, 1), blueprint, iterations=50)
        for subgame in resolver.agenda():
            resolver.reach(subgame)
        gains.append(guarantee(run, resolver) - blueprint.value)
    assert gains[0] == pytest.approx(0, abs=1e-12)
    assert min(gains) >= -1e-10
    assert gains[-1] > 0.4


def test_a_pickled_bot_plays_as_the_original(tune):
    blueprint = team_solvers.evaluate(KUHN, (0, 1), None)
    tune(holds_trees=False)
    policy = ResolvingPolicy(KUHN, (0, 1), blueprint, iterations=2)
    state = pyspiel.load_game(KUHN).new_initial_state()
    while state.current_player() != 1:
        state.apply_action(state.legal_actions()[0])
    seen = 1, state.information_state_string(), state.legal_actions()
    copy = pickle.loads(pickle.dumps(policy))
    moves = [[own.action(*seen, draw) for draw in range(40)] for own in (policy, copy)]
    assert moves[0] == moves[1] and len(set(moves[0])) > 1
    with pytest.raises(TeamSolverError, match="has no information state"):
        policy.action(1, "no such state", [0, 1], 0)


@pytest.mark.parametrize(
    ("team", "options"),
    [((0, 1, 2), {}), ((0, 1), {"gadget": "reach"}), ((0, 1), {"published": True})],
)
def test_what_needs_the_tree_is_refused_with_the_cause(team, options):
    game = pyspiel.load_game(KUHN)
    with pytest.raises(TeamSolverError, match="needs an opponent and the default gadget"):
        refine(game, team, CorrelatedPolicy.uniform(game, team), max_nodes=100, **options)


def test_the_sparse_blueprint_of_a_large_game_is_refused_with_the_way_out():
    with pytest.raises(TeamSolverError, match="with solve and a loose tolerance"):
        team_solvers.sparse_blueprint(KUHN, (0, 1), max_nodes=100)


def test_a_stopped_run_keeps_the_blueprints_upper_bound(monkeypatch, tune):
    def stop(*_):
        raise OutOfTime

    blueprint = team_solvers.solve(KUHN, (0, 1), "dag_cfr", iterations=4)
    monkeypatch.setattr(refining, "_prove_upper_bound", stop)
    tune(holds_trees=False)
    result = refine(KUHN, (0, 1), blueprint, iterations=3)
    assert result.value > blueprint.value
    assert result.upper_bound == result.history[-1].upper_bound == blueprint.upper_bound
    assert result.opponent_policy is blueprint.opponent_policy


def test_a_subgame_that_does_not_fit_the_move_is_left_as_it_is(tune):
    blueprint = team_solvers.evaluate(KUHN, (0, 1), None)
    tune(gadget_iterations=1000)
    run, resolver = started(KUHN, (0, 1), blueprint, seconds=1000 * costs.ITERATION)
    resolver.reach(1)
    assert resolver.tally.subgames == 0
    assert guarantee(run, resolver) == pytest.approx(blueprint.value)


def test_the_benchmark_reports_both_guarantees(tune):
    tune(holds_trees=False)
    record = large_online.measure(KUHN, (0, 1), 60, gap=0.1)
    assert record["blueprint_value"] < record["refined_value"] <= -1 / 24 + 1e-9
    report = large_online.report([(large_online.ROWS[0], {"online": record})])
    assert f"{record['refined_value']:.5f}" in report
