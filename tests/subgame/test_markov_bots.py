"""Resolving bots in Markov games, checked on the same games' trees."""

import functools
import pickle
import random

import pyspiel
import pytest

import team_solvers
from support.random_rules import draw_markov_rules
from team_solvers import CorrelatedPolicy, ResolvingPolicy, TeamSolverError
from team_solvers.base import tuning
from team_solvers.benchmark.suites import large_online

GOOFSPIEL = "python_team_goofspiel(players=3,ranks=3)"


def from_uniform_play(game, team):
    with tuning.overridden(holds_trees=False):
        return ResolvingPolicy(game, team, CorrelatedPolicy.uniform(game, team))


def plan(policy, draw, state):
    seen = state.current_player(), state.information_state_string(), state.legal_actions()
    return {policy.action(*seen, draw): 1.0}


def shortfalls(game, team, draws):
    """Returns the gaps to the value of a sample of the bots' plans, and of uniform play."""
    policy, value = from_uniform_play(game, team), team_solvers.solve(game, team).value
    plans = [(1 / draws, functools.partial(plan, policy, draw)) for draw in range(draws)]
    return [value - team_solvers.evaluate(game, team, own).lower_bound for own in (plans, None)]


@pytest.mark.slow
def test_the_bots_plans_come_near_the_value_of_goofspiel():
    bots, uniform = shortfalls(pyspiel.load_game(GOOFSPIEL), (0, 1), 100)
    assert bots < uniform / 5


def test_they_do_so_in_random_games():
    gaps = [shortfalls(*draw_markov_rules(seed), 40) for seed in range(12)]
    bots, uniform = map(sum, zip(*gaps, strict=True))
    assert bots < uniform / 10


def test_a_pickled_bot_plays_as_the_original_and_refuses_another_games_state(tune):
    game, choose = pyspiel.load_game(GOOFSPIEL), random.Random(0).choice
    policy = from_uniform_play(game, (0, 1))
    tune(holds_trees=False)
    copy, state = pickle.loads(pickle.dumps(policy)), game.new_initial_state()
    while state.current_player() != 1:
        state.apply_action(choose(state.legal_actions()))
    moves = [[plan(own, draw, state) for draw in range(20)] for own in (policy, copy)]
    assert moves[0] == moves[1]
    for key in ("no such state", f"{state.information_state_string()} and more"):
        with pytest.raises(TeamSolverError, match="has no information state"):
            policy.action(1, key, state.legal_actions(), 0)


def test_refine_is_refused_with_the_way_out(tune):
    game = pyspiel.load_game(GOOFSPIEL)
    tune(holds_trees=False)
    with pytest.raises(TeamSolverError, match="ResolvingPolicy"):
        team_solvers.refine(game, (0, 1), CorrelatedPolicy.uniform(game, (0, 1)))


def test_the_benchmark_proves_the_value_of_the_tree(tune):
    value = team_solvers.solve(GOOFSPIEL, (0, 1)).value
    tune(holds_trees=False)
    record = large_online.measure(GOOFSPIEL, (0, 1), 60, gap=0.2)
    assert record["blueprint_value"] < record["refined_value"] == pytest.approx(value, abs=1e-6)
