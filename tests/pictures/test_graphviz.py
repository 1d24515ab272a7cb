"""The Graphviz export draws the beliefs that the definition gives."""

import re
import shutil
import subprocess

import pytest

import team_solvers
from support.commands import KUHN, write_matching
from support.random_games import random_game
from team_solvers import TeamSolverError


def test_the_coin_games_dag_is_the_one_worked_out_on_paper():
    # Seat 0 maps the coin to a bit in 4 ways. After each bit, the coin is heads, tails or either.
    text = team_solvers.dag_to_dot("python_team_coin", [0, 1])
    arrows = re.findall(r"(\w+) -> (\w+)", text)
    assert len(re.findall(r"b\d+ \[", text)) == 1 + 2 * 3
    assert len(re.findall(r"p\d+ \[", text)) == 4
    assert len(arrows) == 1 + 4 + (1 + 2 + 2 + 1)
    assert text.count("seat 1 acts last: heads or tails") == 6
    assert "bit=0 at [seat 0: heads]\\nbit=1 at [seat 0: tails]" in text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_shows_a_games_text_unchanged(tmp_path):
    game = write_matching(tmp_path / "game.efg", left='say \\"hi\\"', right="&lt;é")
    text = team_solvers.dag_to_dot(game, [0, 1]).encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=text, capture_output=True, check=True).stdout
    assert "say &quot;hi&quot; at" in drawn.decode()
    assert "&amp;lt;é at" in drawn.decode()


def test_quotes_and_backslashes_stay_inside_their_labels(tmp_path):
    game = write_matching(tmp_path / "game.efg", left='a\\"];b', right="c\\d")
    outside = re.sub(r'"(?:[^"\\]|\\.)*"', "", team_solvers.dag_to_dot(game, [0, 1]))
    assert not set(outside) & set('"\\')
    assert "];b" not in outside


def test_a_dag_that_is_too_large_or_does_not_exist_is_refused():
    with pytest.raises(TeamSolverError, match="too large to draw"):
        team_solvers.dag_to_dot(KUHN, [0, 1], max_beliefs=50)
    with pytest.raises(TeamSolverError, match="too large to draw"):
        team_solvers.dag_to_dot("python_team_kuhn(players=3,ranks=12)", [0, 1])
    with pytest.raises(TeamSolverError, match="cannot be timed"):
        team_solvers.dag_to_dot(random_game(0, timed=False), [0, 1])
