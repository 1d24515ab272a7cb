import contextlib
import math
import multiprocessing
import pickle

import numpy as np
import pyspiel
import pytest
import scipy.stats
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots

import team_solvers
from support.problems import start_run
from support.random_games import random_game
from support.remote_bot import serve
from support.resolving import random_mixture
from team_solvers import CorrelatedPolicy, ResolvingPolicy, TeamSolverError, make_bots

KUHN, TEAM = "python_team_kuhn(ranks=4)", (0, 1)


@pytest.fixture(scope="module")
def rough():
    return team_solvers.solve(KUHN, TEAM, "dag_cfr", iterations=4)


def seated(*sides):
    bots = {seat: bot for side in sides for seat, bot in side.items()}
    return [bots[seat] for seat in sorted(bots)]


def team_paths(state, team, states, path=frozenset()):
    """Returns the team's moves on the way to each leaf, and fills `states` by information state."""
    if state.is_terminal():
        return {path}
    key = state.information_state_string() if state.current_player() in team else None
    if key:
        states[key] = state
    return set().union(
        *(
            team_paths(state.child(action), team, states, path | {(key, action)} if key else path)
            for action in state.legal_actions()
        )
    )


def check_bots_play(policy, expected, episodes=300):
    """Compares how often the members together play to each leaf with the expected policy."""
    states, bots, draws = {}, make_bots(policy, seed=1), []
    paths = team_paths(pyspiel.load_game(KUHN).new_initial_state(), expected.seats, states)
    for _ in range(episodes):
        for bot in bots.values():
            bot.restart()
        draws.append({(key, bots[at.current_player()].step(at)) for key, at in states.items()})
    mixed = 0
    for path in paths:
        odds = sum(
            weight * math.prod(plan.action_probabilities(states[key])[move] for key, move in path)
            for weight, plan in expected.components
        )
        low, high = scipy.stats.binom.interval(1 - 1e-6, episodes, min(odds, 1.0))
        assert low <= sum(path <= chosen for chosen in draws) <= high
        mixed += 0.1 < odds < 0.9
    assert mixed >= 5


def test_plain_bots_play_the_correlated_policy():
    policy = team_solvers.solve(KUHN, TEAM).team_policy
    check_bots_play(policy, policy)


def test_plain_bots_randomise_within_a_plan():
    policy = team_solvers.evaluate(KUHN, TEAM, None).team_policy
    check_bots_play(policy, policy)


@pytest.mark.parametrize("holds_trees", [True, False])
@pytest.mark.parametrize("iterations", [0, 3])
def test_resolving_bots_play_what_refine_proves(rough, iterations, holds_trees, tune):
    tune(holds_trees=holds_trees)
    refined = team_solvers.refine(KUHN, TEAM, rough, iterations=iterations)
    assert (refined.value > rough.value + 0.01) == (iterations > 0)
    check_bots_play(ResolvingPolicy(KUHN, TEAM, rough, iterations=iterations), refined.team_policy)


@pytest.mark.parametrize("holds_trees", [True, False])
def test_they_do_so_too_after_the_opponents_opening(holds_trees, tune):
    uniform = team_solvers.evaluate(KUHN, (1, 2), None)
    tune(holds_trees=holds_trees)
    refined = team_solvers.refine(KUHN, (1, 2), uniform, iterations=2, tolerance=1)
    assert refined.value > uniform.value + 0.1
    check_bots_play(ResolvingPolicy(KUHN, (1, 2), uniform, iterations=2), refined.team_policy)


@pytest.mark.parametrize("in_cpp", [False, True])
def test_evaluate_bots_finds_the_value(in_cpp):
    game = pyspiel.load_game("kuhn_poker(players=3)")
    result, random = team_solvers.solve(game, TEAM), np.random.default_rng(0)
    bots = seated(make_bots(result.team_policy, 0), make_bots(result.opponent_policy, 0))
    payoffs = [
        -pyspiel.evaluate_bots(game.new_initial_state(), bots, episode)[2]
        if in_cpp
        else -evaluate_bots(game.new_initial_state(), bots, random)[2]
        for episode in range(1500)
    ]
    assert [bot.episode for bot in bots] == [1500] * 3
    assert np.mean(payoffs) == pytest.approx(-1 / 24, abs=4 * np.std(payoffs) / 1500**0.5)


