"""The promise: whatever the budget, the refined strategy guarantees what its blueprint does."""

import dataclasses
import math

import numpy as np
import pytest

import team_solvers
from support import brute_force
from support.problems import start_run
from support.random_games import random_game
from support.resolving import guarantee, random_mixture, resolver_for, skip
from team_solvers.base.budget import OutOfTime
from team_solvers.lp.model import HighsFailure, Model
from team_solvers.problem.sides import TEAM
from team_solvers.subgame import accelerated
from team_solvers.subgame.clock import MoveClock
from team_solvers.subgame.gadget import GADGETS, Variant

SIDES = [(3, (0, 1)), (3, (1, 2)), (4, (0, 2)), (4, (1, 2, 3)), (3, (1,)), (2, (0, 1))]


def case(seed, **options):
    players, team = SIDES[seed % len(SIDES)]
    return random_game(seed, players, hidden=0.3 * (seed % 5 > 1), **options), team


def check_every_move_is_safe(seed, max_plans):
    game, team = case(seed, max_plans=max_plans, simultaneous=seed % 7 == 6)
    run = start_run(game, team)
    blueprint = random_mixture(run, seed)
    gains = []
    for number, gadget in enumerate(GADGETS):
        iterations = (1, 2, 8)[(seed + number) % 3]
        lp_edges = (0, math.inf)[(seed // 3 + number) % 2]
        resolver = resolver_for(run, blueprint, lp_edges, iterations=iterations, gadget=gadget)
        before = guarantee(run, resolver)
        assert before == pytest.approx(-run.prove(TEAM, blueprint).bound, abs=1e-11)
        # Leaving out the first subgames keeps the strategy poor, so that later gadgets have work.
        if seed % 4:
            skip(resolver, np.flatnonzero(resolver.subgames.parent == 0))
        for subgame in range(1, len(resolver.subgames.end)):
            resolver.reach(subgame)
            assert guarantee(run, resolver) >= before - 1e-10
        gains.append(guarantee(run, resolver) - before)
    return max(gains)


def test_every_move_is_safe_in_random_games():
    gains = [check_every_move_is_safe(seed, 10**7) for seed in range(21)]
    assert sum(gain > 1e-4 for gain in gains) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("first", range(21, 321, 100))
def test_every_move_is_safe_in_many_larger_games(first):
    assert max(check_every_move_is_safe(seed, 2 * 10**9) for seed in range(first, first + 100)) > 0


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_confirms_both_values(seed):
    game, team = case(
        seed, max_plans=20_000, general_sum=seed % 4 == 3, rare=(-1, 0, 1e-9)[seed % 3]
    )
    run = start_run(game, team)
    side = run.problem.sides[TEAM]
    blueprint = team_solvers.CorrelatedPolicy.from_mixture(
        game, run.problem.index, side, random_mixture(run, seed)
    )
    before = brute_force.guaranteed(game, team, blueprint.components)
    for budget in ({"iterations": 0}, {"seconds": 0}, {"iterations": 1 + seed}):
        result = team_solvers.refine(game, team, blueprint, gadget=[*GADGETS][seed % 4], **budget)
        after = brute_force.guaranteed(game, team, result.team_policy.components)
        assert result.details["blueprint_value"] == pytest.approx(before, abs=1e-9)
        assert result.value == pytest.approx(after, abs=1e-9)
        assert result.details["bots_value"] == pytest.approx(after, abs=1e-9)
        assert after >= before - 1e-9
        assert any(budget.values()) or after == pytest.approx(before, abs=1e-9)
    upper = brute_force.best_response(game, team, result.opponent_policy.components)
    assert result.upper_bound == pytest.approx(upper, abs=1e-6)


@pytest.mark.parametrize("lp_edges", [0, math.inf])
def test_running_out_of_time_at_any_point_is_safe(monkeypatch, lp_edges):
    run = start_run("python_team_kuhn(ranks=4)", (0, 1))
    blueprint, gains = random_mixture(run, 0), []
    for allowed in range(0, 60, 3):

        def check(clock, allowed=allowed):
            clock.calls = getattr(clock, "calls", 0) + 1
            if clock.calls > allowed:
                raise OutOfTime

        monkeypatch.setattr(MoveClock, "check", check)
        resolver = resolver_for(run, blueprint, lp_edges, iterations=50, gadget="reach")
        before = guarantee(run, resolver)
        for subgame in range(1, len(resolver.subgames.end)):
            resolver.reach(subgame)
        gains.append(guarantee(run, resolver) - before)
    assert gains[0] == 0
    assert min(gains) >= -1e-10
    assert gains[-1] > 0.04


@pytest.mark.parametrize(("seed", "gadget"), [(1, None), (2, "resolve"), (7, "reach"), (9, None)])
def test_the_published_algorithm_is_safe_in_random_games(seed, gadget):
    game, team = case(seed, max_plans=20_000)
    blueprint = team_solvers.solve(game, team, "cg", iterations=1, seeding=0)
    result = team_solvers.refine(game, team, blueprint, published=True, gadget=gadget)
    assert result.details["gadget"] == (gadget or "maxmargin")
    after = brute_force.guaranteed(game, team, result.team_policy.components)
    assert blueprint.value - 1e-9 <= after == pytest.approx(result.value, abs=1e-9)


def test_a_failing_solver_leaves_the_blueprint(monkeypatch):
    def fail(*_):
        raise HighsFailure("no answer")

    run = start_run("python_team_kuhn(ranks=4)", (0, 1))
    resolver = resolver_for(run, random_mixture(run, 0), math.inf, iterations=5)
    before = guarantee(run, resolver)
    monkeypatch.setattr(Model, "solve_lp", fail)
    resolver.reach(2)
    assert (resolver.tally.subgames, resolver.tally.improved) == (2, 0)
    assert guarantee(run, resolver) == before


def test_a_wrong_answer_of_the_solver_is_not_played(monkeypatch):
    solve_lp, random = Model.solve_lp, np.random.default_rng(0)

    def wrong(*arguments):
        solution = solve_lp(*arguments)
        return dataclasses.replace(solution, values=random.random(len(solution.values)))

    blueprint = team_solvers.solve("python_team_kuhn(ranks=4)", (0, 1), "dag_cfr", iterations=30)
    monkeypatch.setattr(Model, "solve_lp", wrong)
    result = team_solvers.refine("python_team_kuhn(ranks=4)", (0, 1), blueprint, iterations=3)
    assert result.iterations > 0
    assert result.value >= blueprint.value - 1e-10


@pytest.mark.parametrize("keeps_margins", [False, True])
@pytest.mark.parametrize(("players", "iterations"), [(2, 10), (2, 20), (3, 40)])
def test_spending_every_gift_costs_nothing(monkeypatch, players, iterations, keeps_margins):
    """In place of the solver, a saboteur walks to ever worse strategies that count as safe."""
    game, team = f"python_team_leduc(players={players},ranks=2,suits={players})", (1,)
    random = np.random.default_rng(0)

    def sabotage(problem):
        pool = problem.pool
        for _ in range(12):
            wild = pool.blueprint + (random.random(len(pool.blueprint)) < 0.1)
            flows = [pool.dag.push(pool.by_edge(s, pool.dag))[0] for s in (problem.strategy, wild)]
            share = 0.5 ** random.integers(8)
            problem.offer(np.bincount(pool.dag.edge_origin, np.dot([1 - share, share], flows)))

    monkeypatch.setattr(accelerated, "solve", sabotage)
    monkeypatch.setitem(GADGETS, "reach", Variant(0.0, -1.0, True, keeps_margins))
    run = start_run(game, team)
    side = run.problem.sides[TEAM]
    rough = team_solvers.solve(game, team, "dag_cfr", iterations=iterations).team_policy
    resolver = resolver_for(run, rough.to_mixture(run.problem.index, side), gadget="reach")
    before = guarantee(run, resolver)
    for subgame in range(1, len(resolver.subgames.end)):
        resolver.reach(subgame)
    assert resolver.tally.improved >= 2 - keeps_margins
    assert guarantee(run, resolver) >= before - 1e-10
