"""Estimates against what `evaluate` proves, and in games that it refuses."""

import math
import os
import random
import signal

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python import rl_agent_policy
from open_spiel.python.algorithms import tabular_qlearner

import team_solvers
from support.commands import KUHN
from support.random_games import random_game
from support.scripted import ScriptedState, scripted_game
from team_solvers import Status, TeamSolverError, estimate, evaluate
from team_solvers.base import clock
from team_solvers.base.tuning import overridden
from team_solvers.benchmark.suites.coverage import random_policy


def quick(game, team, policy=None, episodes=6000, **options):
    options = {"threads": 1, "confidence": 0.999} | options
    return estimate(game, team, policy, episodes=episodes, **options)


def holds(interval, number):
    return interval.low - 1e-9 <= number <= interval.high + 1e-9


def assert_covers(found, game, team, policy):
    exact = evaluate(game, team, policy, policy).details
    assert holds(found.value, exact["expected_value"])
    assert holds(found.exploitability, exact["exploitability"])
    return exact["exploitability"]


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 60))]
)
def test_the_intervals_hold_in_random_games(seed):
    options = [{}, {"simultaneous": True}, {"timed": False}, {"general_sum": True}][seed % 4]
    game, team = random_game(seed, **options), ([0, 1], [1], [0, 2])[seed % 3]
    policy = random_policy(game, np.random.default_rng(seed))
    found = quick(game, team, policy, seed=seed)
    assert_covers(found, game, team, policy)
    assert found.exploitability.high < math.inf
    by_team = evaluate(game, team, found.exploiters[0], policy).details["expected_value"]
    by_others = evaluate(game, team, policy, found.exploiters[1]).details["expected_value"]
    assert holds(found.exploited_values[0], by_team)
    assert holds(found.exploited_values[1], by_others)


def test_both_ends_close_in_on_the_exploitability():
    found = estimate(KUHN, [0, 1], episodes=150_000, threads=2)
    exact = assert_covers(found, KUHN, [0, 1], None)
    assert 0.9 * exact < found.exploitability.low < found.exploitability.high < 1.2 * exact
    assert found.status is Status.ITERATION_LIMIT and found.details["workers"] == 2
    assert found.episodes == pytest.approx(150_000, rel=0.01)


def test_a_side_deviates_together():
    payoffs = [[0, -1], [-1, 1]]  # Neither member gains by leaving the first action alone.
    game = pyspiel.create_matrix_game(payoffs, payoffs)
    assert quick(game, [0, 1], lambda state, player: {0: 1.0}).exploitability.low > 0.9


def test_an_exploiter_sees_no_more_than_its_seat_and_is_scored_on_fresh_deals():
    def guess(cards, moves):
        return 1.0 if moves[0] == cards[1] % 2 else -1.0

    game = scripted_game(sides=40, seen_by=[[0], [1], [0]], turns=[0], payoff=guess)
    found = quick(game, [0], episodes=8000)
    assert found.exploitability.low == 0 and abs(found.exploitability.mean) < 0.1
    assert found.exploitability.high > 0.2  # The sample's own optimum has overfitted.


def test_a_seed_repeats_a_run_that_no_time_limit_ends():
    one, same, other = (quick(KUHN, [0, 2], threads=2, seed=seed) for seed in (1, 1, 2))
    assert (one.value, one.exploitability) == (same.value, same.exploitability)
    assert one.value != other.value


def test_it_takes_every_form_of_a_policy():
    game, solved = pyspiel.load_game(KUHN), team_solvers.solve(KUHN, [0, 1])
    table = openspiel_policy.TabularPolicy(game).copy_with_noise(1, 2, np.random.RandomState(0))
    forms = [
        solved,
        table,
        table.to_dict(),
        table.action_probability_array,
        table.action_probabilities,
        openspiel_policy.python_policy_to_pyspiel_policy(table),
        [(0.3, table), (0.7, solved)],
        {0: solved.team_policy, 1: table, 2: None},
    ]
    for policy in forms:
        assert_covers(quick(game, [0, 1], policy, 4000), game, [0, 1], policy)


def test_members_share_their_draw():
    solved = team_solvers.solve("python_team_coin", [0, 1])
    found = quick("python_team_coin", [0, 1], solved, 20_000)
    assert found.exploitability.low == 0 and holds(found.value, solved.value)


def test_bots_are_played_in_one_process():
    game, solved = pyspiel.load_game(KUHN), team_solvers.solve(KUHN, [0, 1])
    bots = team_solvers.make_bots(solved.team_policy, 0) | {
        2: pyspiel.make_uniform_random_bot(2, 0)
    }
    found = quick(game, [0, 1], bots, 20_000, threads=2)
    exact = assert_covers(found, game, [0, 1], {0: solved, 1: solved, 2: None})
    assert found.exploitability.mean > 0.7 * exact and found.exploitability.high == math.inf
    assert found.details["workers"] == 1 and "one process" in str(found)


