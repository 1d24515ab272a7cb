"""A tensor shows what the string does, and the games run in OpenSpiel's `rl_environment`."""

import random

import pyspiel
import pytest
from open_spiel.python import observation, rl_environment
from open_spiel.python.algorithms import get_all_states

GAMES = [
    "python_team_kuhn(players=3,ranks=3,bets=2)",
    "python_team_leduc(players=2,ranks=2,suits=2,bets=1,bets2=2)",
    "python_team_leduc(players=3,ranks=2,suits=2,bets2=0)",
    "python_team_liars_dice(players=3,faces=2)",
    "python_team_goofspiel(players=3,ranks=2)",
    "python_team_goofspiel(players=2,ranks=3,limited=True)",
    "python_team_goofspiel(players=3,ranks=2,limited=True)",
    "python_team_tricks(deals=4)",
    "python_team_coin",
    "python_team_bidding(numbers=3)",
]


def wrapped(name):
    return f"python_team_payoffs(game={name}{'' if '(' in name else '()'},team=0;)"


@pytest.mark.parametrize("name", [*GAMES, wrapped(GAMES[0])])
def test_two_tensors_are_equal_just_if_their_strings_are(name):
    game = pyspiel.load_game(name)
    states = get_all_states.get_all_states(game, include_chance_states=True).values()
    pairs = set()
    for state in states:
        for seat in range(game.num_players()):
            tensor = state.information_state_tensor(seat)
            assert len(tensor) == game.information_state_tensor_size()
            pairs.add((state.information_state_string(seat), tuple(tensor)))
    assert len(pairs) == len({text for text, _ in pairs}) == len({tensor for _, tensor in pairs})
    for state in list(states)[::25]:
        assert (state.observation_string(0), tuple(state.observation_tensor(0))) in pairs


def test_the_pieces_have_names():
    game = pyspiel.load_game("python_team_leduc(players=2)")
    state, observer = game.new_initial_state(), observation.make_observation(game)
    for action in (2, 0, 2, 1, 1):
        state.apply_action(action)
    observer.set_from(state, 0)
    assert observer.string_from(state, 0) == "seat 0, card 3: raise call board=2"
    ones = {name: [*zip(*piece.nonzero(), strict=True)] for name, piece in observer.dict.items()}
    expected = {"seat": [(0,)], "card": [(2,)], "board": [(1,)], "betting": [(0, 0, 2), (0, 1, 1)]}
    assert ones == expected


@pytest.mark.parametrize("kind", list(rl_environment.ObservationType))
@pytest.mark.parametrize(
    "name",
    [*GAMES, *map(wrapped, [*GAMES[::3], "leduc_poker", "liars_dice", "goofspiel(num_cards=3)"])],
)
def test_an_episode_runs_in_rl_environment(name, kind):
    environment, draw = rl_environment.Environment(name, observation_type=kind), random.Random(0)
    environment.seed(0)
    step, total = environment.reset(), 0.0
    while not step.last():
        seen, legal = step.observations["info_state"], step.observations["legal_actions"]
        assert {(len(own),) for own in seen} == {environment.observation_spec()["info_state"]}
        step = environment.step([draw.choice(own) for own in legal if own])
        total += step.rewards[0]
    assert total == pytest.approx(environment.get_state.returns()[0])


@pytest.mark.parametrize("name", [GAMES[1], GAMES[5], GAMES[7], "leduc_poker", "tiny_hanabi"])
def test_the_wrapper_passes_the_tensors_on(name):
    inner, outer = (pyspiel.load_game(own).new_initial_state() for own in (name, wrapped(name)))
    while not inner.is_terminal():
        for state in (inner, outer):
            state.apply_action(state.legal_actions()[-1])
        assert outer.information_state_tensor(1) == inner.information_state_tensor(1)
        assert outer.observation_tensor(1) == inner.observation_tensor(1)