def test_bots_move_at_once_in_a_simultaneous_game():
    game = random_game(3, simultaneous=True)
    refined = team_solvers.refine(game, TEAM, CorrelatedPolicy.uniform(game, TEAM), iterations=5)
    policy = ResolvingPolicy(game, TEAM, CorrelatedPolicy.uniform(game, TEAM), iterations=5)
    bots, random = (
        seated(make_bots(policy, 0), make_bots(refined.opponent_policy, 0)),
        np.random.default_rng(0),
    )
    payoffs = [-evaluate_bots(game.new_initial_state(), bots, random)[2] for _ in range(500)]
    meeting = team_solvers.evaluate(game, TEAM, refined.team_policy, refined.opponent_policy)
    error = 4 * np.std(payoffs) / 500**0.5 + 1e-9
    assert np.mean(payoffs) == pytest.approx(meeting.details["expected_value"], abs=error)


def test_members_in_separate_processes_stay_coordinated():
    """Each process is told only its own information states, and solves the subgames for itself."""
    game = pyspiel.load_game("python_team_leduc(ranks=2,suits=3)")
    run = start_run(game, TEAM)
    index, side = run.problem.index, run.problem.sides[0]
    blueprint = CorrelatedPolicy.from_mixture(game, index, side, random_mixture(run, 3))
    policies = [
        ResolvingPolicy(game, TEAM, blueprint, iterations=4, gadget="reach"),
        blueprint,
    ]
    context, pipes = multiprocessing.get_context("spawn"), {}
    with contextlib.ExitStack() as stack:
        for seat in TEAM:
            pipes[seat], far_end = context.Pipe()
            process = context.Process(target=serve, args=(far_end, policies, seat, 7), daemon=True)
            process.start()
            far_end.close()
            stack.callback(process.join)
            stack.callback(pipes[seat].close)
        # The reference meets the subgames in another order than either member does.
        resolver = policies[0]._moves._resolver
        for subgame in reversed(range(len(resolver.subgames.end))):
            resolver.reach(subgame)
        assert resolver.tally.improved > 2
        together, random = [make_bots(policy, 7) for policy in policies], np.random.default_rng(0)
        differences = 0
        for episode in range(100):
            state = game.new_initial_state()
            while not state.is_terminal():
                seat, action = state.current_player(), random.choice(state.legal_actions())
                if seat in TEAM:
                    pipes[seat].send(
                        (episode, state.information_state_string(), state.legal_actions())
                    )
                    for bots in together:
                        bots[seat].episode = episode
                    action, plain = pipes[seat].recv()
                    assert [action, plain] == [bots[seat].step(state) for bots in together]
                    differences += action != plain
                state.apply_action(action)
    assert differences > 10


def test_two_sides_with_one_seed_draw_independently():
    class Echo:
        def __init__(self, *seats):
            self.seats = seats

        def action(self, seat, information_state, legal, draw):
            return draw

    bots = seated(make_bots(Echo(0, 2), 5), make_bots(Echo(1), 5))
    draws = [bot.act("", []) for bot in bots]
    assert draws[0] == draws[2] != draws[1]
    assert make_bots(Echo(0))[0].act("", []) != make_bots(Echo(0))[0].act("", [])


def test_a_budget_in_seconds_cannot_leave_the_process(rough):
    bot = make_bots(ResolvingPolicy(KUHN, TEAM, rough, seconds=0.01))[0]
    with pytest.raises(TeamSolverError, match="give the budget in iterations"):
        pickle.dumps(bot)


def test_a_bot_refuses_another_game(rough):
    state = pyspiel.load_game("kuhn_poker").new_initial_state().child(0).child(1)
    for policy in (rough.team_policy, ResolvingPolicy(KUHN, TEAM, rough)):
        with pytest.raises(TeamSolverError, match="the game that its policy was made for"):
            make_bots(policy)[0].step(state)


def test_bad_arguments_are_named(rough):
    with pytest.raises(TeamSolverError, match="team_policy"):
        make_bots(rough)
    with pytest.raises(TeamSolverError, match="seed must be"):
        make_bots(rough.team_policy, -1)
