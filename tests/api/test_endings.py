"""Endings: the deals that fit a position, the game that they make, and its saved results."""

import collections
import contextlib
import itertools
import pickle
import random

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import evaluate_bots, expected_game_score

import team_solvers
from support import brute_force
from support.commands import finish, start_python
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, deals, endgame, evaluate, solve
from team_solvers.cli.main import main
from team_solvers.endings.dealing import Dealer
from team_solvers_games.replay import state_after

BRIDGE = "bridge(use_double_dummy_result=false)"


def position(name, left, seed=0):
    """Plays at random, with many passes, until so many moves before the end."""
    game, draw = pyspiel.load_game(name), random.Random(seed)
    while True:
        state = game.new_initial_state()
        while not state.is_terminal():
            actions = state.legal_actions()
            state.apply_action(
                actions[0] if actions[0] == 52 > 80 * draw.random() else draw.choice(actions)
            )
        if len(state.history()) > 40:
            return state_after(game, state.history()[:-left])


def views(state):
    return tuple(map(state.information_state_string, range(state.num_players())))


@pytest.mark.parametrize("seed", range(4))
def test_bridge_has_just_the_deals_that_trying_every_one_gives(seed):
    state = position(BRIDGE, 7 + seed % 2, seed)
    history = state.history()
    dummy = ({*range(4)} - {move.player for move in state.full_history()[-30:]}).pop()
    places = [at for at in range(52) if history[at] not in history[52:] and at % 4 != dummy]
    expected = set()
    for cards in itertools.permutations([history[at] for at in places]):
        swapped = dict(zip(places, cards, strict=True))
        try:
            moves = [swapped.get(at, move) for at, move in enumerate(history)]
            expected.add(views(state_after(state.get_game(), moves)))
        except ValueError:
            continue
    found = deals(state)
    assert found[0].history() == history and sorted(map(views, found)) == sorted(expected)


def test_hearts_has_every_state_that_openspiel_draws_for_a_player():
    state = position("hearts(pass_cards=false)", 7)
    found, sampler = set(map(views, deals(state))), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    drawn = set()
    for seat in [0, 1, 2, 3] * 50:
        with contextlib.suppress(ValueError):  # Some of its draws break a rule about leads.
            history = state.resample_from_infostate(seat, sampler).history()
            drawn.add(views(state_after(state.get_game(), history)))
    assert len(drawn) > 10 and drawn <= found


@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("kuhn_poker(players=3)", [0, 1, 2]),
        ("liars_dice(dice_sides=3)", [0, 2]),
        ("python_team_leduc(players=2,ranks=3,suits=2,bets2=0)", [0, 0]),
        ("python_team_tricks(deals=3)", None),
    ],
)
def test_the_ending_from_the_first_move_is_the_whole_game(name, moves):
    game = pyspiel.load_game(name)
    root = game.new_initial_state()
    states = deals(state_after(game, moves)) if moves else map(root.child, range(3))
    assert solve(endgame(states), [0]).value == pytest.approx(solve(game, [0]).value, abs=2e-6)


def test_a_public_card_stays_and_weighs_on_the_hidden_ones():
    game = pyspiel.load_game("python_team_leduc(players=2,ranks=2,suits=2)")
    states = deals(state_after(game, [0, 1, "call", "call", "board=1"]))
    odds = endgame(states).new_initial_state().chance_outcomes()
    found = {tuple(state.history()): own for state, (_, own) in zip(states, odds, strict=True)}
    assert found == pytest.approx({(a, b, 1, 1, 0): 1 / 3 for a, b in [(0, 1), (1, 0), (1, 1)]})


def test_a_slice_or_a_copy_of_the_deals_keeps_their_weights():
    states = deals(state_after(pyspiel.load_game("python_team_leduc(players=2)"), [0, 1]))
    assert len(set(states.weights)) == 2 and states[1:].weights == states.weights[1:]
    assert pickle.loads(pickle.dumps(states)).weights == states.weights


def test_the_dealer_counts_lists_and_draws_evenly():
    dealer, draw = Dealer([2, 1, 2]), random.Random(0)
    dealer.bar(0, 0)
    dealer.bar(3, 2)
    every = {own for own in itertools.permutations([0, 0, 1, 2, 2]) if own[0] != 0 and own[3] != 2}
    assert sorted(dealer.every()) == sorted(every) and dealer.count == len(every)
    counts = collections.Counter(dealer.draw(draw) for _ in range(400 * len(every)))
    assert counts == pytest.approx(dict.fromkeys(every, 400), rel=0.2)


def test_a_sample_is_seeded_and_distinct():
    state = position(BRIDGE, 8)
    one, again, other = (list(map(views, deals(state, 12, seed))) for seed in (0, 0, 1))
    assert one == again != other and one[0] == views(state) and len(set(one)) == 12
    assert set(one) <= set(map(views, deals(state)))
    assert any("sample" in note for note in endgame(deals(state, 6)).notes)
    assert not any("sample" in note for note in endgame(deals(state, 10**6)).notes)


