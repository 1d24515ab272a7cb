"""The coordinator game is exact: OpenSpiel's two-player tools agree with brute force on it."""

import collections
import pickle
import random

import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import best_response, exploitability, outcome_sampling_mccfr

import team_solvers
from support import brute_force
from support.random_games import random_game
from team_solvers import TeamSolverError
from team_solvers.transforms import coordinator_game, prescriptions

SMALL = "python_team_kuhn(players=3,ranks=3)"
RANDOM_GAMES = [
    *((seed, 3, [0, 1], {"hidden": seed / 5}) for seed in range(5)),
    *((seed, 4, [0, 2], {}) for seed in range(3)),
    (0, 4, [0, 1, 3], {}),
    (1, 3, [1], {"general_sum": True}),
    (2, 3, [0, 1, 2], {"general_sum": True}),
    (3, 3, [1, 2], {"simultaneous": True}),
    (4, 3, [0, 1], {"chance": False, "shift": 5}),
]
BOTH_FORMS = [
    *((*case, True) for case in RANDOM_GAMES),
    *(
        (*case, False) for place, case in enumerate(RANDOM_GAMES) if place not in (2, 4, 11)
    ),  # Huge.
]


def decisions(state, past=((), ())):
    """Yields each decision state with its player's earlier information states and actions."""
    player = state.current_player()
    if player >= 0:
        yield state, past[player]
    for action in state.legal_actions():
        step = [(state.information_state_string(player), action)] if player >= 0 else []
        later = tuple((*own, *step) if side == player else own for side, own in enumerate(past))
        yield from decisions(state.child(action), later)


def best_value(game, player, policy):
    return best_response.BestResponsePolicy(game, player, policy).value(game.new_initial_state())


@pytest.mark.parametrize(("seed", "players", "team", "options", "pruned"), BOTH_FORMS)
def test_both_players_have_perfect_recall(seed, players, team, options, pruned):
    game, pasts = coordinator_game(random_game(seed, players, **options), team, pruned=pruned), {}
    for state, past in decisions(game.new_initial_state()):
        seen = (past, state.current_player(), state.legal_actions())
        assert pasts.setdefault(state.information_state_string(), seen) == seen
    assert pasts


@pytest.mark.parametrize(("seed", "players", "team", "options", "pruned"), BOTH_FORMS)
def test_openspiels_best_responses_are_the_best_joint_ones(seed, players, team, options, pruned):
    original = random_game(seed, players, **options)
    game = coordinator_game(original, team, pruned=pruned)
    result = team_solvers.solve(original, team, method="dag_cfr", iterations=3)
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    upper = brute_force.best_response(original, team, result.opponent_policy.components)
    lower = brute_force.guaranteed(original, team, result.team_policy.components)
    assert best_value(game, 0, policy) == pytest.approx(upper, abs=1e-9)
    assert -best_value(game, 1, policy) == pytest.approx(lower, abs=1e-9)
    back = team_solvers.evaluate(
        original, team, game.team_policy(policy), game.opponent_policy(policy)
    )
    assert (back.lower_bound, back.upper_bound) == pytest.approx((lower, upper), abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "dag_cfr", "iterations": 1},
        {"method": "mpta", "iterations": 5, "signals": 3},
        *({"method": method} for method in ("dag_lp", "dcg", "cg")),
        {"method": "fixed_support", "support": 2},
    ],
)
def test_exploitability_is_half_our_gap(options):
    game = pyspiel.load_game(f"python_team_coordinator(game={SMALL},team=0;1)")
    result = team_solvers.solve(SMALL, [0, 1], **options)
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    assert exploitability.exploitability(game, policy) == pytest.approx(result.gap / 2, abs=1e-9)
    assert (result.gap > 0.01) == ("iterations" in options)


@pytest.mark.slow
@pytest.mark.parametrize(("team", "value"), [([1, 2], 5 / 132), ([0, 1], -1 / 24)])
def test_three_player_kuhn_has_its_published_value(team, value):
    game = coordinator_game("kuhn_poker(players=3)", team)
    result = team_solvers.solve(game.original_game, team)
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    assert best_value(game, 0, policy) == pytest.approx(value, abs=1e-6)
    assert best_value(game, 1, policy) == pytest.approx(-value, abs=1e-6)


def test_unpruned_it_has_the_nodes_that_the_mpta_paper_counts_for_tpica():
    game = pyspiel.load_game(f"python_team_coordinator(game={SMALL},team=1;2,pruned=False)")
    movers, stack = collections.Counter(), [game.new_initial_state()]
    while stack:
        movers[(state := stack.pop()).current_player()] += 1
        stack += map(state.child, state.legal_actions())
    assert (movers.total(), movers[0], movers[1]) == (5395, 300, 294)
    assert game.count_nodes() == (300, 294, movers[-1] - 1, movers[-4])
    six = coordinator_game("python_team_kuhn(ranks=6)", [1, 2], pruned=False).count_nodes()
    assert (sum(six) + 1, *six[:2]) == (34_191_721, 261_360, 368_760)
    pyspiel.random_sim_test(game, 3, serialize=True, verbose=False)
    assert str(pickle.loads(pickle.dumps(game))) == str(pyspiel.load_game(str(game))) == str(game)
    with pytest.raises(TeamSolverError, match="leave pruned on"):
        coordinator_game("python_team_kuhn(ranks=17)", [1, 2], pruned=False)