@pytest.mark.parametrize("name", ["kuhn_poker", "goofspiel(num_cards=3)"])
def test_a_bot_hears_every_move(name):
    class Follower(pyspiel.Bot):
        def __init__(self):
            super().__init__()

        def restart_at(self, state):
            self.own = state.clone()

        def inform_action(self, state, player, action):
            self.own.apply_action(action)

        def inform_actions(self, state, actions):
            self.own.apply_actions(actions)

        def step(self, state):
            assert self.own.history() == state.history()
            action = state.legal_actions(0)[0]
            if not state.is_simultaneous_node():
                self.own.apply_action(action)
            return action

    first = openspiel_policy.FirstActionPolicy(game := pyspiel.load_game(name))
    assert_covers(quick(game, [0], [Follower(), None], 1000), game, [0], [first, None])


def test_rl_agents_play_as_openspiel_has_them():
    game, agents = pyspiel.load_game("kuhn_poker"), {}
    for seat in range(2):
        agents[seat] = agent = tabular_qlearner.QLearner(seat, 2)
        for state in openspiel_policy.TabularPolicy(game).states:
            agent._q_values[str(state.information_state_tensor(seat))][seat] = 1.0
    joint = rl_agent_policy.JointRLAgentPolicy(game, agents, use_observation=False)
    exact = assert_covers(quick(game, [0], list(agents.values())), game, [0], joint)
    assert team_solvers.exploitability(game, [0], agents) == exact > 0.5


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("euchre", "too many"),
        ("spades", "too many"),
        ("negotiation", "own random numbers"),
        ("hanabi(colors=1,ranks=2,hand_size=1,max_information_tokens=1)", "no information states"),
    ],
)
def test_a_game_that_cannot_be_solved_has_no_upper_end_and_says_why(name, reason):
    found = quick(name, [0], episodes=3000 if "hanabi" in name else 400)
    assert found.exploitability.high == math.inf and reason in found.notes[0]
    assert math.isfinite(found.value.low + found.value.high)
    assert "proven" not in str(found).replace("None of them is proven", "")


def test_what_never_repeats_still_teaches_which_actions_are_good():
    assert quick("euchre", [0, 2], episodes=4000, confidence=0.95).exploitability.low > 0.1


def test_each_seed_gets_other_deals_in_a_game_that_samples_its_own():
    dealt = []

    def noting(state, player):
        dealt.append(str(state).splitlines()[1:4])
        return dict.fromkeys(state.legal_actions()[:1], 1.0)

    firsts = []
    for seed in range(2):
        quick("negotiation", [0], noting, 10, seed=seed)
        firsts.append(dealt[-10:])
        dealt.clear()
    assert firsts[0] != firsts[1]


def test_a_game_with_a_generator_of_its_own_is_not_copied():
    generator = random.Random(0)
    game = scripted_game(payoff=lambda cards, moves: moves[0] * generator.random())
    found = quick(game, [0], threads=2)
    assert found.details["workers"] == 1
    assert 0.25 in found.value and 0.05 < found.exploitability.low < 0.125


def test_states_whose_copies_share_something_get_no_upper_end():
    class Sharing(ScriptedState):
        def __init__(self, game):
            super().__init__(game)
            bets = []
            self.bets = lambda: bets  # A copy of a function is the function.

        def _apply_action(self, action):
            super()._apply_action(action)
            self.bets().append(action)

        def returns(self):
            return [own * min(sum(self.bets()), 4) / 4 for own in (1, -1)]

    game = scripted_game(turns=[0, 0, 1, 1], state_class=Sharing)
    found = quick(game, [0], episodes=2000)
    assert found.exploitability.high == math.inf and "a copy of a state" in found.notes[0]


def test_a_false_payoff_range_is_not_relied_on():
    found = quick(scripted_game(payoff=lambda cards, moves: 100.0 * moves[0]), [0])
    assert 50 in found.value and 25 in found.exploitability
    assert any("declares no finite payoff range" in note for note in found.notes)


def test_an_endless_game_gives_its_range(tune):
    class Endless(ScriptedState):
        def current_player(self):
            return 0

        def information_state_string(self, player=None):
            return ""

    tune(episode_grace_seconds=0.01)
    found = estimate(scripted_game(state_class=Endless), [0], time_limit=0.1, threads=1)
    assert (found.value.low, found.value.high, found.exploitability.low) == (-1, 1, 0)
    assert found.status is Status.TIME_LIMIT and "unknown" in str(found)


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_a_time_limit_returns_what_is_known(seconds):
    found = estimate(KUHN, [0, 1], None, seconds, 0, 0.999)
    assert_covers(found, KUHN, [0, 1], None)
    assert found.status is Status.TIME_LIMIT


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_scores_the_exploiters_so_far(threads):
    caller = os.getpid()

    def learner(environment):
        for episode in environment.episodes():
            if episode.is_over:
                break
            os.kill(caller, signal.SIGINT)
            while environment.progress < 1:
                pass
            return {episode.key: episode.legal_actions[-1]}
        return {}

    game = scripted_game(turns=[0], payoff=lambda cards, moves: 1.0 * moves[0])
    found = estimate(game, [0], episodes=10**4, learner=learner, threads=threads)
    assert found.status is Status.INTERRUPTED and 0.1 < found.exploitability.low <= 0.25


