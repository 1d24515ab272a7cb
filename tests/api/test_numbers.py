"""Bounds stay right whatever the payoffs' units, and however rare an outcome is."""

import math

import pytest

import team_solvers
from support import brute_force
from support.random_games import random_game

TEAM = [0, 1]
CHANGES = [
    {"scale": 1e6},
    {"scale": 1e-6},
    {"shift": 1e6},
    {"scale": 1e-6, "shift": -1.0},
    {"rare": 0.0},
    {"rare": 1e-9},
]
METHODS = {"auto": 1e-6, "dcg": 1e-6, "cg": 1e-6, "dag_lp": 1e-6, "dag_cfr": 1e-3}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_every_method_proves_the_brute_force_value(change, seed):
    game = random_game(seed, hidden=0.5, max_plans=20_000, **change)
    scale = change.get("scale", 1.0)
    noise = 1e-8 * scale + 1e-14 * abs(change.get("shift", 0.0))
    value = brute_force.value(game, TEAM)
    for method, tolerance in METHODS.items():
        result = team_solvers.solve(game, TEAM, method, tolerance * scale, time_limit=600)
        assert result.status == team_solvers.Status.OPTIMAL, method
        assert result.lower_bound - noise <= value <= result.upper_bound + noise, method
        earned = brute_force.guaranteed(game, TEAM, result.team_policy.components)
        assert earned >= result.lower_bound - noise, method


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_stake_on_a_rare_outcome_counts(tmp_path, method):
    """Once in 1e9 plays, matching pennies is for 1e9 times the stakes: as much as all the rest."""
    path = tmp_path / "rare.efg"
    path.write_text(
        """EFG 2 R "" { "A" "B" }
        c "" 1 "" { "common" 0.999999999 "rare" 1e-9 } 0
        p "" 1 1 "" { "heads" "tails" } 0
        p "" 2 1 "" { "heads" "tails" } 0  t "" 1 { 1 -1 }  t "" 0
        p "" 2 1 0  t "" 0  t "" 1
        p "" 1 1 0
        p "" 2 1 0  t "" 2 { 1e9 -1e9 }  t "" 0
        p "" 2 1 0  t "" 0  t "" 0"""
    )
    result = team_solvers.solve(path, [0], method, METHODS[method], time_limit=20)
    assert result.status == team_solvers.Status.OPTIMAL
    assert result.lower_bound - 1e-8 <= 2 / 3 <= result.upper_bound + 1e-8


def test_a_payoff_that_is_not_finite_names_its_state():
    game = random_game(0, max_plans=100)
    node = game.root
    while node.children:
        node = next(iter(node.children.values()))
    node.returns = (0.0, 0.0, math.inf)
    with pytest.raises(team_solvers.TeamSolverError, match=r"inf\] at the state 'history \[0, 0"):
        team_solvers.solve(game, TEAM)
