"""A player who forgets gets the value in mixed strategies, as the normal form has it."""

import itertools
import random

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy

import team_solvers
from support import brute_force, trials
from team_solvers import Status, TeamSolverError, solve
from team_solvers.adapter.indexing import index_game
from team_solvers.cli.main import main
from team_solvers_games.efg import EfgGame


def forgetful_game(seed, players, timed):
    """Returns a tree whose nodes fall into a few information sets at random, and its leaves."""
    draw, lines, leaves = random.Random(seed), [], []

    def grow(depth, moves, reach):
        own = [(seat, number) for seat in range(players) for number in range(10 // players)]
        own = [
            one
            for at, one in enumerate(own)
            if one not in moves and (not timed or one[1] % 3 == depth % 3)
        ]
        own = [
            one
            for one in own
            if not timed or all(one[1] > other[1] or one[0] != other[0] for other in moves)
        ]
        if depth == 5 or not own:
            payoffs = [draw.randint(-4, 4) for _ in range(players - 1)]
            leaves.append((reach, moves, [*payoffs, -sum(payoffs)]))
            lines.append(f't "" {len(leaves)} "" {{ {" ".join(map(str, leaves[-1][2]))} }}')
        elif draw.random() < 0.2:
            lines.append('c "" 1 "" { "x" 1/4 "y" 3/4 } 0')
            for odds in (0.25, 0.75):
                grow(depth + 1, moves, reach * odds)
        else:
            seat, number = infoset = draw.choice(own)
            lines.append(f'p "" {seat + 1} {number} "" {{ "a" "b" }} 0')
            for action in range(2):
                grow(depth + 1, moves | {infoset: action}, reach)

    grow(0, {}, 1.0)
    names = " ".join(f'"P{seat}"' for seat in range(players))
    return EfgGame(f'EFG 2 R "" {{ {names} }}\n' + "\n".join(lines)), leaves


def normal_form(leaves, team):
    """Each side picks an action at each of its information sets. Returns those and the matrix."""
    sets = sorted({infoset for _, moves, _ in leaves for infoset in moves})
    plays = []
    for side in (True, False):
        own = [infoset for infoset in sets if (infoset[0] in team) == side]
        plans = [
            dict(zip(own, picks, strict=True))
            for picks in itertools.product((0, 1), repeat=len(own))
        ]
        plays.append(
            np.array(
                [
                    [
                        all(plan.get(at, move) == move for at, move in moves.items())
                        for _, moves, _ in leaves
                    ]
                    for plan in plans
                ]
            )
        )
    payoffs = [reach * sum(returns[seat] for seat in team) for reach, _, returns in leaves]
    return (plays[0] * payoffs) @ plays[1].T


@pytest.mark.parametrize("seed", range(3 * len(trials.WAYS)))
def test_every_method_that_can_agrees_with_the_normal_form(seed):
    (game, leaves), team = (
        forgetful_game(seed, 2 + seed % 2, seed % 5 > 0),
        [[0], [1], [0, 2]][seed % 4 // 2 + (seed % 4 == 3)],
    )
    value = brute_force._matrix_value(normal_form(leaves, team))
    method, options = trials.WAYS[seed % len(trials.WAYS)]
    try:
        result = trials._call(game, team, method, options, seed)
    except TeamSolverError as error:
        assert any(words in str(error) for words in (*trials.NOT_FOR_IT, "perfect recall"))
        result, method = solve(game, team), "auto"
    assert result.lower_bound - 1e-9 <= value <= result.upper_bound + 1e-9
    assert result.status is Status.OPTIMAL or method in (
        "dag_cfr",
        "fixed_support",
        "evaluate",
        "refine",
        "mpta",
        "fictitious_play",
    )
    proof = team_solvers.evaluate(game, team, result, result)
    assert (
        proof.lower_bound >= result.lower_bound - 1e-9
        and proof.upper_bound <= result.upper_bound + 1e-9
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_policy_that_chooses_move_by_move_is_judged_exactly(seed):
    game, leaves = forgetful_game(seed, 2, timed=seed > 1)
    matrix, uniform = normal_form(leaves, [0]), openspiel_policy.UniformRandomPolicy(game)
    population = [(0.5, uniform), (0.5, openspiel_policy.FirstActionPolicy(game))]
    result = team_solvers.evaluate(game, [0], {0: population}, uniform)
    assert result.details["imperfect_recall"]
    assert result.lower_bound == pytest.approx((matrix.mean(axis=0) + matrix[0]).min() / 2)
    assert result.upper_bound == pytest.approx(matrix.mean(axis=1).max())


MATCH_YOURSELF = """EFG 2 R "" { "Ann" "Ben" }
p "" 2 1 "" { "l" "r" } 0
  p "" 1 1 "" { "l" "r" } 0
    p "" 1 2 "" { "l" "r" } 0 t "" 0 t "" 0
    p "" 1 2 0 t "" 0 t "" 1 "" { 1 -1 }
  p "" 1 1 0
    p "" 1 2 0 t "" 1 t "" 0
    p "" 1 2 0 t "" 0 t "" 0
"""


def test_the_result_and_the_report_say_that_the_strategy_is_mixed(tmp_path, capfd):
    (path := tmp_path / "game.efg").write_text(MATCH_YOURSELF)
    result = solve(path, [0])
    assert result.value == pytest.approx(1 / 2)  # Choosing anew at each move earns 1/4.
    assert result.details["imperfect_recall"] == [0] and "mixed strategies" in result.notes[0]
    result.save(tmp_path / "run.json")
    for command in (["evaluate", f"{tmp_path}/run.json"], ["info", f"--game={path}", "--team=Ben"]):
        assert main(command) == 0
        assert "imperfect recall, for seat 0 (Ann)" in capfd.readouterr().out
    assert "seat 0 acts" in team_solvers.dag_to_dot(path, [0])
    assert solve(
        team_solvers.transforms.coordinator_game(f"python_team_efg(filename={path})", [0]), [0]
    ).value == pytest.approx(1 / 2)
    assert not solve("kuhn_poker", [0]).notes


def test_forgetting_costs_nothing_in_small_liars_dice():
    result = solve("liars_dice_ir(dice_sides=4)", [0])
    assert result.value == pytest.approx(solve("liars_dice(dice_sides=4)", [0]).value, abs=2e-6)
    assert result.details["imperfect_recall"] == [0, 1]


def test_a_player_has_no_more_selves_than_it_needs():
    assert index_game(pyspiel.load_game("dark_hex_ir(board_size=2)")).selves.tolist() == [1, 2]


def test_the_absent_minded_driver_is_refused_by_name():
    text = (
        'EFG 2 R "" { "A" } p "" 1 7 "exit" { "l" "r" } 0 t "" 0 p "" 1 7 0 t "" 1 "" { 4 } t "" 0'
    )
    with pytest.raises(TeamSolverError, match=r"seat 0 meets .* 'seat 0, set 7: exit' twice"):
        solve(EfgGame(text), [0])
