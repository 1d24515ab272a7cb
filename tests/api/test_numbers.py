"""Bounds stay right whatever the payoffs' units, and however rare an outcome is."""

import math
import re

import pytest

import team_solvers
from support import brute_force
from support.problems import start_run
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


def pennies_with(tmp_path, extra_row, columns=2):
    """Writes a matrix game that is worth 1/7 without its extra row."""
    lines = ['EFG 2 R "" { "Row" "Column" }', 'p "" 1 1 "" { "a" "b" "c" } 0']
    for row in ([3, -1, 4][:columns], [-2, 1, 4][:columns], extra_row):
        lines.append('p "" 2 1 "" { ' + '"" ' * columns + "} 0")
        for cell in row:
            lines.append(f't "" {len(lines)} "" {{ {cell!r} {-cell!r} }}')
    (tmp_path / "game.efg").write_text("\n".join(lines))
    return tmp_path / "game.efg"


@pytest.mark.parametrize("penalty", [1e7, 1e10, 1e15, 1e100])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seat", [0, 1])
def test_a_forbidden_move_changes_nothing(tmp_path, method, penalty, seat):
    game, value = pennies_with(tmp_path, [-penalty] * 2), (1 - 2 * seat) / 7
    result = team_solvers.solve(game, [seat], method, METHODS[method])
    assert result.status == team_solvers.Status.OPTIMAL
    assert result.lower_bound <= value <= result.upper_bound


@pytest.mark.parametrize("method", METHODS)
def test_a_trace_of_a_costly_threat_deters_a_tempting_move(tmp_path, method):
    game = pennies_with(tmp_path, [9, 9, -1e11], columns=3)
    result = team_solvers.solve(game, [0], method, METHODS[method])
    assert result.status == team_solvers.Status.OPTIMAL
    assert result.value == pytest.approx(1 / 7, abs=METHODS[method])


@pytest.mark.parametrize("seed", range(8))
def test_games_with_a_few_penalties_are_solved_and_not_just_bounded(seed):
    game = random_game(seed, timed=seed % 2, max_plans=3000)
    node = game.root
    while node.children:  # The last actions lead here, so the first avoid it.
        node = list(node.children.values())[-1]
    node.returns = (-1e10, 0.0, 1e10)
    result = team_solvers.solve(game, TEAM)
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, TEAM, *policies)
    assert result.lower_bound <= lower <= upper <= result.upper_bound
    assert result.gap <= max(1e-6, 1e-13 * abs(result.value))


def test_payoffs_that_doubles_cannot_resolve_get_wider_bounds_and_are_named():
    game = random_game(0, max_plans=3000, scale=1e13 / 3)
    result = team_solvers.solve(game, TEAM)
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, TEAM, *policies)
    assert result.lower_bound < lower <= upper < result.upper_bound
    assert result.status == team_solvers.Status.STALLED
    assert re.search(r"payoff of -?[\d.]+e\+1[23]", result.details["stalled"])


def test_a_payoff_that_would_overflow_is_refused(tmp_path):
    with pytest.raises(team_solvers.TeamSolverError, match=r"1e\+308 would overflow"):
        team_solvers.solve(pennies_with(tmp_path, [1e308, 0]), [0])


def test_bounds_that_cross_are_a_fault():
    run = start_run("kuhn_poker", [0])
    run.ledger.offer(0, run.ledger.mixtures[0], -run.ledger.guarantee(1) + 1e-11)
    with pytest.raises(RuntimeError, match="cross"):
        run.monitor.progress()