@pytest.mark.parametrize(("name", "left"), [("euchre", 7), (BRIDGE, 8), ("hearts", 7)])
def test_a_card_game_is_solved_played_saved_and_proven_in_a_new_process(name, left, tmp_path):
    game = endgame(deals(position(name, left), 12))
    result = solve(game, ["North", "South"])
    assert result.status is Status.OPTIMAL and result.team == (0, 2)
    signals, policy = team_solvers.signal_game(result.team_policy, result.opponent_policy)
    returns = expected_game_score.policy_value(signals.new_initial_state(), [policy] * 4)
    assert returns[0] + returns[2] == pytest.approx(result.value, abs=2e-6)
    bots = team_solvers.make_bots(result.team_policy) | team_solvers.make_bots(
        result.opponent_policy
    )
    evaluate_bots.evaluate_bots(
        game.new_initial_state(), [bots[n] for n in range(4)], np.random.RandomState(0)
    )

    result.save(tmp_path / "run.json")
    copy = pickle.loads(pickle.dumps(team_solvers.load(tmp_path / "run.json")))
    assert (
        copy.notes == result.notes
        and evaluate(copy.team_policy.load_game(), [0, 2], copy, copy).gap < 1e-6
    )
    assert team_solvers.load(tmp_path / "run.json", game).team_policy.load_game() is game
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(tmp_path / "run.json", endgame(deals(position(name, left, 1), 12)))
    if name == BRIDGE:
        outcome = finish(start_python("-m", "team_solvers", "evaluate", tmp_path / "run.json"))
        assert outcome.status == 0 and ": confirmed" in outcome.out, outcome.err


@pytest.mark.parametrize("seed", range(6))
def test_any_states_with_any_weights_equal_brute_force(seed, tmp_path):
    inner, draw = random_game(seed, 3, simultaneous=seed == 5, max_plans=3000), random.Random(seed)
    root = inner.new_initial_state()
    states = list(map(root.child, root.legal_actions()))
    game = endgame(states, [draw.randint(min(at, 1) ^ 1, 5) for at in range(len(states))])
    before = list(map(str, states))
    result = solve(game, [0, 1])
    assert result.value == pytest.approx(brute_force.value(game, [0, 1]), abs=2e-6)
    assert list(map(str, states)) == before
    result.save(tmp_path / "run.json")
    assert solve(game, [0, 1], start=team_solvers.load(tmp_path / "run.json")).gap < 1e-6


def test_an_ending_of_set_up_positions_opens_only_with_its_own_game(tmp_path):
    def ending(pieces):
        return endgame([pyspiel.load_game("chess").new_initial_state(f"{pieces} w - - 99 80")])

    own = "k7/8/1K6/8/8/8/8/7R"
    solve(ending(own), [1]).save(path := tmp_path / "run.json")
    assert team_solvers.load(path, ending(own)).value == pytest.approx(1, abs=1e-6)
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(path, ending("k7/8/8/1K6/8/8/8/7R"))
    with pytest.raises(TeamSolverError, match="build the ending again"):
        team_solvers.load(path).team_policy.load_game()


def test_an_ending_is_an_ordinary_game_for_openspiel_and_for_every_tool():
    game = endgame(deals(position(BRIDGE, 7), 4))
    pyspiel.random_sim_test(game, 2, serialize=False, verbose=False)
    result = solve(game, [0, 2])
    device = team_solvers.correlation_device(result.team_policy, result.opponent_policy)
    assert pyspiel.cce_dist(game, device, player=1).dist_value < 1e-5
    assert team_solvers.refine(game, [0, 2], result).value >= result.value - 1e-6


def test_the_command_takes_a_history_of_numbers_and_names(tmp_path, capfd):
    flags = ["--game=leduc_poker", "--history=0, 3, Call, call, 4", "--team=0"]
    assert main(["solve", *flags, f"--output={tmp_path}/run.json"]) == 0
    assert "one of 20 positions" in " ".join(capfd.readouterr().out.split())
    assert main(["evaluate", f"{tmp_path}/run.json", *flags]) == 0
    assert main(["info", *flags, "--samples=5", "--sample_seed=1"]) == 0
    assert "a sample of the deals" in " ".join(capfd.readouterr().out.split())
    assert main(["solve", "--game=leduc_poker", "--history=0,0", "--team=0"]) == 1
    assert "move 2 of the history, 0, is not possible; use one of 1" in capfd.readouterr().err
    assert main(["solve", "--game=leduc_poker", "--samples=3", "--team=0"]) == 2


KUHN = pyspiel.load_game("kuhn_poker").new_initial_state().child(0).child(1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: endgame([]), "at least one"),
        (lambda: endgame(KUHN), "must be a list"),
        (lambda: endgame([KUHN, position("euchre", 4)]), "state 1 is of the game euchre"),
        (lambda: endgame([KUHN], [1, 2]), "2 weights for 1 states"),
        (lambda: endgame([KUHN] * 2, [1, -1e-3]), "at least 0"),
        (lambda: endgame([KUHN], [float("nan")]), "finite"),
        (lambda: endgame([position("spades", 4)]), "no information-state strings"),
        (lambda: deals(KUHN, 0), "samples"),
        (lambda: deals(KUHN.child(0).child(0)), "nobody is to move"),
        (lambda: deals(position(BRIDGE, 40)), "deals fit the position.* samples"),
        (lambda: deals(state_after(pyspiel.load_game("phantom_ttt"), [0])), "move 1.* is hidden"),
        (lambda: deals(state_after(pyspiel.load_game("oshi_zumo"), [1, 2])), "simultaneous move"),
        (lambda: solve(endgame(deals(position(BRIDGE, 40), 3)), [0]), "fewer states"),
        (lambda: solve("euchre", [0, 2]), "too large.*team_solvers.endgame"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(TeamSolverError, match=words):
        call()
