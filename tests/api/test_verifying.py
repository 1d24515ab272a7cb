"""The exact checker, against brute force, published fractions and false claims."""

import ast
import dataclasses
import json
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import team_solvers
from support import brute_force, trials
from support.commands import KUHN, finish, start_python, write_matching
from support.random_games import random_game
from team_solvers import TeamSolverError, checker, solve, verify
from team_solvers.solvers.methods import METHODS

KINDS = [{}, {"chance": False}, {"timed": False}, {"simultaneous": True}, {"general_sum": True}]


@pytest.fixture(scope="module")
def kuhn():
    return solve(KUHN, [1, 2])


@pytest.mark.parametrize("method", ["auto", "cg", "dag_cfr"])
def test_three_player_kuhn_has_its_published_fraction(method):
    found = verify(solve(KUHN, [1, 2], method))
    assert found.lower_bound == found.upper_bound == Fraction(5, 132) and found.confirmed
    assert "0.3333333333333333 for 1/3" in str(found)


@pytest.mark.parametrize("games", [3, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", METHODS)
def test_every_exact_method_is_confirmed_on_random_games(method, games):
    checked, options = 0, next(options for name, options in trials.WAYS if name == method)
    # Some have huge penalties, rare chance moves or payoffs of all sizes.
    for seed in range(games):
        game, team = trials.draw_game(seed) if seed else (random_game(0, chance=False), [0, 1])
        try:
            result = solve(game, team, method, **options)
        except TeamSolverError as error:
            assert any(words in str(error) for words in trials.NOT_FOR_IT), error
            continue
        assert (found := verify(result)).confirmed, (seed, found)
        assert found.lower_bound <= found.upper_bound
        checked += 1
    assert checked


@pytest.mark.parametrize("seed", range(20))
def test_the_best_responses_to_poor_strategies_are_those_of_brute_force(seed):
    game, team = random_game(seed, 3 + seed % 2, **KINDS[seed % len(KINDS)]), [0, 2]
    result = solve(game, team, "cg", iterations=1, seeding=seed % 3)
    sides = result.team_policy.components, result.opponent_policy.components
    found, (lower, upper) = verify(result), brute_force.exact_bounds(game, team, *sides)
    # Simpler fractions may prove a little more than the strategies as they are.
    assert -1e-12 < found.lower_bound - lower < 1e-4 and -1e-12 < upper - found.upper_bound < 1e-4


@pytest.mark.parametrize(("name", "change"), [("lower_bound", 1e-8), ("upper_bound", -1e-8)])
def test_a_bound_that_is_a_little_too_good_is_rejected(kuhn, name, change):
    forged = dataclasses.replace(kuhn, **{name: getattr(kuhn, name) + change}, tolerance=1.0)
    found = verify(forged)
    assert found.confirmed is False and f"claimed {name.replace('_', ' ')} by 1e-08" in str(found)


def test_rounding_does_not_excuse_a_strategy_that_misses_its_claim(kuhn):
    weights = kuhn.team_policy.weights.copy()
    weights[:2] += 1e-6, -1e-6
    moved = dataclasses.replace(kuhn.team_policy, weights=weights)
    found = verify(dataclasses.replace(kuhn, team_policy=moved))
    assert found.lower_bound == Fraction(5, 132) and found.confirmed is False


def test_a_limit_leaves_the_harder_side_unchecked():
    result = solve("python_team_kuhn(ranks=6)", [0, 1])
    found = verify(result, max_nodes=3000)
    assert found.lower_bound == pytest.approx(result.value) and found.upper_bound is None
    assert found.confirmed is None and "upper bound is not checked" in str(found)
    assert verify(result, time_limit=0).lower_bound is None


def _ending():
    state = team_solvers.adapter.loading.load_game(KUHN).new_initial_state()
    return team_solvers.endgame(team_solvers.deals(state.child(0).child(1).child(2).child(0)))


@pytest.mark.parametrize(
    ("game", "team", "options"),
    [
        (lambda: "dark_hex_ir(board_size=2)", [0], {}),
        (lambda: "tiny_hanabi", [0, 1], {}),
        (lambda: "nim(pile_sizes=1;2;2)", [0], {}),
        (lambda: write_matching("game.efg"), [0, 1], {}),
        (_ending, [0, 2], {}),
        (lambda: KUHN, [0, 2], {"coordination": "pooled"}),
        (lambda: KUHN, [0, 2], {"coordination": "communicating"}),
        (lambda: KUHN, [1, 2], {"max_plans": 2, "tolerance": 1e-2}),
    ],
)
def test_every_kind_of_saved_result_is_checked_and_explained(
    game, team, options, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (result := solve(game(), team, **options)).save("run.json.gz")
    found = verify("run.json.gz")
    assert found.confirmed and found.lower_bound == pytest.approx(result.value, abs=1e-5)
    explained = team_solvers.explain("run.json.gz")
    earned = sum(own["probability"] * own["value"] for own in explained.records("lines"))
    assert found.lower_bound - 1e-5 <= earned <= found.upper_bound + 1e-5
    assert "to move" in explained._repr_html_()


def test_a_factored_games_partial_policies_are_checked(tune):
    tune(holds_trees=False)
    result = solve("python_team_kuhn(ranks=3)", [0, 1], tolerance=1e-2)
    assert result.details["form"] == "factored" and verify(result).confirmed


def test_the_checker_imports_only_the_standard_library_and_openspiel():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text())))
    names = [own.name for node in nodes if isinstance(node, ast.Import) for own in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"pyspiel"}


def test_a_copy_of_the_checker_runs_alone(kuhn, tmp_path):
    script, path = shutil.copy(checker.__file__, tmp_path), tmp_path / "run.json"
    kuhn.save(path)
    honest = finish(start_python(script, path))
    assert honest.status == 0 and honest.out.count("5/132") == 2
    document = json.loads(path.read_text())
    document["result"]["team_policy"]["plans"][0]["weight"] += 0.5
    path.write_text(json.dumps(document))
    assert "do not sum to 1" in finish(start_python(script, path)).err
    dataclasses.replace(kuhn, lower_bound=0.04, upper_bound=0.04).save(path)
    assert finish(start_python(script, path)).status == 1


def test_what_cannot_be_checked_is_refused(kuhn):
    with pytest.raises(TeamSolverError, match="must be a Result"):
        verify(kuhn.team_policy)
    other = dataclasses.replace(kuhn.team_policy, game="leduc_poker(players=3)", game_object=None)
    with pytest.raises(TeamSolverError, match="for another game"):
        verify(dataclasses.replace(kuhn, team_policy=other))
    with pytest.raises(TeamSolverError, match="learned model"):
        verify(solve("kuhn_poker", [0], "psro", iterations=1, episodes=99))


@pytest.mark.slow
@pytest.mark.parametrize("game", ["python_team_kuhn(ranks=6)", "python_team_leduc"])
@pytest.mark.parametrize("team", [[0, 1], [0, 2], [1, 2]])
def test_kuhn_with_six_ranks_and_the_smallest_leduc_are_checked(game, team):
    assert verify(solve(game, team)).confirmed
