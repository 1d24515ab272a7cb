"""Gambit files open as people write them, and an ambiguous one is refused with its line."""

import itertools
import pickle
import re

import pyspiel
import pytest

import team_solvers
from support import brute_force
from support.indexes import described_leaves
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.errors import TeamSolverError

# Zoé holds a high card one time in three. She pays 1 at the root, and a bet adds to that.
BLUFF = """EFG 2 R "A bluff" { "Zoé" "Bob" }
"A comment
on two lines"

c "" 1 "" { "high" 1/3 "low" 2/3 } 1 "ante" { -1, 1 }
p "" 1 1 "high" { "bet" "check" } 0
p "" 2 1 "" { "call" "fold" } 0
t "" 2 "big win" { 4, -4 }
t "" 3 "win" { 2, -2 }
t "" 3
p "" 1 2 "low, says Zoé" { "bet" "check" } 0
p "" 2 1 0
t "" 4 "loss" { -2, 2 }
t "" 3 "win" { 2, -2 }
t "" 0
"""
BLUFF_VALUE = 0.0  # She bluffs one low card in four, and Bob calls half of the time.


@pytest.fixture
def write(tmp_path):
    def write(content, name="game.efg"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def leaves(path):
    return described_leaves(index_game(load_game(path)))


def test_inner_payoffs_fractions_and_repeated_outcomes_give_the_worked_value(write):
    result = team_solvers.solve(str(write(BLUFF)), [0])
    assert result.lower_bound == pytest.approx(BLUFF_VALUE, abs=1e-6)
    assert result.upper_bound == pytest.approx(BLUFF_VALUE, abs=1e-6)
    assert sorted(figures[1] for _, figures in leaves(write(BLUFF))) == [-3, -1, 1, 1, 1, 3]


@pytest.mark.parametrize(
    "content",
    [
        *(BLUFF.encode(name) for name in ("utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-32")),
        BLUFF.encode("utf-16-le"),
        BLUFF.replace("\n", "\r\n"),
        BLUFF.replace("\n", "\r"),
        BLUFF.replace("\n", " "),
        BLUFF.replace("\nt", "\n\t  T"),
        BLUFF.replace(", -", " \N{MINUS SIGN}"),
        BLUFF.replace("{ 4, -4 }", "{4.0,-.4e1}"),
        BLUFF.replace("2/3", "0.66666666666666667"),
        "# First\n" + BLUFF.replace(" 0\n", ' 0 # a "note\n// more\n/* and\nmore */') + "\x1a",
    ],
    ids=itertools.count(),
)
def test_encodings_line_ends_comments_and_spellings_give_the_same_game(write, content):
    assert leaves(write(content, "variant.EFG")) == leaves(write(BLUFF))


@pytest.mark.parametrize("labels", ['"" ""', '"same" "same"', r'"a \"b\"" "{ # }"'])
def test_actions_stay_apart_whatever_their_labels(write, labels):
    game = load_game(write(BLUFF.replace('"bet" "check"', labels).replace('"call" "fold"', labels)))
    assert brute_force.value(game, [0]) == pytest.approx(BLUFF_VALUE, abs=1e-9)
    assert len(set(index_game(game).action_names[1:])) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EFG 2 R", "AGG 1 R", "line 1: expected the header"),
        ('t "" 0\n', "", "line 11: the file ends before this node has its 2 children"),
        ('t "" 0\n', 't "" 0\nt "" 0\n', "line 16: expected the end of the file"),
        ('p "" 2 1 0', 'p "" 3 1 0', "line 12: there is no player 3"),
        ('p "" 2 1 0', 'p "" 2 2 0', "line 12: expected '{' and the actions of information set 2"),
        ('p "" 2 1 0', 'p "" 2 1 "" { "fold" "call" } 0', "line 12: .* in the same order"),
        ("{ 4, -4 }", "{ 4,5 -4,5 }", "line 8: the outcome has 4 payoffs for 2 players"),
        ("{ 4, -4 }", "{ inf, -4 }", "line 8: expected .* a finite number"),
        ("{ 4, -4 }", "{ 1/0, -4 }", "line 8: expected .* a finite number"),
        ('4 "loss"', '2 "loss"', "line 13: outcome 2 had the payoffs"),
        ('t "" 0', 't "" 9', "line 15: outcome 9 has no payoffs"),
        ('"Bob"', "\N{LEFT DOUBLE QUOTATION MARK}Bob", "line 1: .* straight quotes"),
        ("2/3", "1/3", "chance probabilities at the state 'node 1, on line 5'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(write, old, new, message):
    with pytest.raises(TeamSolverError, match=message):
        leaves(write(BLUFF.replace(old, new)))


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\x00\x81\xff"])
def test_a_file_of_another_kind_is_refused(write, content):
    with pytest.raises(TeamSolverError, match="expected the header"):
        load_game(write(content))


def test_a_path_may_hold_what_a_game_string_cannot(write):
    path = write(BLUFF, "my game (2), a=b.efg")
    assert leaves(str(path)) == leaves(write(BLUFF))


def test_open_spiels_name_for_its_reader_gets_ours(write):
    path = write(BLUFF)
    assert leaves(f"efg_game(filename={path})") == leaves(path)


def test_the_game_passes_open_spiels_checks_and_pickles_without_its_file(write):
    path = write(BLUFF)
    game = load_game(path)
    pyspiel.random_sim_test(game, 10, serialize=True, verbose=False)
    before, pickled = leaves(game), pickle.dumps(game)
    path.unlink()
    assert leaves(pickle.loads(pickled)) == before


def test_a_deep_tree_needs_no_recursion(write):
    steps = "".join(f'p "" 1 {n} "" {{ "a" "b" }} 0 t "" {n} {{ {n} }}\n' for n in range(1, 2001))
    index = index_game(load_game(write(f'EFG 2 R "" {{ "A" }}\n{steps}t "" 0')))
    assert sorted(index.leaf_returns[:, 0]) == list(range(2001))


def test_a_game_with_no_decision_has_its_expected_payoff(write):
    text = re.sub(r"(?s)\np .*", '\nt "" 2 { 7 -7 } t "" 0', BLUFF)
    result = team_solvers.solve(write(text), [0])
    assert (result.lower_bound, result.upper_bound) == pytest.approx((4 / 3, 4 / 3))
