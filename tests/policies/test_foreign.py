"""Policies in the forms that people have them, and the errors for those that are unusable."""

import json

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import cfr, expected_game_score
from open_spiel.python.algorithms import exploitability as openspiel_exploitability

from support import brute_force
from team_solvers import (
    TeamSolverError,
    best_response,
    evaluate,
    exploitability,
    signal_game,
    solve,
)

GAME, TEAM = pyspiel.load_game("kuhn_poker(players=3)"), [0, 1]


def random_table(seed, game=GAME):
    table = openspiel_policy.TabularPolicy(game)
    return table.copy_with_noise(1.0, 2.0, np.random.RandomState(seed))


TABLE = random_table(0)


class OneArgument:
    def action_probabilities(self, state):
        return TABLE.action_probabilities(state)


class OnCppBase(pyspiel.Policy):
    def action_probabilities(self, state, player_id=None):
        return TABLE.action_probabilities(state, player_id)


class Meddling:
    def action_probabilities(self, state, player):
        odds = TABLE.action_probabilities(state, player)
        state.apply_action(0)
        return odds


@pytest.fixture(scope="module")
def guarantee():
    return brute_force.guaranteed(GAME, TEAM, [(1, TABLE)])


@pytest.mark.parametrize(
    "form",
    [
        lambda: TABLE,
        lambda: openspiel_policy.python_policy_to_pyspiel_policy(TABLE),
        TABLE.to_dict,
        OneArgument,
        OnCppBase,
        Meddling,
        lambda: lambda state: list(TABLE.action_probabilities(state).items()),
        lambda: {0: TABLE, np.int64(1): OneArgument()},
        lambda: [TABLE, OneArgument(), None],
        lambda: [(1 + 1e-12, TABLE), (-1e-12, "never asked")],
        lambda: zip(
            np.float32([0.3, 0.7]), [TABLE, [(0.5, {0: TABLE, 1: TABLE})] * 2], strict=True
        ),
        lambda: evaluate(GAME, TEAM, TABLE),
        lambda: evaluate(GAME, TEAM, TABLE).team_policy.components,
        lambda: {seat: evaluate(GAME, [seat], TABLE).team_policy for seat in TEAM},
    ],
)
def test_every_form_of_one_policy_guarantees_the_same(form, guarantee):
    assert evaluate(GAME, TEAM, form()).lower_bound == pytest.approx(guarantee, abs=1e-12)


def trained(solver, step="evaluate_and_update_policy"):
    for _ in range(5):
        getattr(solver, step)()
    return solver


@pytest.mark.parametrize("name", ["kuhn_poker", "leduc_poker"])
def test_every_cpp_policy_has_openspiels_exploitability(name):
    game = pyspiel.load_game(name)
    solver = trained(pyspiel.CFRSolver(game))
    sampled = trained(pyspiel.ExternalSamplingMCCFRSolver(game), "run_iteration")
    policies = [solver.average_policy(), solver.current_policy(), solver.tabular_average_policy()]
    policies += [
        sampled.average_policy(),
        pyspiel.UniformPolicy(),
        pyspiel.UniformRandomPolicy(game),
    ]
    for policy in [*policies, pyspiel.PreferredActionPolicy([2, 1, 0])]:
        theirs = pyspiel.nash_conv(game, policy, use_state_get_policy=True) / 2
        assert exploitability(game, [0], policy) == pytest.approx(theirs, abs=1e-12)


def test_a_population_draws_for_all_its_seats_and_a_dicts_entries_each_for_their_own():
    tables = [openspiel_policy.FirstActionPolicy(GAME), random_table(1), random_table(2)]
    population = list(zip((0.5, 0.2, 0.3), tables, strict=True))
    together = evaluate(GAME, TEAM, population).lower_bound
    assert together == pytest.approx(brute_force.guaranteed(GAME, TEAM, population))

    def pair(*own):
        table = openspiel_policy.tabular_policy_from_callable
        return table(GAME, lambda state: own[state.current_player() % 2](state))

    pairs = [(p * q, pair(one, other)) for p, one in population for q, other in population]
    apart = evaluate(GAME, TEAM, {0: population, 1: population}).lower_bound
    assert apart == pytest.approx(brute_force.guaranteed(GAME, TEAM, pairs))
    assert apart != pytest.approx(together)


def test_a_correlated_policy_keeps_its_correlation_in_a_dict_and_in_a_population():
    result = solve(GAME, TEAM)
    ours, theirs = result.team_policy, result.opponent_policy
    assert exploitability(GAME, TEAM, {0: ours, 1: ours, 2: theirs}) < 1e-6
    assert exploitability(GAME, [2], result) < 1e-6
    mixed = [(0.5 * weight, plan) for weight, plan in ours.components] + [(0.5, TABLE)]
    assert evaluate(GAME, TEAM, [(0.5, ours), (0.5, TABLE)]).lower_bound == pytest.approx(
        brute_force.guaranteed(GAME, TEAM, mixed)
    )


def sees_the_last_card(state, player=None):
    return {int(state.history()[2] == 3): 1.0}


class PeekingTable(openspiel_policy.TabularPolicy):
    def action_probabilities(self, state, player_id=None):
        return sees_the_last_card(state)


def patched_table():
    table = openspiel_policy.TabularPolicy(GAME)
    table.action_probabilities = sees_the_last_card
    return table


def peeks_in_one_state(state):
    return {int(state.history() == [3, 2, 1, 0, 0, 1]): 1.0}


