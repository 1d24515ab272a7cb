"""A result shows itself: as text, in a notebook, and while it is being found."""

import html.parser
import os
import sys
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pyspiel
import pytest

import team_solvers
from support.commands import KUHN, ROOT
from team_solvers import solve
from team_solvers.adapter.indexing import index_game
from team_solvers.base.status import READING_LISTENER
from team_solvers.reports.progress import LiveProgress
from team_solvers_games.efg import EfgGame


def test_repr_is_one_short_line_and_str_is_the_summary():
    result = solve(KUHN, [0, 1])
    assert repr(result) == f"<Result [-0.0416667, -0.0416666] optimal: team [0, 1] in {KUHN}>"
    assert "value      -0.0416667" in str(result) and len(str(result).splitlines()) == 7


def test_a_team_of_all_seats_is_a_cooperative_game():
    assert "seats 0, 1 together, in a cooperative game" in str(solve("tiny_hanabi", [0, 1]))


def test_a_games_words_stay_text_in_html():
    word = "<script>a&b</script>"
    text = (
        f'EFG 2 R "" {{ "{word}" }} p "" 1 1 "{word}" {{ "{word}" "b" }} 0 t "" 1 "" {{ 1 }} t "" 0'
    )
    tags, texts, parser = set(), [], html.parser.HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(solve(EfgGame(text, word), [0])._repr_html_())
    assert tags == {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    assert sum(word in own for own in texts) == 5


def test_the_records_are_the_plans():
    result = solve(KUHN, [0, 1])
    moves = pd.DataFrame(result.records())
    assert moves.groupby("plan").weight.first().sum() == pytest.approx(1)
    for move in moves.itertuples():
        _, plan = result.team_policy.components[move.plan - 1]
        assert plan.entry(move.seat, move.information_state)[move.action] == move.probability
    assert set(pd.DataFrame(result.records(opponents=True)).seat) == {2}


def test_progress_shows_with_one_argument(capfd):
    result = solve(KUHN, [0, 1], progress=False)
    assert not capfd.readouterr().err
    solve(KUHN, [0, 1], progress=True)
    team_solvers.refine(KUHN, [0, 1], result, progress=True)
    assert capfd.readouterr().err.count("[-0.0416667, -0.0416666]  gap") == 2


def test_reading_shows_the_nodes_and_their_estimated_total():
    progress, lines = LiveProgress(None), []
    token = READING_LISTENER.set(
        lambda *heard: lines.append(progress.reading(*heard) or progress.line())
    )
    index_game(pyspiel.load_game("leduc_poker"))
    READING_LISTENER.reset(token)
    read, total = lines[0].split("reading: ")[1].removesuffix(" nodes").split(" of about ")
    assert int(read) < 1000 and 5000 < int(total.replace(",", "")) < 15_000
    assert lines[-1].endswith("read 9,457 nodes")


def test_the_tutorial_runs_and_shows_its_table_and_its_charts(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    outputs = [own for cell in notebook.cells for own in cell.get("outputs", [])]
    shown = [own.get("data", {}) for own in outputs]
    assert sum("image/png" in own for own in shown) == 2
    assert "0.0265152" in next(own["text/html"] for own in shown if "text/html" in own)
    assert any("gap" in own.get("text", "") for own in outputs)