def test_a_worker_that_dies_costs_only_its_task():
    caller = os.getpid()

    def fatal(state, player):
        if os.getpid() != caller:
            os._exit(1)
        return dict.fromkeys(state.legal_actions(), 0.5)

    found = quick(KUHN, [0, 1], fatal, threads=2)
    assert_covers(found, KUHN, [0, 1], None)
    assert found.exploitability.low > 0 and "Workers died" in found.notes[-1]


def test_the_learners_tables_keep_to_the_memory_limit():
    def size(game, max_memory):
        found = quick(game, [0], episodes=12_000, max_memory=max_memory)
        return len(found.exploiters[0].table.keys)

    for game in ("leduc_poker", "connect_four"):  # Deals are sampled in one, and not in the other.
        assert 0 < size(game, 3e-5) < 40 < size(game, 1.0)


def test_progress_gets_the_estimate_so_far(tune, capfd):
    tune(round_episodes=500)
    seen = []
    found = quick(KUHN, [0, 1], progress=seen.append)
    assert len(seen) > 3 and {own.status for own in seen} == {Status.RUNNING}
    assert seen[0].exploitability.high == math.inf and seen[-1].value == found.value
    quick(KUHN, [0, 1], episodes=100, progress=True)
    assert "episodes; estimated value" in capfd.readouterr().err


def last_action(episode):
    return episode.legal_actions[-1]


def test_a_learner_may_return_a_function_or_a_network():
    size = pyspiel.load_game(KUHN).information_state_tensor_size() + 3
    network = team_solvers.Network([(np.zeros((size, 2)), [0, 1])])
    found = [quick(KUHN, [0, 1], learner=lambda _, own=own: own) for own in (last_action, network)]
    assert found[0].exploitability == found[1].exploitability
    betting = evaluate(KUHN, [0, 1], lambda state: {1: 1.0}).details["expected_value"]
    assert betting in found[0].exploited_values[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confidence": 95}, "between 0 and 1"),
        ({"episodes": 0}, "episodes must be"),
        ({"episodes": None, "time_limit": math.inf}, "must be finite"),
        ({"learner": "deep"}, "choose from tabular, neural"),
        ({"learner": lambda _: [1]}, "must return a dict"),
        ({"learner": lambda _: lambda episode: 7}, "returns 7 for the legal actions"),
        ({"learner": lambda _: lambda episode: 0, "threads": 2}, "threads=1"),
        ({"learner": lambda own: next(own.episodes()).play(9)}, "learner plays 9"),
        ({"learner": lambda _: 1 / 0, "threads": 2}, "ZeroDivisionError"),
        ({"policy": lambda state: {0: 0.7}}, "sum to 0.7"),
        ({"policy": pyspiel.make_uniform_random_bot(0, 0)}, "one for each seat"),
        ({"game": "mfg_crowd_modelling"}, "mean-field"),
        ({"game": "hearts", "policy": np.ones((3, 52))}, "too large"),
        ({"game": "tarok", "learner": "neural"}, "has no tensors"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(TeamSolverError, match=words):
        quick(**{"game": KUHN, "team": [0, 1], "episodes": 100} | options)


def test_a_policy_for_another_game_is_refused():
    exact = team_solvers.solve(KUHN, [0, 1])
    learned = team_solvers.solve(KUHN, [0, 1], "psro", episodes=100, iterations=1, threads=1)
    for policy in (exact, learned):
        with pytest.raises(TeamSolverError, match=r"use the game that .* was made for"):
            quick("python_team_kuhn(players=3,ranks=5)", [0, 1], policy)


def test_only_estimate_takes_bots():
    with pytest.raises(TeamSolverError, match=r"use team_solvers\.estimate"):
        evaluate(KUHN, [0, 1], None, pyspiel.make_uniform_random_bot(2, 0))


def test_no_episode_begins_that_would_overrun_at_the_slowest_pace_so_far():
    deals = []

    def slow_after_the_trial(state):
        if len(state.history()) == 2:
            clock.discount(-600.0 if deals else 0.0)
            deals.append(state.history())
        return {0: 1.0}

    with overridden(rehearsal_share=0):
        found = estimate("kuhn_poker", [0], slow_after_the_trial, 1500, threads=1)
    assert (found.episodes, round(found.seconds / 600)) == (2, 2)