@pytest.mark.parametrize(
    "make",
    [
        lambda: sees_the_last_card,
        lambda: PeekingTable(GAME),
        patched_table,
        lambda: [(0.9, TABLE), (0.1, {0: peeks_in_one_state, 1: None, 2: None})],
    ],
)
def test_a_policy_that_peeks_is_refused(make):
    for judge in (evaluate, exploitability, lambda *given: best_response(GAME, [2], given[2])):
        with pytest.raises(TeamSolverError, match=r"seat \d at the .* state '\w+'.* two answers"):
            judge(GAME, TEAM, make())


def test_a_policy_that_peeks_in_a_simultaneous_game_is_refused():
    game = "goofspiel(num_cards=3,imp_info=True,points_order=descending)"

    def copies(state, player):
        legal = state.legal_actions(player)
        return {legal[sum(state.history()[1:2]) % len(legal)]: 1.0}

    with pytest.raises(TeamSolverError, match="two answers"):
        evaluate(game, [0], copies)


def broken_table(row):
    table = random_table(0)
    table.policy_for_key("2p")[:] = row
    return table


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (broken_table([0.5, 0.4]), "seat 1 at the information state '2p'.* sum to 0.9"),
        (broken_table([np.nan, 1]), "seat 1 at the .* '2p'.* action 0 the probability nan"),
        (broken_table([1.5, -0.5]), "seat 1 at the .* '2p'.* action 1 the probability -0.5"),
        (lambda state: {0: 0.5, 7: 0.5}, r"seat 0 at .* plays 7, .* legal actions \[0, 1\]"),
        (lambda state: [0.5, 0.25, 0.25], "seat 0 at .* returns a list that does not map actions"),
        (lambda state: 1 / 0, "seat 0 at .* raises ZeroDivisionError"),
        (pyspiel.TabularPolicy({"0": [(0, 1.0)]}), "seat 1 at .* has no entry"),
        ({0: TABLE}, "no policy for seat 1"),
        ({0: TABLE, 1: TABLE, 3: TABLE}, "entry for 3, but this game's seats are 0 to 2"),
        ({0: TABLE, 1: [(1, b"")]}, r"member 0 of team_policy\[1\] must be .* not bytes"),
        (np.ones((3, 2)), r"is an array, so it must have the shape \(48, 2\)"),
        ([(1.1, TABLE), (-0.1, TABLE)], "the least is -0.1"),
        ([], "must be a CorrelatedPolicy"),
        (openspiel_policy.TabularPolicy, "not type"),
    ],
)
def test_an_error_says_where_and_what(policy, words):
    with pytest.raises(TeamSolverError, match=words):
        evaluate(GAME, TEAM, policy)


def test_openspiels_tools_point_to_ours_when_given_a_correlated_policy():
    result = solve(GAME, TEAM)
    for policy in (result.team_policy, result.opponent_policy, result):
        for cpp in (False, True):
            with pytest.raises(TeamSolverError, match=r"exploitability.*signal_game"):
                openspiel_exploitability.nash_conv(GAME, policy, use_cpp_br=cpp)
    with pytest.raises(TeamSolverError, match=r"is for seats \[0, 1\], not \[2\]"):
        exploitability(GAME, TEAM, result.team_policy)
    with pytest.raises(TeamSolverError, match="splits seats"):
        exploitability(GAME, [0, 2], result)


def test_the_signal_game_takes_anybodys_opponents():
    ours = solve(GAME, [0]).team_policy
    theirs = {
        1: openspiel_policy.FirstActionPolicy(GAME),
        2: trained(cfr.CFRSolver(GAME)).average_policy(),
    }
    game, policy = signal_game(ours, theirs)
    returns = expected_game_score.policy_value(game.new_initial_state(), [policy] * 3)
    assert returns[0] == pytest.approx(evaluate(GAME, [0], ours, theirs).details["expected_value"])
    state, inner = game.new_initial_state().child(0).child(0), GAME.new_initial_state()
    for action in (0, 1, 3, 0, 1):  # Seat 1 bets, which its policy never does.
        state, inner = state.child(action), inner.child(action)
    assert policy.action_probabilities(state) == pytest.approx(
        theirs[2].action_probabilities(inner)
    )
    with pytest.raises(TeamSolverError, match="one policy must be a CorrelatedPolicy"):
        signal_game(TABLE, TABLE)


DICE = pyspiel.load_game("liars_dice(dice_sides=2)")  # Its states have different legal actions.


def plain_forms(table):
    rows = dict(zip(table.state_lookup, table.action_probability_array, strict=True))
    legal = dict(zip(table.state_lookup, table.legal_actions_mask > 0, strict=True))
    pairs = table.to_dict()
    dicts = {key: dict(own) for key, own in pairs.items()}
    yield from (rows, {key: row[legal[key]] for key, row in rows.items()})
    yield from (table.action_probability_array, table.action_probability_array.astype(np.float32))
    yield lambda state: rows[state.information_state_string()]
    for form in (pairs, dicts, rows, table.action_probability_array):
        seats = range(table.game.num_players())
        for whole in (form, dict.fromkeys(seats, form), [form for _ in seats], [(1, form)]):
            yield json.loads(json.dumps(whole, default=lambda own: own.tolist()))


@pytest.mark.parametrize("game", [GAME, DICE])
def test_arrays_and_what_json_gives_back_are_the_same_policy(game):
    table = random_table(3, game)
    expected = exploitability(game, [0], table)
    for form in plain_forms(table):
        assert exploitability(game, [0], form) == pytest.approx(expected, abs=1e-6)