def test_a_prescription_in_several_moves_loses_nothing(monkeypatch):
    monkeypatch.setattr(prescriptions, "BITS_PER_MOVE", 2)
    game = coordinator_game(SMALL, [0, 1])
    assert game.num_distinct_actions() == 4
    result = team_solvers.solve(SMALL, [0, 1], method="mpta", iterations=5, signals=2)
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    assert exploitability.exploitability(game, policy) == pytest.approx(result.gap / 2)
    back = team_solvers.evaluate(SMALL, [0, 1], game.team_policy(policy))
    assert back.value == pytest.approx(result.value)


def test_maps_back_a_sampling_solvers_policy():
    game = coordinator_game("python_team_coin", [0, 1])
    solver = outcome_sampling_mccfr.OutcomeSamplingSolver(game)
    for _ in range(20):
        solver.iteration()
    policy = solver.average_policy()
    result = team_solvers.evaluate(
        "python_team_coin", [0, 1], game.team_policy(policy), game.opponent_policy(policy)
    )
    assert result.gap / 2 == pytest.approx(exploitability.exploitability(game, policy), abs=1e-9)


def test_a_converted_policy_pickles_and_serves_another_copy_of_its_game():
    game = coordinator_game("python_team_coin", [0, 1])
    result = team_solvers.solve(game.original_game, game.team, method="mpta")
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    assert exploitability.nash_conv(game, pickle.loads(pickle.dumps(policy))) == pytest.approx(0.5)


def test_a_game_whose_dag_is_far_too_large_loads_and_plays():
    game = pyspiel.load_game("python_team_coordinator(game=python_team_kuhn(ranks=30),team=0;1)")
    pyspiel.random_sim_test(game, 3, serialize=False, verbose=False)
    assert game.num_distinct_actions() == 64  # Of 2^30 prescriptions at the first turn.


def test_information_states_do_not_depend_on_what_was_visited_before():
    used, generator = (
        coordinator_game("python_team_leduc(ranks=2,suits=2)", [0, 1]),
        random.Random(0),
    )
    for _ in range(15):
        state = used.new_initial_state()
        fresh = coordinator_game(used.original_game, [0, 1]).new_initial_state()
        while not state.is_terminal():
            assert fresh.information_state_string(0) == state.information_state_string(0)
            action = generator.choice(state.legal_actions())
            state.apply_action(action)
            fresh.apply_action(action)
        assert fresh.returns() == state.returns()


def test_the_member_obeys_and_later_prescriptions_skip_what_is_ruled_out():
    state = coordinator_game("kuhn_poker(players=3)", [0, 1]).new_initial_state()
    for card in (0, 1, 2):
        state.apply_action(card)
    assert state.action_to_string(0b0011) == (
        "seat 0 at '0': Pass, seat 0 at '1': Pass, seat 0 at '2': not Pass, seat 0 at '3': not Pass"
    )
    for action in (0b0011, 0b1111, 1):  # Both members pass, and the opponent bets.
        state.apply_action(action)
    question = state.information_state_string().splitlines()[-1]
    assert question == "'Pass' for seat 0 at '0ppb', seat 0 at '1ppb'?"


def test_a_policy_for_another_game_or_side_is_refused():
    game, result = coordinator_game(SMALL, [0, 1]), team_solvers.solve(SMALL, [0, 1])
    with pytest.raises(TeamSolverError, match="is for seats"):
        game.converted_policy(result.opponent_policy, result.team_policy)
    with pytest.raises(TeamSolverError, match="expected a CorrelatedPolicy"):
        game.converted_policy(result, None)
    policy = game.converted_policy(result.team_policy, result.opponent_policy)
    with pytest.raises(TeamSolverError, match="the policy is for python_team_coordinator"):
        exploitability.exploitability(coordinator_game(SMALL, [1, 2]), policy)
    with pytest.raises(TeamSolverError, match="was made for"):
        coordinator_game("kuhn_poker(players=3)", [0, 1]).converted_policy(
            result.team_policy, result.opponent_policy
        )


def test_a_policy_too_wide_to_map_back_is_refused(tune):
    tune(most_converted_moves=50)
    game = coordinator_game(SMALL, [0, 1])
    with pytest.raises(TeamSolverError, match="more than 50 moves"):
        game.team_policy(openspiel_policy.UniformRandomPolicy(game))
