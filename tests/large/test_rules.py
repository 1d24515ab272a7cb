"""A user's `Rules`: a real pyspiel game, read as a walk would read it, and checked."""

import dataclasses
import itertools
import pickle
import random

import numpy as np
import pyspiel
import pytest

import team_solvers
from support.random_rules import draw_rules
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.walk import walk

_numbers = itertools.count()


@pytest.mark.parametrize("seed", range(6))
def test_it_is_a_real_game_and_unrolls_to_what_a_walk_finds(seed):
    game = pickle.loads(pickle.dumps(draw_rules(seed)[0]))
    pyspiel.random_sim_test(game, 3, serialize=True, verbose=False)

    def summary(index):
        actions = [index.actions_at(own).tolist() for own in range(len(index.infoset_keys))]
        leaves = np.column_stack([index.leaf_reach.round(12), index.leaf_returns]).tolist()
        return sorted(zip(index.infoset_keys, actions, strict=True)), sorted(leaves)

    assert summary(index_game(game)) == summary(walk(game, lambda nodes: None))


@dataclasses.dataclass(frozen=True)
class Guess(team_solvers.Rules):
    """Two seats each name a bit, and seat 0 wins if their sum fits its own value."""

    stake: float = 1.0
    players, private_values = 2, 2

    def info(self):
        return pyspiel.GameInfo(2, 2, 2, -2.0, 2.0, 0.0, 2)

    def start(self):
        return ()

    def actor(self, bits):
        return len(bits) if len(bits) < 2 else pyspiel.PlayerId.TERMINAL

    def actions(self, bits):
        return [0, 1]

    def step(self, bits, action):
        return (*bits, action)

    def payoffs(self, bits, deals):
        return self.stake * (deals[:, :1] == sum(bits) % 2) * np.array([1, -1])


def registered(name=None, **methods):
    name = name or f"python_test_rules_{next(_numbers)}"
    team_solvers.register_rules(name)(type("Mine", (Guess,), methods))
    return name


MISTAKES = {
    r"Mine.actor\(\(\)\) returns 2; it must return a seat below 2": {"actor": lambda _, bits: 2},
    "rising whole numbers": {"actions": lambda _, bits: [1, 0]},
    "below num_distinct_actions, which is 2": {"actions": lambda _, bits: [0, 2]},
    "hashable": {"step": lambda _, bits, action: [*bits, action]},
    "past the max_game_length|need never end": {"step": lambda _, bits, action: bits},
    "the same each time": {"seen": lambda _, bits, action: [f"{action} {random.random()}"] * 2},
    "a string for each seat": {"seen": lambda _, bits, action: "ab"},
    r"\[deal, seat\], here of shape \(4, 2\)": {"payoffs": lambda _, bits, deals: deals[:, 0] * 0},
    "from -2 to 2 that sum to 0": {"payoffs": lambda _, bits, deals: deals},
    "whichever other deals": {"payoffs": lambda _, bits, deals: [deals.max() * np.array([1, -1])]},
    "probabilities that sum to 1": {"deal_odds": lambda _, dealt: [1, 1]},
    "leaves no action to a seat with card 2": {"allowed": lambda _, bits: [[1, 1], [0, 0]]},
    "cannot tell the situations": {
        "seen": lambda _, bits, action: [str(action), ""],
        "actions": lambda _, bits: [0] if bits == (0,) else [0, 1],
    },
    r"ZeroDivisionError while playing .* line \d+": {"payoffs": lambda _, bits, deals: 1 / 0},
}


@pytest.mark.parametrize("holds_trees", [True, False])
@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_one_line(message, holds_trees, tune):
    tune(holds_trees=holds_trees)
    with pytest.raises(team_solvers.TeamSolverError, match=message):
        team_solvers.solve(registered(**MISTAKES[message]), [0])


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        ("players must be set", {"players": 3}),
        ("a different string for each value", {"private_name": lambda _, value: "card"}),
        ("give it a default", {"__init__": lambda _, size: None}),
        ("already has a game named", {"name": "kuhn_poker"}),
    ],
)
def test_a_mistake_in_the_class_is_refused_when_it_is_registered(message, fields):
    with pytest.raises(ValueError, match=message):
        registered(**fields)


@pytest.mark.parametrize("holds_trees", [True, False])
def test_a_saved_result_knows_when_the_rules_have_changed(holds_trees, tune, tmp_path):
    tune(holds_trees=holds_trees)
    result = team_solvers.solve(name := registered(), [0], tolerance=1e-3)
    assert result.value == pytest.approx(0.5, abs=1e-3)
    result.save(tmp_path / "run.json")
    assert team_solvers.load(tmp_path / "run.json", name).value == result.value
    registered(name, payoffs=lambda self, bits, deals: 2 * Guess.payoffs(self, bits, deals))
    with pytest.warns(UserWarning, match="not the one that was solved"):
        assert team_solvers.load(tmp_path / "run.json", name).gap == np.inf
